"""Runs a task from its folder alone, in a process that has nothing else to do."""

import json
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ipi_npi.base import limits
from ipi_npi.base.arrays import Arrays
from ipi_npi.base.errors import BlowUpError
from ipi_npi.base.units import KELVIN
from ipi_npi.dynamics.perturbations import Forcing
from ipi_npi.inputs import assembly
from ipi_npi.inputs.document import Document
from ipi_npi.plugin import state
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.stepper import IPIStepper, Stepper
from ipi_npi.plugin.supervision import first_fault
from ipi_npi.plugin.tuned import TunedStepper, obstacle
from ipi_npi.rings.schedule import next_multiple
from ipi_npi.store.files import read_arrays, write_arrays
from ipi_npi.store.folder import CHECKPOINT, INPUT, START, Status
from ipi_npi.store.manifest import Manifest
from ipi_npi.tasks.outputs import Outputs
from ipi_npi.tasks.sockets import start_socket

_REPORT_SECONDS = 0.5
_LONGEST_LEG = 50  # steps between two looks at the clock and at requests to stop
_IMPLAUSIBLE_TEMPERATURE = 1e8 * KELVIN
_IMPLAUSIBLE_DISTANCE = 1e9


class Task:
    """The loop that trunk and branch share. The current folder is the task's."""

    steps: int

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder = folder
        self.manifest = manifest
        self.forcing: Forcing | None = None
        self.start = read_arrays(folder / START)
        self.simulation = assembly.build(Document.read(folder / INPUT), Path(manifest.input_folder), self.start)
        self.system = self.simulation.syslist[0]
        self.protocol: Protocol = self.system.motion.protocol
        self.step = 0

    def run(self, should_stop: Callable[[], bool], leave_note: Callable[..., None]) -> bool:
        """Go on from the last checkpoint. Returns whether the end was reached."""
        self.configure()
        self.simulation.bind(read_only=True)
        started = []
        try:
            for field in assembly.fields_in_use(self.simulation):
                field.bind(self.simulation.output_maker)
                if hasattr(field, "socket"):
                    start_socket(field, self.folder, Path(self.manifest.input_folder), leave_note)
                    leave_note(retries=field.socket.settings.retries if field.socket.settings.count else 0)
                else:
                    field.start()
                started.append(field)
            self._resume()
            return self._loop(should_stop)
        except SystemExit as error:
            # This is how i-PI leaves a wait for forces that will never come.
            raise first_fault(self.simulation) or RuntimeError("i-PI stopped by itself") from error
        finally:
            for field in started:
                field.stop()

    def _resume(self) -> None:
        resuming = (self.folder / CHECKPOINT).exists()
        saved = read_arrays(self.folder / CHECKPOINT) if resuming else self.start
        state.restore(self.system, self.start)
        self.outputs = Outputs(self.simulation)
        self.set_up(saved if resuming else None)
        reason = "as the input asks" if self.protocol.integrator == "ipi" else obstacle(self.system, self.sync_stride())
        if resuming:
            state.restore(self.system, saved)
        self.stepper: Stepper = (
            IPIStepper(self.system, self.forcing, reason) if reason else TunedStepper(self.system, self.forcing)
        )
        print(f"ipi-npi: using {self.stepper.description}", flush=True)
        self.outputs.rewind(json.loads(str(saved["sizes"])) if resuming else {})
        if resuming:
            self.step = int(saved["step"])
            self.missing_per_atom = str(saved["missing_per_atom"])
        else:
            self.outputs.print_headers()
            self._arrive()
            self.missing_per_atom = self.stepper.missing_per_atom()
            self._checkpoint()

    def _loop(self, should_stop: Callable[[], bool]) -> bool:
        reported, saved = 0.0, time.monotonic()
        while self.step < self.steps and not should_stop():
            now = time.monotonic()
            if now - saved > self.protocol.checkpoint_seconds:
                self._checkpoint()
                saved = time.monotonic()
            if now - reported > _REPORT_SECONDS:
                self.outputs.flush()
                self._report(finished=False)
                reported = now
            strides = [_LONGEST_LEG, *self.outputs.strides()]
            target = min(self.steps, self.next_event(), *(next_multiple(self.step, stride) for stride in strides))
            self.stepper.advance(self.step, target, self.samples_at(target))
            self.step = target
            self._arrive()
        self._checkpoint()
        self._report(finished=self.step >= self.steps)
        return self.step >= self.steps

    def _arrive(self) -> None:
        self._check_sane()
        self.on_step()
        if any(self.step % stride == 0 for stride in self.outputs.strides()):
            self.stepper.sync()
            self.outputs.write(self.step)

    def _report(self, finished: bool) -> None:
        Status(self.step, finished, "", self.stepper.description, self.missing_per_atom).write(self.folder)

    def _checkpoint(self) -> None:
        self.stepper.sync()
        bookkeeping = {
            "step": self.step,
            "sizes": json.dumps(self.outputs.commit()),
            "missing_per_atom": self.missing_per_atom,
        }
        arrays = {name: np.array(value) for name, value in bookkeeping.items()}
        write_arrays(self.folder / CHECKPOINT, state.capture(self.system) | self.own_state() | arrays)

    def _check_sane(self) -> None:
        """Keeps a state that has blown up out of samples, outputs and checkpoints."""
        rings, (positions, momenta) = self.stepper.rings, self.stepper.modes()
        with np.errstate(all="ignore"):
            temperature = np.vdot(momenta, momenta) / (momenta.size * rings.masses.max() * rings.nbeads)
            distance = np.sqrt(np.vdot(positions, positions) / positions.size)
        if not (temperature < _IMPLAUSIBLE_TEMPERATURE and distance < _IMPLAUSIBLE_DISTANCE):
            raise BlowUpError(
                f"the dynamics blew up by step {self.step}: positions or momenta are huge or not a number. "
                "Try a shorter <timestep>"
            )

    def configure(self) -> None:
        """Alter the simulation before it is bound."""

    def set_up(self, checkpoint: Arrays | None) -> None:
        """Prepare what needs the bound simulation, which stands at the task's start."""

    def own_state(self) -> Arrays:
        return {}

    def sync_stride(self) -> int:
        """The fewest steps between two uses of i-PI's objects."""
        return min(self.outputs.strides(), default=limits.STEPS)

    def samples_at(self, step: int) -> bool:
        return False

    def next_event(self) -> int:
        """The next step at which `on_step` has work."""
        raise NotImplementedError

    def on_step(self) -> None:
        raise NotImplementedError
