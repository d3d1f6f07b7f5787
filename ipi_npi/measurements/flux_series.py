"""Records the whole cell's energy flux at every sample, with what is needed to remove its gauge."""

from dataclasses import asdict, dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.tags import Attribute, Tag
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.rings.regions import AXES

# The channels of the block "flux_series". From SPECIES on, each species has the sum of its centroids' velocities.
BEADS, CENTROIDS, SPECIES = range(3)


@dataclass(kw_only=True)
class GreenKuboSettings(Tag):
    """The conductivity from the fluctuations of the energy flux in unperturbed branches. It needs per-atom data."""

    axis: Annotated[
        Literal["all", "x", "y", "z"],
        Attribute("The Cartesian direction. all takes the mean of the three."),
    ] = "all"


class FluxSeries(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if (settings := setup.requested(GreenKuboSettings)) is None:
            return
        rings, schedule = setup.start.rings, setup.schedule
        self._axes = [0, 1, 2] if settings.axis == "all" else [AXES.index(settings.axis)]
        self._members = np.array(
            [np.array(rings.names) == species for species in rings.species], float
        )
        self._samples, channels = (
            schedule.row_stride // schedule.sample_stride,
            SPECIES + len(self._members),
        )
        self.shapes = {
            "flux_series": [self._samples, channels, len(self._axes)],
            "stiffness": [len(self._members), 2],
        }
        self.legends = {"green_kubo": [asdict(settings)]}
        self._filled = np.zeros((), np.int64)
        self.state = {"green_kubo.filled": self._filled}

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        frame, channels = sample.frame, sums["flux_series"][int(self._filled)]
        self._filled += 1
        if frame.atom_virials is None or frame.mode_forces is None:
            channels += np.nan
            return
        rings, velocities = frame.rings, frame.centroid_velocities
        virial = np.einsum("iab,ib->a", frame.atom_virials.mean(axis=3), velocities)
        channels[BEADS] = channels[CENTROIDS] = (
            virial + estimators.centroid_convection(frame).sum(axis=0)
        )[self._axes]
        if rings.nbeads > 1:
            channels[BEADS] = [
                estimators.flux_terms(frame, normal)[:, :2].sum()
                for normal in np.eye(3)[self._axes]
            ]
        channels[SPECIES:] = self._members @ velocities[:, self._axes]
        squares = (
            np.array([frame.mode_forces()[:, :, 0] * rings.free, frame.mode_momenta[:, :, 0]]) ** 2
        )
        sums["stiffness"] += self._members @ squares.sum(axis=2).T

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        row["flux_series"] *= self._filled  # these are values, not a mean
        self._filled[...] = 0
