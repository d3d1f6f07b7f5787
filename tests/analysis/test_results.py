"""Warnings, studies, and the memory that an analysis needs."""

import json
from pathlib import Path

import pytest
from helpers import add, chain, edit, run, wire

from benchmarks.scaling import analysis_peak_bytes, with_copies_of_its_branch
from ipi_npi.store import rows

pytestmark = pytest.mark.slow

SOUND = {
    "beads": 1,
    "copies": 8,
    "branches": 8,
    "equilibration": 1.0,
    "spacing": 0.6,
    "duration": 8.0,
    "discard": 5.0,
}
SIGNS = (
    "correlated",
    "still drifts",
    "Source and sink disagree",
    "has torn",
    "quantity drifts",
    "blocks of time",
)


def signs_in(results):
    return {sign for sign in SIGNS if any(sign in text for text in results.summary["warnings"])}


def test_a_sound_run_is_not_warned():
    assert signs_in(run(chain(**SOUND))) == set()


def test_branch_points_too_close_together():
    assert "correlated" in signs_in(
        run(chain(**{**SOUND, "spacing": 0.003, "duration": 0.1, "discard": 0.0}))
    )


def test_a_window_in_which_the_system_still_warms():
    temperatures = {"temperature": 300.0, "hot": 900.0, "cold": 800.0}
    path = chain(**{**SOUND, **temperatures, "duration": 1.0, "discard": 0.0})
    assert signs_in(run(path)) == {"still drifts", "Source and sink disagree"}


def test_blocks_shorter_than_the_memory():
    path = chain(
        **{**SOUND, "branches": 1, "duration": 4.0, "discard": 0.0, "hot": 3000.0, "tau": 1.0}
    )
    results = run(add(path, "<observable name='k' kind='kinetic_cv'/>"))
    assert "blocks of time" in signs_in(results)
    assert "the error may be too small" in results.summary["doubts"]["observables.k_eV"]


def test_a_wire_that_is_pulled_apart():
    path = wire(forces="builtin", beads=1, branches=1, molecules=12, duration=0.2)
    oxygens = list(range(0, 18, 3))
    add(path, f"<drive><force units='ev/ang'>[0, 0, 1.5]</force><atoms>{oxygens}</atoms></drive>")
    assert "has torn" in signs_in(run(path))


def test_a_time_step_that_heats_the_rings():
    path = wire(
        forces="builtin",
        beads=64,
        branches=1,
        timestep=0.0005,
        propagator="cayley",
        duration=2.5,
        equilibration=0.1,
    )
    results = run(path)
    (drift,) = (text for text in results.summary["warnings"] if "quantity drifts" in text)
    assert "<nmts>" in drift
    assert any("fastest internal mode" in text for text in results.summary["warnings"])


@pytest.mark.long
def test_a_study_over_beads_grows_and_keeps_its_physics(call):
    path = add(
        chain(branches=1, copies=16, duration=1.0, equilibration=0.3),
        "<observable name='k' kind='kinetic_cv'/>",
    )
    assert call("run", path, "--beads", "1,8", "--out", "study")[0] == 0
    code, text = call("run", path, "--beads", "12", "--out", "study")
    assert code == 0
    kinetic = json.loads(Path("study/summary.json").read_text())["quantities"]["observables.k_eV"]
    assert (kinetic["beads"], kinetic["converged_from"]) == ([1, 8, 12], 8)
    assert "agrees from P = 8 on" in text
    assert all(
        Path("study", name).stat().st_size
        for name in ("report.html", "convergence.png", "convergence.csv")
    )
    assert call("status", "study")[1].count("100%") == 3
    assert call("run", edit(path, ">330<", ">340<"), "--beads", "2", "--out", "study")[0] == 2


def test_analysis_reads_each_branch_once_and_holds_about_one(monkeypatch):
    folder = run(chain(branches=1, atoms=64, beads=1, duration=2.5)).path
    size, peaks, reads = (folder / "branches/0000/samples.f64").stat().st_size, [], []
    read = rows.Layout.read
    monkeypatch.setattr(
        rows.Layout, "read", lambda *arguments: reads.append(arguments[1]) or read(*arguments)
    )
    for count in (27, 270):
        with_copies_of_its_branch(folder, count)
        reads.clear()
        peaks.append(analysis_peak_bytes(folder))
        assert len(reads) == count
    # Besides the branch in hand, a row of means is kept for each.
    assert peaks[0] < 2 * size
    assert peaks[1] < peaks[0] + 270 * 8 * size / 501
