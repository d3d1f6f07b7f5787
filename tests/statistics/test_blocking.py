"""Errors from blocks of time, on series whose mean is known to be zero."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ipi_npi.analysis.reduction import _Units
from ipi_npi.statistics.estimates import student_factor

SERIES = 2000


def blocked(memory, noise, branches, rows=1024):
    """`memory` is that of a slow mode, as a share of a branch; `noise` is white, in units of the slow mode."""
    generator, decay, units = (
        np.random.default_rng(0),
        np.exp(-1 / (memory * rows)),
        _Units((), by_blocks=True),
    )
    for _ in range(branches):
        kicks = generator.normal(size=(rows, SERIES))
        kicks[1:] *= np.sqrt(1 - decay**2)
        values = lfilter([1], [1, -decay], kicks, axis=0) + noise * generator.normal(
            size=kicks.shape
        )
        units.add({"potential": values}, 2 * -(-8 // branches))
    jackknife = units.jackknife()
    estimate = jackknife.estimate(lambda means: means["potential"])
    covered = np.abs(estimate.mean) < student_factor(jackknife.count - 1) * estimate.sem
    return covered, jackknife.is_too_short(lambda means: means["potential"]), estimate


@pytest.mark.parametrize("noise", [0, 5])
@pytest.mark.parametrize(
    ("memory", "branches"), [(0.001, 1), (0.02, 1), (0.05, 1), (0.1, 2), (0.3, 4), (3, 5)]
)
def test_the_interval_covers_the_mean(memory, noise, branches):
    """The share of 2000 has a standard error of 0.5%."""
    covered, _, estimate = blocked(memory, noise, branches)
    assert covered.mean() == pytest.approx(0.95, abs=4 * 0.005)
    assert np.median(estimate.sem) < 1.5 * estimate.mean.std()


def test_a_run_that_is_too_short_is_told_from_one_that_is_not():
    assert blocked(0.5, 0, 1)[1].mean() > 0.8
    assert blocked(0.005, 0, 1)[1].mean() < 0.1
