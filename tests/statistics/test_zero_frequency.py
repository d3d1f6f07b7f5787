"""The spectrum's limit at zero frequency, on series whose limit is known."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binomtest

from ipi_npi.statistics.zero_frequency import CrossPeriodogram, limit_at_zero

LENGTH, PIECES = 4096, 24


def decaying(generator, *denominator):
    """With a limit of 1."""
    return lfilter(
        [sum(denominator)], denominator, generator.normal(size=(LENGTH + 1000, PIECES)), axis=0
    )[1000:]


SERIES = {
    "one decay": (lambda g: decaying(g, 1, -0.9), 1.0),
    "a fast and a slow decay": (lambda g: decaying(g, 1, -0.5) + decaying(g, 1, -0.97), 2.0),
    "a decay under a strong vibration": (
        lambda g: decaying(g, 1, -0.9) + 3 * np.diff(decaying(g, 1, -1.0, 0.95), axis=0, prepend=0),
        1.0,
    ),
}


def limit_of(*channels):
    periodogram = CrossPeriodogram(LENGTH, len(channels))
    periodogram.add(np.stack(channels, axis=1))
    return limit_at_zero(*periodogram.reduced(), periodogram.inflation)


@pytest.mark.parametrize("name", SERIES)
def test_the_95_percent_interval_holds_the_limit(name):
    make, exact = SERIES[name]
    limits = [limit_of(make(np.random.default_rng(seed))) for seed in range(100)]
    hits = sum(abs(np.log(limit.value / exact)) < 1.96 * limit.relative_error for limit in limits)
    print(
        name,
        hits,
        np.mean([limit.value / exact for limit in limits]),
        np.mean([limit.relative_error for limit in limits]),
    )
    assert binomtest(int(hits), 100, 0.95, alternative="less").pvalue > 0.01
    assert np.mean([limit.relative_error for limit in limits]) < 0.12


def test_it_does_not_depend_on_the_gauge_or_on_a_conserved_momentum():
    generator = np.random.default_rng(0)
    heat, diffusion = decaying(generator, 1, -0.9), decaying(generator, 1, -0.8)
    plain, shifted = (
        limit_of(heat + energy * diffusion, diffusion, 7 - 16 * diffusion) for energy in (0, 300)
    )
    assert shifted.value == pytest.approx(plain.value, rel=1e-6)
    assert abs(plain.value - 1) < 4 * plain.relative_error < 0.4


def test_a_series_shorter_than_its_memory_is_flagged():
    assert not limit_of(decaying(np.random.default_rng(0), 1, -0.9995)).is_resolved
    assert limit_of(decaying(np.random.default_rng(0), 1, -0.9)).is_resolved
