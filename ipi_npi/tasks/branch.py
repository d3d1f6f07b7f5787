"""A branch or a twin, which is perturbed and sampled."""

from pathlib import Path

import numpy as np

from ipi_npi.base import limits
from ipi_npi.base.arrays import Arrays
from ipi_npi.dynamics.perturbations import Forcing, Staircase
from ipi_npi.inputs import assembly
from ipi_npi.plugin.sampling import make_sampler
from ipi_npi.plugin.views import rings_of
from ipi_npi.rings.schedule import next_multiple
from ipi_npi.store.folder import SAMPLES
from ipi_npi.store.manifest import Manifest
from ipi_npi.tasks.task import Task


class Branch(Task):
    def __init__(self, folder: Path, manifest: Manifest, index: int, twin: bool) -> None:
        super().__init__(folder, manifest)
        self._index, self._twin = index, twin
        self._ramp: Staircase | None = None
        self._reads_properties = any(
            observable.kind == "property" for observable in self.protocol.observables
        )

    def configure(self) -> None:
        self.steps = self.manifest.schedule.duration
        protocol = self.protocol
        if protocol.quench_time and not self._twin:
            steps = round(protocol.quench_time / self.manifest.schedule.timestep)
            self._ramp = Staircase(self.system.ensemble.temp, protocol.quench, steps)
        assembly.make_branch(self.simulation, self.manifest.seed, self._index, self._twin)

    def set_up(self, checkpoint: Arrays | None) -> None:
        self._rows = self.outputs.track(SAMPLES)
        self._sampler = make_sampler(self.system, self.manifest.geometry, self.protocol)
        rings, beads, pushes = rings_of(self.system.nm), self.system.beads, []
        for perturbation in [] if self._twin else self.protocol.perturbations:
            if (momenta := perturbation.at_start(rings)) is not None:
                beads.p = np.array(beads.p) + momenta.ravel()
            if push := perturbation.at_each_step(rings, self.manifest.schedule.timestep):
                pushes.append(push)
        if pushes or self._ramp:
            self.forcing = Forcing(pushes, float(checkpoint["work"]) if checkpoint else 0.0)
        if checkpoint:
            for name, array in self._sampler.state.items():
                array[...] = checkpoint[name]
        if self._ramp:
            self.system.ensemble.temp = (
                self._ramp.after(int(checkpoint["step"])) if checkpoint else self._ramp.start
            )

    @property
    def _work(self) -> float:
        return self.forcing.work if self.forcing else 0.0

    def own_state(self) -> Arrays:
        return {**self._sampler.state, "work": np.array(self._work)}

    def sync_stride(self) -> int:
        return min(
            super().sync_stride(),
            self.protocol.sample_stride if self._reads_properties else limits.STEPS,
        )

    def samples_at(self, step: int) -> bool:
        return step % self.manifest.schedule.sample_stride == 0

    def next_event(self) -> int:
        stair = self._ramp.next_stair(self.step) if self._ramp else limits.STEPS
        return min(next_multiple(self.step, self._sampler.stride), stair)

    def on_step(self) -> None:
        if self.samples_at(self.step):
            self._sample()
        elif self.step % self._sampler.stride == 0:
            self._sampler.glance(self.step, self.stepper.momenta())
        if self._ramp and (temperature := self._ramp.after(self.step)) != self.system.ensemble.temp:
            self._change_temperature(temperature)

    def _change_temperature(self, temperature: float) -> None:
        """What the springs gain is booked as work."""
        assert self.forcing
        self.stepper.sync()
        before = float(self.system.nm.vspring)
        self.system.ensemble.temp = temperature
        self.forcing.work += float(self.system.nm.vspring) - before
        self.stepper.follow_temperature()

    def _sample(self) -> None:
        schedule = self.manifest.schedule
        frame = self.stepper.frame()
        if self._reads_properties:
            self.stepper.sync()
            self.simulation.step = self.step - 1
        self._sampler.add(frame, self._work / self.manifest.nbeads)
        if self.step % schedule.row_stride == 0:
            samples = schedule.row_stride // schedule.sample_stride if self.step else 1
            row = self._sampler.finish_row(samples)
            self._rows.write(row.astype("<f8").tobytes())
