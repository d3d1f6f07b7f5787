"""Cuts time series into the independent units that a jackknife needs."""

import itertools
from collections.abc import Collection

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.statistics.blocking import BlockJackknife
from ipi_npi.statistics.estimates import Jackknife, unpaired_name

_FINE_BLOCKS = 4  # in each block, to measure a quantity's memory
_RAMP = 10  # a rate's weights rise over one such part of the time, and fall over another


def _mean_of_a_rate(values: Floats) -> Floats:
    """Average over the first axis, with weights that rise at the start and fall at the end.

    The plain mean of a rate is the difference of two instants of a tally. With many beads, the
    quick exchange of energy with the baths makes those far noisier than the heat that flows.
    """
    rows = np.arange(1, len(values) + 1)
    from_the_nearer_end = np.minimum(rows, rows[::-1])
    weights = np.minimum(from_the_nearer_end, max(1, len(rows) // _RAMP))
    return np.average(values, axis=0, weights=weights)


class Units:
    """Collects the means of series over blocks of time, from one independent branch at a time.

    Args:
        rates: The names of the series that are rates of a running total.
        by_blocks: Whether the blocks may be short beside a quantity's memory. Finer ones are then
            kept too, which measure it.
    """

    def __init__(self, rates: Collection[str], by_blocks: bool) -> None:
        self._rates = rates
        self._means: list[Blocks] = []
        self._lengths: list[int] = []
        self._blocks_of_branches: list[int] = []
        self._fine = Units(rates, by_blocks=False) if by_blocks else None

    def add(self, series: Blocks, blocks: int) -> None:
        """Take in one branch's series, cut into this many blocks as far as its rows allow."""
        rows = max(len(values) for values in series.values())
        if rows == 0:
            return
        edges = np.unique(np.linspace(0, rows, blocks + 1).round().astype(int))
        for low, high in itertools.pairwise(edges):
            self._means.append({name: self._mean(name, series[name][low:high]) for name in series})
            self._lengths.append(high - low)
        self._blocks_of_branches.append(len(edges) - 1)
        if self._fine:
            self._fine.add(series, _FINE_BLOCKS * blocks)

    def _mean(self, name: str, values: Floats) -> Floats:
        if unpaired_name(name) in self._rates:
            return _mean_of_a_rate(values)
        return values.mean(axis=0)

    def jackknife(self) -> Jackknife | None:
        """Return the jackknife over all blocks, or None if there is none."""
        if not self._means:
            return None
        stacked = {name: np.array([unit[name] for unit in self._means]) for name in self._means[0]}
        weights = np.array(self._lengths, float)
        fine = self._fine.jackknife() if self._fine else None
        if self._fine is None or fine is None:
            return Jackknife(stacked, weights)
        return BlockJackknife(
            stacked, weights, self._blocks_of_branches, fine, self._fine._blocks_of_branches
        )
