"""Records the whole cell's energy flux at every sample, with what it takes to remove its gauge."""

from dataclasses import asdict, dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.tags import Attribute, Tag
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.rings.regions import AXES
from ipi_npi.rings.ring import Frame

# The channels of the block "flux_series": the beads' flux, and the centroids'. From KINDS on,
# each kind of atom has the sum of its centroids' velocities.
BEADS, CENTROIDS, KINDS = range(3)


@dataclass(kw_only=True)
class GreenKuboSettings(Tag):
    """The conductivity from the fluctuations of the energy flux in unperturbed branches. It needs
    per-atom data.
    """

    axis: Annotated[
        Literal["all", "x", "y", "z"],
        Attribute("The Cartesian direction. all takes the mean of the three."),
    ] = "all"


class FluxSeries(Recorder):
    """Fills two blocks, if the input has a <green_kubo>.

    "flux_series" has the shape (samples of a row, channels, directions). "stiffness" holds each
    kind's mean squared force and momentum, whose ratio tells how fast it vibrates.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.requested(GreenKuboSettings)
        if settings is None:
            return
        self._axes = [0, 1, 2] if settings.axis == "all" else [AXES.index(settings.axis)]
        # With a row of ones and zeros for each kind, a product sums over its atoms.
        self._members = np.array([setup.kinds == kind for kind in np.unique(setup.kinds)], float)
        self._filled = np.zeros((), np.int64)  # samples of the current row

        samples = setup.schedule.row_stride // setup.schedule.sample_stride
        kinds = len(self._members)
        self.shapes = {
            "flux_series": [samples, KINDS + kinds, len(self._axes)],
            "stiffness": [kinds, 2],
        }
        self.legends = {"green_kubo": [asdict(settings)]}
        self.state = {"green_kubo.filled": self._filled}

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        """Put the sample's fluxes into the row's next free place."""
        frame = sample.frame
        channels = sums["flux_series"][int(self._filled)]
        self._filled += 1
        if frame.atom_virials is None or frame.mode_forces is None:
            channels += np.nan
            return

        velocities = frame.centroid_velocities
        virial = np.einsum("iab,ib->a", frame.atom_virials.mean(axis=3), velocities)
        convective = estimators.centroid_convection(frame).sum(axis=0)
        channels[CENTROIDS] = (virial + convective)[self._axes]
        channels[BEADS] = self._bead_flux(frame) if frame.rings.nbeads > 1 else channels[CENTROIDS]
        channels[KINDS:] = self._members @ velocities[:, self._axes]

        forces = frame.mode_forces()[:, :, 0] * frame.rings.free
        squares = np.array([forces, frame.mode_momenta[:, :, 0]]) ** 2
        sums["stiffness"] += self._members @ squares.sum(axis=2).T

    def _bead_flux(self, frame: Frame) -> list[float]:
        fluxes = []
        for direction in np.eye(3)[self._axes]:
            terms = estimators.flux_terms(frame, direction)
            fluxes.append(terms[:, estimators.CONVECTIVE : estimators.VIRIAL + 1].sum())
        return fluxes

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        """Undo the row's division by its samples, since the series holds values and not a mean."""
        row["flux_series"] *= self._filled
        self._filled[...] = 0
