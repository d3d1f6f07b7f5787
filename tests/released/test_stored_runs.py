"""Run folders that releases wrote.

`stopped-*` have a finished, a half-done and an untouched branch.
"""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, edit, rows, run

import ipi_npi
from ipi_npi.base.units import KELVIN
from ipi_npi.measurements.green_kubo.formula import FluxSpectrum

pytestmark = pytest.mark.slow


def leaves(node, path=""):
    if isinstance(node, dict | list):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(item, f"{path}/{key}")
    else:
        yield path, node


def estimates_in(group, path=""):
    for key, item in group.items():
        if isinstance(item, dict) and "mean" in item:
            yield f"{path}/{key}", item
        elif isinstance(item, dict):
            yield from estimates_in(item, f"{path}/{key}")


def assert_same_means(summary, stored):
    """To rounding. That release's errors, and so its choice of shares, were too bold."""
    now = dict(leaves(summary))
    for path, value in leaves({key: item for key, item in stored.items() if key != "warnings"}):
        if "sem" not in path and (path in now or "share" not in path):
            expected = (
                pytest.approx(value, rel=1e-6, abs=1e-18) if isinstance(value, float) else value
            )
            assert now[path] == expected, path


@pytest.mark.parametrize("integrator", ["tuned", "ipi"])
def test_a_stopped_run_resumes_and_extends_as_an_uninterrupted_one(integrator, call):
    shutil.copytree(DATA / f"stopped-{integrator}", "old")
    path, folder = Path("old/input.xml"), Path("old/input-run")
    assert "1 done, 1 stopped, 1 ready" in call("status", folder)[1]
    assert ipi_npi.load(folder).summary["branches"] == {
        "requested": 3,
        "completed": 1,
        "averaged": 2,
        "failed": 0,
    }
    before = {file: file.read_bytes() for file in folder.glob("branches/*/samples.f64")}

    assert_same_means(
        run(path).summary, json.loads(Path("old/uninterrupted-summary.json").read_text())
    )

    run(edit(edit(path, "<branches>3", "<branches>4"), ">0.1</duration>", ">0.16</duration>"))
    whole = run(shutil.copy(path, "old/whole.xml")).path
    for task in (f"branches/000{index}" for index in range(4)):
        extended = rows(folder, task)
        fresh = rows(whole, task)
        assert fresh.keys() - extended.keys() == {"carried"}
        for name in extended:
            values = fresh[name]
            assert len(values) == 9
            np.testing.assert_allclose(
                extended[name], values, atol=1e-6 * np.abs(values).max(), err_msg=name
            )
        np.testing.assert_allclose(
            *(np.loadtxt(run / task / "npi.out") for run in (folder, whole)), atol=1e-6
        )
    assert len(before) == 2
    assert all(file.read_bytes().startswith(content) for file, content in before.items())


def test_a_finished_run_opens_whole_and_goes_on():
    shutil.copytree(DATA / "format-1", "old")
    stored = json.loads(Path("old/input-run/summary.json").read_text())
    assert_same_means(ipi_npi.load("old/input-run").summary, stored)
    before = Path("old/input-run/branches/0000/samples.f64").read_bytes()
    path = edit(
        edit(Path("old/input.xml"), "<branches>1", "<branches>2"),
        ">0.05</duration>",
        ">0.1</duration>",
    )
    assert run(path).summary["branches"]["completed"] == 2
    assert Path("old/input-run/branches/0000/samples.f64").read_bytes().startswith(before)
    edit(Path("old/input-run/run.json"), '"format": 1', '"format": 99')
    with pytest.raises(ipi_npi.InputError, match="format 99"):
        ipi_npi.load("old/input-run")


@pytest.mark.parametrize("name", ["stopped-spectrum", "stopped-green-kubo"])
def test_a_stopped_run_resumes_with_what_its_recorders_and_baths_remember(name, call):
    shutil.copytree(DATA / name, "old")
    assert "1 done, 1 stopped, 1 ready" in call("status", "old/input-run")[1]
    half_done = Path("old/input-run/branches/0001/samples.f64")
    before = half_done.read_bytes()

    resumed = run("old/input.xml").summary

    stored = json.loads(Path("old/uninterrupted-summary.json").read_text())
    if "green_kubo" in stored:
        assert_green_kubo_is_corrected(resumed["green_kubo"], stored.pop("green_kubo"))
    assert_same_means(resumed, stored)
    assert half_done.read_bytes().startswith(before)


def assert_green_kubo_is_corrected(now, stored):
    """That release divided by the ensemble's 17 K, and not by each branch's own temperature."""
    manifest = ipi_npi.load("old/input-run").manifest
    branches = [rows("old/input-run", f"branches/000{index}") for index in range(3)]
    for key, channel in (("conductivity_W_per_m_K", 0), ("centroid_conductivity_W_per_m_K", 1)):
        as_released = FluxSpectrum((200, 2, 3), 3, 2 * manifest.schedule.timestep)
        corrected = FluxSpectrum((200, 2, 3), 3, 2 * manifest.schedule.timestep)
        for branch in branches:
            series = np.concatenate(branch["flux_series"][1:])[:, [channel, 2]]
            terms = branch["profile"][1:].sum(axis=(0, 1, 2))
            as_released.add_branch(series, 17 * KELVIN, manifest.geometry.volume)
            corrected.add_branch(series, terms[channel] / terms[2], manifest.geometry.volume)
        assert as_released.fit().conductivity_W_per_m_K.mean == pytest.approx(stored[key]["mean"])
        assert corrected.fit().conductivity_W_per_m_K.mean == pytest.approx(now[key]["mean"])
        assert now[key]["mean"] > 1.2 * stored[key]["mean"]  # the branches are near 14 K


def test_a_finished_run_with_a_barostat_opens_whole_and_goes_on():
    shutil.copytree(DATA / "finished-barostat", "old")
    stored = json.loads(Path("old/input-run/summary.json").read_text())
    # That release divided the spectrum's currents by the length of the starting cell.
    shrinkage = stored["cell"]["length_angstrom"]["mean"] / 52.8
    for path, number in estimates_in(stored):
        if re.search("quantum_corrected|classical|^/spectrum", path):
            number["mean"] /= shrinkage
    # And it took the corrected current directly, where its share of the baths' is more accurate.
    currents = stored["heat_current_W"]
    for path, number in estimates_in(stored):
        if path.startswith("/transport/quantum_corrected"):
            number["mean"] *= currents["baths"]["mean"] / currents["classical"]["mean"]
    assert_same_means(ipi_npi.load("old/input-run").summary, stored)
    before = Path("old/input-run/branches/0000/samples.f64").read_bytes()

    longer = run(edit(Path("old/input.xml"), ">18</duration>", ">22.5</duration>"))

    assert longer.time_ps[-1] == pytest.approx(22.5)
    assert Path("old/input-run/branches/0000/samples.f64").read_bytes().startswith(before)
