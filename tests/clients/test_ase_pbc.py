"""The ASE client has the periodicity that the input's structure states."""

import json
import shutil
from pathlib import Path

import pytest
from ase.calculators.emt import EMT
from ase.io import read
from helpers import between, edit, run

import ipi_npi
from ipi_npi.inputs.plan import make_plan
from ipi_npi.tasks.force_trial import try_forces

pytestmark = pytest.mark.slow

CASE = Path(__file__).parents[1] / "data" / "cases" / "extxyz-pbc-ignored"
HARTREE_EV = 27.211386


@pytest.fixture
def path():
    return shutil.copytree(CASE, Path("case").resolve()) / "input.xml"


def sheet(pbc):
    atoms = read(CASE / "start.xyz")
    atoms.pbc = pbc
    return atoms


def emt_eV(atoms):
    return pytest.approx(EMT().get_potential_energy(atoms), rel=1e-5)


def tried_eV(path):
    return try_forces(make_plan(path), {}).energy * HARTREE_EV


def test_a_sheet_is_open_in_the_trial(path):
    assert tried_eV(path) == pytest.approx(11.946, abs=5e-4)


@pytest.mark.long
def test_a_structure_flag_wins(path):
    sheet(True).write(path.with_name("bulk.xyz"))
    edit(path, "--address", "--structure bulk.xyz --address")
    assert tried_eV(path) == emt_eV(sheet(True))


@pytest.mark.long
def test_a_ribbon_is_not_folded(path):
    ribbon = sheet([False, True, False])
    ribbon.write(path.with_name("start.xyz"))
    edit(path, "mode='unix'", "mode='unix' pbc='True'")
    assert tried_eV(path) == emt_eV(ribbon)


@pytest.mark.long
def test_a_new_run_is_open_and_an_older_one_stays_periodic(path):
    short = "<branches>1</branches><duration units='femtosecond'>40</duration>"
    between(path, "<equilibration", "</discard>", short)
    ipi_npi.run(path, out="old", workers=1, trunk_only=True)
    assert run(path).courses["potential_eV"].mean[0] == emt_eV(sheet([True, True, False]))

    for file in [Path("old/run.json"), *Path("old").rglob("task.json")]:
        data = json.loads(file.read_text())
        del data.get("run", data)["geometry"]["structure_pbc"]
        file.write_text(json.dumps(data))
    resumed = ipi_npi.run(path, out="old", workers=1)
    assert resumed.courses["potential_eV"].mean[0] == emt_eV(sheet(True))
