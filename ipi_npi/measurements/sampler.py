"""Live sampling: estimators are summed over the samples of a row, so that no trajectory is stored."""

import math

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.order import in_order
from ipi_npi.measurements.catalogue import MEASUREMENTS
from ipi_npi.measurements.kit.recording import Sample, Setup
from ipi_npi.rings.ring import Frame
from ipi_npi.store.rows import FIRST_BLOCKS, Layout


class Sampler:
    """Builds the rows of a branch that stands at its start. `state` is all that a checkpoint needs of it."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._recorders = [
            recorder for kind in MEASUREMENTS if (recorder := kind.recorder(setup)).shapes
        ]
        shapes = {
            name: shape for recorder in self._recorders for name, shape in recorder.shapes.items()
        }
        self.legends = {
            key: legend for recorder in self._recorders for key, legend in recorder.legends.items()
        }
        self.layout = Layout(in_order(shapes, FIRST_BLOCKS))
        self.sums = np.zeros(self.layout.size)
        self._blocks = self.layout.split(self.sums)
        self.state = {"sums": self.sums} | {
            key: array for item in self._recorders for key, array in item.state.items()
        }
        self.stride = math.gcd(
            setup.schedule.sample_stride, *(item.glance_stride for item in self._recorders)
        )

    def glance(self, step: int, mode_momenta: Floats) -> None:
        """At each multiple of `stride` that has no sample."""
        for recorder in self._recorders:
            if recorder.glance_stride and step % recorder.glance_stride == 0:
                recorder.glance(mode_momenta)

    def add(self, frame: Frame, work: float = 0.0) -> None:
        self._latest = Sample(frame, self._setup, work)
        for recorder in self._recorders:
            recorder.add(self._latest, self._blocks)

    def finish_row(self, samples: int) -> Floats:
        """The means over the last `samples` samples, with the values at the last of them."""
        row = self.sums / samples
        self.sums[:] = 0
        blocks = self.layout.split(row)
        for recorder in self._recorders:
            recorder.finish(self._latest, blocks)
        return row
