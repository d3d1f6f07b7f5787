"""Trunks with a barostat or Monte Carlo moves, committees, and systems that a template makes."""

import shutil
import subprocess

import numpy as np
import pytest
from helpers import SCRIPTS, between, chain, edit, outputs, rows, run, wire

from ipi_npi.base.units import ANGSTROM
from ipi_npi.inputs.plan import make_plan
from ipi_npi.store.files import read_arrays
from ipi_npi.store.states import bead_array
from validation import argon

pytestmark = pytest.mark.slow
PISTON = "<tau units='femtosecond'>50</tau><thermostat mode='langevin'><tau units='femtosecond'>50</tau></thermostat>"
BAROSTATS = {
    "isotropic": ("npt", PISTON),
    "flexible": ("npt", PISTON),
    "anisotropic": ("nst", f"{PISTON}<h0 units='angstrom'>[10, 0, 0, 0, 10, 0, 0, 0, 80]</h0>"),
    "stochastic-rescaling": (
        "npt",
        "<tau units='femtosecond'>50</tau><compressibility>1e5</compressibility>",
    ),
}
WELL = "<ffdirect name='{}'><pes>harmonic</pes><parameters>{{k1: {}}}</parameters></ffdirect>"


def gas(mode, folder="gas", **options):
    """Free atoms, so that stock i-PI can run the same trunk."""
    ensemble, tags = BAROSTATS[mode]
    path = between(
        chain(folder, beads=1 if "rescaling" in mode else 2, **options),
        "<ffchain",
        "</ffchain>",
        "<ffdirect name='chain'><pes>gas</pes></ffdirect>",
    )
    target = (
        "<pressure>1e-7</pressure>"
        if ensemble == "npt"
        else "<stress>[1e-7, 0, 0, 0, 1e-7, 0, 0, 0, 1e-7]</stress>"
    )
    edit(edit(path, "mode='nvt'", f"mode='{ensemble}'"), "</ensemble>", f"{target}</ensemble>")
    between(
        path,
        "<properties",
        "</properties>",
        "<properties filename='out' stride='5'>[conserved, cell_h]</properties>",
    )
    return edit(path, "</dynamics>", f"<barostat mode='{mode}'>{tags}</barostat></dynamics>")


@pytest.mark.parametrize("mode", BAROSTATS)
def test_a_barostat_is_stock_ipis_across_a_resume_and_each_branch_keeps_its_cell(mode):
    path = gas(mode, duration=0.02, discard=0.0)
    run(path)
    results = run(edit(path, "<branches>2", "<branches>3"))
    stock = between(
        edit(shutil.copy(path, path.with_name("stock.xml")), "'dnemd'", "'dynamics'"),
        "<dnemd>",
        "</dnemd>",
    )
    edit(stock, "<prng>", "<total_steps>60</total_steps><prng>")
    subprocess.run(
        [SCRIPTS / "i-pi", "stock.xml"], cwd=path.parent, check=True, capture_output=True
    )
    trunk = np.loadtxt(results.path / "trunk/npi.out")
    np.testing.assert_allclose(trunk, np.loadtxt(path.with_name("npi.out")), rtol=1e-7)
    cells = trunk[[4, 8, 12], 1:]
    assert len(set(cells[:, 0])) == 3
    for index, cell in enumerate(cells):
        assert np.loadtxt(results.path / f"branches/000{index}/npi.out")[:, 1:] == pytest.approx(
            np.tile(cell, (9, 1))
        )
    summary, volumes = results.summary, cells[:, :3].prod(axis=1) / ANGSTROM**3
    assert summary["cell"]["volume_angstrom3"] == pytest.approx(
        {"mean": volumes.mean(), "sem": volumes.std(ddof=1) / 3**0.5}, rel=1e-4
    )
    assert summary["transport"]["area_angstrom2"] == pytest.approx(
        (cells[:, 0] * cells[:, 1]).mean() / ANGSTROM**2
    )
    length = summary["profile"]["position_angstrom"][0] * 16
    assert length == pytest.approx(cells[:, 2].mean() / ANGSTROM)


def test_forces_that_cannot_follow_a_barostat_are_refused(call):
    barostat = f"<barostat mode='flexible'>{PISTON}</barostat></dynamics>"
    for path, words in (
        (wire(template="bulk-water", molecules=128, forces="builtin"), "i-pi-npi lammps"),
        (chain(), "has no pressure"),
    ):
        edit(
            edit(edit(path, "mode='nvt'", "mode='npt'"), "</dynamics>", barostat),
            "</ensemble>",
            "<pressure>0</pressure></ensemble>",
        )
        code, text = call("check", path)
        assert (code, words in text) == (2, True), text
    code, text = call(
        "run", between(gas("isotropic"), "<ffdirect", "</ffdirect>", WELL.format("chain", 1e-5))
    )
    assert (code, "return no virial" in text) == (1, True), text


def test_a_primitive_and_a_rectangular_cell_have_the_same_section_and_planes(tmp_path):
    tilted, square = (
        make_plan(argon.write_input(tmp_path / make.__name__, make())).manifest.geometry
        for make in (argon.primitive, argon.rectangular)
    )
    assert (tilted.area, tilted.length, tilted.paths) == pytest.approx(
        (square.area, square.length, 2)
    )
    assert tilted.area == pytest.approx(12 * 3**0.5 / 4 * (argon.LATTICE * ANGSTROM) ** 2)


def test_a_template_and_a_multi_motion_give_the_plain_inputs_numbers(call):
    expected, path = outputs(run(chain("plain")).path), chain()
    edit(
        edit(
            path,
            "<motion mode='dnemd'>",
            "<motion mode='multi'><motion mode='dummy'/><motion mode='dnemd'>",
        ),
        "</motion>",
        "</motion></motion>",
    )
    opening = (
        "<system_template><labels>[T, TH]</labels><instance>[300, 330]</instance><template><system>"
    )
    edit(edit(path, ">300<", ">T<"), ">330<", ">TH<")
    edit(edit(path, "<system>", opening), "</system>", "</system></template></system_template>")
    assert outputs(run(path).path) == expected
    text = path.read_text()
    for old, new, words in (
        ("<template>", "<instance>[1, 2]</instance><template>", "makes 2; keep one <instance>"),
        ("mode='dummy'", "mode='t_ramp'", "<motion mode='t_ramp'> is not supported"),
    ):
        path.write_text(text.replace(old, new))
        code, message = call("check", path)
        assert (code, words in message) == (2, True), message


def test_atoms_are_swapped_in_the_trunk_alone():
    path = between(
        chain(beads=1), "<ffchain", "</ffchain>", "<ffdirect name='chain'><pes>gas</pes></ffdirect>"
    )
    structure = path.with_name("structure.xyz")
    structure.write_text(structure.read_text().replace("\nH ", "\nHe ", 4))
    swap = "<motion mode='atomswap'><atomswap><names>[H, He]</names></atomswap></motion>"
    edit(
        edit(path, "</motion>", f"</motion>{swap}</motion>"),
        "<motion mode='dnemd'>",
        "<motion mode='multi'><motion mode='dnemd'>",
    )
    folder = run(edit(path, "</output>", "<checkpoint stride='20'/></output>")).path
    start, end = (
        bead_array(read_arrays(folder / f"branches/0001/{name}.npz"), "q")[0, 2::3]
        for name in ("start", "checkpoint")
    )
    assert list(start.argsort()) == list(end.argsort()) != list(range(8))
    assert "atomswap" in next(folder.glob("trunk/npi.restart*")).read_text()


def test_a_committee_of_sockets_gives_the_mean_force_and_reports_a_dead_member(call):
    socket = "<ffsocket name='{0}' mode='unix'><address>c</address><client retries='0'>{1}</client></ffsocket>"
    members = "".join(
        socket.format(k, f"i-pi-py_driver -u -a {{address}} -m harmonic -o {k}")
        for k in (1e-5, 3e-5)
    )
    short = {"beads": 2, "branches": 1, "duration": 0.02}
    path = between(
        chain(**short),
        "<ffchain",
        "</ffchain>",
        f"<ffcommittee name='chain'>{members}</ffcommittee>",
    )
    mean = between(chain("mean", **short), "<ffchain", "</ffchain>", WELL.format("chain", 2e-5))
    np.testing.assert_allclose(
        *(rows(run(item).path)["potential"] for item in (path, mean)), rtol=1e-8
    )
    code, text = call("run", edit(path, "harmonic -o 3e-05", "nonsense"), "--out", "dead")
    assert (code, "the client of force field '3e-05' ended" in text) == (1, True), text


def test_a_committee_of_direct_fields_is_refused_only_with_a_checkpoint(call):
    members = WELL.format("a", 1e-5) + WELL.format("b", 3e-5)
    path = between(
        chain(), "<ffchain", "</ffchain>", f"<ffcommittee name='chain'>{members}</ffcommittee>"
    )
    assert call("check", path)[0] == 0
    code, text = call("check", edit(path, "</output>", "<checkpoint stride='10'/></output>"))
    assert (code != 0, "cannot write a <checkpoint>" in text) == (True, True), text
