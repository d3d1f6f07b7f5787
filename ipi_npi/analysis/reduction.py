"""Reduces a run's samples to averages and time courses, holding one branch in memory at a time."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ipi_npi.analysis import order
from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.order import in_order
from ipi_npi.base.units import PICOSECOND
from ipi_npi.measurements.kit.measurement import Averages, Measurement
from ipi_npi.statistics.blocking import BlockJackknife
from ipi_npi.statistics.estimates import Course, Estimate, Jackknife, paired
from ipi_npi.store.files import read_arrays, size_of
from ipi_npi.store.folder import SAMPLES, START, RunFolder, Status
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.rows import Layout
from ipi_npi.store.states import bead_array

# With fewer branches than this, each is cut into blocks of time.
ENOUGH_BRANCHES = 8
_FEWEST_BLOCKS = 16
_FINE_BLOCKS = 4


def _mean(values: Floats, is_rate: bool) -> Floats:
    """A rate's weights rise over the first tenth of the time, and fall over the last.

    Its plain mean would be the difference of two instants of a tally. With many beads, the quick exchange of
    energy with the baths makes those far noisier than the heat that flows through.
    """
    if not is_rate:
        return values.mean(axis=0)
    rows = np.arange(1, len(values) + 1)
    return np.average(
        values, axis=0, weights=np.minimum(rows, rows[::-1]).clip(max=max(1, len(rows) // 10))
    )


class _Units:
    """Collects means over stretches of time, for a Jackknife. `by_blocks` also keeps finer ones, to measure memory."""

    def __init__(self, rates: Collection[str], by_blocks: bool) -> None:
        self._rates = rates
        self._means: list[Blocks] = []
        self._weights: list[int] = []
        self._pieces: list[int] = []
        self._fine = _Units(rates, by_blocks=False) if by_blocks else None

    def add(self, series: Blocks, pieces: int) -> None:
        edges = np.unique(np.linspace(0, len(series["potential"]), pieces + 1).round().astype(int))
        if len(edges) < 2:
            return
        for low, high in itertools.pairwise(edges):
            self._means.append(
                {
                    name: _mean(values[low:high], name.lstrip("~") in self._rates)
                    for name, values in series.items()
                }
            )
            self._weights.append(high - low)
        self._pieces.append(len(edges) - 1)
        if self._fine:
            self._fine.add(series, _FINE_BLOCKS * pieces)

    def jackknife(self) -> Jackknife | None:
        if not self._means:
            return None
        stacked = {name: np.array([unit[name] for unit in self._means]) for name in self._means[0]}
        weights = np.array(self._weights, float)
        if self._fine and (fine := self._fine.jackknife()):
            return BlockJackknife(stacked, weights, self._pieces, fine, self._fine._pieces)
        return Jackknife(stacked, weights)


@dataclass
class Reduction:
    """What is left of the samples."""

    completed: int = 0
    averaged: int = 0  # branches, whole or not, that reach into the averaged window
    failed: dict[str, str] = field(default_factory=dict)
    by_blocks: bool = False
    steady: Jackknife | None = None
    halves: Jackknife | None = None  # the window's second half, paired with its first
    twins: Jackknife | None = None  # the branches, paired with their twins
    courses: dict[str, Estimate] = field(default_factory=dict)
    start_potentials: list[float] = field(default_factory=list)
    # Of the centroids' momenta at each branch point and the one before, with the number of products behind it.
    start_overlaps: list[tuple[float, int]] = field(default_factory=list)
    integrator: str = ""
    missing_per_atom: str = ""


def series_of(
    blocks: Blocks, manifest: Manifest, measurements: Sequence[Measurement]
) -> dict[str, Floats]:
    """Means over each row's time. Row 0 holds the branch point, and has no rates."""
    series: dict[str, Floats] = {}
    for measurement in measurements:
        series |= {name: blocks[name] for name in measurement.means}
        for rate, total in measurement.rates.items():
            series[rate] = (
                np.diff(blocks[total], axis=0, prepend=np.nan) / manifest.schedule.row_time
            )
    return series


def averages_of(
    reduction: Reduction, manifest: Manifest, measurements: Sequence[Measurement]
) -> Averages:
    layout, schedule = Layout(manifest.layout), manifest.schedule
    blank = series_of(layout.split(np.full((1, layout.size), np.nan)), manifest, measurements)
    return Averages(
        steady=reduction.steady or Jackknife(blank, np.ones(1)),
        known=reduction.steady is not None,
        time_ps=np.arange(schedule.rows) * schedule.row_stride * schedule.timestep / PICOSECOND,
        courses=reduction.courses,
        missing_per_atom=reduction.missing_per_atom,
    )


def _rows(series: Blocks, start: int, stop: int) -> Blocks:
    return {name: values[start:stop] for name, values in series.items()}


def _survey(
    folder: RunFolder, manifest: Manifest, layout: Layout, result: Reduction
) -> tuple[dict[Path, int], set[int]]:
    """The rows that each usable branch and twin has, and the branches that are complete."""
    usable, done = {}, set()
    for task, steps in folder.tasks(manifest):
        status = Status.read(task)
        if status.error:
            result.failed[folder.task_name(task)] = status.error
        elif task != folder.trunk and (task / SAMPLES).exists():
            usable[task] = min(size_of(task / SAMPLES) // layout.row_bytes, manifest.schedule.rows)
            if status.reached(steps) and usable[task] == manifest.schedule.rows:
                done.add(task)
            result.integrator = status.integrator or result.integrator
            result.missing_per_atom = status.missing_per_atom or result.missing_per_atom
    whole = {
        index
        for index in range(manifest.schedule.branches)
        if done.issuperset(folder.pair(manifest, index))
    }
    result.completed = len(whole)
    return {task: rows for task, rows in usable.items() if rows}, whole


def _start_momenta(task: Path) -> Floats:
    """The centroids' momenta at a branch point, each with the same spread, as a vector of length one."""
    start = read_arrays(task / START)
    momenta = bead_array(start, "p").sum(axis=0) / np.sqrt(start["masses"].repeat(3))
    return momenta / (np.linalg.norm(momenta) or 1)


def reduce_run(
    folder: RunFolder, manifest: Manifest, measurements: Sequence[Measurement]
) -> Reduction:
    reducer = _Reducer(folder, manifest, measurements)
    for index in reducer.indices:
        reducer.add(index)
    return reducer.finish()


class _Reducer:
    def __init__(
        self, folder: RunFolder, manifest: Manifest, measurements: Sequence[Measurement]
    ) -> None:
        self._folder, self._manifest, self._measurements = folder, manifest, measurements
        self._layout, self._first = Layout(manifest.layout), manifest.schedule.first_steady_row
        self._result = result = Reduction()
        self._usable, self._whole = _survey(folder, manifest, self._layout, result)
        self.indices = [
            index
            for index in range(manifest.schedule.branches)
            if folder.branch(index) in self._usable
        ]
        result.averaged = sum(
            self._usable[folder.branch(index)] > self._first for index in self.indices
        )
        result.by_blocks = result.averaged < ENOUGH_BRANCHES
        self._pieces = (
            2 * -(-_FEWEST_BLOCKS // (2 * max(result.averaged, 1))) if result.by_blocks else 1
        )
        rates = {name for measurement in measurements for name in measurement.rates}
        self._steady, self._halves, self._twins = (
            _Units(rates, result.by_blocks) for _ in range(3)
        )
        self._courses: dict[str, Course] = {}
        self._earlier_momenta: Floats | None = None

    def _read(self, task: Path) -> tuple[Blocks, Blocks, dict[str, Floats]]:
        blocks = self._layout.split(self._layout.read(task / SAMPLES, self._usable[task]))
        series = series_of(blocks, self._manifest, self._measurements)
        with np.errstate(invalid="ignore", divide="ignore"):
            columns = {
                key: values
                for item in self._measurements
                for key, values in item.courses(series, blocks).items()
            }
        return blocks, series, in_order(columns, order.COLUMNS)

    def _condensed(self, series: Blocks) -> Blocks:
        return {
            **series,
            **{
                key: values
                for item in self._measurements
                for key, values in item.condensed(series).items()
            },
        }

    def add(self, index: int) -> None:
        first, pieces = self._first, self._pieces
        blocks, series, columns = self._read(self._folder.branch(index))
        rows = len(blocks["potential"])
        if rows < self._usable[self._folder.branch(index)] and index in self._whole:
            self._result.completed -= 1  # a crash has left the file's end unwritten
        if rows == 0:
            return  # a resuming branch has just cut its file back
        self._add_start(index, blocks)
        coarse = self._condensed(series)
        if rows > first:
            half = (rows - first) // 2
            self._steady.add(_rows(series, first, rows), pieces)
            self._halves.add(
                paired(_rows(coarse, rows - half, rows), _rows(coarse, first, first + half)),
                -(-pieces // 2),
            )
        if self._folder.twin(index) in self._usable:
            _, twin, twin_columns = self._read(self._folder.twin(index))
            both = min(rows, len(twin["potential"]))
            self._twins.add(
                paired(_rows(coarse, first, both), _rows(self._condensed(twin), first, both)),
                pieces,
            )
            columns |= {
                f"response:{name}": columns[name][:both] - twin[:both]
                for name, twin in twin_columns.items()
            }
        for measurement in self._measurements:
            measurement.note_branch(blocks, self._folder.branch(index))
            columns |= measurement.correlations(blocks)
        for name, values in columns.items():
            self._courses.setdefault(name, Course(self._manifest.schedule.rows)).add(values)

    def _add_start(self, index: int, blocks: Blocks) -> None:
        result, momenta = self._result, _start_momenta(self._folder.branch(index))
        result.start_potentials.append(float(blocks["potential"][0]))
        if self._earlier_momenta is not None:
            result.start_overlaps.append(
                (float(momenta @ self._earlier_momenta), int(np.count_nonzero(momenta)))
            )
        self._earlier_momenta = momenta

    def finish(self) -> Reduction:
        result = self._result
        result.steady, result.halves = self._steady.jackknife(), self._halves.jackknife()
        result.twins = self._twins.jackknife()
        estimates = {name: course.estimate() for name, course in self._courses.items()}
        result.courses = {
            name: course for name, course in estimates.items() if np.isfinite(course.mean).any()
        }
        return result
