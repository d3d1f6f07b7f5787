"""How many branches a relative error takes, decided so that the error bar stays honest.

To stop as soon as the standard error is small enough would keep the errors that are small by luck.
So the rule looks seldom, and asks that an upper confidence bound of the error meets the target.
"""

import math
from dataclasses import dataclass

from scipy.special import chdtri

from ipi_npi.statistics.estimates import student_factor

FEWEST_BRANCHES = 16
_CONFIDENCE = 0.9
# The factors by which the number of branches may grow from one look to the next.
_LEAST_GROWTH = 1.25
_MOST_GROWTH = 3


@dataclass(frozen=True)
class Verdict:
    """Whether a run has reached its target, and how it should go on.

    Attributes:
        is_met: Whether the error is surely below the target.
        branches: How many the run should have. If the target is met or out of reach, that is as
            many as it has.
        needed: The best guess at the number of branches that meets the target.
    """

    is_met: bool
    branches: int
    needed: float


def judge(mean: float, sem: float, count: int, target: float, most: int) -> Verdict:
    """Decide whether an estimate is precise enough, and if not, how many branches to run.

    Args:
        mean: The estimate.
        sem: Its standard error.
        count: The number of whole branches behind it.
        target: The standard error that is asked for, as a share of the mean.
        most: The most branches that the run may have.
    """
    size = abs(mean)
    is_a_result = size > 0 and math.isfinite(sem)
    if not is_a_result:
        return Verdict(is_met=False, branches=count, needed=math.inf)
    if sem * _error_bound(count) <= target * size:
        return Verdict(is_met=True, branches=count, needed=count)

    # The error falls as 1 / sqrt(branches). Its upper bound must meet the target, which takes more.
    needed_by_error = count * (sem / size / target) ** 2
    needed = needed_by_error * _error_bound(max(needed_by_error, count)) ** 2

    # Give up only if the target is out of reach even with a smaller error and a larger mean.
    smallest_sem = sem * _error_bound(count, 1 - _CONFIDENCE)
    largest_size = size + student_factor(count - 1) * sem
    needed_at_best = count * (smallest_sem / largest_size / target) ** 2
    if count >= most or needed_at_best > most:
        return Verdict(is_met=False, branches=count, needed=needed)

    branches = max(needed, _LEAST_GROWTH * count)
    branches = min(branches, _MOST_GROWTH * count, most)
    return Verdict(is_met=False, branches=math.ceil(branches), needed=needed)


def _error_bound(count: float, confidence: float = _CONFIDENCE) -> float:
    """Return the factor on an estimated standard error below which the true one lies.

    For n normal values, (n - 1) (estimated / true)^2 is chi-squared with n - 1 degrees of freedom.
    """
    freedoms = count - 1
    return math.sqrt(freedoms / chdtri(freedoms, confidence))
