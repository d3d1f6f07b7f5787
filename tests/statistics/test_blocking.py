"""Errors from blocks of time, on series whose mean is known to be zero."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from ipi_npi.statistics.estimates import student_factor
from ipi_npi.statistics.units import Units

SERIES = 2000
ROWS = 1024


def potential(means):
    return means["potential"]


def blocked(memory, noise, branches):
    """Return the jackknife of SERIES independent series: a slow mode of variance 1, plus noise.

    `memory` is that of the slow mode, as a share of a branch. `noise` is the size of white noise.
    """
    generator = np.random.default_rng(0)
    decay = np.exp(-1 / (memory * ROWS))
    blocks_a_branch = 2 * math.ceil(8 / branches)
    units = Units((), by_blocks=True)
    for _ in range(branches):
        kicks = generator.normal(size=(ROWS, SERIES))
        kicks[1:] *= np.sqrt(1 - decay**2)
        slow_mode = lfilter([1], [1, -decay], kicks, axis=0)
        values = slow_mode + noise * generator.normal(size=kicks.shape)
        units.add({"potential": values}, blocks_a_branch)
    return units.jackknife()


@pytest.mark.parametrize("noise", [0, 5])
@pytest.mark.parametrize(
    ("memory", "branches"), [(0.001, 1), (0.02, 1), (0.05, 1), (0.1, 2), (0.3, 4), (3, 5)]
)
def test_the_interval_covers_the_mean(memory, noise, branches):
    """The share of 2000 has a standard error of 0.5%."""
    jackknife = blocked(memory, noise, branches)
    estimate = jackknife.estimate(potential)
    covered = np.abs(estimate.mean) < student_factor(jackknife.count - 1) * estimate.sem
    assert covered.mean() == pytest.approx(0.95, abs=4 * 0.005)
    assert np.median(estimate.sem) < 1.5 * estimate.mean.std()


def test_a_run_that_is_too_short_is_told_from_one_that_is_not():
    assert blocked(memory=0.5, noise=0, branches=1).is_too_short(potential).mean() > 0.8
    assert blocked(memory=0.005, noise=0, branches=1).is_too_short(potential).mean() < 0.1
