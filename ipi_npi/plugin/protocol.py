"""<dnemd>, and the motion that carries it through i-PI."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from ipi.engine.forces import ForceComponent
from ipi.engine.motion import Dynamics, Motion
from ipi.engine.thermostats import Thermostat
from ipi.inputs.forces import InputForces
from ipi.inputs.thermostats import InputThermo
from ipi.utils.messages import verbosity, warning

from ipi_npi.base import limits, validate
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Child, Tag, Value
from ipi_npi.dynamics.perturbations import Conditions, Perturbation, Quench
from ipi_npi.dynamics.pushes import Drive, Kick
from ipi_npi.measurements.catalogue import KnownObservable
from ipi_npi.measurements.flux_series import GreenKuboSettings
from ipi_npi.measurements.virial_correlation import SpectrumSettings
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.rings.baths import start_from
from ipi_npi.rings.geometry import Profile
from ipi_npi.rings.observables import Correlation
from ipi_npi.rings.schedule import Schedule, Timing


@dataclass(kw_only=True)
class BranchPoints(Tag):
    """Takes the branch points from an earlier equilibrium run of the same system. If there are fewer than
    <branches>, the trunk goes on from the last.
    """

    mode: Annotated[
        Literal["checkpoint", "trajectory"],
        Attribute("i-PI checkpoints, or trajectories in xyz, extended xyz or pdb."),
    ] = "checkpoint"
    files: Annotated[
        str,
        Value(
            "A pattern such as eq.pos_*.xyz: one checkpoint for each point, or one trajectory for each bead."
        ),
    ]
    momenta: Annotated[
        str,
        Value("A pattern for the momentum trajectories. Without it, thermal momenta are drawn."),
    ] = ""
    skip: Annotated[
        int,
        Value(
            "Checkpoints or frames to leave out at the start.",
            check=validate.between(0, limits.STEPS),
        ),
    ] = 0
    stride: Annotated[
        int,
        Value(
            "Checkpoints or frames from one branch point to the next.",
            check=validate.between(1, limits.STEPS),
        ),
    ] = 1

    def check(self) -> None:
        if self.momenta and self.mode == "checkpoint":
            raise InputError(
                "<momenta> belongs to mode='trajectory'; checkpoints hold their own", "momenta"
            )


@dataclass
class NewThermostat(Perturbation):
    thermostat: Thermostat

    def describe(self) -> str:
        count = len(baths_of(self.thermostat))
        if type(self.thermostat) is Thermostat:
            return "no thermostat"
        return f"{count} regional bath{'s' * (count > 1)}" if count else "another thermostat"

    @property
    def changes_total_momentum(self) -> bool:
        return bool(baths_of(self.thermostat))

    @property
    def spares_the_twin(self) -> bool:
        return bool(baths_of(self.thermostat))

    def set_up(self, conditions: Conditions) -> None:
        conditions.thermostat = self.thermostat
        start_from(baths_of(self.thermostat), conditions.temperature)

    def set_up_twin(self, conditions: Conditions) -> None:
        self.set_up(conditions)
        for bath in baths_of(self.thermostat):
            bath.temperature, bath.variation = conditions.temperature, None


@dataclass
class SwitchOn(Perturbation):
    component: ForceComponent

    def describe(self) -> str:
        return f"force field {self.component.ffield} switched on"

    def set_up(self, conditions: Conditions) -> None:
        conditions.switched_on.append(self.component)


@dataclass(kw_only=True)
class Protocol(Timing):
    """The branches: where they leave the trunk, what perturbs them, and what they measure."""

    integrator: Annotated[
        Literal["auto", "ipi"],
        Attribute(
            "auto takes the tuned integrator where the input allows it. ipi always takes i-PI's."
        ),
    ] = "auto"
    quench: Annotated[
        float,
        Value(
            "A new ensemble temperature for the branches. Springs and thermostat follow.",
            "temperature",
            validate.not_negative,
        ),
    ] = 0.0
    quench_time: Annotated[
        float,
        Value(
            "The time over which the <quench> ramps linearly, in up to 500 stairs. 0 makes it sudden.",
            "time",
            validate.not_negative,
        ),
    ] = 0.0
    twins: Annotated[
        bool,
        Value(
            "Whether each branch has an unperturbed twin with the same noise, and baths at the trunk's temperature."
        ),
    ] = False
    allow_not_established: Annotated[
        bool,
        Value(
            "Whether a branch may have a thermostat that is not known to map onto a Lindblad equation."
        ),
    ] = False
    thermostat: Annotated[
        Thermostat | None,
        Child(
            "Replaces the trunk's thermostat in a branch. Any i-PI mode, or regions.",
            reader=InputThermo,
        ),
    ] = None
    profile: Annotated[Profile | None, Child()] = None
    spectrum: Annotated[SpectrumSettings | None, Child()] = None
    green_kubo: Annotated[GreenKuboSettings | None, Child()] = None
    branch_points: Annotated[BranchPoints | None, Child()] = None
    switch_on: Annotated[
        list[ForceComponent] | None,
        Child(
            "<force> components, as in <forces>, that act in the branches alone.",
            reader=InputForces,
        ),
    ] = None
    kicks: Annotated[list[Kick], Child(tag="kick")]
    drives: Annotated[list[Drive], Child(tag="drive")]
    observables: Annotated[list[KnownObservable], Child(tag="observable")]
    correlations: Annotated[list[Correlation], Child(tag="correlation")]

    def check(self) -> None:
        validate.unique([observable.name for observable in self.observables], "observable")
        validate.unique([correlation.name for correlation in self.correlations], "correlation")
        if self.branch_points and self.equilibration:
            raise InputError(
                "<branch_points> are in equilibrium already; remove <equilibration>",
                "equilibration",
            )
        if self.quench_time and not self.quench:
            raise InputError("<quench_time> needs a <quench>", "quench_time")
        super().check()

    @property
    def perturbations(self) -> list[Perturbation]:
        return [
            *([NewThermostat(self.thermostat)] if self.thermostat else []),
            *([Quench(self.quench, self.quench_time)] if self.quench else []),
            *self.kicks,
            *self.drives,
            *map(SwitchOn, self.switch_on or []),
        ]


class DNEMD(Dynamics):
    """The trunk: i-PI's own dynamics and Monte Carlo `moves`, with the protocol for the branches attached."""

    def __init__(
        self, protocol: Protocol, moves: Sequence[Motion] = (), **dynamics: object
    ) -> None:
        super().__init__(**dynamics)
        self.protocol, self.moves = protocol, moves
        self.schedule = Schedule.of(protocol, self.dt)
        if any(bath.variation for bath in baths_of(self.thermostat)):
            raise InputError(
                "the trunk must be steady; give <variation> to the baths of <dnemd>", "variation"
            )
        self.bath_names = [
            bath.name for bath in baths_of(self.thermostat) + baths_of(protocol.thermostat)
        ]

    def bind(self, *parts: object) -> None:
        super().bind(*parts)
        for move in self.moves:
            move.bind(*parts)

    def step(self, step: int | None = None) -> None:
        if step == 0:
            warning(
                "i-PI's own loop runs the trunk alone; ipi_npi.run() also runs the branches.",
                verbosity.low,
            )
        super().step(step)
        for move in self.moves:
            move.step(step)
