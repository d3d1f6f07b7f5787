"""Times a real task in slices that alternate with slices of LAMMPS's own dynamics, all on one core."""

import contextlib
import io
import os
import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

import ipi_npi
from ipi_npi.base.units import ANGSTROM
from ipi_npi.forces.lammps_engine import load_water, start_lammps, water_deck
from ipi_npi.inputs import builders
from ipi_npi.inputs.structures import xyz_frame
from ipi_npi.inputs.templates import write_template
from ipi_npi.tasks.opening import open_task

SLICE_SECONDS = 0.3


@dataclass
class Case:
    molecules: int
    beads: int
    forces: str = "builtin"
    template: str = "water-wire"
    task: str = "branches/0000"
    edits: dict = field(default_factory=dict)
    slices: int = 8


@dataclass
class Timing:
    """Seconds per bead-step in each slice."""

    ours: np.ndarray
    lammps: np.ndarray


def _structure(case, molecules):
    return builders.bulk_water(molecules) if case.template == "bulk-water" else builders.water_wire(molecules)


def _lammps_step(atoms):
    """A function that times LAMMPS's own step: 9 angstrom, PPPM 1e-4, a Langevin thermostat, no sampling."""
    lmp = start_lammps()
    load_water(water_deck())(lmp, atoms.positions * ANGSTROM, atoms.cell.lengths() * ANGSTROM)
    lmp.commands_string(
        "timestep 0.5\nvelocity all create 300 1\nfix 1 all nve\nfix 2 all langevin 300 300 100 1\nrun 20"
    )

    def seconds():
        start = time.perf_counter()
        lmp.command("run 30 pre no post no")
        return (time.perf_counter() - start) / 30

    return seconds


def _prepare(case, folder):
    times = {"branches": 1, "equilibration": 0.05, "duration": 1000.0, "timestep": 0.0005}
    path = write_template(case.template, folder, molecules=case.molecules, beads=case.beads, forces="builtin", **times)
    path.with_name("structure.xyz").write_text(xyz_frame(_structure(case, case.molecules)))
    ipi_npi.run(path, folder / "run", trunk_only=True, workers=1)
    # The built-in forces have warmed the rings up; the task now gets the input that is to be timed.
    text = write_template(
        case.template, folder / "timed", molecules=case.molecules, beads=case.beads, forces=case.forces, **times
    ).read_text()
    for old, new in case.edits.items():
        text = text.replace(old, new)
    (folder / "run" / case.task / "input.xml").write_text(text)
    return folder / "run" / case.task


def measure(case):
    """Call this in a process of its own."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # A longer wire is set beside the same LAMMPS run as the paper's, so that the two can be compared.
    lammps = _lammps_step(_structure(case, min(case.molecules, 350)))
    records, began = [], []

    def between_legs():
        if began and time.perf_counter() - began[0] > SLICE_SECONDS and task.step % 10 == 0:
            ours = (time.perf_counter() - began[0]) / ((task.step - began[1]) * case.beads)
            records.append((ours, lammps()))
            began.clear()
        if not began:
            began.extend([time.perf_counter(), task.step])
        return len(records) > case.slices

    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        folder = _prepare(case, Path(scratch))
        with contextlib.chdir(folder):
            task = open_task(folder)
            if case.task == "trunk":
                task.manifest.schedule = replace(task.manifest.schedule, equilibration=10**9)
            task.run(between_legs, lambda **_: None)
    return Timing(*np.transpose(records[1:]))
