"""Green-Kubo takes its temperature, its volume and its kinds of atoms from the run."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, between, edit, rows, run

import ipi_npi
from ipi_npi.base.units import ANGSTROM
from ipi_npi.store.files import read_arrays

pytestmark = pytest.mark.slow

KEY = "conductivity_W_per_m_K"
ENSEMBLE = "<temperature units='kelvin'>60</temperature>"
THERMOSTAT = "<thermostat mode='langevin'><tau units='picosecond'>0.5</tau></thermostat>"


def case(name, folder="case"):
    return Path(shutil.copytree(DATA / "cases" / f"green-kubo-{name}", folder))


def hydrogen(folder, duration=12, branches=1):
    """Write a run of 32 classical molecules at 60 K."""
    path = case("error-bar", folder) / "input.xml"
    edit(path, ">300</duration>", f">{duration}</duration>")
    return edit(path, "<branches>1<", f"<branches>{branches}<")


def store(blocks, task):
    table = np.hstack([values.reshape(len(values), -1) for values in blocks.values()])
    table.tofile(task / "samples.f64")


def labels(summary):
    return summary["doubts"].get(f"green_kubo.{KEY}", "")


def test_the_ensembles_temperature_does_not_enter_where_it_does_not_act():
    path = edit(edit(hydrogen("case"), THERMOSTAT, ""), "mode='nvt'", "mode='nve'")
    far = run(edit(path, ENSEMBLE, ENSEMBLE.replace("60", "300"))).summary
    measured_K = far["temperature_K"]["mean"]
    near_path = Path(shutil.copy(path, "case/near.xml"))
    near = run(edit(near_path, ">300</temperature>", f">{measured_K}</temperature>")).summary

    assert far["green_kubo"][KEY] == pytest.approx(near["green_kubo"][KEY], rel=1e-3)
    assert far["green_kubo"]["temperature_K"] == far["temperature_K"]
    assert "not at the set temperature" in labels(far)
    assert f"{measured_K:.4g} K, which is far from the 300 K" in str(far["warnings"])
    assert "not at the set temperature" not in labels(near)
    assert "the run is too short" in labels(near)
    assert "Raise <duration> to" in str(near["warnings"])


def test_each_branch_has_its_own_temperature_and_volume():
    path = edit(hydrogen("case", duration=6, branches=3), "mode='nvt'", "mode='npt'")
    barostat = f"<barostat mode='isotropic'><tau units='picosecond'>1</tau>{THERMOSTAT}</barostat>"
    edit(path, "</dynamics>", f"{barostat}</dynamics>")
    results = run(edit(path, ENSEMBLE, f"{ENSEMBLE}<pressure units='bar'>500</pressure>"))
    before = results.summary["green_kubo"]
    starts = sorted(results.path.glob("branches/*/start.npz"))
    volumes = [np.linalg.det(read_arrays(start)["cell"]) / ANGSTROM**3 for start in starts]
    assert before["volume_angstrom3"] == pytest.approx(np.mean(volumes))

    # One branch gets 3 times the temperature, 8 times the volume, and the flux that goes with both.
    np.savez(starts[1], **(read_arrays(starts[1]) | {"cell": 2 * read_arrays(starts[1])["cell"]}))
    blocks = rows(results.path, "branches/0001")
    blocks["profile"][..., :2] *= 3
    blocks["flux_series"] *= 3 * np.sqrt(8)
    store(blocks, results.path / "branches/0001")

    after = ipi_npi.load(results.path).summary["green_kubo"]
    assert after["volume_angstrom3"] > 2 * before["volume_angstrom3"]
    assert after[KEY] == pytest.approx(before[KEY], rel=1e-6)


def test_isotopes_with_one_label_lose_their_interdiffusion():
    masses = f"<masses mode='manual' units='dalton'>{[2, 8] * 16}</masses>"
    results = run(edit(hydrogen("case"), "<velocities", f"{masses}<velocities"))
    before = results.summary["green_kubo"][KEY]
    blocks = rows(results.path)
    energy, _, light, heavy = np.moveaxis(blocks["flux_series"], 2, 0)
    assert (2 * light + 8 * heavy).std() < 1e-9 * light.std()  # the momentum is conserved

    # Count the light atoms' energy from 1 hartree lower.
    assert light.std() > 100 * energy.std()
    energy += light
    store(blocks, results.path / "branches/0000")
    assert ipi_npi.load(results.path).summary["green_kubo"][KEY] == pytest.approx(before, rel=1e-5)


def test_friction_and_sparse_samples_each_have_their_own_doubt(call):
    path = between(hydrogen("case"), "<thermostat mode=''", "/>", THERMOSTAT.replace("0.5", "0.1"))
    results = run(edit(path, "<sample_stride>5<", "<sample_stride>22<"))
    assert "lowered by friction" in labels(results.summary)
    assert "samples too far apart" in labels(results.summary)
    volume = results.summary["green_kubo"]["volume_angstrom3"]
    assert f"a volume of {volume:.6g} Å³ (the whole cell)" in call("check", path)[1]


@pytest.mark.long
def test_a_lattice_that_settles_at_half_its_temperature(call, monkeypatch):
    monkeypatch.chdir(case("nominal-temperature"))
    command = (
        "convert nve.xml --out gk.xml --green-kubo --branches 3 --equilibration 6ps --spacing 45ps "
        "--duration 45ps --discard 0ps "
        "--client 'i-pi-npi lammps --deck argon.lmp --address {address}'"
    )
    assert call(*shlex.split(command))[0] == 0
    found = run("gk.xml").summary["green_kubo"]
    assert found["temperature_K"]["mean"] == pytest.approx(80, abs=1)
    # Dividing by 160 K squared would give 0.064.
    assert abs(np.log(found[KEY]["mean"] / 0.255)) < np.log(2)


@pytest.mark.long
def test_seeds_scatter_as_their_errors_say():
    found = []
    for seed in (1, 3, 4, 7):  # whose branches lie between 50 and 64 K
        path = edit(hydrogen(f"seed-{seed}", duration=300), "<seed>1<", f"<seed>{seed}<")
        summary = run(path).summary
        assert "too short" not in labels(summary)
        found.append(summary["green_kubo"][KEY])
    for value in found:
        assert abs(value["mean"] - 0.224) < 3 * value["sem"] < 0.224 / 2


@pytest.mark.long
@pytest.mark.parametrize("name", ["input.xml", "eight.xml"])
def test_short_runs_of_solid_argon_are_warned(name):
    assert "the run is too short" in labels(run(case("short-run") / name).summary)
