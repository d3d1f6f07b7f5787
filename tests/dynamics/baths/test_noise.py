"""White and quantum noise."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from ipi_npi.base.units import FEMTOSECOND, KELVIN
from ipi_npi.dynamics.baths.quantum_noise import QuantumNoise
from ipi_npi.dynamics.noise import white_noise


@pytest.mark.parametrize("count", [1999, 200_001])
def test_white_noise_is_normal_and_its_halves_are_independent(count):
    noise = white_noise(np.random.default_rng(0), (count,))
    assert stats.kstest(noise, "norm").pvalue > 0.001
    assert abs(
        stats.pearsonr(noise[: count // 2] ** 2, noise[count // 2 + 1 :] ** 2).statistic
    ) < 4 / np.sqrt(count / 2)


def test_quantum_noise_needs_no_more_memory_as_it_goes_on():
    noise = QuantumNoise({0: (300 * KELVIN, False)}, 4, FEMTOSECOND)
    atoms, baths, peaks = np.arange(4), np.zeros(4, int), []
    tracemalloc.start()
    for stop in (3000, 30000):
        for count in range(0, stop, 7):
            noise.at(1, count, atoms, baths)
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
