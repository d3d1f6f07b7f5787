"""Records K(t), the correlation of each atom's virial with its velocity, for the spectral current.

Virials cost forces, so only samples serve as time origins. Velocities cost nothing, and are kept more often, in a
history of fixed length. Each origin is multiplied with the history before it, and later with the one after it.
"""

import math
from dataclasses import asdict, dataclass
from typing import Annotated

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Singles
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Tag, Value
from ipi_npi.base.units import FEMTOSECOND
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup

# The rows of the block "correlations".
CENTROID, INTERNAL, VELOCITY, COUNT = range(4)
# The entries of the block "spectrum_terms".
CONVECTION, SQUARED_FORCE = range(2)
_HALF_PERIODS = 256
_FEWEST_THERMAL_TIMES = 2.0  # of hbar / kT; the Bose-Einstein weights reach that far in time
_USUAL_LAGS, _MOST_LAGS = 1024, 8192
_INTERNAL_BYTES, _MOST_BYTES = 100e6, 2e9


@dataclass(kw_only=True)
class SpectrumSettings(Tag):
    """The spectral heat current between the baths, and the quantum-corrected current. It needs per-atom virials."""

    stride: Annotated[
        int,
        Value(
            "Time steps between velocities; it must divide <sample_stride>. 0 chooses it from the lightest mass, the "
            "time step and the ring's modes.",
            check=validate.not_negative,
        ),
    ] = 0
    length: Annotated[
        float,
        Value(
            "The longest lag, which sets the resolution. 0 takes 128 periods of the fastest vibration.",
            "time",
            validate.not_negative,
        ),
    ] = 0.0


@dataclass(frozen=True)
class Sampling:
    stride: int
    lags: int
    modes: list[int]  # the internal modes that it resolves


def _choose(settings: SpectrumSettings, setup: Setup) -> Sampling:
    rings, schedule = setup.start.rings, setup.schedule
    if not (
        setup.baths
        and setup.geometry.hot
        and any(region.direction for region in setup.geometry.regions)
    ):
        raise InputError(
            "<spectrum> needs a hot and a cold bath, with a stretch of free atoms between them",
            "spectrum",
        )
    if settings.stride and schedule.sample_stride % settings.stride:
        raise InputError(
            f"<stride> of <spectrum> must divide the <sample_stride>, {schedule.sample_stride}",
            "spectrum",
        )
    fastest = estimators.fastest_vibration(rings, setup.finest_step)
    # The most time steps between velocities that resolve each mode.
    allowed = (
        np.pi
        * np.sqrt(rings.mass_factors)
        / (np.hypot(rings.frequencies, fastest) * schedule.timestep)
    )
    shortest = _FEWEST_THERMAL_TIMES / min(bath.temperature for bath in setup.baths.baths)
    if 0 < settings.length < shortest:
        raise InputError(
            f"<length> of <spectrum> must be at least {shortest / FEMTOSECOND:.0f} fs here",
            "spectrum",
        )
    steps = (settings.length or max(_HALF_PERIODS * np.pi / fastest, shortest)) / schedule.timestep
    strides = [n for n in range(1, max(int(allowed[0]), 1) + 1) if schedule.sample_stride % n == 0]
    affordable = [n for n in strides if steps / n <= _USUAL_LAGS] or strides[-1:]
    stride = settings.stride or max(
        (n for n in affordable if n <= allowed.min()), default=affordable[0]
    )
    lags = math.ceil(steps / schedule.sample_stride) * schedule.sample_stride // stride
    bytes_a_mode = 12 * len(rings.masses) * lags * (1 + stride / schedule.sample_stride)
    if lags > _MOST_LAGS or bytes_a_mode > _MOST_BYTES:
        raise InputError(
            f"<spectrum> would keep {lags:,} velocities of each atom; shorten <length> or <sample_stride>"
        )
    softest = [
        mode
        for mode in np.argsort(-allowed, kind="stable").tolist()
        if mode and allowed[mode] >= stride
    ]
    return Sampling(stride, lags, sorted(softest[: int(_INTERNAL_BYTES / bytes_a_mode)]))


class VirialCorrelation(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if (settings := setup.requested(SpectrumSettings)) is None:
            return
        sampling, rings = _choose(settings, setup), setup.start.rings
        self.glance_stride, self._lags, self._modes = (
            sampling.stride,
            sampling.lags,
            [0, *sampling.modes],
        )
        self.shapes = {"correlations": [4, self._lags + 1], "spectrum_terms": [2]}
        self.legends = {"spectrum": [asdict(sampling)]}
        self._normal, self._length = setup.region_ruler.normal, setup.geometry.length
        self._directions = np.array([region.direction for region in setup.geometry.regions])
        self._per_origin = setup.schedule.sample_stride // sampling.stride
        self._scales = 1 / np.sqrt(rings.masses)[:, None]
        self._to_modes = (rings.to_modes / (rings.nbeads * rings.mass_factors))[:, self._modes]
        shape = len(self._modes), len(rings.masses), 3
        self._history = np.zeros((self._lags + 1, *shape), np.float32)
        self._origins = np.zeros((self._lags // self._per_origin, *shape), np.float32)
        self._count = np.zeros((), np.int64)
        self.state = {
            "spectrum.history": self._history,
            "spectrum.origins": self._origins,
            "spectrum.count": self._count,
        }

    def glance(self, mode_momenta: Floats) -> None:
        slot = self._history[self._count % len(self._history)]
        np.multiply(mode_momenta.transpose(2, 0, 1)[self._modes], self._scales, out=slot)
        self._count += 1

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        frame, now, lags = sample.frame, int(self._count), self._lags
        self.glance(frame.mode_momenta)
        if frame.atom_virials is None or frame.mode_forces is None:
            sums["correlations"] += np.nan
            return
        # The last entry serves the atoms that are in no region.
        weights = np.append(self._directions / (sample.region_widths * self._length), 0)[
            sample.region_labels
        ]
        inside = np.flatnonzero(weights)
        scales, rows = (
            self._scales[inside],
            np.tensordot(self._normal, frame.atom_virials[inside], (0, 1)),
        )
        origin, velocity = np.zeros_like(self._history[0]), np.zeros_like(self._history[0, 0])
        origin[:, inside] = (rows @ self._to_modes).transpose(2, 0, 1) * (
            weights[inside, None] * scales
        )
        velocity[inside] = self._history[now % (lags + 1), 0, inside]
        oldest = self._origins[now // self._per_origin % len(self._origins)]
        by_age = (now - np.arange(lags + 1)) % (lags + 1)
        centroid = self._products(slice(1), origin[:1], oldest[:1], velocity)[:, by_age]
        internal, block = (
            self._products(slice(1, None), origin[1:], oldest[1:])[:, by_age],
            sums["correlations"],
        )
        for row, products in ((CENTROID, centroid), (INTERNAL, internal)):
            block[row] += products[0]
            block[row, 1:] += products[1, -2::-1]
        block[VELOCITY] += centroid[2] * np.append(1, np.full(lags, 1 + (now >= lags)))
        block[COUNT, : now + 1] += 1
        block[COUNT, 1:] += now >= lags
        oldest[...] = origin
        sums["spectrum_terms"][CONVECTION] += (
            weights @ estimators.centroid_convection(frame) @ self._normal
        )
        sums["spectrum_terms"][SQUARED_FORCE] += (
            (frame.mode_forces()[inside, :, 0] * frame.rings.free[inside] * scales) ** 2
        ).sum()

    def _products(self, modes: slice, *vectors: Singles) -> Singles:
        """Of each vector with each slot of the history."""
        history = self._history[:, modes].reshape(len(self._history), -1)
        return (history @ np.array([vector.ravel() for vector in vectors]).T).T
