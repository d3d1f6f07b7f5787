"""Means with standard errors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from scipy.special import stdtrit

from ipi_npi.base.arrays import Blocks, Floats, Mask

# A sound run should rarely be warned, though it faces a dozen tests.
_CONFIDENCE = 0.999


class Number(TypedDict):
    """An estimate as summary.json gives it."""

    mean: float
    sem: float | None


@dataclass(frozen=True)
class Estimate:
    """A mean and its standard error, as scalars or arrays. NaN stands for what could not be computed."""

    mean: Floats
    sem: Floats

    def __getitem__(self, index: int | tuple[int, ...]) -> "Estimate":
        return Estimate(self.mean[index], self.sem[index])

    def __bool__(self) -> bool:
        return bool(np.isfinite(self.mean).any())

    def only_if(self, condition: object) -> "Estimate":
        return self if condition else self.times(np.nan)

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.mean * factor, self.sem * abs(factor))

    @property
    def is_clear_of_zero(self) -> bool:
        """A ratio means nothing while its denominator may be zero."""
        return bool(abs(self.mean) > 3 * self.sem)

    def to_json(self) -> Number | None:
        """Of a scalar."""
        return (
            Number(mean=float(self.mean), sem=float(self.sem) if np.isfinite(self.sem) else None)
            if self
            else None
        )


def to_list(values: Floats) -> list[float | None]:
    """With None for NaN."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def student_factor(freedoms: float, confidence: float = 0.95) -> float:
    """How many standard errors the two-sided interval spans on each side."""
    return float(stdtrit(freedoms, (1 + confidence) / 2)) if freedoms >= 1 else np.nan


def standard_error(deviations: Floats) -> Floats:
    count = len(deviations)
    return (
        np.sqrt((deviations**2).sum(axis=0) * count / (count - 1))
        if count > 1
        else deviations[0] * np.nan
    )


class Jackknife:
    """Errors of any function of means over independent units, such as branches or long blocks of time.

    Each array of `units` has the units on its first axis. `weights` are their lengths.
    """

    def __init__(self, units: Blocks, weights: Floats) -> None:
        self.count = len(weights)
        self._shares = weights / weights.sum()
        self.means = {}
        for name, values in units.items():
            shares = self._shares.reshape(-1, *[1] * (values.ndim - 1))
            mean = (shares * values).sum(axis=0, keepdims=True)
            without_each = (mean - shares * values) / (1 - shares) if self.count > 1 else values
            self.means[name] = np.concatenate([mean, without_each])

    def deviations(self, function: Callable[[Blocks], Floats]) -> tuple[Floats, Floats]:
        """A function's value, and each unit's part of its error. It gets means with a leading axis, and keeps that."""
        with np.errstate(invalid="ignore", divide="ignore"):
            values = function(self.means)
            return values[0], ((values[0] - values[1:]).T * (1 - self._shares)).T

    def estimate(self, function: Callable[[Blocks], Floats]) -> Estimate:
        value, deviations = self.deviations(function)
        return Estimate(value, standard_error(deviations))

    def resolves(self, estimate: Estimate) -> Mask:
        """Whether an estimate from these units differs from zero, surely enough for a warning."""
        return (
            np.abs(estimate.mean) > student_factor(self.count - 1, _CONFIDENCE) * estimate.sem
        ) & (estimate.sem > 0)


def paired(first: Blocks, second: Blocks) -> Blocks:
    """Two sets of blocks as one, so that a Jackknife leaves them out together."""
    return {**first, **{f"~{name}": values for name, values in second.items()}}


def contrast(function: Callable[[Blocks], Floats]) -> Callable[[Blocks], Floats]:
    """A function's value on the first of `paired` blocks, less that on the second."""
    return lambda means: (
        function(means) - function({name[1:]: v for name, v in means.items() if name[0] == "~"})
    )


class Course:
    """The mean over branches at each time, taking one branch at a time. Branches may end early or hold NaN."""

    def __init__(self, rows: int) -> None:
        self._count, self._mean, self._squares = np.zeros((3, rows))

    def add(self, values: Floats) -> None:
        rows = slice(len(values))
        known = np.isfinite(values)
        self._count[rows] += known
        offset = np.where(known, values - self._mean[rows], 0)
        self._mean[rows] += offset / np.maximum(self._count[rows], 1)
        self._squares[rows] += np.where(known, offset * (values - self._mean[rows]), 0)

    def estimate(self) -> Estimate:
        count = self._count
        variance = np.where(count > 1, self._squares / np.maximum(count * (count - 1), 1), np.nan)
        return Estimate(np.where(count > 0, self._mean, np.nan), np.sqrt(variance))


def lag_one_correlation(values: Floats) -> float:
    offsets = values - values.mean()
    total = offsets @ offsets
    return float(offsets[1:] @ offsets[:-1] / total) if total > 0 else 0.0


def numbers(estimates: Mapping[str, Estimate]) -> dict[str, Number | None]:
    return {name: estimate.to_json() for name, estimate in estimates.items()}
