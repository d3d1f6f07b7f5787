"""Times a real task in slices, in turn with other programs' own dynamics, all on one core."""

import contextlib
import io
import os
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from ase import Atoms

import ipi_npi
from benchmarks.rivals import RIVALS, Timer
from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import PICOSECOND
from ipi_npi.inputs.generate import builders
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.tasks.opening import open_task
from ipi_npi.tasks.task import Task

SLICE_SECONDS = 0.4
OURS = "ours"
# Seconds per simulated picosecond and bead in each slice, under OURS and under each rival's name.
Timings = dict[str, Floats]


@dataclass
class Case:
    """A system of water to time.

    Attributes:
        molecules: Its size.
        beads: Its number of beads. The rivals are classical.
        template: The template of `i-pi-npi init` that builds it.
        rivals: The names of the programs to time beside it.
        options: Further options of `init`.
        slices: How many slices count. One more comes first, to warm up.
        rival_molecules: The size of the rivals' system, if it differs. Two of our systems are
            compared by setting both beside the same rival.
    """

    molecules: int
    beads: int
    template: str = "water-wire"
    rivals: tuple[str, ...] = ()
    options: dict = field(default_factory=dict)
    slices: int = 8
    rival_molecules: int = 0


def measure(case: Case) -> Timings:
    """Time a case and its rivals. This pins the process to one core, so give it one of its own."""
    first_core = min(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {first_core})
    atoms = _rivals_structure(case)
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        rivals = {name: RIVALS[name](atoms, Path(scratch)) for name in case.rivals}
        branch = _prepare_branch(case, Path(scratch))
        with contextlib.chdir(branch):
            task = open_task(branch)
            stopwatch = _Stopwatch(case, task, rivals)
            task.run(stopwatch.should_stop, lambda **_: None)
    # The first slice only warms up.
    return {name: np.array(times[1:]) for name, times in stopwatch.times.items()}


class _Stopwatch:
    """Cuts a running task into slices, and runs a slice of each rival after each."""

    def __init__(self, case: Case, task: Task, rivals: dict[str, Timer]) -> None:
        self._case = case
        self._task = task
        self._rivals = rivals
        self._start_time = 0.0
        self._start_step: int | None = None
        self.times: dict[str, list[float]] = {name: [] for name in (OURS, *rivals)}

    def should_stop(self) -> bool:
        """End a slice if one is due, and tell the task whether there are enough."""
        # The thread that watches a client asks too.
        if threading.current_thread() is not threading.main_thread():
            return False
        # A slice holds whole periods of sampling.
        step = self._task.step
        if step == 0 or not self._task.samples_at(step):
            return False

        if self._start_step is None:
            self._start_slice()
            return False
        seconds = time.perf_counter() - self._start_time
        steps = step - self._start_step
        if seconds > SLICE_SECONDS and steps > 0:
            self._end_slice(seconds, steps)
            self._start_slice()
        return len(self.times[OURS]) > self._case.slices

    def _start_slice(self) -> None:
        self._start_time = time.perf_counter()
        self._start_step = self._task.step

    def _end_slice(self, seconds: float, steps: int) -> None:
        picoseconds = steps * self._task.system.motion.dt / PICOSECOND
        self.times[OURS].append(seconds / (picoseconds * self._case.beads))
        for name, time_a_slice in self._rivals.items():
            self.times[name].append(time_a_slice())


def _rivals_structure(case: Case) -> Atoms:
    molecules = case.rival_molecules or case.molecules
    if case.template == "bulk-water":
        return builders.bulk_water(molecules, 2)
    return builders.water_wire(molecules)


def _prepare_branch(case: Case, folder: Path) -> Path:
    """Run a short trunk, and return the folder of a branch that is ready to start."""
    options = {
        "molecules": case.molecules,
        "beads": case.beads,
        "forces": "builtin",
        "branches": 1,
        "equilibration": 0.1,
        "duration": 1000.0,
    }
    timed_options = options | case.options
    timed_input = write_template(case.template, folder / "timed", **timed_options).read_text()

    # The built-in forces warm the rings up, also for a branch that is to run on LAMMPS.
    trunk_input = write_template(case.template, folder, **options)
    if timed_options["forces"] != "lammps":
        trunk_input.write_text(timed_input)
    ipi_npi.run(trunk_input, folder / "run", trunk_only=True, workers=1)

    branch = folder / "run/branches/0000"
    (branch / "input.xml").write_text(timed_input)
    return branch
