"""What sets a branch apart from the trunk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ipi_npi.base import limits
from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import KELVIN, PICOSECOND
from ipi_npi.rings.ring import Rings
from ipi_npi.rings.schedule import next_multiple

_MOST_STAIRS = 500

# Changes the (atoms, 3) momenta of mode 0 in place, before or after a given step, and returns the work.
Push = Callable[[Floats, int, bool], float]


@dataclass
class Conditions:
    """What a branch runs under. They start as the trunk's."""

    temperature: float
    thermostat: object = None  # takes the place of the trunk's
    switched_on: list[object] = field(default_factory=list)  # further force components


class Perturbation:
    """A hook for each moment at which it can act. A twin gets `set_up_twin` alone."""

    def describe(self) -> str:
        raise NotImplementedError

    @property
    def changes_total_momentum(self) -> bool:
        return False

    @property
    def spares_the_twin(self) -> bool:
        return True

    def check_against(self, rings: Rings, thermostatted: bool) -> None:
        """Before the run: refuse a system on which it cannot act."""

    def set_up(self, conditions: Conditions) -> None:
        """Before the branch is built."""

    def set_up_twin(self, conditions: Conditions) -> None:
        """Before the twin is built."""

    def at_start(self, rings: Rings) -> Floats | None:
        """The (atoms, 3) momenta that each bead gains at time zero."""
        return None

    def at_each_step(self, rings: Rings, timestep: float) -> Push | None:
        return None


@dataclass
class Quench(Perturbation):
    temperature: float
    time: float = 0.0

    def describe(self) -> str:
        return (
            f"a quench to {self.temperature / KELVIN:g} K"
            + f" over {self.time / PICOSECOND:g} ps" * bool(self.time)
        )

    def check_against(self, rings: Rings, thermostatted: bool) -> None:
        if not thermostatted:
            raise InputError("a <quench> needs a thermostat in the branches", "quench")
        if self.time and (rings.mass_factors != 1).any():
            raise InputError(
                "<quench_time> cannot change the ring masses that <frequencies> sets", "quench_time"
            )

    def set_up(self, conditions: Conditions) -> None:
        conditions.temperature = self.temperature


@dataclass(frozen=True)
class Staircase:
    """A linear ramp over `steps`. It goes by stairs, since each new temperature needs a new propagator."""

    start: float
    end: float
    steps: int

    @property
    def _tread(self) -> int:
        return max(1, -(-self.steps // _MOST_STAIRS))

    def after(self, step: int) -> float:
        """The value during the time step that starts at `step`: the ramp's, in the middle of that stair."""
        if step >= self.steps:
            return self.end
        low = step - step % self._tread
        return self.start + (self.end - self.start) * (low + min(low + self._tread, self.steps)) / (
            2 * self.steps
        )

    def next_stair(self, step: int) -> int:
        return (
            min(next_multiple(step, self._tread), self.steps) if step < self.steps else limits.STEPS
        )


class Forcing:
    """The pushes of a branch, as a half kick before and after each time step."""

    def __init__(self, pushes: Sequence[Push], work: float = 0.0) -> None:
        self._pushes = pushes
        self.work = work  # on the whole rings, so P times the physical work

    def push(self, centroid_mode: Floats, step: int, after: bool) -> None:
        for push in self._pushes:
            self.work += push(centroid_mode, step, after)
