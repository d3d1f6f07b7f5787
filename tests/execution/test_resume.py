"""Stopping, resuming and extending."""

import json
import os
import random
import signal
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import (
    add,
    between,
    chain,
    edit,
    finish,
    marking_long,
    outputs,
    processes_in,
    rows,
    run,
    start,
    step_of,
    wait_for,
    wire,
    with_ipi_integrator,
    without_baths,
)

from ipi_npi.store.folder import RunFolder

pytestmark = pytest.mark.slow

OFTEN = "<checkpoint_seconds>0.03</checkpoint_seconds>"
TRAJECTORY = "<trajectory filename='q' stride='100'>positions</trajectory></output>"
DRIVE = "<twins>True</twins><drive shape='oscillating'><force>[0, 0, 1e-3]</force><frequency>1e-3</frequency></drive>"
GLE = """<thermostat mode='gle'><A shape='(2,2)'>[1e-4, 1e-3, -1e-3, 1e-3]</A></thermostat>
<allow_not_established>True</allow_not_established>"""
CASES = {
    "water, twins and a drive": lambda: add(
        wire(forces="builtin", beads=3, branches=1, equilibration=1.5, duration=3.0), DRIVE
    ),
    "sub-steps in single precision": lambda: wire(
        scheme="fast", forces="builtin", beads=8, branches=1, equilibration=5.0, duration=10.0
    ),
    "quantum noise": lambda: chain(bath="quantum", equilibration=8.0, duration=12.0),
    "i-PI's integrator with a GLE": lambda: edit(
        with_ipi_integrator(without_baths(chain(equilibration=0.4, duration=0.6), GLE)),
        "<prng>",
        "<output prefix='npi'></output><prng>",
    ),
}


def kill_everything(process):
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    for member in reversed(family):
        try:
            member.kill()
        except psutil.NoSuchProcess:
            continue
    finish(process)


def run_with_kills(path, folder, kills, seed):
    """Kills the whole family at a random moment after a checkpoint, and returns how often work was left."""
    moments, interrupted = random.Random(seed), 0

    def stamps():
        return {file: file.stat().st_mtime_ns for file in Path(folder).glob("**/checkpoint.npz")}

    for _ in range(kills):
        before, process = stamps(), start("run", path, "--out", folder, "--workers", 1)
        wait_for(lambda: stamps() != before or process.poll() is not None)  # noqa: B023
        time.sleep(moments.uniform(0.05, 0.6))
        if process.poll() is None:
            kill_everything(process)
        interrupted += any(task.state != "done" for task in RunFolder(Path(folder)).progress())
    assert finish(start("run", path, "--out", folder))[0] == 0
    return interrupted


@pytest.mark.parametrize(
    "case", marking_long(CASES, "water, twins and a drive", "i-PI's integrator with a GLE")
)
def test_runs_killed_at_random_moments_end_bit_for_bit_as_uninterrupted_ones(case):
    path = edit(add(CASES[case](), OFTEN), "</output>", TRAJECTORY)
    whole = run(path)
    assert run_with_kills(path, "killed", kills=3, seed=1) >= 2
    assert outputs("killed") == outputs(whole.path)
    assert json.loads(Path("killed/summary.json").read_text()) == whole.summary


@pytest.mark.long
def test_a_killed_lammps_run_resumes_to_rounding():
    path = add(wire(branches=1, equilibration=0.0, duration=0.4), OFTEN)
    whole = rows(run(path).path)
    assert run_with_kills(path, "killed", kills=3, seed=2) >= 1
    for name, values in rows("killed").items():
        np.testing.assert_allclose(
            values, whole[name], atol=1e-7 * np.abs(whole[name]).max(initial=0), err_msg=name
        )


def test_each_way_of_stopping_leaves_a_run_that_goes_on(call):
    path = chain(branches=1, duration=1000.0, discard=0.0)
    add(path, "<row_stride>100</row_stride>")
    ways = [
        lambda p: p.send_signal(signal.SIGTERM),
        lambda p: os.killpg(p.pid, signal.SIGINT),
        lambda p: Path("EXIT").touch(),
    ]
    reached = 0
    for stop in ways:
        process = start("run", path, "--out", "run", start_new_session=True)
        wait_for(lambda: step_of("run/branches/0000") > reached + 200)  # noqa: B023
        if not reached:
            assert "another run is using" in call("run", path, "--out", "run")[1]
            assert "branches/0000 running" in call("status", "run")[1]
            assert "The run is partial" in call("report", "run")[1]
        stop(process)
        code, text = finish(process)
        assert (code, "stopped on request" in text) == (3, True)
        reached = step_of("run/branches/0000")
        assert np.load("run/branches/0000/checkpoint.npz")["step"] == reached
        assert not processes_in("run")
    assert (
        call("run", edit(path, "<prng>", "<total_time>1</total_time><prng>"), "--out", "run")[0]
        == 3
    )
    reference = add(chain("reference", branches=1, duration=2.0), "<row_stride>100</row_stride>")
    expected = (run(reference).path / "branches/0000/samples.f64").read_bytes()
    stopped = Path("run/branches/0000/samples.f64").read_bytes()
    assert stopped[: len(expected)] == expected[: len(stopped)]
    assert len(rows("run")["void"]) == step_of("run/branches/0000") // 100 + 1


def test_raising_branches_and_duration_extends_a_run():
    path = chain()
    run(path)
    extended = run(
        edit(edit(path, "<branches>2", "<branches>3"), ">0.05</duration>", ">0.8</duration>")
    )
    whole = run(chain("whole", branches=3, duration=0.8))
    assert outputs(extended.path) == outputs(whole.path)
    assert len(set(outputs(whole.path).values())) == len(outputs(whole.path)), (
        "each branch has a stream of its own"
    )


def test_any_other_change_of_physics_is_refused_by_name(call):
    path = chain()
    before, text = outputs(run(path).path), path.read_text()
    for old, new, named in (
        (">330<", ">331<", "bath/temperature was 330.0 kelvin, is now 331.0 kelvin"),
        ("<seed>31415", "<seed>1", "seed"),
        ("<branches>2", "<branches>1", "<branches> may only be raised"),
        ("nbeads='4'", "nbeads='2'", "nbeads"),
        ("</dnemd>", "<kick><momentum>[0, 0, 1]</momentum></kick></dnemd>", "kick"),
    ):
        path.write_text(text.replace(old, new))
        code, message = call("run", path)
        assert (code, named in message) == (2, True), message
    path.write_text(text.replace("units='femtosecond'>50<", "units='picosecond'>0.05<"))
    assert outputs(run(path).path) == before
    edit(path.with_name("structure.xyz"), "H 0 0 5\n", "H 0 0 5.1\n")
    assert "initialize/file" in call("run", path)[1]


def test_a_run_without_a_seed_keeps_the_one_that_it_drew():
    path = between(chain(), "<prng>", "</prng>")
    assert outputs(run(path).path) == outputs(run(path).path)


def test_a_folder_of_other_files_is_left_alone(call):
    path = chain()
    code, text = call("run", path, "--out", path.parent)
    assert (code, "is not empty" in text) == (2, True)
    assert {file.name for file in path.parent.iterdir()} == {"input.xml", "structure.xyz"}
