"""Whether a quantity has converged in the number of beads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipi_npi.statistics.estimates import Number, student_factor
from ipi_npi.statistics.formatting import with_error

# Agreement counts only if a difference of this share of the value would have shown.
_RESOLUTION = 0.2


def judge(
    beads: Sequence[int], means: Sequence[float], sems: Sequence[float], freedoms: Sequence[int]
) -> tuple[int | None, str]:
    """From which P on a quantity agrees with its value at the largest P, within the 95% interval of the difference."""
    if len(beads) < 2:
        return None, "needs two or more numbers of beads"
    values, variances = np.array(means), np.square(sems) + 1e-300
    shares = variances[:-1] / (variances[:-1] + variances[-1])
    welch = 1 / (shares**2 / np.array(freedoms[:-1]) + (1 - shares) ** 2 / freedoms[-1])
    margins = np.array([student_factor(count) for count in welch]) * np.sqrt(
        variances[:-1] + variances[-1]
    )
    differing = np.flatnonzero(np.abs(values[:-1] - values[-1]) > margins + 1e-12 * abs(values[-1]))
    first = differing[-1] + 1 if len(differing) else 0
    if first == len(margins):
        return None, f"not converged: P = {beads[-2]} and P = {beads[-1]} differ"
    sharp = np.flatnonzero(margins[first:] <= _RESOLUTION * abs(values[-1]))
    if len(sharp) == 0:
        known = f"; P = {beads[first - 1]} is too few" if first else ""
        return None, f"the errors are too large to tell{known}"
    first += sharp[0]
    within = 100 * margins[first] / abs(values[-1])
    return beads[first], f"agrees from P = {beads[first]} on, to within {within:.2g}%"


@dataclass
class Comparison:
    """One quantity of a study, as its summary gives it."""

    beads: list[int]
    mean: list[float]
    sem: list[float]
    converged_from: int | None
    verdict: str

    def text(self, nbeads: int, name: str) -> str:
        if nbeads not in self.beads:
            return with_error(None)
        index, is_current = self.beads.index(nbeads), name.startswith("heat_current_W.")
        return with_error(
            Number(mean=self.mean[index], sem=self.sem[index]), "W" * is_current, is_current
        )
