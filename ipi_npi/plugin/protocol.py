"""The settings of a D-NEMD run, and the motion that carries them through i-PI."""

from dataclasses import dataclass
from typing import Any

from ipi.engine.motion import Dynamics
from ipi.utils.messages import verbosity, warning

from ipi_npi.base import limits, validate
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import KELVIN
from ipi_npi.dynamics.baths import baths_of
from ipi_npi.dynamics.perturbations import Drive, Kick
from ipi_npi.measurements.probes import Correlation, Observable

_DEFAULT_ROWS = 1000


@dataclass
class Profile:
    """How the cell is cut up for profiles and currents."""

    axis: str = "auto"
    bins: int = 0
    paths: int = 0
    area: float = 0.0

    def __post_init__(self) -> None:
        validate.count(self.bins, "bins", limits.BINS, least=0)
        validate.count(self.paths, "paths", limits.BATHS, least=0)
        validate.not_negative(self.area, "area")


@dataclass
class BranchPoints:
    """Where an earlier equilibrium run left its states."""

    mode: str
    files: str
    momenta: str
    skip: int
    stride: int

    def __post_init__(self) -> None:
        validate.count(self.skip, "skip", limits.STEPS, least=0)
        validate.count(self.stride, "stride", limits.STEPS)
        if self.momenta and self.mode == "checkpoint":
            raise InputError("<momenta> belongs to mode='trajectory'; checkpoints hold their own", "momenta")


@dataclass
class Protocol:
    """The content of <dnemd>. Times are in atomic units."""

    equilibration: float
    spacing: float
    branches: int
    duration: float
    discard: float
    sample_stride: int
    row_stride: int
    checkpoint_seconds: float
    integrator: str
    quench: float
    twins: bool
    allow_not_established: bool
    thermostat: Any
    profile: Profile | None
    branch_points: BranchPoints | None
    switch_on: list[Any] | None
    kicks: list[Kick]
    drives: list[Drive]
    observables: list[Observable]
    correlations: list[Correlation]

    def __post_init__(self) -> None:
        validate.not_negative(self.equilibration, "equilibration")
        validate.not_negative(self.spacing, "spacing")
        validate.not_negative(self.quench, "quench")
        validate.unique([observable.name for observable in self.observables], "observable")
        validate.unique([correlation.name for correlation in self.correlations], "correlation")
        if self.branch_points and self.equilibration:
            raise InputError("<branch_points> are in equilibrium already; remove <equilibration>", "equilibration")
        validate.count(self.branches, "branches", limits.BRANCHES)
        validate.positive(self.duration, "duration")
        validate.not_negative(self.discard, "discard")
        validate.count(self.sample_stride, "sample_stride", limits.STEPS)
        validate.count(self.row_stride, "row_stride", limits.STEPS, least=0)
        validate.not_negative(self.checkpoint_seconds, "checkpoint_seconds")
        if self.discard >= self.duration:
            raise InputError("<discard> must be shorter than <duration>, or nothing is left to average", "discard")
        if self.row_stride % self.sample_stride:
            raise InputError("<row_stride> must be a multiple of <sample_stride>", "row_stride")

    @property
    def conflicts_with_fixcom(self) -> bool:
        """Whether removing the total momentum would undo part of the perturbation."""
        return bool(baths_of(self.thermostat) or self.kicks or self.drives)

    def describe_perturbations(self) -> list[str]:
        count = len(baths_of(self.thermostat))
        return [
            *([f"{count} regional bath{'s' * (count > 1)}"] if count else []),
            *(["another thermostat"] if self.thermostat and not count else []),
            *([f"a quench to {self.quench / KELVIN:g} K"] if self.quench else []),
            *("a kick" for _ in self.kicks),
            *(f"{'an electric field' if len(drive.field) else 'a force'} ({drive.shape})" for drive in self.drives),
            *(f"force field {component.ffield} switched on" for component in self.switch_on or []),
        ]


@dataclass(frozen=True)
class Schedule:
    """The protocol in time steps."""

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
    def of(cls, protocol: Protocol, timestep: float) -> "Schedule":
        validate.positive(timestep, "timestep")
        steps = {}
        for tag in ("equilibration", "spacing", "duration", "discard"):
            if getattr(protocol, tag) / timestep > limits.STEPS:
                raise InputError(f"<{tag}> is longer than the limit of {limits.STEPS:,} time steps", tag)
            steps[tag] = round(getattr(protocol, tag) / timestep)
        stride = protocol.sample_stride
        row_stride = protocol.row_stride or stride * _samples_per_row(steps["duration"] // stride)
        if steps["duration"] < row_stride:
            raise InputError(
                f"<duration> is {steps['duration']} time steps, less than the {row_stride} between samples; "
                "is its unit missing?",
                "duration",
            )
        if steps["duration"] // row_stride > limits.ROWS:
            raise InputError(f"a branch may store {limits.ROWS:,} rows; raise <row_stride>", "row_stride")
        return cls(timestep, branches=protocol.branches, sample_stride=stride, row_stride=row_stride, **steps)

    def branch_point(self, index: int) -> int:
        """The trunk's step at which a branch starts; 0 for those that are given."""
        return self.equilibration + max(index - self.trunk_first_index, 0) * self.spacing

    @property
    def trunk_first_index(self) -> int:
        return max(self.given - 1, 0)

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


class DNEMD(Dynamics):
    """The trunk: i-PI's own dynamics, with the protocol for the branches attached."""

    def __init__(self, protocol: Protocol, **dynamics: Any) -> None:
        super().__init__(**dynamics)
        self.protocol = protocol
        self.schedule = Schedule.of(protocol, self.dt)
        self.bath_names = [bath.name for bath in baths_of(self.thermostat) + baths_of(protocol.thermostat)]

    def step(self, step: int | None = None) -> None:
        if step == 0:
            warning("i-PI's own loop runs the trunk alone; ipi_npi.run() also runs the branches.", verbosity.low)
        super().step(step)
