"""The spectrum's limit at zero frequency, on series whose limit is known."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binomtest

from ipi_npi.statistics.zero_frequency import CrossPeriodogram, limit_at_zero

LENGTH = 4096
PIECES = 24
SETTLING = 1000


def decaying(generator, *denominator):
    """Return white noise after a recursive filter, scaled so that its limit is 1."""
    noise = generator.normal(size=(SETTLING + LENGTH, PIECES))
    return lfilter([sum(denominator)], denominator, noise, axis=0)[SETTLING:]


def one_decay(generator):
    return decaying(generator, 1, -0.9)


def a_fast_and_a_slow_decay(generator):
    return decaying(generator, 1, -0.5) + decaying(generator, 1, -0.97)


def a_decay_under_a_strong_vibration(generator):
    decay = decaying(generator, 1, -0.9)
    vibration = decaying(generator, 1, -1.0, 0.95)
    # A difference adds nothing at zero frequency.
    return decay + 3 * np.diff(vibration, axis=0, prepend=0)


def limit_of(*channels):
    periodogram = CrossPeriodogram(LENGTH, len(channels))
    periodogram.add(np.stack(channels, axis=1))
    return limit_at_zero(*periodogram.reduced(), periodogram.inflation)


def limit_of_runs(signal, other):
    """Take each piece for a run of its own."""
    periodogram = CrossPeriodogram(LENGTH, 2)
    for piece in np.stack([signal, other]).T:
        periodogram.add(piece[:, :, None])
    return limit_at_zero(*periodogram.reduced(), periodogram.inflation, periodogram.scatter)


@pytest.mark.parametrize(
    ("make", "exact"),
    [(one_decay, 1.0), (a_fast_and_a_slow_decay, 2.0), (a_decay_under_a_strong_vibration, 1.0)],
)
def test_the_95_percent_interval_holds_the_limit(make, exact):
    limits = [limit_of(make(np.random.default_rng(seed))) for seed in range(100)]
    ratios = np.array([limit.value / exact for limit in limits])
    errors = np.array([limit.relative_error for limit in limits])
    hits = np.count_nonzero(abs(np.log(ratios)) < 1.96 * errors)
    print(f"{hits} hits, mean ratio {ratios.mean():.3f}, mean error {errors.mean():.3f}")
    assert binomtest(int(hits), 100, 0.95, alternative="less").pvalue > 0.01
    assert errors.mean() < 0.12


def test_it_does_not_depend_on_the_gauge_or_on_a_conserved_momentum():
    generator = np.random.default_rng(0)
    heat = decaying(generator, 1, -0.9)
    diffusion = decaying(generator, 1, -0.8)
    counterflow = 7 - 16 * diffusion
    plain = limit_of(heat, diffusion, counterflow)
    shifted = limit_of(heat + 300 * diffusion, diffusion, counterflow)
    assert shifted.value == pytest.approx(plain.value, rel=1e-6)
    assert abs(plain.value - 1) < 4 * plain.relative_error < 0.4


def test_a_series_shorter_than_its_memory_is_flagged():
    assert not limit_of(decaying(np.random.default_rng(0), 1, -0.9995)).is_resolved
    assert limit_of(decaying(np.random.default_rng(0), 1, -0.9)).is_resolved


def test_the_error_has_the_scatter_between_runs_but_not_that_of_their_gauge():
    generator = np.random.default_rng(0)
    heat = decaying(generator, 1, -0.5)
    diffusion = decaying(generator, 1, -0.8)
    levels = np.resize([0.2, 1.8], PIECES)
    exact_error = levels.std(ddof=1) / np.sqrt(PIECES)

    unequal = limit_of_runs(heat * np.sqrt(levels), diffusion)
    assert unequal.relative_error == pytest.approx(exact_error, rel=0.2)
    assert abs(unequal.value - 1) < 2 * exact_error

    flow = diffusion * np.sqrt(levels)
    alike = limit_of_runs(heat + 300 * flow, flow)
    assert alike.relative_error < exact_error / 3


def test_the_length_that_is_asked_for_follows_from_the_memory():
    # This spectrum falls to a half at (1 - 0.99) / (2 pi) cycles a sample, the 6.5th frequency.
    limit = limit_of(decaying(np.random.default_rng(0), 1, -0.99))
    assert 1.5 < limit.length_needed < 4
