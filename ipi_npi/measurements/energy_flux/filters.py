"""Filters in time, which weight each frequency of the velocities.

The flux is linear in the velocities. So filtered ones give the flux with each frequency weighted.
A filter has 2 `reach` + 1 factors, for the velocities before an origin, at it and after it.
"""

import itertools

import numpy as np
from scipy import fft

from ipi_npi.base.arrays import Floats
from ipi_npi.dynamics.baths.quantum_noise import quantum_weights
from ipi_npi.measurements.energy_flux.sampling import Origins


def frequencies_of(origins: Origins, timestep: float) -> Floats:
    """Return the angular frequencies at which the filters are set, from zero to Nyquist's."""
    return np.linspace(0, np.pi / (origins.velocity_stride * timestep), origins.reach + 1)


def _filter_with(response: Floats) -> Floats:
    """Return the even filter h whose sum_k h_k cos(w k dt) is `response` at those frequencies."""
    reach = len(response) - 1
    one_side = fft.dct(response, 1) / (2 * reach)
    one_side[-1] /= 2
    return np.concatenate([one_side[:0:-1], one_side])


def quantum_filter(origins: Origins, timestep: float) -> Floats:
    """Return the filter with the Bose-Einstein weights. It dies out within a few hbar / kT."""
    frequencies = frequencies_of(origins, timestep)
    return _filter_with(quantum_weights(frequencies, origins.hot, origins.cold))


def band_filters(origins: Origins) -> Floats:
    """Return a filter for each band. Together they leave the velocities as they are.

    A Hann window softens their edges, so that no band has a negative weight far outside itself.
    """
    window = np.hanning(2 * origins.reach + 1)
    filters = []
    for low, high in itertools.pairwise(origins.band_edges):
        response = np.zeros(origins.reach + 1)
        response[low:high] = 1
        filters.append(_filter_with(response) * window)
    return np.array(filters)
