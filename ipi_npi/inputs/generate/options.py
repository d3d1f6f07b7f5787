"""The options of `init` and `convert`, and the rules of which go together.

Times are in picoseconds and temperatures in kelvin. None leaves the choice open. Every field is a
variable of the files in `xml_templates`.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any
from xml.sax.saxutils import escape

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError, Message, OptionName
from ipi_npi.dynamics.baths.catalogue import BATH_MODES, DEFAULT_MODE
from ipi_npi.inputs.generate.declaration import (
    BEADS,
    COUNT,
    FEMTOSECONDS,
    KELVIN,
    PICOSECONDS,
    RATIO,
    Declared,
    Option,
    Quantity,
    between,
    listed_numbers,
    positive,
    up_to,
)

_FEWEST_MOLECULES = 4
_FEWEST_ATOMS = 2
_STRONGEST_FIELD_V_PER_ANGSTROM = 1.0
# By default, the averages never leave out more than this share of a branch for it to settle.
_MOST_DISCARDED = 0.8


@dataclass(frozen=True, kw_only=True)
class BranchOptions(Declared):
    """The options that `init` and `convert` share."""

    beads: Annotated[
        int | None, Option("the number of beads in a ring", BEADS, up_to(limits.BEADS))
    ] = None
    branches: Annotated[
        int | None, Option("the number of branches", COUNT, up_to(limits.BRANCHES))
    ] = None
    hot: Annotated[
        float | None, Option("the hot bath's temperature", KELVIN, positive, tag="temperature")
    ] = None
    cold: Annotated[
        float | None, Option("the cold bath's temperature", KELVIN, positive, tag="temperature")
    ] = None
    tau: Annotated[
        float | None,
        Option(
            "the inverse of the baths' friction, or of that which takes up a pump's work",
            PICOSECONDS,
            positive,
        ),
    ] = None
    equilibration: Annotated[
        float | None, Option("trunk time before the first branch point", PICOSECONDS)
    ] = None
    spacing: Annotated[
        float | None,
        Option(
            "trunk time between branch points (a quarter of the duration, if that is short)",
            PICOSECONDS,
            positive,
        ),
    ] = None
    duration: Annotated[float | None, Option("the length of a branch", PICOSECONDS, positive)] = (
        None
    )
    discard: Annotated[
        float | None,
        Option(
            "the start of a branch that averages leave out (a quarter of the duration, or what "
            "the baths need to settle)",
            PICOSECONDS,
        ),
    ] = None
    bath: Annotated[
        str | None,
        Option(f"the baths' mode ({DEFAULT_MODE})", choices=tuple(BATH_MODES), needs_baths=True),
    ] = None
    memory_time: Annotated[
        float | None, Option("the memory of drude baths", PICOSECONDS, positive, needs_baths=True)
    ] = None
    ramp: Annotated[
        float | None,
        Option(
            "the baths ramp from the trunk's temperature to their own over this time",
            PICOSECONDS,
            positive,
            needs_baths=True,
            tag="duration",
        ),
    ] = None
    step_at: Annotated[
        float | None,
        Option(
            "the baths jump from the trunk's temperature to their own at this time",
            PICOSECONDS,
            positive,
            needs_baths=True,
            tag="start",
        ),
    ] = None
    sine: Annotated[
        float | None,
        Option(
            "the hot bath's temperature swings as a sine with this amplitude",
            KELVIN,
            positive,
            needs_baths=True,
            tag="amplitude",
        ),
    ] = None
    period: Annotated[
        float | None,
        Option(
            "the period of the sine by which the hot bath's temperature swings",
            PICOSECONDS,
            positive,
            needs_baths=True,
        ),
    ] = None
    spectrum: Annotated[
        bool,
        Option(
            "measure the spectral current, and the quantum-corrected one",
            needs_baths=True,
            adds="<spectrum/>",
        ),
    ] = False
    flux_route: Annotated[
        str | None,
        Option(
            "take the heat flux from per-atom virials or energies (virials, where they are right)",
            choices=("auto", "virials", "energies", "both"),
            needs_baths=True,
        ),
    ] = None
    green_kubo: Annotated[
        bool, Option("measure the conductivity in branches that have no baths and no thermostat")
    ] = False
    area: Annotated[
        float | None,
        Option(
            "the sample's cross-section, for flux and conductivity (the cell's)",
            Quantity("ANGSTROM2", float, "angstrom2"),
            positive,
        ),
    ] = None

    @property
    def has_baths(self) -> bool:
        """Whether the branches have a hot and a cold bath."""
        return self.hot is not None

    @property
    def has_own_thermostat(self) -> bool:
        """Whether branches without baths get a thermostat with the friction of `tau`."""
        return False

    @property
    def bath_name(self) -> str:
        """The name of the baths' mode, which is a key of `BATH_MODES`."""
        return self.bath or DEFAULT_MODE

    def usual_discard(self, duration: float) -> float:
        """Return how much of a branch of this duration the averages leave out by default."""
        if self.green_kubo:
            # These branches start in equilibrium.
            return 0.0
        baths_settled = self.ramp or self.step_at or 0.0
        if baths_settled >= duration:
            return duration / 4
        return baths_settled + (duration - baths_settled) / 4

    def settled_discard(
        self, usual: float, duration: float, time_to_settle: float, timestep: float
    ) -> float:
        """Return the usual discard, or a longer one if the baths need it and the duration allows.

        Args:
            usual: The discard that would be taken otherwise.
            duration: The length of a branch.
            time_to_settle: What the baths need after they have reached their temperatures.
            timestep: The time step.
        """
        needed = (self.ramp or self.step_at or 0.0) + time_to_settle
        # The run rounds times to whole steps. The small term keeps a whole number as it is.
        needed = math.ceil(needed / timestep - 1e-6) * timestep
        if self.sine or needed > _MOST_DISCARDED * duration:
            return usual
        return max(usual, needed)

    def template_variables(self) -> dict[str, Any]:
        """Return the fields, the baths' mode, and as `added_tags` the XML that options add."""
        variables = dict(vars(self))
        variables["bath"] = self.bath_name
        variables["added_tags"] = [
            option.adds.format(value=escape(str(variables[field])))
            for field, option in self.given().items()
            if option.adds
        ]
        return variables

    def check(self) -> None:
        """Refuse options that do not go together."""
        self._check_temperatures()
        self._check_baths_are_as_needed()
        self._check_memory()
        self._check_variation()
        if self.area and not (self.has_baths or self.green_kubo):
            raise self.error("{area} needs {hot} and {cold}, or {green_kubo}")
        if self.discard and self.duration and self.discard >= self.duration:
            raise self.error("{discard} must be shorter than {duration}")

    def _check_temperatures(self) -> None:
        if (self.hot is None) != (self.cold is None):
            raise self.error("{hot} and {cold} need each other")
        if self.hot and self.cold and self.hot < self.cold:
            raise self.error("{hot} must not be below {cold}")

    def _check_baths_are_as_needed(self) -> None:
        if self.has_baths:
            if self.green_kubo:
                raise self.error("{green_kubo} needs branches with no baths")
            return
        if self.tau and not self.has_own_thermostat:
            raise self.error("{tau} belongs to the baths, so it needs {hot} and {cold}")
        for field, option in self.given().items():
            if option.needs_baths:
                text = "{option} needs two baths, from {hot} and {cold}"
                raise self.error(text, option=self.names()[field])

    def _check_memory(self) -> None:
        has_memory = BATH_MODES[self.bath_name].needs_memory_time
        if has_memory == bool(self.memory_time):
            return
        if has_memory:
            modes = [self.bath_name]
        else:
            modes = [name for name, mode in BATH_MODES.items() if mode.needs_memory_time]
        setting = self.names()["bath"].set_to(" or ".join(modes))
        raise self.error("{setting} and {memory_time} need each other", setting=setting)

    def _check_variation(self) -> None:
        """A bath's temperature varies in one way at most, and only if its mode allows that."""
        if bool(self.sine) != bool(self.period):
            raise self.error("{sine} and {period} need each other")
        names = self.names()
        rivals = [names[field] for field in ("ramp", "step_at", "sine") if getattr(self, field)]
        if not BATH_MODES[self.bath_name].can_vary:
            rivals.append(names["bath"].set_to(self.bath_name))
        if len(rivals) > 1:
            raise self.error("{first} does not go with {second}", first=rivals[0], second=rivals[1])


_read_chirality = listed_numbers(int, "two whole numbers, such as 10,0", count=2)


def _check_chirality(value: Any, name: OptionName) -> None:
    match value:
        case (int(n), int(m)) if n > 0 and 0 <= m <= n:
            return
    text = "{name} must be two whole numbers n,m with n above 0 and m from 0 to n, not {value}"
    raise InputError(Message(text, name=name, value=value))


def _check_field(value: float, name: OptionName) -> None:
    positive(value, name)
    if value > _STRONGEST_FIELD_V_PER_ANGSTROM:
        text = (
            "{name} must be at most {most:g} V/angstrom, not {value:g}: such a field would split "
            "real water. 1 V/nm is 0.1 V/angstrom"
        )
        most = _STRONGEST_FIELD_V_PER_ANGSTROM
        raise InputError(Message(text, name=name, most=most, value=value))


@dataclass(frozen=True, kw_only=True)
class TemplateOptions(BranchOptions):
    """The options of `init`. A template takes one of these only if it has a default for it."""

    molecules: Annotated[int | None, Option("the number of molecules", COUNT, up_to(10**6))] = None
    elongation: Annotated[
        float | None, Option("a liquid's cell: its length over its width", RATIO, between(1, 100))
    ] = None
    density: Annotated[
        float | None,
        Option("the density of para-hydrogen", Quantity("KG_PER_M3", float, "kg_per_m3"), positive),
    ] = None
    atoms: Annotated[int | None, Option("atoms in a chain", COUNT, up_to(10**4))] = None
    copies: Annotated[
        int | None, Option("independent chains, for better statistics", COUNT, up_to(10**3))
    ] = None
    frequency: Annotated[
        float | None,
        Option("the chain's spring frequency", Quantity("PER_CM", float, "per_cm"), positive),
    ] = None
    chirality: Annotated[
        tuple[int, int] | None,
        Option("a nanotube's indices", Quantity("N,M", _read_chirality), _check_chirality),
    ] = None
    length: Annotated[
        float | None,
        Option(
            "the length of a nanotube, to the nearest whole period",
            Quantity("ANGSTROM", float, "angstrom"),
            positive,
        ),
    ] = None
    contracted: Annotated[int | None, Option("beads in the contracted ring", BEADS, positive)] = (
        None
    )
    temperature: Annotated[
        float | None,
        Option(
            "the trunk's temperature (midway between the baths, if those are given); baths that "
            "are not given follow it",
            KELVIN,
            positive,
        ),
    ] = None
    timestep: Annotated[
        float | None, Option("the time step; with sub-steps, the outer one", FEMTOSECONDS, positive)
    ] = None
    seed: Annotated[int | None, Option("the seed of all random numbers", COUNT)] = None
    heavy: Annotated[bool, Option("heavy water, D2O, with as many molecules in a volume")] = False
    field: Annotated[
        float | None,
        Option(
            "the electric field along z that water-field switches on",
            Quantity("V_PER_ANGSTROM", float, "V_per_angstrom"),
            _check_field,
        ),
    ] = None
    forces: Annotated[str | None, Option("water's forces", choices=("lammps", "builtin"))] = None
    scheme: Annotated[
        str | None,
        Option(
            "for water: fast takes sub-steps and single precision; "
            "plain takes one time step and double precision",
            choices=("fast", "plain"),
        ),
    ] = None
    propagator: Annotated[str | None, Option("for water's rings", choices=("exact", "cayley"))] = (
        None
    )

    def check(self) -> None:
        """Refuse options that do not go together."""
        super().check()
        if BATH_MODES[self.bath_name].needs_one_bead and self.beads != 1:
            names = self.names()
            raise self.error(
                "{setting} needs {one_bead}: beads would count quantum effects twice",
                setting=names["bath"].set_to(self.bath_name),
                one_bead=names["beads"].set_to(1),
            )
        if self.chirality and self.green_kubo:
            raise self.error(
                "a nanotube does not go with {green_kubo}: Tersoff's potential gives a heat flux "
                "only between baths"
            )
        too_few_molecules = self.molecules is not None and self.molecules < _FEWEST_MOLECULES
        if too_few_molecules and not self.has_baths:
            raise self.error("{molecules} must be at least {fewest}", fewest=_FEWEST_MOLECULES)
        too_few_atoms = self.atoms is not None and self.atoms < _FEWEST_ATOMS
        if too_few_molecules or too_few_atoms:
            raise self.error(
                "two baths need at least {fewest_molecules} {molecules}, or {fewest_atoms} {atoms}",
                fewest_molecules=_FEWEST_MOLECULES,
                fewest_atoms=_FEWEST_ATOMS,
            )
