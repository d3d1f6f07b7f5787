"""The rule of --until, on branches whose mean and spread are known."""

import numpy as np
import pytest

from ipi_npi.analysis.precision import FEWEST_BRANCHES, judge
from ipi_npi.statistics.estimates import student_factor

TARGET = 0.05
MOST = 1000
TRIALS = 4000


def follow(values):
    """Take as many of the values as the rule asks for."""
    count = FEWEST_BRANCHES
    while True:
        mean = values[:count].mean()
        sem = values[:count].std(ddof=1) / np.sqrt(count)
        verdict = judge(mean, sem, count, TARGET, MOST)
        if verdict.branches == count:
            return mean, sem, count, verdict.is_met
        count = verdict.branches


def trials(mean, spread, count=TRIALS):
    random = np.random.default_rng(1)
    return np.transpose([follow(random.normal(mean, spread, MOST)) for _ in range(count)])


@pytest.mark.parametrize("enough", [4, 12, 20, 40, 150])
def test_the_error_bar_stays_honest(enough):
    """`enough` branches have a true error at the target.

    Coverage may lose a point, and three of its standard errors of 0.34%.
    """
    spread = TARGET * np.sqrt(enough)
    means, sems, counts, met = trials(-1, spread)
    factors = np.array([student_factor(count - 1) for count in counts])
    coverage = np.mean(abs(means + 1) < factors * sems)
    stated = np.mean(sems * np.sqrt(counts) / spread)
    print(f"coverage {coverage:.3f}, stated over true {stated:.3f}, branches {counts.mean():.1f}")
    assert met.all()
    assert (sems <= TARGET * abs(means)).all()
    assert coverage > 0.94 - 3 * np.sqrt(0.95 * 0.05 / TRIALS)
    assert 0.95 < stated < 1.01
    assert abs(means.mean() + 1) < 0.1 * TARGET
    assert counts.mean() < max(2 * enough, FEWEST_BRANCHES + 1)


def test_a_current_of_zero_is_given_up_long_before_the_limit():
    _, _, counts, met = trials(0, 1, 500)
    assert not met.any()
    assert counts.mean() < MOST / 10


def test_the_limit_holds():
    assert judge(1, 0.06, 20, TARGET, 22).branches == 22
    at_the_limit = judge(1, 0.06, 22, TARGET, 22)
    assert at_the_limit.branches == 22
    assert not at_the_limit.is_met


@pytest.mark.parametrize(("mean", "sem"), [(0, 0), (np.nan, np.nan), (1, np.nan)])
def test_what_is_not_a_result_meets_no_target(mean, sem):
    verdict = judge(mean, sem, 16, TARGET, MOST)
    assert (verdict.is_met, verdict.branches) == (False, 16)
