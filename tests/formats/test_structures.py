"""Elements, masses, cells and units, from files in the styles of many programs.

Most files in data/structures hold the same two waters. ASE, LAMMPS and i-PI wrote those in their
own formats; the rest are in the style of Packmol, VMD, GROMACS, Open Babel and OVITO.
"""

import gzip
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, between, chain, edit, run, wire

from ipi_npi import InputError
from ipi_npi.analysis.trajectory import read_rings
from ipi_npi.base.units import ANGSTROM, DALTON
from ipi_npi.inputs.plan import make_plan
from ipi_npi.rings.atoms import element, nearest_neighbours

RELEASED = json.loads((DATA / "structures/released.json").read_text())
CELL = "<cell mode='abc' units='angstrom'>[8, 8, 5.4]</cell>"
MASSES = f"<masses mode='manual' units='dalton'>{[15.9994, 1.008, 1.008] * 2}</masses>"
LIGHT = [15.9994, 1.008, 1.008]
HEAVY = [15.9994, 2.014, 2.014]
METRE_PER_SECOND = 4.5710289e-7  # in atomic units


def case(name):
    return Path(shutil.copytree(DATA / "cases" / name, name)) / "input.xml"


def file(name, mode="xyz", units=""):
    if units:
        return f"<file mode='{mode}' units='{units}'>{name}</file>"
    return f"<file mode='{mode}'>{name}</file>"


def plan_of(tags, nbeads=2):
    """With forces from a client, so that the atoms count as real."""
    shutil.copytree(DATA / "structures", ".", dirs_exist_ok=True)
    path = Path(shutil.copy(DATA / "cases/pdb-h2-molecule/input.xml", "."))
    socket = "<ffsocket name='f' mode='unix'><address>t</address></ffsocket>"
    between(path, "<ffdirect", "</ffdirect>", socket)
    between(path, "<file", "</velocities>", tags)
    return make_plan(edit(path, "nbeads='2'", f"nbeads='{nbeads}'"))


def notes(plan):
    return " ".join(plan.notes + plan.remarks)


def positions(plan):
    return plan.start["q"].reshape(plan.manifest.nbeads, -1, 3) / ANGSTROM


@pytest.mark.parametrize(
    ("name", "masses", "note"),
    [
        ("cell-unit-missing", LIGHT, "read in angstrom"),
        (
            "data-oxygen-18",
            [17.999, 1.008, 1.008],
            "type 1 as O of 17.999 dalton, guessing the element from the mass",
        ),
        ("deuterium-label-extxyz", HEAVY, ""),
        ("extxyz-masses-no-lattice", HEAVY, ""),
        ("file-no-mode-message", LIGHT, ""),
        ("fortran-d-exponent", LIGHT, ""),
        ("pdb-ho-is-holmium", LIGHT, "HO as H of 1.0079 dalton"),
        ("xyz-atom-names", LIGHT, "OW as O"),
    ],
)
def test_eight_waters(name, masses, note):
    plan = make_plan(case(name))
    assert [element(label) for label in plan.start["names"]] == list("OHH" * 8)
    np.testing.assert_allclose(plan.start["masses"] / DALTON, masses * 8, rtol=1e-4)
    np.testing.assert_allclose(plan.start["cell"] / ANGSTROM, np.diag([12, 12, 24]), atol=1e-9)
    np.testing.assert_allclose(positions(plan)[0, 0], [3.2, 3.3, 1.25])
    assert note in notes(plan)


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("pdb-h2-molecule", 0, ["2 H2 of 2.016 dalton", "i-PI's hydrogen molecule"]),
        (
            "xyz-trailing-lines",
            0,
            ["formula Ne2, density 0.03878 g/cm3, shortest distance 3.500", "from line 5"],
        ),
        ("xyz-no-cell-message", 2, ["s.xyz has no cell; add <cell mode='abc' units='angstrom'>"]),
    ],
)
def test_what_check_says(name, code, words, call):
    found, text = call("check", case(name))
    assert found == code
    assert all(word in text for word in words), text


@pytest.mark.slow
def test_a_run_starts_from_the_last_frame_and_says_so():
    results = run(case("multi-frame-start"))
    first_atom = (results.path / "trunk/o.pos_0.xyz").read_text().split("\n")[2]
    assert float(first_atom.split()[3]) == pytest.approx(1.8)
    assert any("2 frames. The last is taken" in warning for warning in results.summary["warnings"])


@pytest.mark.parametrize(
    ("name", "gap"), [("branch-points-extxyz", 0.04), ("branch-points-wrapped", 0.1)]
)
def test_branch_points_are_whole_rings(name, gap):
    path = case(name)
    for point in make_plan(path).given_points:
        links = np.diff(point["q"], axis=0).reshape(-1, 3) / ANGSTROM
        np.testing.assert_allclose(np.linalg.norm(links, axis=1), gap, rtol=1e-6)


def test_stored_rings_are_joined_for_analysis():
    files = sorted(case("branch-points-wrapped").parent.glob("e_*.xyz"))
    momenta = Path("p.xyz")
    momenta.write_text(files[0].read_text().replace("positions{angstrom}", "momenta{atomic_unit}"))
    first, second = next(read_rings(files, [momenta, momenta]))
    np.testing.assert_allclose(first.positions[:, 2] - second.positions[:, 2], 0.1, rtol=1e-6)
    with pytest.raises(InputError, match="none of momentum"):
        next(read_rings(files, files))


LIGHT_AS_XYZ = ("lo.xyz", "z.xyz", "rot.xyz", "g.xyz", "b.xyz", "bc.xyz", "mass.dump")
LIGHT_AS_ASE = ("ipi.xyz", "g.gro", "lmp.data", "lab2.data", "elC.dump")
LIGHT_AS_PDB = ("h2.pdb", "e.pdb", "ob.pdb", "ipi-atomic_unit.pdb")
HEAVY_WITHOUT_MODE = ("heavy.xyz", "h.data", "d.pdb", "ov.xyz")


@pytest.mark.parametrize(
    ("tags", "masses"),
    [
        *[(file(name, "xyz"), LIGHT) for name in LIGHT_AS_XYZ],
        *[(file(name, "ase"), LIGHT) for name in LIGHT_AS_ASE],
        *[(file(name, "pdb"), LIGHT) for name in LIGHT_AS_PDB],
        *[(f"<file>{name}</file>", HEAVY) for name in HEAVY_WITHOUT_MODE],
        (file("vmd.xyz", units="angstrom") + CELL, LIGHT),
        (file("nc.xyz", units="angstrom") + CELL, LIGHT),
        (file("nc.xyz", units="angstrom"), LIGHT),
        (CELL + file("nocell.xyz"), LIGHT),
        (file("atom.dump") + MASSES, LIGHT),
        (
            "<positions mode='xyz'>heavy.xyz</positions><masses mode='xyz'>heavy.xyz</masses>"
            "<labels mode='ase'>g.gro</labels><cell mode='pdb'>ob.pdb</cell>",
            HEAVY,
        ),
    ],
)
def test_every_format_gives_the_same_system(tags, masses):
    plan = plan_of(tags)
    assert [element(label) for label in plan.start["names"]] == list("OHHOHH")
    np.testing.assert_allclose(plan.start["masses"] / DALTON, masses * 2, rtol=1e-4)
    np.testing.assert_allclose(plan.start["cell"] / ANGSTROM, np.diag([8, 8, 5.4]), atol=1e-3)
    expected = np.loadtxt("ipi.xyz", skiprows=2, usecols=(1, 2, 3))
    np.testing.assert_allclose(positions(plan), [expected] * 2, atol=1e-3)


def test_a_compressed_file_is_judged_like_a_plain_one():
    Path("s.gro.gz").write_bytes(gzip.compress((DATA / "structures/s.gro").read_bytes()))
    assert list(plan_of(file("s.gro.gz", "ase")).start["names"]) == ["Na", "Cl", "Ca"]


@pytest.mark.parametrize(
    ("tags", "names"),
    [
        (file("e.xyz"), "C C O H H H H H H"),
        (file("o18.xyz"), "O18 D T O18 D T"),
        (file("c60.pdb") + "<cell mode='abc' units='angstrom'>[20, 20, 20]</cell>", "C " * 60),
        (file("ow.xyz") + MASSES, "OW HW HW OW HW HW"),
    ],
)
def test_names_and_isotopes(tags, names):
    assert list(plan_of(tags).start["names"]) == names.split()


def test_an_unknown_label_may_get_its_mass_by_index():
    Path("mu.xyz").write_text((DATA / "structures/ipi.xyz").read_text().replace("\nH ", "\nMu ", 1))
    mass = "<masses mode='manual' index='1' units='dalton'>0.114</masses>"
    start = plan_of(file("mu.xyz") + mass).start
    assert start["names"][1] == "Mu"
    assert start["masses"][1] / DALTON == pytest.approx(0.114)


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        (file("atom.dump"), "atom.dump, line 10: 2 may be an atom type"),
        (file("lmp.xyz", units="angstrom") + CELL, "lmp.xyz, line 3: 2 may be an atom type"),
        (file("nm.data"), "nm.data, line 12: 2 may be an atom type"),
        (file("mw.gro"), "mw.gro, line 5: MW is a massless site"),
        (file("u.pdb"), "u.pdb has no cell"),
        (file("short.xyz"), "short.xyz, line 8: this looks like one more atom"),
        (file("mom.xyz"), "not positions"),
        (file("ext.xyz", units="atomic_unit"), "is in angstrom, not atomic_unit"),
        (file("ipi.xyz") + "<velocities mode='ase'>ext.xyz</velocities>", "none of velocity"),
        (file("ipi.xyz") + "<velocities mode='chk'>input.xml</velocities>", "use <momenta"),
        (file("ipi.xyz") + "<cell>[9, 0, 0, 1, 9, 0, 0, 0, 9]</cell>", "zeros below the diagonal"),
    ],
)
def test_refusals(tags, words):
    Path("short.xyz").write_text("5" + (DATA / "structures/ipi.xyz").read_text()[1:])
    with pytest.raises(InputError, match=re.escape(words)):
        plan_of(tags)


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        (file("b.xyz", units="angstrom"), "bohr read as angstrom"),
        (
            file("ipi.xyz") + "<cell mode='abc'>[8, 8, 5.4]</cell>",
            "Only 0.158 angstrom lie between",
        ),
        (
            file("ipi.xyz") + "<masses mode='manual' units='dalton'>2000</masses>",
            "above that of any element",
        ),
        (file("ipi.xyz") + MASSES.replace("units='dalton'", ""), "O has 0.0087769 dalton"),
        (
            file("ipi.xyz") + "<labels mode='manual'>[O, D, D, O, D, D]</labels>",
            "D has 1.0079 dalton",
        ),
        (file("x.xyz"), "columns after x, y and z are not read"),
        (file("bc.xyz"), "read in bohr"),
    ],
)
def test_warnings(tags, words):
    assert words in notes(plan_of(tags))


def test_models_and_wires_in_vacuum_are_not_nagged():
    for path in (chain(copies=3), wire(forces="builtin")):
        assert not re.search("angstrom|dalton|density", notes(make_plan(path)))


@pytest.mark.parametrize(
    ("tag", "speed"),
    [
        ("<velocities mode='ase'>v.xyz</velocities>", 98.227),  # 0.01 sqrt(eV / dalton)
        ("<momenta mode='xyz'>v.xyz</momenta>", 98.227),
        ("<velocities mode='ase'>g.gro</velocities>", 100),
        (f"<velocities mode='manual' units='m/s'>{[100.0] * 18}</velocities>", 100),
    ],
)
def test_velocities_keep_their_unit(tag, speed):
    start = plan_of(file("ipi.xyz") + tag, nbeads=1).start
    speeds_along_x = start["p"][0, ::3] / start["masses"] / METRE_PER_SECOND
    np.testing.assert_allclose(speeds_along_x, speed, rtol=1e-4)


def test_listed_positions_keep_their_unit():
    first_atom = "<positions mode='manual' index='0' units='angstrom'>[1, 2, 3]</positions>"
    plan = plan_of(file("ipi.xyz") + first_atom, nbeads=1)
    np.testing.assert_allclose(positions(plan)[0, 0], [1, 2, 3])


def test_a_wrapped_starting_ring_is_joined():
    plan = plan_of(file("rw.xyz"))
    np.testing.assert_allclose(np.diff(positions(plan), axis=0), 0.05, rtol=1e-6)
    assert "splits 1 of the starting rings" in notes(plan)


def checkpoint(mass=1837.0):
    """One atom whose two beads lie on either side of the cell's edge."""
    return (
        "<beads natoms='1' nbeads='2'>"
        "<q shape='(2, 3)'>[0.1, 1, 1, 29.9, 1, 1]</q>"
        "<p shape='(2, 3)'>[1, 0, 0, 1, 0, 0]</p>"
        f"<m shape='(1)'>[{mass}]</m><names shape='(1)'>[H]</names></beads>"
        "<cell shape='(3, 3)'>[30, 0, 0, 0, 30, 0, 0, 0, 30]</cell>"
    )


def test_explicit_beads_and_checkpoints_are_joined_and_their_masses_compared():
    path = between(case("pdb-h2-molecule"), "<initialize", "</initialize>", checkpoint())
    np.testing.assert_allclose(make_plan(path).start["q"][:, 0], [0.1, -0.1])
    shutil.copy(path, path.with_name("eq.chk"))
    edit(path, "</dnemd>", "<branch_points><files>eq.chk</files></branch_points></dnemd>")
    np.testing.assert_allclose(make_plan(path).start["q"][:, 0], [0.1, -0.1])
    with pytest.raises(InputError, match="other masses than the input"):
        make_plan(edit(path, "1837.0", "3671.0"))


def test_a_models_ring_may_be_larger_than_its_cell():
    beads = checkpoint().replace("29.9", "1.0").replace("30", "1")
    path = between(case("pdb-h2-molecule"), "<initialize", "</initialize>", beads)
    np.testing.assert_allclose(make_plan(path).start["q"][:, 0], [0.1, 1.0])


def test_nearest_neighbours_in_a_tilted_cell():
    from ase.geometry import get_distances

    random = np.random.default_rng(1)
    rows = np.array([[5.0, 0, 0], [7, 6, 0], [-3, 4, 7]])
    points = random.uniform(-20, 20, (30, 3))
    _, distances = get_distances(points, cell=rows, pbc=True)
    np.fill_diagonal(distances, np.inf)
    found, nearest = nearest_neighbours(points, rows.T)
    np.testing.assert_allclose(found, distances.min(axis=1))
    assert (nearest == distances.argmin(axis=1)).all()


@pytest.mark.parametrize("name", RELEASED)
def test_files_resolve_as_in_the_first_release(name):
    """A resumed run compares these tags, which name the files by their hashes."""
    text = re.sub(r">\s+<", "><", plan_of(RELEASED[name]["tags"]).text)
    assert f'<initialize nbeads="2">{RELEASED[name]["resolved"]}</initialize>' in text
