"""Interfaces, on a brief run of a ring whose rows are then replaced by a known steady state."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from helpers import run

import ipi_npi
from ipi_npi.base.units import ANGSTROM, KELVIN, WATT
from ipi_npi.inputs.plan import make_plan
from ipi_npi.measurements.kit.estimators import VIRIAL
from ipi_npi.store.files import read_arrays
from ipi_npi.store.rows import Layout
from ipi_npi.store.states import bead_array
from validation.common import EXAMPLES

ATOMS = 96
SPACING = 3.0  # angstrom
AREA_M2 = 100e-20
Z = (np.arange(ATOMS) + 0.5) * SPACING
# The baths hold 0 to 36 and 144 to 180 angstrom, so the paths' middles are at 90 and 234.
HEAVY_BETWEEN = (Z > 90) & (Z < 234)
INPUT = """<simulation>
  <prng><seed>1</seed></prng>
  <ffchain name='ring' ends='periodic'>
    <frequency units='inversecm'>500</frequency><spacing units='angstrom'>3</spacing>
  </ffchain>
  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>ring.xyz</file>
      <masses mode='manual' units='dalton'>{masses}</masses>
      <velocities mode='thermal' units='kelvin'>300</velocities>
    </initialize>
    <forces><force forcefield='ring'/></forces>
    <ensemble><temperature units='kelvin'>300</temperature></ensemble>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nve'><timestep units='femtosecond'>1</timestep></dynamics>
      <dnemd>
        <equilibration units='femtosecond'>0</equilibration>
        <spacing units='femtosecond'>1</spacing><branches>1</branches>
        <duration units='femtosecond'>64</duration><discard units='femtosecond'>0</discard>
        <sample_stride>1</sample_stride>
        <thermostat mode='regions' membership='frozen'>
          <bath name='hot'><slab axis='z'>[0, 0.125]</slab>
            <temperature units='kelvin'>400</temperature><tau units='femtosecond'>50</tau></bath>
          <bath name='cold'><slab axis='z'>[0.5, 0.625]</slab>
            <temperature units='kelvin'>200</temperature><tau units='femtosecond'>50</tau></bath>
        </thermostat>
        {tags}
      </dnemd>
    </motion>
  </system>
</simulation>"""


def ring(folder, heavy=HEAVY_BETWEEN, tags=""):
    folder.mkdir()
    lines = [str(ATOMS), f'Lattice="10 0 0 0 10 0 0 0 {ATOMS * SPACING}"']
    (folder / "ring.xyz").write_text("\n".join(lines + [f"H 0 0 {z}" for z in Z]) + "\n")
    masses = np.where(heavy, 2.014, 1.008).tolist()
    (folder / "input.xml").write_text(INPUT.format(masses=masses, tags=tags))
    return folder / "input.xml"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return run(ring(tmp_path_factory.mktemp("interfaces") / "ring")).path


@pytest.fixture
def folder(stored):
    return Path(shutil.copytree(stored, "run"))


def profile_K(first_jump, second_jump):
    """The light side falls by 0.2 K an angstrom, and the heavy one by 0.5."""
    light_of_the_first = 380 - 0.2 * (Z - 90)
    heavy_of_the_first = 380 - first_jump - 0.5 * (Z - 90)
    light_of_the_second = 370 + 0.2 * (Z - 234)
    heavy_of_the_second = 370 - second_jump + 0.5 * (Z - 234)
    lines = [light_of_the_first, heavy_of_the_first, heavy_of_the_second]
    kelvin = np.select([Z < 90, Z < 160, Z < 234], lines, light_of_the_second)
    # The planes next to an interface or a bath are off the lines.
    kelvin[[12, 29, 30, 47, 60, 77, 78, 95]] += [20, -20, 20, -20, 20, 20, -20, 20]
    return kelvin


def with_steady_state(folder, kelvin, currents_nW=(2, 2), virials=True, noise_K=1e-3):
    manifest = ipi_npi.load(folder, write=False).manifest
    geometry = manifest.geometry
    layout = Layout(manifest.layout)
    path = folder / "branches/0000/samples.f64"
    rows = np.array(layout.read(path, 10**9))
    blocks = layout.split(rows)

    noise = np.random.default_rng(0).normal(0, noise_K, (len(rows), ATOMS))
    blocks["profile"][:, 0, :, 0] = 3 * (kelvin + noise) * KELVIN
    heat = sum(currents_nW) * 1e-9 * WATT * manifest.schedule.row_time * np.arange(len(rows))
    blocks["heat"][:] = 0
    blocks["heat"][:, :, 0] = np.outer(heat, [1, -1])
    blocks["flux"][:] = 0
    blocks["carried"][:, :, :, 1:] = 0
    paths = [index for index, region in enumerate(geometry.regions) if region.direction]
    for index, current_nW in zip(paths, currents_nW, strict=True):
        region = geometry.regions[index]
        along_the_axis = region.direction * current_nW * 1e-9 * WATT if virials else np.nan
        blocks["flux"][:, index, VIRIAL] = along_the_axis * region.width * geometry.length
    rows.tofile(path)
    return ipi_npi.load(folder, write=False)


def assert_is(results, path, exact):
    assert results[f"interfaces.{path}"].mean == pytest.approx(exact, rel=3e-3)


@pytest.mark.slow
def test_unlike_interfaces_each_take_their_own_paths_current(folder):
    results = with_steady_state(folder, profile_K(40, 80), currents_nW=(3, 1))
    for index, (place, jump, current_W) in enumerate([(90, 40, 3e-9), (234, 80, 1e-9)]):
        assert_is(results, f"{index}.position_angstrom", place)
        assert_is(results, f"{index}.jump_K", jump)
        assert_is(results, f"{index}.conductance_W_per_m2_K", current_W / AREA_M2 / jump)
        assert_is(results, f"{index}.hot_side.conductivity_W_per_m_K", current_W / AREA_M2 / 2e9)
        assert_is(results, f"{index}.cold_side.conductivity_W_per_m_K", current_W / AREA_M2 / 5e9)
    assert "transport.interface_conductance_W_per_m2_K" not in set(results)
    shown = re.search(r"the interface conductance is ([\d.]+)\s.*?MW", results.report.sentence())
    assert float(shown[1]) == pytest.approx(75, rel=3e-3)
    assert results.summary["transport"]["conductivity_W_per_m_K"] is None
    assert not any("conductivity" in text for text in results.summary["warnings"])
    assert "interfaces.1.conductance_W_per_m2_K" in results.compared()
    json.dumps(results.summary, allow_nan=False)


@pytest.mark.slow
def test_the_mean_current_is_doubted_only_if_the_paths_differ(folder):
    path = "interfaces.0.conductance_W_per_m2_K"
    unlike = with_steady_state(folder, profile_K(40, 80), virials=False)
    assert "mean current" in unlike[path].doubts

    alike = with_steady_state(folder, profile_K(50, 50), virials=False)
    assert "mean current" not in alike[path].doubts
    together = alike["transport.interface_conductance_W_per_m2_K"]
    assert together.mean == pytest.approx(2e-9 / AREA_M2 / 50, rel=3e-3)
    assert together.unit == "W/m²/K"
    assert "the 2 interfaces between H-1.008 and H-2.014" in alike.report.sentence()
    temperatures, _ = alike.plot("profile")
    bars = [line.get_ydata() for line in temperatures.get_lines() if line.get_linewidth() > 2]
    assert np.array(bars, float) == pytest.approx(np.array([[380, 330], [370, 320]]), abs=0.1)


@pytest.mark.slow
def test_a_jump_within_its_noise_gives_no_conductance(folder):
    results = with_steady_state(folder, profile_K(0, 80), noise_K=5)
    assert "within three standard errors" in results["interfaces.0.conductance_W_per_m2_K"].reason
    assert "interfaces.0.conductance_W_per_m2_K" in results.summary["withheld"]
    assert any("its jump" in text for text in results.summary["warnings"])
    assert not results["interfaces.1.conductance_W_per_m2_K"].reason


@pytest.mark.slow
@pytest.mark.parametrize("change", ["mixed", "slid"])
def test_the_last_state_tells_of_mixing_and_of_sliding(folder, change):
    checkpoint = folder / "branches/0000/checkpoint.npz"
    end = dict(read_arrays(checkpoint))
    positions = bead_array(end, "q").reshape(ATOMS, 3).copy()
    if change == "mixed":
        free = np.flatnonzero(end["thermostat.labels"] < 0)
        positions[free] = np.random.default_rng(0).permutation(positions[free])
    else:
        positions[:, 2] += 40 * ANGSTROM
    np.savez(checkpoint, **(end | {"q": positions.reshape(1, -1)}))

    results = with_steady_state(folder, profile_K(40, 80))
    if change == "mixed":
        assert "mix as the run goes on" in results["interfaces.0.jump_K"].reason
    else:
        assert_is(results, "0.position_angstrom", 90)
        assert_is(results, "0.jump_K", 40)


@pytest.mark.slow
@pytest.mark.long
def test_given_interfaces_and_too_few_planes():
    tags = "<interfaces><positions units='angstrom'>[90, 189]</positions></interfaces>"
    folder = run(ring(Path("given"), heavy=Z < 0, tags=tags)).path
    results = with_steady_state(folder, profile_K(40, 80))
    assert_is(results, "0.jump_K", 40)
    assert "too few planes" in results["interfaces.1.conductance_W_per_m2_K"].reason


@pytest.mark.slow
@pytest.mark.long
def test_interfaces_in_the_baths_leave_two_materials_and_no_conductivity():
    folder = run(ring(Path("hidden"), heavy=(Z > 18) & (Z < 162))).path
    results = with_steady_state(folder, profile_K(0, 0))
    assert results.summary["interfaces"] == []
    assert "different materials" in results["transport.conductivity_W_per_m_K"].reason


@pytest.mark.parametrize("positions", ["[18]", "[143]", "[90, 90.5]"])
def test_a_position_that_cannot_be_measured_is_refused(positions):
    tags = f"<interfaces><positions units='angstrom'>{positions}</positions></interfaces>"
    with pytest.raises(ipi_npi.InputError, match=r"in a bath, at its edge|twice"):
        ipi_npi.check(ring(Path("bad"), tags=tags))


@pytest.mark.parametrize("given", [None, [0, 40]])
def test_create_puts_a_bath_in_the_middle_of_each_material(given):
    atoms = bulk("Si", a=5, cubic=True).repeat((1, 1, 16))
    atoms.translate([0, 0, 0.625])
    if not given:
        atoms.numbers[atoms.positions[:, 2] > 40] = 32
    path = ipi_npi.create(
        atoms, "two", timestep_fs=1, hot_K=330, cold_K=270, interfaces_angstrom=given, notify=print
    )
    geometry = make_plan(path).manifest.geometry
    middles = [region.low + region.width / 2 for region in geometry.regions if not region.direction]
    assert middles == pytest.approx([0.25, 0.75], abs=1e-4)
    assert geometry.bins == 64
    assert geometry.anchor is not None


@pytest.mark.slow
@pytest.mark.long
def test_the_example_finds_silicon_against_germanium():
    script = (EXAMPLES / "gallery/interface.py").read_text()
    shortened = script.replace("duration_ps=300", "duration_ps=30").replace("plt.show()", "")
    subprocess.run([sys.executable, "-c", shortened], check=True)
    folder = Path("silicon-germanium/input-run")
    interfaces = ipi_npi.load(folder, write=False).summary["interfaces"]
    sides = [(item["hot_side"]["material"], item["cold_side"]["material"]) for item in interfaces]
    assert sides == [("Si", "Ge")] * 2
    assert all(0 < item["jump_K"]["mean"] < 200 for item in interfaces)
