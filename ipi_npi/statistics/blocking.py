"""Errors from blocks of time, whose length follows each quantity's own memory.

Neighbouring values of a time series are correlated, so their scatter understates the error of
their mean. Means over long enough blocks are nearly independent, and their scatter does not.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats, Ints, Mask
from ipi_npi.statistics.estimates import Estimate, Jackknife, standard_error, student_factor

# Blocks are joined until each lasts this many memory times.
_MEMORIES_A_BLOCK = 10
# Below this, the series are too short. It is generous, since a short series understates its memory.
_FEWEST_MEMORIES_A_BLOCK = 7
_FEWEST_BLOCKS = 4
# With this many independent series, each may be a single block.
_FEWEST_WHOLE_SERIES = 3
_LARGEST_MISSED_SHARE = 0.5


class BlockJackknife(Jackknife):
    """A jackknife over blocks of time, which joins neighbours until they outlast the memory.

    With d_b the part of the error that falls to block b of B, the standard error is

        sem^2 = B / (B - 1) * sum_b d_b^2 / (1 - m / L).

    Blocks of length L miss the share m / L of the variance, where m is the `memory_time`. That is
    made up for in joined blocks, unless they are whole series. Fewer blocks give a less certain
    error, so it is also widened by t(B - 1) / t(count - 1), with t Student's factor. Then the one
    factor for `count` units gives every quantity's 95% interval.

    Args:
        units: The means over the shortest blocks, series after series, along the first axis.
        weights: The lengths of those blocks.
        pieces: How many consecutive units each independent series has.
        fine: The same series in much shorter blocks, on which the memory is measured.
        fine_pieces: How many consecutive units of `fine` each series has.
    """

    def __init__(
        self,
        units: Blocks,
        weights: Floats,
        pieces: Sequence[int],
        fine: Jackknife,
        fine_pieces: Sequence[int],
    ) -> None:
        super().__init__(units, weights)
        self._pieces = pieces
        self._fine = fine
        self._fine_pieces = fine_pieces

        most = max(pieces)
        fewest = 1 if len(pieces) >= _FEWEST_WHOLE_SERIES else _FEWEST_BLOCKS // len(pieces)
        # The numbers of blocks into which a series may be cut, from the most to the fewest.
        self._block_counts = [most, *range(most // 2, fewest - 1, -1)]

    def estimate(self, function: Callable[[Blocks], Floats]) -> Estimate:
        """Return a function of the means, each element with the error from its own block length."""
        value, deviations = self.deviations(function)
        memory = self._memory(function)
        sem = standard_error(deviations)
        for more_blocks, blocks in itertools.pairwise(self._block_counts):
            joined_sem = self._error_from_joined(deviations, blocks)
            if blocks > 1:
                missed_share = np.minimum(memory * blocks, _LARGEST_MISSED_SHARE)
                joined_sem = np.maximum(joined_sem / np.sqrt(1 - missed_share), sem)
            needs_joining = _MEMORIES_A_BLOCK * memory * more_blocks > 1
            sem = np.where(needs_joining, joined_sem, sem)
        return Estimate(value, sem)

    def is_too_short(self, function: Callable[[Blocks], Floats]) -> Mask:
        """Tell whether even the longest blocks are short beside the memory.

        Whole series never are, since they are independent.
        """
        fewest_blocks = self._block_counts[-1]
        is_short = _FEWEST_MEMORIES_A_BLOCK * self._memory(function) * fewest_blocks > 1
        return is_short & (fewest_blocks > 1)

    def _memory(self, function: Callable[[Blocks], Floats]) -> Floats:
        """Return the memory time of a function of the means, as a share of the longest series."""
        _, deviations = self._fine.deviations(function)
        return memory_time(deviations, self._fine_pieces) / max(self._fine_pieces)

    def _error_from_joined(self, deviations: Floats, blocks: int) -> Floats:
        """Return the widened standard error with each series cut into `blocks` blocks."""
        starts = self._block_starts(blocks)
        joined = np.add.reduceat(deviations, starts)
        widening = student_factor(len(starts) - 1) / student_factor(self.count - 1)
        return standard_error(joined) * widening

    def _block_starts(self, blocks: int) -> Ints:
        """Return the first unit of every block, with each series cut into `blocks` blocks."""
        starts = []
        series_start = 0
        for units in self._pieces:
            for block in range(blocks):
                starts.append(series_start + block * units // blocks)
            series_start += units
        # A series with fewer units than blocks repeats some.
        return np.unique(starts)


def memory_time(series: Floats, pieces: Sequence[int]) -> Floats:
    """Return the mean lag of the autocorrelation function C, in samples.

        m = sum_k |k| C(k) / sum_k C(k),    over lags k of both signs.

    Unlike the integrated time, this sees a slow mode that is faint beside the noise and yet rules
    the error. C is summed in pairs of lags for as long as they stay positive, as in Geyer,
    Stat. Sci. 7, 473 (1992).

    Args:
        series: Values less their mean, of shape (samples, ...). NaN counts as zero.
        pieces: The lengths of the independent series that follow each other in `series`.

    Returns:
        One time for each element of a sample. It is zero where the values do not vary.
    """
    lags = max(pieces) // 2 * 2  # even, to be taken in pairs
    covariances = np.zeros((lags, *series.shape[1:]))
    for piece in np.split(np.nan_to_num(series), np.cumsum(pieces)[:-1]):
        # Padding with zeros keeps the end of a piece from wrapping round to its start.
        power = np.abs(np.fft.rfft(piece, 2 * lags + 2, axis=0)) ** 2
        covariances += np.fft.irfft(power, axis=0)[:lags]

    pair_sums = covariances[::2] + covariances[1::2]
    positive_so_far = np.logical_and.accumulate(pair_sums > 0)
    kept = covariances * positive_so_far.repeat(2, axis=0)

    # Each lag but zero stands for both of its signs.
    total = 2 * kept.sum(axis=0) - kept[:1].sum(axis=0)
    moment = 2 * np.tensordot(np.arange(lags), kept, axes=1)
    mean_lag = np.divide(moment, total, out=np.zeros_like(total), where=total > 0)
    return mean_lag.clip(min=0)
