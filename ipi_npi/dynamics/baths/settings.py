"""The settings of <thermostat mode='regions'>, in atomic units."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import numpy as np

from ipi_npi.base import limits, validate
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Child, Tag, Value, no_floats, no_ints
from ipi_npi.dynamics.baths.catalogue import BATH_MODES, DEFAULT_MODE
from ipi_npi.dynamics.baths.variation import Variation
from ipi_npi.rings.regions import Slab

_Class = TypeVar("_Class", bound=type)

_MODES = BATH_MODES.values()
_MODE_HELP = " ".join(f"{mode.name} {mode.help}" for mode in _MODES)


def _with_fields(sources: Iterable[type], after: str) -> Callable[[_Class], _Class]:
    """Return a decorator that gives a class the fields of `sources`, after one of its own."""

    def add_fields(tag: _Class) -> _Class:
        added = {}
        for source in sources:
            for name, annotation in source.__annotations__.items():
                added[name] = annotation
                setattr(tag, name, getattr(source, name))
        annotations = {}
        for name, annotation in tag.__annotations__.items():
            annotations[name] = annotation
            if name == after:
                annotations.update(added)
        tag.__annotations__ = annotations
        return tag

    return add_fields


@dataclass(kw_only=True)
@_with_fields([mode.Tags for mode in _MODES], after="atoms")
class Bath(Tag):
    """A heat bath on one region, given by a slab or by a list of atoms."""

    name: Annotated[str, Attribute("The bath's name in results and properties.")]
    mode: Annotated[str, Attribute(_MODE_HELP, tuple(BATH_MODES))] = DEFAULT_MODE
    temperature: Annotated[
        float, Value("The bath's physical temperature.", "temperature", validate.positive)
    ]
    tau: Annotated[float, Value("The inverse of the friction.", "time", validate.positive)]
    atoms: Annotated[Ints, Value("The region, as atom indices from 0.")] = no_ints()
    slab: Annotated[Slab | None, Child()] = None
    variation: Annotated[Variation | None, Child()] = None

    if TYPE_CHECKING:
        # A type checker cannot see the fields that the modes add.
        def __getattr__(self, name: str) -> Any: ...

    def check(self) -> None:
        """Refuse tags that do not suit the mode, and a bath without exactly one region."""
        for mode in _MODES:
            mode.check(self)
        if self.variation and not BATH_MODES[self.mode].can_vary:
            raise InputError(
                f"a {self.mode} bath's spectrum is made for one temperature, so it cannot vary",
                "variation",
            )
        if self.variation and abs(self.variation.amplitude) >= self.temperature:
            raise InputError(
                "<amplitude> must be below the bath's <temperature>", "variation", "amplitude"
            )
        validate.name(self.name, "bath")
        has_slab = self.slab is not None
        has_atoms = len(self.atoms) > 0
        if has_slab == has_atoms:
            raise InputError(
                f"bath {self.name!r} needs either a <slab> or a list of <atoms> that is not empty"
            )

    def temperature_at(self, time: float) -> float:
        """Return the bath's kT at a time since the branch point."""
        if self.variation:
            return self.variation.at(time, self.temperature)
        return self.temperature


def start_from(baths: list[Bath], temperature: float) -> None:
    """Give the ramps and steps that name no initial temperature this one."""
    for bath in baths:
        variation = bath.variation
        if variation and variation.shape != "sine" and not variation.initial:
            variation.initial = float(temperature)


@dataclass(kw_only=True)
@_with_fields([mode.State for mode in _MODES], after="clock")
class RegionsMemory(Tag):
    """The thermostat's running state. Checkpoints write it; inputs leave it out."""

    heat: Annotated[
        Floats,
        Value("Each bath's heat into the centroids and the internal modes, times P.", "energy"),
    ] = no_floats()
    labels: Annotated[Ints, Value("Each atom's bath, or -1.")] = no_ints()
    noise: Annotated[
        Ints,
        Value(
            "The seed of the quantum and Drude baths' own noise, and the steps that it has served."
        ),
    ] = no_ints()
    clock: Annotated[
        Floats,
        Value("The time that varying baths have acted for.", "time"),
    ] = no_floats()

    if TYPE_CHECKING:
        # A type checker cannot see the fields that the modes add.
        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


@dataclass(kw_only=True)
class Regions(Tag):
    """Baths that each act on one part of the system."""

    by: Annotated[
        Literal["atom", "molecule"],
        Attribute(
            "For mode='regions': whether an atom's own centroid or its molecule's centre of mass "
            "decides its slab."
        ),
    ] = "atom"
    membership: Annotated[
        Literal["following", "frozen"],
        Attribute(
            "For mode='regions': whether slabs take their atoms anew at each step, or once at the "
            "start."
        ),
    ] = "following"
    baths: Annotated[list[Bath], Child(tag="bath")]
    molecules: Annotated[
        Ints,
        Value(
            "For by='molecule': each atom's molecule. By default they are found from covalent "
            "radii at the start."
        ),
    ] = no_ints()
    memory: Annotated[RegionsMemory | None, Child()] = None

    def check(self) -> None:
        """Refuse too few or too many baths, a name that is used twice, and baths that overlap."""
        if not 1 <= len(self.baths) <= limits.BATHS:
            raise InputError(
                f"mode='regions' takes 1 to {limits.BATHS} <bath> tags, not {len(self.baths)}"
            )
        validate.unique([bath.name for bath in self.baths], "bath")
        for first, second in combinations(self.baths, 2):
            if first.slab and second.slab and first.slab.overlaps(second.slab):
                raise overlap_error(first, second, "their slabs intersect")
            shared_atoms = np.intersect1d(first.atoms, second.atoms)
            if len(shared_atoms) > 0:
                raise overlap_error(first, second, f"atom {shared_atoms[0]} is in both")

    @property
    def axis(self) -> str | None:
        """The axis that all the slabs share, or None if no bath has a slab."""
        for bath in self.baths:
            if bath.slab:
                return bath.slab.axis
        return None

    @property
    def members_change(self) -> bool:
        """Whether atoms can enter and leave a bath during the run."""
        return self.axis is not None and self.membership == "following"


def overlap_error(first: Bath, second: Bath, reason: str) -> InputError:
    """Return the error for two baths that claim the same atoms. It points at the second."""
    return InputError(
        f"baths {first.name!r} and {second.name!r} overlap: {reason}", f"bath:{second.name}"
    )
