"""A deck that does not fit i-PI's system is refused; one that does gives stock LAMMPS's energy."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, chain, edit, run, with_client

from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT
from ipi_npi.clients.lammps.engine import LammpsEngine, load_deck
from ipi_npi.clients.lammps.water import load_water, water_deck
from ipi_npi.inputs.plan import make_plan

pytestmark = pytest.mark.slow

OURS = "i-pi-npi lammps --deck in.lmp --address {address}"
STOCK = "lmp -in in.lmp -var address {address}"


def case(name):
    shutil.copytree(DATA / "cases" / name, ".", dirs_exist_ok=True)
    return Path("input.xml")


def first_energy(loader, structure):
    comment = Path(structure).read_text().splitlines()[1]
    cell = np.array(comment.split()[2:11], float).reshape(3, 3)
    positions = np.loadtxt(structure, skiprows=2, usecols=(1, 2, 3))
    result = LammpsEngine(loader).evaluate(cell * ANGSTROM, positions * ANGSTROM)
    return result.energy / ELECTRONVOLT


@pytest.mark.parametrize(
    ("name", "deck", "structure", "electronvolts"),
    [
        ("deck-ampersand-space", "in.lmp", "s.xyz", -1.30889),
        ("deck-tilted-box", "in.lmp", "s.xyz", -1.30889),
        ("deck-nonperiodic", "input.lmp", "atoms.xyz", -0.01887),
    ],
)
def test_energies(name, deck, structure, electronvolts):
    case(name)
    assert first_energy(load_deck(Path(deck).read_text()), structure) == pytest.approx(
        electronvolts, abs=1e-5
    )


def test_an_accent_in_the_temporary_folder(monkeypatch):
    case("accented-tmpdir")
    Path("é").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("é").resolve()))
    assert first_energy(load_water(water_deck()), "s.xyz") == pytest.approx(0.08187, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("deck-atom-order", "masses differ from i-PI's: atom 1 (from 0) is H"),
        ("deck-include-nve", "md.inc, line 3: the deck's fix nve moves atoms"),
        ("stock-lmp-atom-count", "defines 4 atoms, but i-PI has 64"),
    ],
)
def test_refusals(name, words, call):
    code, text = call("run", case(name))
    assert code == 2
    assert words in text
    assert not Path("input-run").exists()


def water_in_order():
    path = case("deck-atom-order")
    head, atoms = np.split(Path("s.xyz").read_text().splitlines(), [2])
    oxygen_first = atoms.reshape(-1, 3)[:, [2, 0, 1]].ravel()
    Path("s.xyz").write_text("\n".join([*head, *oxygen_first]) + "\n")
    return path


def test_isotopes_and_dummy_masses_get_a_note():
    path = water_in_order()
    Path("s.xyz").write_text(Path("s.xyz").read_text().replace("\nH ", "\nD ", 3))
    assert any("masses of 3 atoms differ" in note for note in make_plan(path).manifest.notes)
    edit(Path("in.lmp"), "pair_style", "mass * 1.0\npair_style")
    assert any("The dynamics use i-PI's" in note for note in make_plan(path).manifest.notes)


def test_two_elements_that_have_changed_places_are_refused_for_stock_lmp_too(call):
    path = edit(water_in_order(), OURS, STOCK)
    edit(Path("in.lmp"), "pair_style", "mass 1 1.008\nmass 2 16\npair_style")
    code, text = call("check", path)
    assert code == 2
    assert "is O with mass 15.999 in i-PI, and type 1 with mass 1.008" in text


def test_a_style_that_our_lammps_lacks_does_not_hide_the_count(call):
    path = case("stock-lmp-atom-count")
    edit(Path("in.lmp"), "lj/smooth/linear 7.0", "deepmd graph.pb")
    assert "defines 4 atoms" in call("check", path)[1]


def test_a_client_that_cannot_be_asked_is_caught_by_its_atoms_without_force():
    path = with_client(chain(beads=1, branches=1), f"{sys.executable} few.py {{address}}")
    path.with_name("few.py").write_text("""import sys
from ipi_npi.clients.socket_client import Client, Result, connect
def evaluate(cell, positions, per_atom):
    forces = 0 * positions + 1e-6
    forces[:3] = 0
    return Result(0.0, forces, 0 * cell)
Client(connect("/tmp/ipi_" + sys.argv[1], 10), evaluate).serve()
""")
    assert any(
        text.startswith("3 of") and "no force at all" in text
        for text in run(path).summary["warnings"]
    )


def test_atoms_that_stock_lmp_would_lose(call):
    path = edit(
        case("deck-nonperiodic"),
        OURS.replace("in.lmp", "input.lmp"),
        STOCK.replace("in.lmp", "input.lmp"),
    )
    edit(Path("atoms.xyz"), "0.95", "20")
    assert call("check", path)[0] == 0
    edit(Path("input.lmp"), "s s s", "f p p")
    assert "would lose 1 atoms" in call("check", path)[1]
