"""Whether an observable still remembers one branch point at the next."""

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.statistics.estimates import lag_one_correlation
from ipi_npi.store.manifest import Manifest

_ENOUGH_POINTS = 8  # to measure their correlation directly
_SMALLEST_NOTABLE_CORRELATION = 0.2
_ERRORS_OF_A_CORRELATION = 3
# A window that keeps this share of the variance in its mean has not forgotten its start.
_SLOW_SHARE = 0.3
_MEMORIES_BETWEEN_POINTS = 3


class Memory:
    """Collects a few numbers from each branch, for all components of the observables at once."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._starts: list[Floats] = []
        self._means: list[Floats] = []
        self._variances: list[Floats] = []

    def add(self, start: Floats, window: Floats) -> None:
        """Take in a branch's values at time zero, and its (rows, components) averaged ones."""
        self._starts.append(start.copy())
        self._means.append(window.mean(axis=0))
        self._variances.append(window.var(axis=0))

    def remembered(self) -> list[int]:
        """Return the indices of the components in which neighbouring branches are correlated."""
        if len(self._starts) < 2 or not self._manifest.schedule.spacing:
            return []
        is_slow = self._is_slow()
        if len(self._starts) < _ENOUGH_POINTS:
            # Without a thermostat, a branch keeps what the trunk would forget.
            return np.flatnonzero(is_slow).tolist() if self._manifest.couplings else []
        by_chance = _ERRORS_OF_A_CORRELATION / np.sqrt(len(self._starts))
        # For few points that bound is out of reach, and a slow component needs less evidence.
        bounds = np.maximum(
            np.where(is_slow, by_chance / 2, by_chance), _SMALLEST_NOTABLE_CORRELATION
        )
        correlations = [lag_one_correlation(values) for values in np.transpose(self._starts)]
        return np.flatnonzero(np.array(correlations) > bounds).tolist()

    def _is_slow(self) -> np.ndarray:
        """Tell which components have a memory that is long beside the window and the spacing.

        For a memory time t, the mean over a window of length T keeps about 2 t / T of the variance.
        """
        schedule = self._manifest.schedule
        between = np.var(self._means, axis=0, ddof=1)
        total = between + np.mean(self._variances, axis=0)
        share = between / np.where(total > 0, total, np.inf)
        memory = share * (schedule.duration - schedule.discard) / 2
        return (share > _SLOW_SHARE) & (_MEMORIES_BETWEEN_POINTS * memory > schedule.spacing)
