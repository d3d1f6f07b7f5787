"""How often the energies are evaluated at displaced positions, and how far their filters reach."""

import math
from dataclasses import dataclass, field

import numpy as np

from ipi_npi.base.errors import InputError
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.recording import Setup
from ipi_npi.measurements.kit.route import BOTH, LEGEND, HeatFluxSettings
from ipi_npi.measurements.kit.velocity_sampling import (
    SpectrumSettings,
    choose_sampling,
    shortest_length,
)
from ipi_npi.store.manifest import Manifest

# An evaluation with per-atom energies costs a little more than a time step. With so many steps for
# each, they add under a quarter to a run.
_STEPS_FOR_AN_EVALUATION = 11
_LENGTH_OVER_REACH = 8
_BANDS = 14
_NARROWEST_BAND = 2  # in frequencies of the filters


@dataclass(frozen=True)
class Origins:
    """How a run samples the flux from its energies, as the manifest keeps it.

    An *origin* is a sample at which the atoms are displaced. Without a <spectrum>, `reach` is 0.

    Attributes:
        route: "auto", "energies" or "both".
        stride: The time steps between two origins.
        evaluations: The evaluations of all beads' energies that an origin costs.
        velocity_stride: The time steps between two velocities of the filters.
        reach: The number of velocities that a filter takes on either side of an origin.
        band_edges: Where the bands meet, as indices of the `reach` + 1 frequencies from zero to
            Nyquist's. The first is 0, and the last is `reach` + 1.
        hot: The hot baths' kT, for the quantum weights.
        cold: The cold baths' kT.
    """

    route: str
    stride: int
    evaluations: int
    velocity_stride: int = 0
    reach: int = 0
    band_edges: list[int] = field(default_factory=list)
    hot: float = 0.0
    cold: float = 0.0


def origins_of(manifest: Manifest) -> Origins | None:
    """Return a run's sampling, or None if it takes its flux from virials in any case."""
    entries = manifest.legend(LEGEND, Origins)
    return entries[0] if entries else None


def choose_origins(setup: Setup, route: str) -> Origins:
    """Fill in what the input leaves open.

    Raises:
        InputError: If the stride that it gives does not fall on samples.
    """
    # Each flux takes two evaluations: the beads', the centroids', the corrected one, and a band.
    spectrum = setup.requested(SpectrumSettings)
    fluxes = 1 if setup.start.rings.nbeads == 1 else 2
    if spectrum:
        fluxes += 2
    evaluations = 2 * fluxes
    stride = _stride(setup, route, evaluations)
    if not spectrum:
        return Origins(route, stride, evaluations)

    velocities = choose_sampling(spectrum, setup)
    interval = velocities.stride * setup.schedule.timestep
    wanted = max(velocities.lags / _LENGTH_OVER_REACH, shortest_length(setup) / interval)
    # The filters are applied at an origin, for an earlier one, so they reach a whole number back.
    between_origins = stride // velocities.stride
    reach = math.ceil(wanted / between_origins) * between_origins

    fastest = estimators.fastest_vibration(setup.start.rings, setup.finest_step)
    assert setup.baths is not None
    return Origins(
        route,
        stride,
        evaluations,
        velocity_stride=velocities.stride,
        reach=reach,
        band_edges=_band_edges(reach, top=fastest * interval / np.pi * reach),
        hot=setup.baths.baths[setup.geometry.hot[0]].temperature,
        cold=setup.baths.baths[setup.geometry.cold[0]].temperature,
    )


def _stride(setup: Setup, route: str, evaluations: int) -> int:
    sample_stride = setup.schedule.sample_stride
    asked = (setup.requested(HeatFluxSettings) or HeatFluxSettings()).stride
    if asked % sample_stride != 0:
        message = f"<stride> of <heat_flux> must be a multiple of <sample_stride>, {sample_stride}"
        raise InputError(message, "heat_flux")
    if asked:
        return asked
    if route == BOTH:
        return sample_stride
    return math.ceil(evaluations * _STEPS_FOR_AN_EVALUATION / sample_stride) * sample_stride


def _band_edges(reach: int, top: float) -> list[int]:
    """Cut the frequencies up to the index `top` into bands that widen upwards.

    The last band takes all that lies above.
    """
    edges = [0]
    for band in range(1, _BANDS):
        edge = round(min(top, reach) * (band / _BANDS) ** 1.5)
        if edge - edges[-1] >= _NARROWEST_BAND:
            edges.append(edge)
    return [*edges, reach + 1]
