"""The <spectrum> tag, and the choice of how often and how long velocities are kept."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Tag, Value
from ipi_npi.base.units import FEMTOSECOND
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.recording import Setup

_HALF_PERIODS = 256  # of the fastest vibration, in the default length
_FEWEST_THERMAL_TIMES = 2.0  # of hbar / kT; the Bose-Einstein weights reach that far in time
_USUAL_LAGS = 1024
_MOST_LAGS = 8192
_BYTES_A_VECTOR = 12  # in single precision
_BYTES_FOR_INTERNAL_MODES = 100e6
_MOST_BYTES_A_MODE = 2e9


@dataclass(kw_only=True)
class SpectrumSettings(Tag):
    """The spectral heat current between the baths, and the quantum-corrected current. It needs
    per-atom virials or energies.
    """

    stride: Annotated[
        int,
        Value(
            "Time steps between velocities; it must divide <sample_stride>. 0 chooses it from the "
            "lightest mass, the time step and the ring's modes.",
            check=validate.not_negative,
        ),
    ] = 0
    length: Annotated[
        float,
        Value(
            "The longest lag, which sets the resolution. 0 takes 128 periods of the fastest "
            "vibration.",
            "time",
            validate.not_negative,
        ),
    ] = 0.0


@dataclass(frozen=True)
class Sampling:
    """How a spectrum is sampled, as the manifest keeps it.

    Attributes:
        stride: The time steps between two velocities.
        lags: The longest lag, in strides.
        modes: The internal modes that it resolves.
    """

    stride: int
    lags: int
    modes: list[int]


def choose_sampling(settings: SpectrumSettings, setup: Setup) -> Sampling:
    """Fill in what the tag leaves open, so that the fastest vibration is resolved.

    Raises:
        InputError: If the run can have no spectrum, or not with these settings.
    """
    _refuse_unfit(settings, setup)
    rings = setup.start.rings
    schedule = setup.schedule
    fastest = estimators.fastest_vibration(rings, setup.finest_step)
    length = settings.length or max(_HALF_PERIODS * np.pi / fastest, shortest_length(setup))
    steps = length / schedule.timestep

    # Nyquist's limit for each normal mode: the most time steps between velocities that resolve it.
    top_frequencies = np.hypot(rings.frequencies, fastest)
    limits = np.pi * np.sqrt(rings.mass_factors) / (top_frequencies * schedule.timestep)
    stride = settings.stride or _default_stride(limits, steps, schedule.sample_stride)
    lags = math.ceil(steps / schedule.sample_stride) * schedule.sample_stride // stride

    vectors_an_atom = lags * (1 + stride / schedule.sample_stride)  # velocities and origins
    bytes_a_mode = _BYTES_A_VECTOR * len(rings.masses) * vectors_an_atom
    if lags > _MOST_LAGS or bytes_a_mode > _MOST_BYTES_A_MODE:
        raise InputError(
            f"<spectrum> would keep {lags:,} velocities of each atom; shorten <length> or "
            "<sample_stride>"
        )
    softest_first = np.argsort(-limits, kind="stable").tolist()
    resolved = [mode for mode in softest_first if mode != 0 and limits[mode] >= stride]
    affordable = int(_BYTES_FOR_INTERNAL_MODES / bytes_a_mode)
    return Sampling(stride, lags, sorted(resolved[:affordable]))


def _default_stride(limits: Floats, steps: float, sample_stride: int) -> int:
    """Take the longest stride that resolves every mode, or else the shortest that is affordable."""
    centroid_limit = max(int(limits[0]), 1)
    strides = [stride for stride in range(1, centroid_limit + 1) if sample_stride % stride == 0]
    affordable = [stride for stride in strides if steps / stride <= _USUAL_LAGS]
    if not affordable:
        return strides[-1]
    resolving = [stride for stride in affordable if stride <= limits.min()]
    return max(resolving, default=affordable[0])


def shortest_length(setup: Setup) -> float:
    """Return the time over which the Bose-Einstein weights of the coldest bath reach."""
    assert setup.baths is not None
    return _FEWEST_THERMAL_TIMES / min(bath.temperature for bath in setup.baths.baths)


def _refuse_unfit(settings: SpectrumSettings, setup: Setup) -> None:
    has_stretch = any(region.direction for region in setup.geometry.regions)
    if not (setup.baths and setup.geometry.hot and has_stretch):
        raise InputError(
            "<spectrum> needs a hot and a cold bath, with a stretch of free atoms between them",
            "spectrum",
        )
    sample_stride = setup.schedule.sample_stride
    if settings.stride and sample_stride % settings.stride != 0:
        message = f"<stride> of <spectrum> must divide the <sample_stride>, {sample_stride}"
        raise InputError(message, "spectrum")
    shortest = shortest_length(setup)
    if 0 < settings.length < shortest:
        message = f"<length> of <spectrum> must be at least {shortest / FEMTOSECOND:.0f} fs here"
        raise InputError(message, "spectrum")
