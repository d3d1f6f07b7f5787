"""Reduces a run's stored rows to averages and time courses, with one branch in memory at a time."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ipi_npi.analysis import order
from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.order import in_order
from ipi_npi.base.units import PICOSECOND
from ipi_npi.measurements.catalogue import measurements_of
from ipi_npi.measurements.cell import with_mean_cell
from ipi_npi.measurements.kit.measurement import BranchRows, Run
from ipi_npi.measurements.volume import with_flux_volume
from ipi_npi.statistics.estimates import Course, Jackknife, paired
from ipi_npi.statistics.units import Units
from ipi_npi.store.files import read_arrays, size_of
from ipi_npi.store.folder import SAMPLES, START, RunFolder, Status
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.rows import Layout
from ipi_npi.store.states import bead_array

# With fewer branches than this, each is cut into blocks of time.
ENOUGH_BRANCHES = 8
_FEWEST_BLOCKS = 16


@dataclass
class Coverage:
    """How much of a run there is.

    Attributes:
        rows: The number of rows that each branch and twin has, by its folder, if it has any.
        complete: The indices of the branches that have reached their end, with their twins.
        averaged: The number of branches, whole or not, that reach into the averaged window.
        failed: The error of each task that has failed, by the task's name.
        integrator: The integrator that the branches used, in words.
        missing_per_atom: Why their forces came without per-atom data, or "".
    """

    rows: dict[Path, int] = field(default_factory=dict)
    complete: set[int] = field(default_factory=set)
    averaged: int = 0
    failed: dict[str, str] = field(default_factory=dict)
    integrator: str = ""
    missing_per_atom: str = ""

    @property
    def by_blocks(self) -> bool:
        """Whether errors come from blocks of time, since there are too few branches."""
        return self.averaged < ENOUGH_BRANCHES


@dataclass
class BranchPoints:
    """What tells whether neighbouring branch points are independent.

    Attributes:
        potentials: The potential energy at each.
        overlaps: The cosine between the centroids' momenta at each and at the one before.
        products: The number of products behind all those overlaps.
    """

    potentials: list[float] = field(default_factory=list)
    overlaps: list[float] = field(default_factory=list)
    products: int = 0
    _last_momenta: Floats | None = None

    def add(self, branch: BranchRows) -> None:
        """Take in the start of the next branch."""
        start = read_arrays(branch.folder / START)
        # Divided by the root of its mass, every momentum has the same spread.
        momenta = bead_array(start, "p").sum(axis=0) / np.sqrt(start["masses"].repeat(3))
        if momenta.any():
            momenta /= np.linalg.norm(momenta)
        self.potentials.append(float(branch.blocks["potential"][0]))
        if self._last_momenta is not None:
            self.overlaps.append(float(momenta @ self._last_momenta))
            self.products += int(np.count_nonzero(momenta))
        self._last_momenta = momenta


@dataclass
class Reduction:
    """What is left of a run's samples.

    Attributes:
        run: The averages, from which each measurement's result follows.
        coverage: How much of the run there is.
        branch_points: What is known of the branches' starts.
    """

    run: Run
    coverage: Coverage
    branch_points: BranchPoints


def reduce_run(folder: RunFolder) -> Reduction:
    """Read every branch that has rows, once, and average what the measurements ask for."""
    as_started = folder.manifest()
    manifest = with_flux_volume(with_mean_cell(as_started, folder), folder)
    averager = _Averager(folder, manifest)
    for index in range(manifest.schedule.branches):
        averager.add_branch(index)
    return averager.finish(starting_length=as_started.geometry.length)


def _find_coverage(folder: RunFolder, manifest: Manifest, layout: Layout) -> Coverage:
    schedule = manifest.schedule
    coverage = Coverage()
    done = set()
    for task, steps in folder.tasks(manifest):
        status = Status.read(task)
        if status.error:
            coverage.failed[folder.task_name(task)] = status.error
        elif task != folder.trunk and (task / SAMPLES).exists():
            rows = min(size_of(task / SAMPLES) // layout.row_bytes, schedule.rows)
            if rows:
                coverage.rows[task] = rows
            if status.reached(steps) and rows == schedule.rows:
                done.add(task)
            coverage.integrator = status.integrator or coverage.integrator
            coverage.missing_per_atom = status.missing_per_atom or coverage.missing_per_atom
    for index in range(schedule.branches):
        if done.issuperset(folder.pair(manifest, index)):
            coverage.complete.add(index)
        if coverage.rows.get(folder.branch(index), 0) > schedule.first_steady_row:
            coverage.averaged += 1
    return coverage


def _blocks_in_a_branch(coverage: Coverage) -> int:
    """Return into how many blocks each branch is cut. It is even, for the window's two halves."""
    if not coverage.by_blocks:
        return 1
    return 2 * math.ceil(_FEWEST_BLOCKS / (2 * max(coverage.averaged, 1)))


def _between(series: Blocks, start: int, stop: int) -> Blocks:
    return {name: values[start:stop] for name, values in series.items()}


def _row_count(branch: BranchRows) -> int:
    return len(branch.blocks["potential"])


class _Averager:
    """Shows each branch to the measurements' reducers, and collects the means of its series."""

    def __init__(self, folder: RunFolder, manifest: Manifest) -> None:
        self._folder = folder
        self._manifest = manifest
        self._layout = Layout(manifest.layout)
        self._reducers = {item: item.reducer(manifest) for item in measurements_of(manifest)}
        self._coverage = _find_coverage(folder, manifest, self._layout)
        self._blocks = _blocks_in_a_branch(self._coverage)

        rates = {name for reducer in self._reducers.values() for name in reducer.rates}
        self._steady = Units(rates, self._coverage.by_blocks)
        self._halves = Units(rates, self._coverage.by_blocks)
        self._twins = Units(rates, self._coverage.by_blocks)
        self._courses: dict[str, Course] = {}
        self._branch_points = BranchPoints()

    def add_branch(self, index: int) -> None:
        task = self._folder.branch(index)
        if task not in self._coverage.rows:
            return
        branch = self._read(task)
        if _row_count(branch) < self._coverage.rows[task]:
            self._coverage.complete.discard(index)  # a crash has left the file's end unwritten
        if _row_count(branch) == 0:
            return  # a resuming branch has just cut its file back

        self._branch_points.add(branch)
        self._add_window(branch)
        columns = self._columns(branch)
        if self._folder.twin(index) in self._coverage.rows:
            columns |= self._add_twin(branch, columns, self._read(self._folder.twin(index)))
        for reducer in self._reducers.values():
            reducer.note_branch(branch)
            columns |= reducer.correlations(branch)
        for name, values in columns.items():
            if name not in self._courses:
                self._courses[name] = Course(self._manifest.schedule.rows)
            self._courses[name].add(values)

    def _read(self, task: Path) -> BranchRows:
        rows = self._layout.read(task / SAMPLES, self._coverage.rows[task])
        blocks = self._layout.split(rows)
        return BranchRows(blocks, self._series(blocks), task)

    def _series(self, blocks: Blocks) -> Blocks:
        """Return the means over each row's time. Row 0 is the branch point, and has no rates."""
        series = {}
        for reducer in self._reducers.values():
            for name in reducer.means:
                series[name] = blocks[name]
            for name, total in reducer.rates.items():
                gains = np.diff(blocks[total], axis=0, prepend=np.nan)
                series[name] = gains / self._manifest.schedule.row_time
        return series

    def _columns(self, branch: BranchRows) -> dict[str, Floats]:
        columns: dict[str, Floats] = {}
        with np.errstate(invalid="ignore", divide="ignore"):
            for reducer in self._reducers.values():
                columns |= reducer.courses(branch)
        return in_order(columns, order.COLUMNS)

    def _condensed(self, branch: BranchRows) -> Blocks:
        series = dict(branch.series)
        for reducer in self._reducers.values():
            series.update(reducer.condensed(branch.series))
        return series

    def _add_window(self, branch: BranchRows) -> None:
        first = self._manifest.schedule.first_steady_row
        end = _row_count(branch)
        if end <= first:
            return
        self._steady.add(_between(branch.series, first, end), self._blocks)

        half = (end - first) // 2
        series = self._condensed(branch)
        halves = paired(_between(series, end - half, end), _between(series, first, first + half))
        self._halves.add(halves, math.ceil(self._blocks / 2))

    def _add_twin(
        self, branch: BranchRows, columns: dict[str, Floats], twin: BranchRows
    ) -> dict[str, Floats]:
        """Pair a branch with its twin as far as both have got, and return their differences."""
        first = self._manifest.schedule.first_steady_row
        end = min(_row_count(branch), _row_count(twin))
        perturbed = _between(self._condensed(branch), first, end)
        unperturbed = _between(self._condensed(twin), first, end)
        self._twins.add(paired(perturbed, unperturbed), self._blocks)
        return {
            f"response:{name}": columns[name][:end] - values[:end]
            for name, values in self._columns(twin).items()
        }

    def finish(self, starting_length: float) -> Reduction:
        schedule = self._manifest.schedule
        steady = self._steady.jackknife()
        courses = {name: course.estimate() for name, course in self._courses.items()}
        run = Run(
            manifest=self._manifest,
            starting_length=starting_length,
            steady=steady or self._blank_jackknife(),
            halves=self._halves.jackknife(),
            twins=self._twins.jackknife(),
            has_averages=steady is not None,
            time_ps=np.arange(schedule.rows) * schedule.row_stride * schedule.timestep / PICOSECOND,
            courses={name: course for name, course in courses.items() if course.is_known},
            missing_per_atom=self._coverage.missing_per_atom,
            reducers=self._reducers,
        )
        return Reduction(run, self._coverage, self._branch_points)

    def _blank_jackknife(self) -> Jackknife:
        """Return means that are all NaN, so that a run with none still has all its keys."""
        blank_row = np.full((1, self._layout.size), np.nan)
        return Jackknife(self._series(self._layout.split(blank_row)), np.ones(1))
