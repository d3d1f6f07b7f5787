"""Trunks with a barostat or Monte Carlo moves, committees, and systems that a template makes."""

import shutil
import subprocess

import numpy as np
import pytest
from helpers import (
    SCRIPTS,
    between,
    chain,
    edit,
    harmonic_well,
    outputs,
    rows,
    run,
    wire,
    with_force_field,
)

from ipi_npi.base.units import ANGSTROM
from ipi_npi.inputs.plan import make_plan
from ipi_npi.store.files import read_arrays
from ipi_npi.store.states import bead_array
from validation import argon

pytestmark = pytest.mark.slow

PISTON = """<tau units='femtosecond'>50</tau>
<thermostat mode='langevin'><tau units='femtosecond'>50</tau></thermostat>"""
# For each mode of barostat, its ensemble and its tags.
BAROSTATS = {
    "isotropic": ("npt", PISTON),
    "flexible": ("npt", PISTON),
    "anisotropic": ("nst", f"{PISTON}<h0 units='angstrom'>[10, 0, 0, 0, 10, 0, 0, 0, 80]</h0>"),
    "stochastic-rescaling": (
        "npt",
        "<tau units='femtosecond'>50</tau><compressibility>1e5</compressibility>",
    ),
}
TARGETS = {
    "npt": "<pressure>1e-7</pressure>",
    "nst": "<stress>[1e-7, 0, 0, 0, 1e-7, 0, 0, 0, 1e-7]</stress>",
}
NO_FORCES = "<ffdirect name='chain'><pes>gas</pes></ffdirect>"


def gas(mode, folder="gas", **options):
    """Free atoms under a barostat, so that stock i-PI can run the same trunk."""
    ensemble, tags = BAROSTATS[mode]
    beads = 1 if mode == "stochastic-rescaling" else 2
    path = with_force_field(chain(folder, beads=beads, **options), NO_FORCES)
    edit(path, "mode='nvt'", f"mode='{ensemble}'")
    edit(path, "</ensemble>", f"{TARGETS[ensemble]}</ensemble>")
    output = "<properties filename='out' stride='5'>[conserved, cell_h]</properties>"
    between(path, "<properties", "</properties>", output)
    return edit(path, "</dynamics>", f"<barostat mode='{mode}'>{tags}</barostat></dynamics>")


def with_another_motion(path, before="", after=""):
    """Put the dnemd motion inside a multi motion."""
    edit(path, "</motion>", f"</motion>{after}</motion>")
    opening = "<motion mode='dnemd'>"
    return edit(path, opening, f"<motion mode='multi'>{before}{opening}")


def committee(members):
    return f"<ffcommittee name='chain'>{members}</ffcommittee>"


@pytest.mark.parametrize("mode", BAROSTATS)
def test_a_barostat_is_stock_ipis_across_a_resume_and_each_branch_keeps_its_cell(mode):
    path = gas(mode, duration=0.02, discard=0.0)
    run(path)
    results = run(edit(path, "<branches>2", "<branches>3"))

    stock = shutil.copy(path, path.with_name("stock.xml"))
    edit(stock, "'dnemd'", "'dynamics'")
    between(stock, "<dnemd>", "</dnemd>")
    edit(stock, "<prng>", "<total_steps>60</total_steps><prng>")
    command = [SCRIPTS / "i-pi", "stock.xml"]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True)
    trunk = np.loadtxt(results.path / "trunk/npi.out")
    np.testing.assert_allclose(trunk, np.loadtxt(path.with_name("npi.out")), rtol=1e-7)

    # After the conserved energy, a row has the cell: its diagonal, and then its tilts.
    rows_at_branch_points = [4, 8, 12]
    cells = trunk[rows_at_branch_points, 1:]
    x, y, z = cells[:, :3].T
    assert len(set(x)) == 3
    for index, cell in enumerate(cells):
        branch = np.loadtxt(results.path / f"branches/000{index}/npi.out")
        assert branch[:, 1:] == pytest.approx(np.tile(cell, (9, 1)))

    summary = results.summary
    volumes = x * y * z / ANGSTROM**3
    volume = {"mean": volumes.mean(), "sem": volumes.std(ddof=1) / 3**0.5}
    assert summary["cell"]["volume_angstrom3"] == pytest.approx(volume, rel=1e-4)
    assert summary["transport"]["area_angstrom2"] == pytest.approx((x * y).mean() / ANGSTROM**2)
    middle_of_first_of_8_bins = summary["profile"]["position_angstrom"][0]
    assert 16 * middle_of_first_of_8_bins == pytest.approx(z.mean() / ANGSTROM)


def test_forces_that_cannot_follow_a_barostat_are_refused(call):
    water = wire(template="bulk-water", molecules=128, forces="builtin")
    for path, words in ((water, "i-pi-npi lammps"), (chain(), "has no pressure")):
        edit(path, "mode='nvt'", "mode='npt'")
        edit(path, "</dynamics>", f"<barostat mode='flexible'>{PISTON}</barostat></dynamics>")
        edit(path, "</ensemble>", "<pressure>0</pressure></ensemble>")
        code, text = call("check", path)
        assert code == 2, text
        assert words in text

    without_virial = between(gas("isotropic"), "<ffdirect", "</ffdirect>", harmonic_well())
    code, text = call("run", without_virial)
    assert code == 1, text
    assert "return no virial" in text


def test_a_primitive_and_a_rectangular_cell_have_the_same_section_and_planes(tmp_path):
    primitive = argon.write_input(tmp_path / "primitive", argon.primitive())
    rectangular = argon.write_input(tmp_path / "rectangular", argon.rectangular())
    tilted = make_plan(primitive).manifest.geometry
    square = make_plan(rectangular).manifest.geometry
    assert tilted.area == pytest.approx(square.area)
    assert tilted.length == pytest.approx(square.length)
    assert tilted.paths == 2
    assert tilted.area == pytest.approx(12 * 3**0.5 / 4 * (argon.LATTICE * ANGSTROM) ** 2)


def test_a_template_and_a_multi_motion_give_the_plain_inputs_numbers(call):
    expected = outputs(run(chain("plain")).path)
    path = with_another_motion(chain(), before="<motion mode='dummy'/>")
    edit(path, ">300<", ">T<")
    edit(path, ">330<", ">TH<")
    labels = "<labels>[T, TH]</labels><instance>[300, 330]</instance>"
    edit(path, "<system>", f"<system_template>{labels}<template><system>")
    edit(path, "</system>", "</system></template></system_template>")
    assert outputs(run(path).path) == expected
    text = path.read_text()
    for old, new, words in (
        ("<template>", "<instance>[1, 2]</instance><template>", "makes 2; keep one <instance>"),
        ("mode='dummy'", "mode='t_ramp'", "<motion mode='t_ramp'> is not supported"),
    ):
        path.write_text(text.replace(old, new))
        code, message = call("check", path)
        assert code == 2, message
        assert words in message


def order_along_z(state_file):
    """Return the atoms' indices, sorted by the height of their first bead."""
    positions = bead_array(read_arrays(state_file), "q")
    heights = positions[0].reshape(-1, 3)[:, 2]
    return list(heights.argsort())


def test_atoms_are_swapped_in_the_trunk_alone():
    path = with_force_field(chain(beads=1), NO_FORCES)
    structure = path.with_name("structure.xyz")
    structure.write_text(structure.read_text().replace("\nH ", "\nHe ", 4))
    swap = "<motion mode='atomswap'><atomswap><names>[H, He]</names></atomswap></motion>"
    with_another_motion(path, after=swap)
    edit(path, "</output>", "<checkpoint stride='20'/></output>")
    folder = run(path).path

    at_start = order_along_z(folder / "branches/0001/start.npz")
    at_end = order_along_z(folder / "branches/0001/checkpoint.npz")
    assert at_start != list(range(8))
    assert at_end == at_start
    restart = next(folder.glob("trunk/npi.restart*"))
    assert "atomswap" in restart.read_text()


def socket_to_a_well(stiffness):
    """Return a socket that is named after the stiffness of the springs that its client serves."""
    command = f"i-pi-py_driver -u -a {{address}} -m harmonic -o {stiffness}"
    client = f"<client retries='0'>{command}</client>"
    return f"<ffsocket name='{stiffness}' mode='unix'><address>c</address>{client}</ffsocket>"


def test_a_committee_of_sockets_gives_the_mean_force_and_reports_a_dead_member(call):
    short = {"beads": 2, "branches": 1, "duration": 0.02}
    members = socket_to_a_well(1e-5) + socket_to_a_well(3e-5)
    path = with_force_field(chain(**short), committee(members))
    mean = with_force_field(chain("mean", **short), harmonic_well(stiffness=2e-5))
    found = rows(run(path).path)["potential"]
    expected = rows(run(mean).path)["potential"]
    np.testing.assert_allclose(found, expected, rtol=1e-8)

    edit(path, "harmonic -o 3e-05", "nonsense")
    code, text = call("run", path, "--out", "dead")
    assert code == 1, text
    assert "the client of force field '3e-05' ended" in text


def test_check_tries_the_forces_of_a_committee_of_sockets(call):
    members = socket_to_a_well(1e-5) + socket_to_a_well(3e-5)
    code, text = call("check", "--forces", with_force_field(chain(beads=1), committee(members)))
    assert code == 0, text
    assert "finite differences: passed" in text


def test_a_committee_of_direct_fields_is_refused_only_with_a_checkpoint(call):
    members = harmonic_well("a", 1e-5) + harmonic_well("b", 3e-5)
    path = with_force_field(chain(), committee(members))
    code, text = call("check", path)
    assert code == 0, text

    edit(path, "</output>", "<checkpoint stride='10'/></output>")
    code, text = call("check", path)
    assert code != 0, text
    assert "cannot write a <checkpoint>" in text
