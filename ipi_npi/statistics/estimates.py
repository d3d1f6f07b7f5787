"""Means with standard errors: the estimate itself, and the jackknife that gives one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypedDict

import numpy as np
from scipy.special import stdtrit

from ipi_npi.base.arrays import Blocks, Floats, Mask
from ipi_npi.statistics.doubts import Doubt

# A function of named means. It keeps their leading axes, so that it serves the rows of a time
# course and the replicas of a jackknife alike.
Formula = Callable[[Blocks], Floats]

# A sound run should rarely be warned, though it faces a dozen tests.
_CONFIDENCE_OF_A_WARNING = 0.999
_ERRORS_FROM_ZERO = 3
# Marks the names of the second set in `paired`.
_SECOND = "~"


class Number(TypedDict):
    """An estimate as summary.json gives it."""

    mean: float
    sem: float | None


@dataclass(frozen=True)
class Estimate:
    """A mean and its standard error, or the reason for which there is none.

    Attributes:
        mean: A scalar or an array. NaN stands for what is withheld or could not be computed.
        sem: The standard error, in the same shape and unit.
        reason: Why the value is withheld, as a sentence for the user. It is empty otherwise.
        doubts: What should make a reader hesitate over the value.
    """

    mean: Floats
    sem: Floats
    reason: str = ""
    doubts: tuple[Doubt, ...] = ()

    def __getitem__(self, index: int) -> Self:
        return replace(self, mean=self.mean[index], sem=self.sem[index])

    @property
    def is_known(self) -> bool:
        """Whether there is a value. For an array, one entry is enough."""
        return bool(np.isfinite(self.mean).any())

    @property
    def is_clear_of_zero(self) -> bool:
        """Whether the mean lies over three standard errors from zero, as a denominator must."""
        return bool(abs(self.mean) > _ERRORS_FROM_ZERO * self.sem)

    def withheld_for(self, *reasons: str) -> Self:
        """Withhold the value for the first of the reasons that is not empty, if there is one.

        A value that is withheld already keeps its reason.
        """
        given = [reason for reason in reasons if reason]
        if self.reason or not given:
            return self
        return replace(self, mean=self.mean * np.nan, sem=self.sem * np.nan, reason=given[0])

    def doubted(self, *doubts: Doubt | None) -> Self:
        """Add those of the doubts that are not None."""
        given = [doubt for doubt in (*self.doubts, *doubts) if doubt]
        return replace(self, doubts=tuple(dict.fromkeys(given)))

    def times(self, factor: float) -> "Estimate":
        """Scale the mean and its error by an exact factor, as for a change of unit."""
        return Estimate(self.mean * factor, self.sem * abs(factor), self.reason, self.doubts)

    def to_json(self) -> Number | None:
        """Give a scalar as summary.json does, with None for what is not known."""
        if not self.is_known:
            return None
        sem = float(self.sem) if np.isfinite(self.sem) else None
        return Number(mean=float(self.mean), sem=sem)


def to_list(values: Floats) -> list[float | None]:
    """Turn an array into a list for JSON or CSV, with None in the place of NaN."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def student_factor(freedoms: float, confidence: float = 0.95) -> float:
    """Return how many standard errors a two-sided interval spans on each side of the mean."""
    if not freedoms >= 1:
        return np.nan
    return float(stdtrit(freedoms, (1 + confidence) / 2))


def standard_error(deviations: Floats) -> Floats:
    """Return sqrt(n / (n - 1) sum d²), for the parts d of an error that n independent units have.

    The units are on the first axis. One unit alone gives NaN.
    """
    count = len(deviations)
    if count < 2:
        return deviations[0] * np.nan
    return np.sqrt((deviations**2).sum(axis=0) * count / (count - 1))


class Jackknife:
    """Errors of any function of means over independent units, such as branches or blocks of time.

    The function is evaluated on the mean of all units, and again with each unit left out.

    Args:
        units: Arrays by name, each with the units on its first axis.
        weights: The length of each unit.

    Attributes:
        count: The number of units.
        means: For each name, the mean of all units and then the means without each, stacked.
    """

    def __init__(self, units: Blocks, weights: Floats) -> None:
        self.count = len(weights)
        self._shares = weights / weights.sum()
        self.means = {name: self._replicas(values) for name, values in units.items()}

    def _replicas(self, values: Floats) -> Floats:
        shares = np.expand_dims(self._shares, tuple(range(1, values.ndim)))
        mean = (shares * values).sum(axis=0, keepdims=True)
        if self.count == 1:
            return np.concatenate([mean, values])
        without_each = (mean - shares * values) / (1 - shares)
        return np.concatenate([mean, without_each])

    def deviations(self, formula: Formula) -> tuple[Floats, Floats]:
        """Return a formula's value, and each unit's part of its error.

        That part is (1 - w) (f(all units) - f(all but this one)), for a unit's share w of the time.
        """
        with np.errstate(invalid="ignore", divide="ignore"):
            values = formula(self.means)
            changes = values[0] - values[1:]
            return values[0], (changes.T * (1 - self._shares)).T

    def estimate(self, formula: Formula) -> Estimate:
        """Return a formula's value with its standard error."""
        value, deviations = self.deviations(formula)
        return Estimate(value, standard_error(deviations))

    def resolves(self, estimate: Estimate) -> Mask:
        """Tell whether an estimate from these units differs from zero, surely enough to warn."""
        errors = student_factor(self.count - 1, _CONFIDENCE_OF_A_WARNING)
        return (np.abs(estimate.mean) > errors * estimate.sem) & (estimate.sem > 0)


def paired(first: Blocks, second: Blocks) -> Blocks:
    """Join two sets of blocks into one, so that a jackknife leaves their units out together."""
    return dict(first) | {_SECOND + name: values for name, values in second.items()}


def unpaired_name(name: str) -> str:
    """Return the name that a block had before it was `paired`."""
    return name.removeprefix(_SECOND)


def contrast(formula: Formula) -> Formula:
    """Return the formula's value on the first of `paired` blocks, less that on the second."""

    def difference(means: Blocks) -> Floats:
        second = {unpaired_name(name): means[name] for name in means if name.startswith(_SECOND)}
        return formula(means) - formula(second)

    return difference


class Course:
    """The mean over branches at each time, from one branch at a time, by Welford's update.

    Branches may end early or hold NaN, so each time has its own count.
    """

    def __init__(self, rows: int) -> None:
        self._count = np.zeros(rows)
        self._mean = np.zeros(rows)
        self._squares = np.zeros(rows)

    def add(self, values: Floats) -> None:
        """Take in one branch's values, from time zero on."""
        rows = slice(len(values))
        known = np.isfinite(values)
        self._count[rows] += known
        offset = np.where(known, values - self._mean[rows], 0)
        self._mean[rows] += offset / np.maximum(self._count[rows], 1)
        self._squares[rows] += np.where(known, offset * (values - self._mean[rows]), 0)

    def estimate(self) -> Estimate:
        """Return the mean and its standard error at each time."""
        count = self._count
        mean = np.where(count > 0, self._mean, np.nan)
        variance = np.where(count > 1, self._squares / np.maximum(count * (count - 1), 1), np.nan)
        return Estimate(mean, np.sqrt(variance))


def lag_one_correlation(values: Floats) -> float:
    """Return the correlation coefficient of each value of a series with the next."""
    offsets = values - values.mean()
    total = offsets @ offsets
    if not total > 0:
        return 0.0
    return float(offsets[1:] @ offsets[:-1] / total)
