"""`i-pi-npi ase`: its numbers, its arguments, and what `check` makes of its command."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.io import write
from helpers import edit, processes_in, run

from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.ase.engine import AseEngine
from ipi_npi.clients.recognition import recognise
from ipi_npi.inputs.plan import make_plan
from validation.crystals import write_input

CLIENT = "i-pi-npi ase ase.calculators.emt:EMT --address {address}"


class NoStress(EMT):
    implemented_properties = ["energy", "forces"]


def alloy():
    atoms = bulk("Cu").repeat((1, 2, 4))
    atoms.set_cell(atoms.cell.standard_form()[0], scale_atoms=True)
    atoms.symbols[1] = "Au"
    atoms.rattle(0.05)
    return atoms


def in_bohr(atoms):
    return atoms.cell.array.T * ANGSTROM, atoms.positions * ANGSTROM


def with_client(command):
    return write_input(Path("case").resolve(), alloy(), command, 50)


def test_forces_and_virial_are_the_energys_slopes_in_a_tilted_cell_that_changes():
    engine = AseEngine(alloy(), EMT())
    cell, positions = in_bohr(alloy())
    result = engine.evaluate(cell, positions)
    generator = np.random.default_rng(0)
    step = generator.normal(0, 1e-5, positions.shape)
    strain = np.triu(generator.normal(0, 1e-6, (3, 3)))
    moved = [engine.evaluate(cell, positions + sign * step).energy for sign in (1, -1)]
    strained = [
        engine.evaluate(m @ cell, positions @ m.T).energy
        for m in (np.eye(3) + strain, np.eye(3) - strain)
    ]
    assert (moved[1] - moved[0]) / 2 == pytest.approx((result.forces * step).sum(), rel=1e-5)
    assert (strained[1] - strained[0]) / 2 == pytest.approx(
        (result.virial * strain).sum(), rel=1e-5
    )


def test_a_calculator_without_a_stress_gives_no_zero():
    assert np.isnan(AseEngine(alloy(), NoStress()).evaluate(*in_bohr(alloy())).virial).all()


def test_values_are_json_or_python_or_text():
    command = (
        "i-pi-npi ase m:f a=1 b=1e-3 c=False d=null e=7net-0 "
        """'f=["x", 2]' g='"3"' --kwargs '{"h": true}'"""
    )
    found = recognise(shlex.split(command), Path())
    assert found.keywords == {
        "a": 1,
        "b": 1e-3,
        "c": False,
        "d": None,
        "e": "7net-0",
        "f": ["x", 2],
        "g": "3",
        "h": 1,
    }


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("EMT", "MODULE:CALLABLE"),
        ("model.py:make", "MODULE:CALLABLE"),
        ("nowhere:make", "No module named 'nowhere'"),
        ("ase.calculators.emt:Emt", "no attribute 'Emt'"),
        ("math:pi", "float, which is no ASE calculator"),
        ("ase.build:bulk size=2", "cannot be called with these arguments"),
        ("m:f rc", "KEY=VALUE"),
        ("m:f a=1 a=2", "given twice"),
        ("m:f a=[x,y]", "neither JSON nor Python"),
        ("m:f --kwargs [1]", "JSON object"),
    ],
)
def test_bad_arguments(call, words, message):
    write("s.xyz", alloy())
    code, text = call("ase", *words.split(), "--structure", "s.xyz", "--address", "unused")
    assert code == 2
    assert message in text


def test_a_client_started_by_hand_needs_a_structure(call):
    code, text = call("ase", "ase.calculators.emt:EMT", "--address", "unused")
    assert code == 2
    assert "--structure" in text


@pytest.mark.parametrize(
    ("other", "message"),
    [(alloy()[:3], "has 3 atoms, but i-PI has 8"), (alloy()[::-1], "is Au in i-PI, but Cu")],
)
def test_check_compares_the_structure(call, other, message):
    path = with_client(f"{CLIENT} --structure other.xyz")
    write(path.with_name("other.xyz"), other)
    code, text = call("check", path)
    assert code == 2
    assert message in text


def test_the_files_that_shape_the_forces_are_hashed():
    path = with_client(
        """i-pi-npi ase model:make a=a.dat --kwargs '{"b": ["b c.dat"]}' --address {address}"""
    )
    files = {
        "model.py": "import helper",
        "helper.py": "TABLE = 'c.dat'",
        "a.dat": "",
        "b c.dat": "",
        "c.dat": "",
    }
    for name, text in files.items():
        path.with_name(name).write_text(text)
    assert set(make_plan(path).manifest.outside_files) == set(files)


@pytest.mark.slow
def test_a_run_in_batches_with_a_module_beside_the_input_and_no_structure():
    path = with_client("i-pi-npi ase model:make fast=true --address {address}")
    path.with_name("model.py").write_text(
        "from ase.calculators.emt import EMT\nmake = lambda fast: EMT(asap_cutoff=fast)"
    )
    edit(path, "nbeads='1'", "nbeads='2'")
    edit(path, "</address>", "</address><batch_size>2</batch_size>")
    results = run(edit(path, ">2</equilibration>", ">0</equilibration>"))
    expected = EMT(asap_cutoff=True).get_potential_energy(alloy())
    assert results.courses["potential_eV"].mean[0] == pytest.approx(expected, rel=1e-5)
    assert results.summary["heat_flux"]["route"] == "energies"
    assert not processes_in(path.parent)


@pytest.mark.slow
def test_a_barostat_stops_on_a_calculator_without_a_stress(call):
    path = with_client("i-pi-npi ase model:Bare --address {address}")
    path.with_name("model.py").write_text(
        "from ase.calculators.emt import EMT\n"
        "class Bare(EMT): implemented_properties = ['energy', 'forces']"
    )
    edit(path, "mode='nvt'", "mode='npt'")
    edit(path, "</ensemble>", "<pressure>0</pressure></ensemble>")
    edit(path, "</dynamics>", "<barostat mode='isotropic'><tau>8000</tau></barostat></dynamics>")
    for command in (["check", "--forces"], ["run", "--workers", "1"]):
        code, text = call(*command, path)
        assert code != 0
        assert "the barostat needs a virial" in text, text
