"""Runs a task from its folder alone, in a process that has nothing else to do."""

import json
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from ipi.engine.forcefields import ForceField

from ipi_npi.base import limits
from ipi_npi.base.arrays import Arrays
from ipi_npi.base.errors import BlowUpError, ClientError
from ipi_npi.base.units import KELVIN
from ipi_npi.dynamics.perturbations import Forcing
from ipi_npi.inputs import assembly
from ipi_npi.inputs.xml.document import Document
from ipi_npi.plugin import state
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.stepper import IPIStepper, Stepper
from ipi_npi.plugin.supervision import first_fault
from ipi_npi.plugin.tuned import TunedStepper, obstacle
from ipi_npi.rings.schedule import next_multiple
from ipi_npi.store.files import exists, read_arrays, write_arrays
from ipi_npi.store.folder import CHECKPOINT, INPUT, START, Status
from ipi_npi.store.manifest import Manifest
from ipi_npi.tasks.client_watch import ClientWatch
from ipi_npi.tasks.outputs import Outputs
from ipi_npi.tasks.pace import Pace
from ipi_npi.tasks.sockets import start_socket

_REPORT_SECONDS = 0.5
_SLOW_STEP_SECONDS = 5  # beside such a step, a checkpoint costs nothing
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
        self.simulation = assembly.build(
            Document.read(folder / INPUT), Path(manifest.input_folder), self.start
        )
        self.system = self.simulation.syslist[0]
        self.protocol: Protocol = self.system.motion.protocol
        self.step = 0
        self._has_sockets = False
        self._unsaved: Arrays | None = (
            None  # a recent whole step, in case a client fails within a later one
        )

    def run(self, should_stop: Callable[[], bool], leave_note: Callable[..., None]) -> bool:
        """Go on from the last checkpoint. Returns whether the end was reached."""
        self.configure()
        self.simulation.bind(read_only=True)
        started, watch = [], ClientWatch(self.simulation, self.folder, self.manifest)
        try:
            for field in assembly.fields_in_use(self.simulation):
                field.bind(self.simulation.output_maker)
                if hasattr(field, "socket"):
                    start_socket(
                        field,
                        self.folder,
                        Path(self.manifest.input_folder),
                        leave_note,
                        should_stop,
                    )
                    self._has_sockets = True
                    leave_note(
                        retries=field.socket.settings.retries if field.socket.settings.count else 0
                    )
                elif hasattr(field, "fflist"):
                    ForceField.start(
                        field
                    )  # a committee's own method would start its members again
                else:
                    field.start()
                started.append(field)
            self._resume()
            return self._loop(should_stop, leave_note)
        except (SystemExit, ClientError) as error:
            if self._unsaved:
                self._save(self._unsaved)
            # SystemExit is how i-PI leaves a wait for forces that will never come.
            if isinstance(error, SystemExit):
                raise first_fault(self.simulation) or RuntimeError(
                    "i-PI stopped by itself"
                ) from error
            raise
        finally:
            for field in started:
                field.stop()
            watch.look()

    def _resume(self) -> None:
        resuming = exists(self.folder / CHECKPOINT)
        saved = read_arrays(self.folder / CHECKPOINT) if resuming else self.start
        state.restore(self.system, self.start)
        self.outputs = Outputs(self.simulation)
        self.set_up(saved if resuming else None)
        reason = (
            "as the input asks"
            if self.protocol.integrator == "ipi"
            else obstacle(self.system, self.sync_stride())
        )
        if resuming:
            state.restore(self.system, saved)
        self.stepper: Stepper = (
            IPIStepper(self.system, self.forcing, reason)
            if reason
            else TunedStepper(self.system, self.forcing)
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

    def _loop(self, should_stop: Callable[[], bool], leave_note: Callable[..., None]) -> bool:
        reported, saved, pace = 0.0, time.monotonic(), Pace()
        strides = self.outputs.strides()
        while self.step < self.steps and not should_stop():
            now, first = time.monotonic(), self.step
            if (
                now - saved > self.protocol.checkpoint_seconds
                or pace.step_seconds > _SLOW_STEP_SECONDS
            ):
                leave_note(patience=3 * pace.step_seconds)
                self._checkpoint()
                saved = now = time.monotonic()
            if now - reported > _REPORT_SECONDS:
                self.outputs.flush()
                self._unsaved = self._capture() if self._has_sockets else None
                self._report(finished=False)
                reported = now = time.monotonic()
            ends = (next_multiple(first, stride) for stride in strides)
            self._advance(min(self.steps, first + pace.leg, self.next_event(), *ends), should_stop)
            pace.note(self.step - first, time.monotonic() - now)
            self._arrive()
        self._checkpoint()
        self._report(finished=self.step >= self.steps)
        return self.step >= self.steps

    def _advance(self, target: int, should_stop: Callable[[], bool]) -> None:
        # A client, or a force field of i-PI's, may turn slow at any step, and each step is a call of its own anyway.
        if self._has_sockets or isinstance(self.stepper, IPIStepper):
            while self.step < target - 1:
                self.stepper.advance(self.step, self.step + 1, False)
                self.step += 1
                if should_stop():
                    return
        self.stepper.advance(self.step, target, self.samples_at(target))
        self.step = target

    def _arrive(self) -> None:
        self._check_sane()
        self.on_step()
        if any(self.step % stride == 0 for stride in self.outputs.strides()):
            self.stepper.sync()
            self.outputs.write(self.step)

    def _report(self, finished: bool) -> None:
        Status(self.step, finished, "", self.stepper.description, self.missing_per_atom).write(
            self.folder
        )

    def _checkpoint(self) -> None:
        self._save(self._capture())

    def _capture(self) -> Arrays:
        self.stepper.sync()
        bookkeeping = {
            "step": self.step,
            "sizes": json.dumps(self.outputs.flush()),
            "missing_per_atom": self.missing_per_atom,
            "integrator": self.stepper.description,
        }
        copies = {
            name: np.array(value) for name, value in {**self.own_state(), **bookkeeping}.items()
        }
        return state.capture(self.system) | copies

    def _save(self, checkpoint: Arrays) -> None:
        self.outputs.commit()
        write_arrays(self.folder / CHECKPOINT, checkpoint)
        self._unsaved = None

    def _check_sane(self) -> None:
        """Keeps a state that has blown up out of samples, outputs and checkpoints."""
        rings, (positions, momenta) = self.stepper.rings, self.stepper.modes()
        with np.errstate(all="ignore"):
            temperature = np.vdot(momenta, momenta) / (
                momenta.size * rings.masses.max() * rings.nbeads
            )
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
