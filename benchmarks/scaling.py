"""A branch's memory, two workers against one, and the analysis of 270 branches against 27."""

import contextlib
import json
import os
import shutil
import tempfile
import time
import tracemalloc
from pathlib import Path

import psutil

import ipi_npi
from ipi_npi.api import execute
from ipi_npi.execution.driver import Options
from ipi_npi.execution.launch import KeeperPool
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.inputs.plan import make_plan
from ipi_npi.store.folder import RunFolder, Status


def branch_megabytes(molecules, beads, steps):
    """The resident size of a branch's process, from its first step to about `steps`."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.closing(KeeperPool()) as keepers:
        options = {"molecules": molecules, "beads": beads, "branches": 1, "equilibration": 0.0}
        plan = make_plan(write_template("water-wire", Path(scratch), forces="builtin", **options))
        folder, sizes = RunFolder(Path(scratch, "run")), []

        def watch():
            step = Status.read(folder.branch(0)).step
            if 0 < step <= steps:
                (branch,) = (
                    p for p in psutil.Process().children(True) if p.cwd() == str(folder.branch(0))
                )
                sizes.append(branch.memory_info().rss / 1e6)
            return step > steps

        execute(folder, plan, Options(1, keepers, watch))
        return sizes


def worker_gains(repeats=3):
    """The wall time of two branches on one worker, over that on two. Python has started already."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.closing(KeeperPool()) as keepers:
        times = {"equilibration": 0.0, "spacing": 0.002, "duration": 1.0}
        plan = make_plan(
            write_template("paper", Path(scratch), forces="builtin", branches=2, **times)
        )

        def seconds(name, workers):
            folder = RunFolder(Path(scratch, name))
            execute(folder, plan, Options(1, keepers, trunk_only=True))
            start = time.perf_counter()
            assert not execute(folder, plan, Options(workers, keepers)).failures
            return time.perf_counter() - start

        seconds("warm-up", 2)
        return [
            seconds(f"one-{repeat}", 1) / seconds(f"two-{repeat}", 2) for repeat in range(repeats)
        ]


def with_copies_of_its_branch(folder, count):
    """Make a run of one branch look like one of `count`."""
    for index in range(1, count):
        if not (copy := RunFolder(folder).branch(index)).exists():
            shutil.copytree(RunFolder(folder).branch(0), copy, copy_function=os.link)
    manifest = json.loads((folder / "run.json").read_text())
    manifest["schedule"]["branches"] = count
    (folder / "run.json").write_text(json.dumps(manifest))


def analysis_peak_bytes(folder):
    tracemalloc.start()
    assert ipi_npi.load(folder, write=False).summary["temperature_K"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def analysis_costs(repeats=3):
    """Ratios of the time of `report` for 270 and 27 branches, and its peak memory for 270 in branches' samples."""
    with tempfile.TemporaryDirectory() as scratch:
        path = write_template(
            "paper",
            Path(scratch),
            forces="builtin",
            beads=1,
            branches=1,
            equilibration=0.0,
            duration=20.0,
        )
        folder = ipi_npi.run(path).path

        def seconds(count):
            with_copies_of_its_branch(folder, count)
            start = time.perf_counter()
            ipi_npi.load(folder)
            return time.perf_counter() - start

        ratios = [1 / seconds(27) * seconds(270) for _ in range(repeats)]
        return ratios, analysis_peak_bytes(folder) / (
            folder / "branches/0000/samples.f64"
        ).stat().st_size
