"""Errors from blocks of time, whose length follows each quantity's own memory."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats, Mask
from ipi_npi.statistics.estimates import Estimate, Jackknife, standard_error, student_factor

# Blocks of n memory times miss about 1 / n of the variance, which is made up for. A short run understates its memory.
_MEMORIES_A_BLOCK, _FEWEST_MEMORIES_A_BLOCK = 10, 7
_FEWEST_BLOCKS, _FEWEST_BRANCHES = 4, 3


class BlockJackknife(Jackknife):
    """`pieces` and `fine_pieces` give the number of consecutive units that each branch has, here and in `fine`.

    For each quantity, neighbouring units are joined until they outlast its memory, as `fine` shows it. Fewer blocks
    give a less certain error, so it is widened until the Student factor for `count` units gives the 95% interval.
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
        self._pieces, self._fine, self._fine_pieces = pieces, fine, fine_pieces
        # The number of blocks into which a branch may be cut, from the most to the fewest.
        fewest = 1 if len(pieces) >= _FEWEST_BRANCHES else _FEWEST_BLOCKS // len(pieces)
        self._cuts = [max(pieces), *range(max(pieces) // 2, fewest - 1, -1)]

    def _memory(self, function: Callable[[Blocks], Floats]) -> Floats:
        """As a share of a branch."""
        return memory_time(self._fine.deviations(function)[1], self._fine_pieces) / max(
            self._fine_pieces
        )

    def estimate(self, function: Callable[[Blocks], Floats]) -> Estimate:
        value, deviations = self.deviations(function)
        sem, memory = standard_error(deviations), self._memory(function)
        starts = np.cumsum([0, *self._pieces[:-1]])
        for finer, cut in itertools.pairwise(self._cuts):
            edges = np.unique(
                [
                    start + k * count // cut
                    for start, count in zip(starts, self._pieces, strict=True)
                    for k in range(cut)
                ]
            )
            widening = student_factor(len(edges) - 1) / student_factor(self.count - 1)
            coarse = standard_error(np.add.reduceat(deviations, edges)) * widening
            if cut > 1:
                coarse = np.maximum(coarse / np.sqrt(1 - np.minimum(memory * cut, 0.5)), sem)
            sem = np.where(_MEMORIES_A_BLOCK * memory * finer > 1, coarse, sem)
        return Estimate(value, sem)

    def is_too_short(self, function: Callable[[Blocks], Floats]) -> Mask:
        """Whether even the longest blocks are short beside the memory. Whole branches never are."""
        return (_FEWEST_MEMORIES_A_BLOCK * self._memory(function) * self._cuts[-1] > 1) & (
            self._cuts[-1] > 1
        )


def memory_time(series: Floats, pieces: Sequence[int]) -> Floats:
    """The mean lag of the autocorrelation function, for a series about its mean that is made of independent pieces.

    Unlike the integrated time, this sees a slow mode that is faint beside the noise and yet rules the error. The
    function is summed in pairs of lags for as long as they stay positive, as in Geyer, Stat. Sci. 7, 473 (1992).
    """
    parts, lags = np.split(np.nan_to_num(series), np.cumsum(pieces)[:-1]), max(pieces) // 2 * 2
    covariances = np.zeros((lags, *series.shape[1:]))
    for part in parts:
        power = np.abs(np.fft.rfft(part, 2 * lags + 2, axis=0)) ** 2
        covariances += np.fft.irfft(power, axis=0)[:lags]
    positive = np.logical_and.accumulate(covariances[::2] + covariances[1::2] > 0).repeat(2, axis=0)
    kept = covariances * positive
    total, moment = (
        2 * kept.sum(axis=0) - kept[:1].sum(axis=0),
        2 * np.tensordot(np.arange(lags), kept, axes=1),
    )
    return np.divide(moment, total, out=np.zeros_like(total), where=total > 0).clip(0)
