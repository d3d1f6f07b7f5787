"""Arithmetic on estimates that come from the same samples.

    conductivity = current / area / gradient

The current and the gradient are correlated, so their errors cannot simply be combined. A quantity
keeps its formula, and the jackknife evaluates the quotient's afresh. If the current is withheld,
so is the conductivity, and for the same reason. Doubts are handed on in the same way.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats, Mask
from ipi_npi.statistics.estimates import Estimate, Formula, Jackknife, contrast


@dataclass(frozen=True, kw_only=True)
class Quantity(Estimate):
    """An estimate that keeps the formula and the samples that it came from.

    Attributes:
        formula: Gives the value from the means.
        units: The independent units of the samples.
    """

    formula: Formula
    units: Jackknife

    @classmethod
    def of(cls, formula: Formula, units: Jackknife) -> Self:
        """Estimate a formula from the units."""
        estimate = units.estimate(formula)
        return cls(estimate.mean, estimate.sem, formula=formula, units=units)

    def __getitem__(self, index: int) -> Self:
        entry = super().__getitem__(index)
        # The formula's values have the jackknife's replicas on an axis before the value's own.
        return replace(entry, formula=lambda means: self.formula(means)[:, index])

    def __add__(self, other: "Quantity | float") -> Self:
        return self._combined(operator.add, other)

    def __sub__(self, other: "Quantity | float") -> Self:
        return self._combined(operator.sub, other)

    def __mul__(self, other: "Quantity | float") -> Self:
        return self._combined(operator.mul, other)

    def __truediv__(self, other: "Quantity | float") -> Self:
        return self._combined(operator.truediv, other)

    def __rsub__(self, other: float) -> Self:
        return self.then(lambda values: other - values)

    def withheld_for(self, *reasons: str) -> Self:
        """Withhold the value as an `Estimate` does. The formula then gives no number either."""
        result = super().withheld_for(*reasons)
        if result is self:
            return self
        return replace(result, formula=lambda means: self.formula(means) * np.nan)

    @property
    def is_significant(self) -> bool:
        """Whether a scalar differs from zero, surely enough for a warning."""
        return bool(self.units.resolves(self))

    def is_always_finite(self) -> Mask:
        """Tell which entries have a value whichever unit is left out, and so have an error."""
        return np.asarray(np.isfinite(self.formula(self.units.means)).all(axis=0))

    def then(self, function: Callable[[Floats], Floats]) -> Self:
        """Apply a function to the value. It must work on the last axes, and keep the first."""
        result = self.of(lambda means: function(self.formula(means)), self.units)
        return result.withheld_for(self.reason).doubted(*self.doubts)

    def _combined(self, operation: Callable[..., Floats], other: "Quantity | float") -> Self:
        if not isinstance(other, Quantity):
            return self.then(lambda values: operation(values, other))

        def formula(means: Blocks) -> Floats:
            return operation(self.formula(means), other.formula(means))

        result = self.of(formula, self.units).withheld_for(self.reason, other.reason)
        return result.doubted(*self.doubts, *other.doubts)

    def change_between(self, pairs: Jackknife) -> Estimate:
        """Estimate how it differs between `paired` samples, such as branches and their twins."""
        return pairs.estimate(contrast(self.formula)).withheld_for(self.reason)


def mean_of(quantities: Sequence[Quantity]) -> Quantity:
    """Return the plain mean of one or more quantities."""
    return sum(quantities[1:], start=quantities[0]) / len(quantities)
