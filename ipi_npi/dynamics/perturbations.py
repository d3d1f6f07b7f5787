"""What sets a branch apart from the trunk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import KELVIN
from ipi_npi.rings.ring import Rings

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

    def describe(self) -> str:
        return f"a quench to {self.temperature / KELVIN:g} K"

    def check_against(self, rings: Rings, thermostatted: bool) -> None:
        if not thermostatted:
            raise InputError("a <quench> needs a thermostat in the branches", "quench")

    def set_up(self, conditions: Conditions) -> None:
        conditions.temperature = self.temperature


class Forcing:
    """The pushes of a branch, as a half kick before and after each time step."""

    def __init__(self, pushes: Sequence[Push], work: float = 0.0) -> None:
        self._pushes = pushes
        self.work = work  # on the whole rings, so P times the physical work

    def push(self, centroid_mode: Floats, step: int, after: bool) -> None:
        for push in self._pushes:
            self.work += push(centroid_mode, step, after)
