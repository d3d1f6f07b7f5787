"""When branches leave the trunk, how long they run, and when they are sampled."""

from dataclasses import dataclass
from typing import Annotated

from ipi_npi.base import limits, validate
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Tag, Value

_DEFAULT_ROWS = 1000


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
            "Time steps between stored rows, which is the resolution of time courses. A row holds the mean of "
            "its samples. 0 gives at most 1000 rows.",
            check=validate.between(0, limits.STEPS),
        ),
    ] = 0
    checkpoint_seconds: Annotated[
        float, Value("Wall-clock time between checkpoints.", check=validate.not_negative)
    ] = 60.0

    def check(self) -> None:
        if self.discard >= self.duration:
            raise InputError(
                "<discard> must be shorter than <duration>, or nothing is left to average",
                "discard",
            )
        if self.row_stride % self.sample_stride:
            raise InputError("<row_stride> must be a multiple of <sample_stride>", "row_stride")


@dataclass(frozen=True)
class Schedule:
    """The timing in time steps."""

    timestep: float
    equilibration: int
    spacing: int
    branches: int
    duration: int
    discard: int
    sample_stride: int
    row_stride: int
    given: int = 0  # branch points that come from files; the trunk goes on from the last of them

    @classmethod
    def of(cls, timing: Timing, timestep: float) -> "Schedule":
        validate.positive(timestep, "timestep")
        steps = {}
        for tag in ("equilibration", "spacing", "duration", "discard"):
            if getattr(timing, tag) / timestep > limits.STEPS:
                raise InputError(
                    f"<{tag}> is longer than the limit of {limits.STEPS:,} time steps", tag
                )
            steps[tag] = round(getattr(timing, tag) / timestep)
        stride = timing.sample_stride
        row_stride = timing.row_stride or stride * _samples_per_row(steps["duration"] // stride)
        if steps["duration"] < row_stride:
            raise InputError(
                f"<duration> is {steps['duration']} time steps, less than the {row_stride} between samples; "
                "is its unit missing?",
                "duration",
            )
        if steps["duration"] // row_stride > limits.ROWS:
            raise InputError(
                f"a branch may store {limits.ROWS:,} rows; raise <row_stride>", "row_stride"
            )
        return cls(
            timestep, branches=timing.branches, sample_stride=stride, row_stride=row_stride, **steps
        )

    def branch_point(self, index: int) -> int:
        """The trunk's step at which a branch starts; 0 for those that are given."""
        return self.equilibration + max(index - self.trunk_first_index, 0) * self.spacing

    def branch_at(self, step: int) -> int | None:
        """The branch that the trunk makes at this step, if any."""
        passed, remainder = divmod(step - self.equilibration, self._gap)
        index = self.trunk_first_index + passed
        return index if passed >= 0 and remainder == 0 and index >= self.given else None

    def next_branch_point(self, step: int) -> int:
        since = step - self.equilibration
        return self.equilibration + (next_multiple(since, self._gap) if since >= 0 else 0)

    @property
    def _gap(self) -> int:
        """A trunk that makes one branch needs no <spacing>."""
        return max(self.spacing, 1)

    @property
    def trunk_first_index(self) -> int:
        return max(self.given - 1, 0)

    @property
    def row_time(self) -> float:
        return self.row_stride * self.timestep

    @property
    def trunk_steps(self) -> int:
        return self.branch_point(self.branches - 1)

    @property
    def rows(self) -> int:
        """Stored rows per branch, the one at time zero included."""
        return self.duration // self.row_stride + 1

    @property
    def first_steady_row(self) -> int:
        """The first row that averages over no discarded time."""
        return -(-self.discard // self.row_stride) + 1


def _samples_per_row(samples: int) -> int:
    fewest = max(1, -(-samples // _DEFAULT_ROWS))
    candidates = range(fewest, min(2 * fewest, fewest + 10_000))
    return next((size for size in candidates if samples % size == 0), fewest)


def next_multiple(step: int, stride: int) -> int:
    return (step // stride + 1) * stride
