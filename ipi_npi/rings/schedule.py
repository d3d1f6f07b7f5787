"""When branches leave the trunk, how long they run, and when they are sampled."""

import math
from dataclasses import dataclass
from typing import Annotated

from ipi_npi.base import limits, validate
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Tag, Value

_DEFAULT_ROWS = 1000
_MOST_ROW_SIZES_TRIED = 10_000


@dataclass(kw_only=True)
class Timing(Tag):
    """The times of <dnemd>, in atomic units."""

    equilibration: Annotated[
        float, Value("Trunk time before the first branch point.", "time", validate.not_negative)
    ] = 0.0
    spacing: Annotated[
        float,
        Value(
            "Trunk time between branch points. Needed if the trunk makes more than one.",
            "time",
            validate.not_negative,
        ),
    ] = 0.0
    branches: Annotated[
        int,
        Value(
            "The number of branches. Raising it extends a finished run.",
            check=validate.between(1, limits.BRANCHES),
        ),
    ]
    duration: Annotated[
        float,
        Value(
            "The length of a branch. Raising it extends a finished run.", "time", validate.positive
        ),
    ]
    discard: Annotated[
        float,
        Value(
            "The start of each branch that steady-state averages leave out.",
            "time",
            validate.not_negative,
        ),
    ] = 0.0
    sample_stride: Annotated[
        int, Value("Time steps between samples.", check=validate.between(1, limits.STEPS))
    ] = 10
    row_stride: Annotated[
        int,
        Value(
            "Time steps between stored rows, which is the resolution of time courses. A row holds "
            "the mean of its samples. 0 gives at most 1000 rows.",
            check=validate.between(0, limits.STEPS),
        ),
    ] = 0
    checkpoint_seconds: Annotated[
        float, Value("Wall-clock time between checkpoints.", check=validate.not_negative)
    ] = 60.0

    def check(self) -> None:
        """Refuse times that leave nothing to average, and rows that would split a sample."""
        if self.discard >= self.duration:
            raise InputError(
                "<discard> must be shorter than <duration>, or nothing is left to average",
                "discard",
            )
        if self.row_stride % self.sample_stride != 0:
            raise InputError("<row_stride> must be a multiple of <sample_stride>", "row_stride")


@dataclass(frozen=True)
class Schedule:
    """The `Timing`, counted in time steps.

    Attributes:
        timestep: The length of a time step, in atomic units.
        equilibration: The trunk's steps before its first branch point.
        spacing: The trunk's steps between branch points.
        branches: The number of branches.
        duration: The steps of a branch.
        discard: The first steps of a branch, which steady-state averages leave out.
        sample_stride: The steps between samples.
        row_stride: The steps between stored rows.
        given: The number of branch points that come from files. The trunk goes on from the last.
    """

    timestep: float
    equilibration: int
    spacing: int
    branches: int
    duration: int
    discard: int
    sample_stride: int
    row_stride: int
    given: int = 0

    @classmethod
    def of(cls, timing: Timing, timestep: float) -> "Schedule":
        """Round the times to whole steps, and choose the rows' stride if none is given.

        Raises:
            InputError: If a time is too long, or a branch would have no rows or too many.
        """
        validate.positive(timestep, "timestep")
        equilibration = _in_steps(timing.equilibration, timestep, "equilibration")
        spacing = _in_steps(timing.spacing, timestep, "spacing")
        duration = _in_steps(timing.duration, timestep, "duration")
        discard = _in_steps(timing.discard, timestep, "discard")

        row_stride = timing.row_stride
        if row_stride == 0:
            samples = duration // timing.sample_stride
            row_stride = timing.sample_stride * _samples_per_row(samples)
        if duration < row_stride:
            raise InputError(
                f"<duration> is {duration} time steps, less than the {row_stride} between samples; "
                "is its unit missing?",
                "duration",
            )
        if duration // row_stride > limits.ROWS:
            raise InputError(
                f"a branch may store {limits.ROWS:,} rows; raise <row_stride>", "row_stride"
            )
        return cls(
            timestep=timestep,
            equilibration=equilibration,
            spacing=spacing,
            branches=timing.branches,
            duration=duration,
            discard=discard,
            sample_stride=timing.sample_stride,
            row_stride=row_stride,
        )

    def branch_point(self, index: int) -> int:
        """Return the trunk's step at which a branch starts. A given one counts as its first."""
        spacings = max(index - self.trunk_first_index, 0)
        return self.equilibration + spacings * self.spacing

    def branch_at(self, step: int) -> int | None:
        """Return the index of the branch that the trunk makes at this step, or None."""
        if step < self.equilibration:
            return None
        spacings, remainder = divmod(step - self.equilibration, self._nonzero_spacing)
        index = self.trunk_first_index + spacings
        if remainder != 0 or index < self.given:
            return None
        return index

    def next_branch_point(self, step: int) -> int:
        """Return the step of the trunk's first branch point after `step`."""
        if step < self.equilibration:
            return self.equilibration
        return self.equilibration + next_multiple(step - self.equilibration, self._nonzero_spacing)

    @property
    def _nonzero_spacing(self) -> int:
        """The spacing as a divisor. A trunk that makes one branch may have none."""
        return max(self.spacing, 1)

    @property
    def trunk_first_index(self) -> int:
        """The index of the branch at the trunk's first branch point: the last given one, or 0."""
        return max(self.given - 1, 0)

    @property
    def row_time(self) -> float:
        """The time between stored rows, in atomic units."""
        return self.row_stride * self.timestep

    @property
    def trunk_steps(self) -> int:
        """The length of the trunk, which ends at the last branch point."""
        return self.branch_point(self.branches - 1)

    @property
    def rows(self) -> int:
        """The number of stored rows of a branch, with the one at time zero."""
        return self.duration // self.row_stride + 1

    @property
    def first_steady_row(self) -> int:
        """The first row that averages over no discarded time. Row k ends after k strides."""
        return math.ceil(self.discard / self.row_stride) + 1


def _in_steps(time: float, timestep: float, tag: str) -> int:
    steps = time / timestep
    if steps > limits.STEPS:
        raise InputError(f"<{tag}> is longer than the limit of {limits.STEPS:,} time steps", tag)
    return round(steps)


def _samples_per_row(samples: int) -> int:
    """Return a size of row that gives at most `_DEFAULT_ROWS`, and if it can leaves none over."""
    fewest = max(1, math.ceil(samples / _DEFAULT_ROWS))
    too_many = min(2 * fewest, fewest + _MOST_ROW_SIZES_TRIED)
    for size in range(fewest, too_many):
        if samples % size == 0:
            return size
    return fewest


def next_multiple(step: int, stride: int) -> int:
    """Return the first multiple of `stride` that is greater than `step`."""
    return (step // stride + 1) * stride
