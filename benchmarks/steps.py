"""Times a real task in slices that alternate with slices of other programs' own dynamics, all on one core."""

import contextlib
import io
import os
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import ipi_npi
from benchmarks.rivals import RIVALS
from ipi_npi.base.units import PICOSECOND
from ipi_npi.inputs.generate import builders
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.tasks.opening import open_task

SLICE_SECONDS = 0.4
BRANCH = "branches/0000"


@dataclass
class Case:
    molecules: int
    beads: int
    template: str = "water-wire"
    rivals: tuple = ()
    options: dict = field(default_factory=dict)  # of `init`
    slices: int = 8
    rival_molecules: int = (
        0  # a larger system is set beside the same rival as a smaller one, to compare the two
    )


def _prepare(case, folder):
    options = {"molecules": case.molecules, "beads": case.beads, "forces": "builtin"}
    options |= {"branches": 1, "equilibration": 0.1, "duration": 1000.0}
    timed = write_template(
        case.template, folder / "timed", **{**options, **case.options}
    ).read_text()
    path = write_template(case.template, folder, **options)
    if case.options.get("forces") != "lammps":
        path.write_text(timed)
    ipi_npi.run(path, folder / "run", trunk_only=True, workers=1)
    # The built-in forces have warmed the rings up, also for a task that runs on LAMMPS.
    (folder / "run" / BRANCH / "input.xml").write_text(timed)
    return folder / "run" / BRANCH


def measure(case):
    """Seconds per simulated picosecond and bead in each slice, ours and each rival's. Call it in its own process."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    molecules = case.rival_molecules or case.molecules
    atoms = (
        builders.bulk_water(molecules, 2)
        if case.template == "bulk-water"
        else builders.water_wire(molecules)
    )
    records, began = [], []

    def between_legs():
        # A slice holds whole periods of sampling. The thread that watches a client asks too.
        if (
            threading.current_thread() is not threading.main_thread()
            or not task.step
            or not task.samples_at(task.step)
        ):
            return False
        if began and time.perf_counter() - began[0] > SLICE_SECONDS and task.step > began[1]:
            picoseconds = (task.step - began[1]) * task.system.motion.dt / PICOSECOND
            ours = (time.perf_counter() - began[0]) / (picoseconds * case.beads)
            records.append((ours, *(rival() for rival in rivals)))
            began.clear()
        if not began:
            began.extend([time.perf_counter(), task.step])
        return len(records) > case.slices

    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        rivals = [RIVALS[name](atoms, Path(scratch)) for name in case.rivals]
        folder = _prepare(case, Path(scratch))
        with contextlib.chdir(folder):
            task = open_task(folder)
            task.run(between_legs, lambda **_: None)
    return dict(zip(("ours", *case.rivals), np.transpose(records[1:]), strict=True))
