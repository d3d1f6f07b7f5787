"""A deck that does not fit i-PI's system is refused; one that does gives stock LAMMPS's energy."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, between, chain, edit, run, with_client

from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT
from ipi_npi.clients.lammps.engine import LammpsEngine, load_deck
from ipi_npi.clients.lammps.water import load_water, water_deck
from ipi_npi.inputs.plan import make_plan

pytestmark = pytest.mark.slow

OURS = "i-pi-npi lammps --deck in.lmp --address {address}"
STOCK = "lmp -in in.lmp -var address {address}"
BRIEF_BRANCH = "<branches>1</branches><duration units='femtosecond'>200</duration>"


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


# Atoms that a deck holds

HOLD = "fix hold base setforce 0 0 0"
STOCK_ENDING = "\nfix client all ipi ${address} 0 unix\nrun 1000"
PICKED_AFTER_A_RUN = f"""fix md all nve\nrun 500\nunfix md\ngroup late region base
fix h late setforce 0 0 0{STOCK_ENDING}"""


def held_argon(hold=HOLD, fixed=None, stock=False):
    """Return an input whose deck holds atoms 0 to 15, as i-PI does unless `fixed` is given."""
    path = case("setforce-atoms-fly")
    edit(Path("argon.lmp"), HOLD, hold)
    if fixed is not None:
        between(path, "<fixatoms>", "</fixatoms>", fixed)
    if stock:
        edit(path, OURS.replace("in.lmp", "argon.lmp"), STOCK.replace("in.lmp", "argon.lmp"))
    return path


def fixed_along(*axes):
    coordinates = [3 * atom + axis for atom in range(16) for axis in axes]
    return f"<fixatoms_dof>{coordinates}</fixatoms_dof>"


@pytest.mark.parametrize(
    ("hold", "fixed", "stock", "words"),
    [
        (HOLD, "", False, "setforce (hold) replaces the forces on 16 atoms"),
        (HOLD + STOCK_ENDING, "<fixatoms>[0, 1, 5]</fixatoms>", True, "2 to 4, 6 to 15 (from 0)"),
        (
            "variable f atom 0\nfix h all setforce NULL NULL v_f region base",
            fixed_along(0, 1),
            False,
            "0 to 15 (from 0)",
        ),
        ("fix h base lineforce 0 0 1", fixed_along(0), False, "their x and y in <fixatoms_dof>"),
        ("variable f atom -fz\nfix h base addforce 0 0 v_f", "", False, "their z in"),
        (PICKED_AFTER_A_RUN, "", True, "on 16 atoms"),
        ("group g dynamic all region base\nfix h g aveforce 0 0 0", "", False, "on 16 atoms"),
        ("group g subtract all base" + STOCK_ENDING.replace("all", "g"), "", True, "group g"),
    ],
    ids=[
        "setforce",
        "stock",
        "region",
        "lineforce",
        "addforce",
        "late",
        "dynamic group",
        "fix ipi",
    ],
)
def test_a_hold_on_atoms_that_ipi_moves_is_refused(hold, fixed, stock, words, call):
    code, text = call("check", held_argon(hold, fixed, stock))
    assert code == 2
    assert words in text
    assert "<fixatoms>" in text


@pytest.mark.parametrize(
    ("hold", "fixed"),
    [
        (HOLD, None),
        pytest.param("fix h base planeforce 0 0 1", fixed_along(2), marks=pytest.mark.long),
    ],
)
def test_held_coordinates_are_left_out_of_the_finite_differences(hold, fixed, call):
    code, text = call("check", "--forces", held_argon(hold, fixed))
    assert code == 0, text
    assert "finite differences: passed" in text


def test_a_hold_on_atoms_that_only_stock_lmp_will_know_gets_a_note():
    path = held_argon(PICKED_AFTER_A_RUN, "<fixatoms>[0, 1]</fixatoms>", stock=True)
    assert any("See that <fixatoms> lists" in note for note in make_plan(path).manifest.notes)


def test_held_atoms_get_no_warning_for_their_lack_of_force():
    path = held_argon()
    between(path, "<equilibration", "</discard>", BRIEF_BRANCH)
    assert not [text for text in run(path).summary["warnings"] if "no force" in text]


# Runs and types


def test_a_run_that_our_client_cannot_repeat_is_refused_for_it_alone(call):
    path = case("deck-run-sets-charges")
    edit(Path("salt.lmp"), "run 0", "run 500")
    code, text = call("check", path)
    assert code == 2
    assert "salt.lmp, line 9: the deck's fix qeq/shielded" in text
    edit(path, OURS.replace("in.lmp", "salt.lmp"), STOCK.replace("in.lmp", "salt.lmp"))
    assert call("check", path)[0] == 0


@pytest.mark.parametrize("stock", [False, True])
def test_two_types_with_one_label_are_two_kinds(stock):
    path = held_argon("set group base type 2" + STOCK_ENDING, stock=stock)
    edit(Path("argon.lmp"), "create_box 1", "create_box 2")
    edit(Path("argon.lmp"), "mass 1", "mass *")
    edit(Path("argon.lmp"), "pair_coeff 1 1", "pair_coeff * *")
    assert make_plan(path).manifest.kinds == 16 * "a" + 80 * "b"
