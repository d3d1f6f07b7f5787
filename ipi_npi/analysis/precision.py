"""How many branches a relative error takes, decided so that the error bar stays honest.

To stop as soon as the standard error is small enough would keep the errors that are small by luck. So the rule looks
seldom, and asks that an upper confidence bound of the error meets the target.
"""

import math
from dataclasses import dataclass

from scipy.special import chdtri

from ipi_npi.statistics.estimates import student_factor

FEWEST_BRANCHES = 16
_CONFIDENCE = 0.9
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 3


@dataclass(frozen=True)
class Verdict:
    is_met: bool
    branches: (
        int  # what the run should have; no more than it has, if the target is met or out of reach
    )
    needed: float  # the best guess at the number that meets the target


def _bound(count: float, confidence: float = _CONFIDENCE) -> float:
    """The true standard error is below this many times the estimated one."""
    return math.sqrt((count - 1) / chdtri(count - 1, confidence))


def judge(mean: float, sem: float, count: int, target: float, most: int) -> Verdict:
    """For an estimate from `count` whole branches, of which there may be `most`. `target` is a share of the mean."""
    size = abs(mean)
    if not (size > 0 and math.isfinite(sem)):
        return Verdict(False, count, math.inf)
    if sem * _bound(count) <= target * size:
        return Verdict(True, count, count)
    plain = count * (sem / size / target) ** 2
    needed = plain * _bound(max(plain, count)) ** 2
    at_best = (
        count
        * (sem * _bound(count, 1 - _CONFIDENCE) / (size + student_factor(count - 1) * sem) / target)
        ** 2
    )
    if count >= most or at_best > most:
        return Verdict(False, count, needed)
    return Verdict(
        False,
        min(math.ceil(min(max(needed, _LEAST_GROWTH * count), _MOST_GROWTH * count)), most),
        needed,
    )
