"""Our client beside stock `lmp` with `fix ipi`, on decks of many styles."""

import os
import shutil
import socket
import struct
import subprocess
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from ase.io import write
from helpers import DATA as TEST_DATA
from helpers import SCRIPTS
from structures import FORCE_UNIT, STOCK_DECK, rms, write_data

from ipi_npi import InputError
from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT
from ipi_npi.clients.lammps.engine import LammpsEngine, load_deck
from ipi_npi.clients.lammps.water import load_water, water_deck
from ipi_npi.inputs.generate.builders import bulk_water

pytestmark = pytest.mark.slow

POTENTIALS = Path(find_spec("lammps").origin).parent / "share/lammps/potentials"
CASES = TEST_DATA / "cases"
SERVE = "\nfix client all ipi ${address} 0 unix\nrun 1000000\n"
DATA = "units metal\natom_modify map array\nread_data s.data\n"
LJ = "pair_style lj/smooth/linear 6\npair_coeff * * 0.0104 3.4\n"
TILT = np.array([[1, 0.2, -0.1], [0, 1, 0.15], [0, 0, 1]])


def ask(connection, stream, cell, frame):
    """Send one structure as i-PI does, and return its energy and forces."""
    connection.sendall(b"POSDATA     " + cell.tobytes() + np.linalg.inv(cell).tobytes())
    connection.sendall(struct.pack("i", len(frame)) + frame.tobytes() + b"GETFORCE    ")
    _header, energy, _natoms = struct.unpack("=12sdi", stream.read(24))
    forces = np.frombuffer(stream.read(frame.nbytes)).reshape(-1, 3)
    _virial, extras_bytes = struct.unpack("=72si", stream.read(76))
    stream.read(extras_bytes)
    return energy, forces


def stock(deck, cell, frames):
    """Energies and forces from `lmp`, to which this function is the server."""
    Path("stock.lmp").write_text(deck)
    address = f"npi-decks-{os.getpid()}"
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(f"/tmp/ipi_{address}")
        server.listen()
        server.settimeout(60)
        words = [SCRIPTS / "lmp", "-in", "stock.lmp", "-var", "address", address]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            try:
                connection = server.accept()[0]
            finally:
                Path(f"/tmp/ipi_{address}").unlink()
            with connection, connection.makefile("rb") as stream:
                answers = [ask(connection, stream, cell, frame) for frame in frames]
                connection.sendall(b"EXIT        ")
    return answers


def wandering(positions, drift, noise=0.04):
    """Frames in bohr that drift, in steps of angstroms, over the cell's edges."""
    random = np.random.default_rng(1)
    return [
        (positions + k * np.array(drift) + random.normal(0, noise, positions.shape)) * ANGSTROM
        for k in range(7)
    ]


def assert_as_stock(deck, cell, frames, tolerance=1e-5, our_deck=None):
    engine = LammpsEngine(load_deck(our_deck or deck))
    for frame, (energy, forces) in zip(frames, stock(deck, cell, frames), strict=True):
        result = engine.evaluate(cell, frame)
        assert result.energy == pytest.approx(energy, rel=tolerance)
        assert np.abs(forces).max() > 0
        np.testing.assert_allclose(
            result.forces, forces, atol=10 * tolerance * np.abs(forces).max()
        )


def saved(atoms, style="atomic", **options):
    write("s.data", atoms, format="lammps-data", masses=True, atom_style=style, **options)
    return np.ascontiguousarray(atoms.cell.array.T * ANGSTROM)


def argon():
    return bulk("Ar", cubic=True).repeat(2)


def tilted(atoms):
    atoms.set_cell(atoms.cell.array @ TILT.T, scale_atoms=True)
    return atoms


@pytest.mark.parametrize(
    ("atoms", "forces"),
    [
        (bulk("Cu", cubic=True).repeat(2), "pair_style eam\npair_coeff 1 1 {0}/Cu_u3.eam"),
        (tilted(bulk("Si", cubic=True).repeat(2)), "pair_style sw\npair_coeff * * {0}/Si.sw Si"),
        (
            bulk("SiC", "zincblende", 4.36, cubic=True),
            "pair_style tersoff\npair_coeff * * {0}/SiC.tersoff C Si",
        ),
        (bulk("C", cubic=True).repeat(2), "pair_style airebo 2.5\npair_coeff * * {0}/CH.airebo C"),
    ],
    ids=["eam", "tilted sw", "tersoff", "airebo"],
)
def test_many_body_potentials(atoms, forces):
    deck = DATA + forces.format(POTENTIALS) + SERVE
    assert_as_stock(deck, saved(atoms), wandering(atoms.positions, [0.7, -0.4, 0.3]))


def test_reaxff_with_its_charges():
    atoms = bulk_water(27)
    forces = f"pair_style reaxff NULL\npair_coeff * * {POTENTIALS}/ffield.reax.cho H O\n"
    charges = "fix q all qeq/reaxff 1 0 10 1e-10 reaxff"
    deck = f"units real\natom_style charge\nread_data s.data\n{forces}{charges}{SERVE}"
    assert_as_stock(deck, saved(atoms, "charge"), wandering(atoms.positions, [0.7, 0, -0.4])[:4])


@pytest.mark.parametrize("kspace", ["ewald 1e-8", "pppm 1e-7\nkspace_modify order 7"])
def test_a_tilted_salt_also_from_a_deck_with_a_square_box(kspace):
    atoms = bulk("NaCl", "rocksalt", 5.64, cubic=True).repeat(2)
    atoms.set_initial_charges([1, -1] * 32)
    saved(atoms, "charge")
    Path("s.data").rename("square.data")
    pairs = "pair_style lj/cut/coul/long 8\npair_coeff * * 0.005 2.5\npair_modify table 0\n"
    deck = f"atom_style charge\n{DATA}{pairs}kspace_style {kspace}{SERVE}"
    cell = saved(tilted(atoms), "charge")
    frames = wandering(atoms.positions, [0.9, 0.5, -0.7])
    assert_as_stock(deck, cell, frames, our_deck=deck.replace("s.data", "square.data"))


def test_bonded_water_over_the_edges():
    atoms = bulk_water(64)
    cell = atoms.cell.array * ANGSTROM
    write_data(cell, atoms.positions * ANGSTROM)
    deck = STOCK_DECK.replace("1e-4", "1e-6\ncomm_modify cutoff 14") + SERVE
    assert_as_stock(deck, cell, wandering(atoms.positions, [1.1, -0.8, 0.5]), 1e-4)


def test_the_water_model_in_a_tilted_cell():
    """The same lattice, described by sheared vectors, must give the same forces."""
    atoms = bulk_water(27).repeat((2, 1, 1))
    atoms.positions[81:] += 0.1
    square = np.diag(np.diag(atoms.cell.array)) * ANGSTROM
    # Two copies of a cell that is sheared by half its width fill a square one.
    sheared = square + np.array([[0, square[0, 0] / 2, 0], [0, 0, 0], [0, 0, 0]])
    deck = water_deck(accuracy=1e-6)
    ours = LammpsEngine(load_water(deck))
    reference = LammpsEngine(load_water(deck))
    for frame in wandering(atoms.positions, [1.1, -0.8, 0.5], 0.02)[::2]:
        expected = reference.evaluate(
            square * [1, 2, 1], np.concatenate([frame, frame + sheared[:, 1]])
        )
        folded = frame - np.floor(frame @ np.linalg.inv(sheared).T) @ sheared.T
        result = ours.evaluate(sheared, folded, per_atom=True)
        assert rms(result.forces - expected.forces[: len(frame)]) < 0.01
        assert result.energy == pytest.approx(expected.energy / 2, abs=0.05 * FORCE_UNIT * ANGSTROM)
        assert result.atom_energies.sum() == pytest.approx(result.energy, rel=1e-5)
        np.testing.assert_allclose(result.virial, expected.virial / 2, atol=1e-3)


@pytest.mark.parametrize(
    ("boundary", "extra", "drift"),
    [
        ("s s s", "", [9, -7, 5]),
        (
            "p p f",
            "fix w all wall/lj93 zlo -9 0.1 3 8 zhi 7 0.1 3 8 units box\nfix_modify w energy yes",
            [2, 1, 0.1],
        ),
        (
            "p p p",
            "fix i all indent 0.05 sphere 0 0 0 4 units box\nfix_modify i energy yes",
            [2, -1, 1.5],
        ),
        (
            "p p p",
            "region r block 0 9 INF INF INF INF\nfix a all addforce 0.02 0 0 region r",
            [2, -1, 1.5],
        ),
    ],
    ids=["cluster", "slab", "indenter", "region"],
)
def test_boundaries_and_fixes_at_absolute_positions(boundary, extra, drift):
    atoms = argon()
    atoms.center(vacuum=5)
    saved(atoms)
    half = atoms.cell[0, 0] / 2
    bounds = " ".join(f"{axis} final {-half} {half}" for axis in "xyz")
    centred = f"change_box all {bounds} remap units box\n"
    deck = f"{DATA}{centred}change_box all boundary {boundary}\n{LJ}{extra}{SERVE}"
    assert_as_stock(deck, saved(atoms), wandering(atoms.positions - half - [0, 0, 1], drift))


def test_tethers_follow_atoms_out_of_the_cell_in_a_fresh_client_too():
    atoms = argon()
    cell = saved(atoms)
    springs = "fix t all spring/self 2\nfix_modify t energy yes"
    deck = f"{DATA}pair_style zero 3\npair_coeff * *\n{springs}"
    engine = LammpsEngine(load_deck(deck))
    for frame in wandering(atoms.positions, [-2.1, 0.3, 4])[::-1]:
        shifts = frame / ANGSTROM - atoms.positions
        result = engine.evaluate(cell, frame)
        assert result.energy / ELECTRONVOLT == pytest.approx((shifts**2).sum())
        np.testing.assert_allclose(result.forces * ANGSTROM / ELECTRONVOLT, -2 * shifts, atol=1e-9)


def test_a_deck_with_every_kind_of_control_flow_and_output():
    atoms = argon()
    Path("serve.inc").write_text(
        "variable style string ipi\n"
        'if "${n} == 3" then "fix c all ${style} ${address} 0 unix" "run 100000" else quit\n'
    )
    Path("second.lmp").write_text(
        "pair_coeff * * 9 9\nlabel here\ninclude serve.inc\npair_coeff * * 5 5\nquit\n"
    )
    deck = f'''{DATA}{LJ}# Lennard-Jones, σ in Å
variable n equal 0
variable i loop 3
label top
variable n equal $(v_n + 1)
next i
jump SELF top
if "${{n}} < 2" then "pair_coeff * * 1 1" &{" "}
  elif "${{n}} == 3" "pair_coeff * * $(0.01 * v_n) 3.3" 'print "it is #3"' &
  else "fix bad all nve"
print """
fix 1 all nve
run 10
"""
dump d all atom 1 out.dump
fix log all print 1 "$(step)" file out.txt
minimize 1e-3 1e-3 2 2
fix warm all nvt temp 20 20 0.1
run 3
unfix warm
unfix log
variable e equal $(pe)
write_data out.data
jump second.lmp here
'''
    cell = saved(atoms)
    frames = wandering(atoms.positions, [1, 1, 1])
    LammpsEngine(load_deck(deck)).evaluate(cell, frames[0])
    assert not list(Path().glob("out.*"))
    assert_as_stock(deck, cell, frames)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("variable s string nve\nfix 1 all ${s}", "line 7: the deck's fix nve moves atoms"),
        ('if "1 > 0" then "fix 1 all move linear 1 0 0"', "fix move moves atoms"),
        ("fix 1 all tfmc 0.1 300 1", "fix tfmc"),
        ("fix 1 all press/berendsen iso 1 1 1", "fix press/berendsen"),
        ("fix 1 all drag 0 0 0 1 1", "fix drag is not known"),
        (
            "variable t equal time\nvariable f equal sin(v_t)\nfix 1 all addforce v_f 0 0",
            "`time` in the variable t",
        ),
        ("fix 1 all addforce 1 0 0 every 2", "every step"),
        ("fix 1 all restrain bond 1 2 0 5 3", "ramps"),
        ("fix 1 all nve\nrun 9\nunfix 1\nfix 2 all spring/self 1", "from a run"),
        ("pair_style dpd 1 2 3", "pair style dpd"),
        ("include absent.inc", "line 6: cannot read absent.inc"),
        ("pair_coeff 1 1 ${nothing}", "line 6: LAMMPS: Substitution"),
    ],
)
def test_what_is_no_function_of_the_positions_is_refused(lines, message):
    atoms = argon()
    cell = saved(atoms)
    with pytest.raises(InputError, match=message):
        LammpsEngine(load_deck(DATA + LJ + lines)).evaluate(cell, atoms.positions * ANGSTROM)


# Runs before the one that serves i-PI

QEQ = "fix q all qeq/shielded 1 9.0 1e-10 400 qeq.txt\n"
RAMP = """pair_style lj/cut 6\npair_coeff * * 0.005 2.5\nvariable e equal ramp(0.005,0.05)
fix a all adapt 1 pair lj/cut epsilon 1 1 v_e\n"""
WARM_UP = "velocity all create 300 1\nfix md all nvt temp 300 300 0.1\nrun 150\nunfix md\n"
LOW = "region low block INF INF INF INF INF 5\n"


def salt(lines):
    """Return a deck for 64 uncharged ions that goes on with these lines, its cell and a frame."""
    shutil.copytree(CASES / "deck-run-sets-charges", ".", dirs_exist_ok=True)
    head = Path("salt.lmp").read_text().partition("# Equilibrate")[0]
    positions = np.loadtxt("salt.xyz", skiprows=2, usecols=(1, 2, 3))
    return head + lines, 11.28 * ANGSTROM * np.eye(3), positions * ANGSTROM


def test_charges_that_a_run_has_set_are_kept():
    _, cell, frame = salt("")
    result = LammpsEngine(load_deck(Path("salt.lmp").read_text())).evaluate(cell, frame)
    assert result.energy / ELECTRONVOLT == pytest.approx(-76.665, abs=1e-3)  # stock lmp's


@pytest.mark.parametrize(
    "lines",
    [
        f"{RAMP}run 10\nunfix a{SERVE}",
        f"{QEQ}velocity all create 900 1\nfix md all nve\nrun 30\nunfix md\nunfix q{SERVE}",
        f"{QEQ}{WARM_UP}{SERVE}",
        f"{LOW}group g dynamic all region low\nrun 0\ngroup g static\nset group g type 1{SERVE}",
        f"{QEQ}fix c all ipi ${{address}} 0 unix\nminimize 1e-9 0 3 9\nunfix q\nrun 100",
        f"""{LOW}group early region low\n{WARM_UP}group late region low
        variable t equal $(temp)\ncompute k late ke\nif "${{t}} > 1" then "print warm"
        set group early charge $(lx/count(all)){SERVE}""",
    ],
    ids=["ramp", "charges in motion", "charges renewed", "group", "minimize", "unused values"],
)
def test_what_a_run_leaves_behind_is_as_in_stock_lmp(lines):
    deck, cell, frame = salt(lines)
    assert_as_stock(deck, cell, wandering(frame / ANGSTROM, [0.1, 0, 0])[:2])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (f"{RAMP}run 5000\nunfix a", r"line 11: the deck's fix adapt \(a\) may change"),
        (f"{RAMP}fix h all halt 1 v_e > 0.01\nrun 10\nunfix a", "fix adapt"),
        (f"{QEQ}{WARM_UP}unfix q", "fix qeq/shielded"),
        (f"{WARM_UP}{QEQ}run 0\nunfix q", "fix qeq/shielded"),
        (f"{WARM_UP}{QEQ}minimize 0 0 1 1\nunfix q", "in this minimize"),
        ("fix s all atom/swap 1 1 1 900 types 1 2\nrun 500\nunfix s", "fix atom/swap"),
        (
            "write_data salt.data\nclear\natom_style charge\nunits real\nread_data salt.data",
            "writes salt.data",
        ),
        ('run 4 every 2 "set type 1 charge 0.1"', "commands of its `every`"),
        (f"{WARM_UP}{LOW}set region low charge 0.1", "`set` takes positions"),
        (f"{WARM_UP}delete_atoms overlap 1 all all", "`delete_atoms` takes positions"),
        (f"{WARM_UP}variable z equal xcm(all,z)\npair_coeff 1 1 0.01 ${{z}}", "`pair_coeff`"),
        (f"{WARM_UP}{LOW}group 1 region low\nfix f 1 addforce 0 0 1", "fix addforce"),
        (f'{WARM_UP}if "$(temp) > 1" then "pair_coeff 1 1 0.01 2"', "`if` takes"),
        (
            "fix md all nph iso 0 0 1\nrun 9\nunfix md\nfix i all indent 1 plane z $(zhi) hi",
            "fix indent",
        ),
    ],
)
def test_what_is_lost_with_a_run_is_refused(lines, message):
    deck, cell, frame = salt(lines)
    with pytest.raises(InputError, match=message):
        LammpsEngine(load_deck(deck + SERVE)).evaluate(cell, frame)
