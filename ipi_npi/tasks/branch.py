"""A branch or a twin, which is perturbed and sampled."""

from pathlib import Path

import numpy as np

from ipi_npi.base import limits
from ipi_npi.base.arrays import Arrays
from ipi_npi.dynamics.perturbations import Forcing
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
        self._reads_properties = any(observable.kind == "property" for observable in self.protocol.observables)

    def configure(self) -> None:
        self.steps = self.manifest.schedule.duration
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
        if pushes:
            self.forcing = Forcing(pushes, float(checkpoint["work"]) if checkpoint else 0.0)
        if checkpoint:
            self._sampler.sums[:] = checkpoint["sums"]

    @property
    def _work(self) -> float:
        return self.forcing.work if self.forcing else 0.0

    def own_state(self) -> Arrays:
        return {"sums": self._sampler.sums, "work": np.array(self._work)}

    def sync_stride(self) -> int:
        return min(super().sync_stride(), self.protocol.sample_stride if self._reads_properties else limits.STEPS)

    def samples_at(self, step: int) -> bool:
        return step % self.manifest.schedule.sample_stride == 0

    def next_event(self) -> int:
        return next_multiple(self.step, self.manifest.schedule.sample_stride)

    def on_step(self) -> None:
        if not self.samples_at(self.step):
            return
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
