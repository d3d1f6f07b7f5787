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
    half = count // 2
    correlation = stats.pearsonr(noise[:half] ** 2, noise[half + 1 :] ** 2).statistic
    assert abs(correlation) < 4 / np.sqrt(count / 2)


def test_quantum_noise_needs_no_more_memory_as_it_goes_on():
    noise = QuantumNoise({0: (300 * KELVIN, False)}, 4, FEMTOSECOND)
    atoms = np.arange(4)
    baths = np.zeros(4, int)
    peaks = []
    tracemalloc.start()
    for stop in (3000, 30000):
        for count in range(0, stop, 7):
            noise.at(1, count, atoms, baths)
        _, peak = tracemalloc.get_traced_memory()
        peaks.append(peak)
    tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
