"""The settings of <thermostat mode='regions'>, in atomic units."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import limits, validate
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Child, Tag, Value, no_floats, no_ints
from ipi_npi.rings.regions import Slab


@dataclass(kw_only=True)
class Variation(Tag):
    """Makes a bath's temperature change with the time since the branch point."""

    shape: Annotated[
        Literal["ramp", "step", "sine"],
        Attribute(
            "ramp goes linearly from <initial> to the bath's <temperature>, and step jumps there. sine swings around "
            "the bath's <temperature>."
        ),
    ] = "ramp"
    start: Annotated[float, Value("When the change begins.", "time", validate.not_negative)] = 0.0
    initial: Annotated[
        float,
        Value(
            "For ramp and step: the temperature before. 0 takes the trunk's.",
            "temperature",
            validate.not_negative,
        ),
    ] = 0.0
    duration: Annotated[
        float, Value("For ramp: how long it takes.", "time", validate.not_negative)
    ] = 0.0
    amplitude: Annotated[
        float,
        Value("For sine. A negative one makes it fall first.", "temperature", validate.finite),
    ] = 0.0
    period: Annotated[float, Value("For sine.", "time", validate.not_negative)] = 0.0

    def check(self) -> None:
        needed = {"ramp": ("duration",), "step": ("start",), "sine": ("amplitude", "period")}[
            self.shape
        ]
        allowed = (*needed, "start", *["initial"] * (self.shape != "sine"))
        for name in ("start", "initial", "duration", "amplitude", "period"):
            if name in needed and not getattr(self, name):
                raise InputError(
                    f"<variation shape='{self.shape}'> needs a <{name}> that is not zero",
                    "variation",
                )
            if name not in allowed and getattr(self, name):
                raise InputError(
                    f"<{name}> has no meaning for <variation shape='{self.shape}'>",
                    "variation",
                    name,
                )

    @property
    def end(self) -> float:
        return math.inf if self.shape == "sine" else self.start + self.duration

    def at(self, time: float, temperature: float) -> float:
        since = time - self.start
        if self.shape == "sine":
            return temperature + self.amplitude * math.sin(
                2 * math.pi * max(since, 0) / self.period
            )
        if since >= self.duration:
            return temperature
        return self.initial + (temperature - self.initial) * (
            since / self.duration if since > 0 else 0
        )


@dataclass(kw_only=True)
class Bath(Tag):
    """A heat bath on one region, given by a slab or by a list of atoms."""

    name: Annotated[str, Attribute("The bath's name in results and properties.")]
    mode: Annotated[
        Literal["langevin", "pile", "quantum", "drude"],
        Attribute(
            "langevin puts the friction 1/tau on every bead. pile puts 1/tau on the centroid and 2 omega_k on "
            "internal mode k. quantum has noise with a Bose-Einstein spectrum, and needs nbeads='1'. drude puts "
            "the friction kernel exp(-t / memory_time) / (tau memory_time) on every bead."
        ),
    ] = "langevin"
    temperature: Annotated[
        float, Value("The bath's physical temperature.", "temperature", validate.positive)
    ]
    tau: Annotated[float, Value("The inverse of the friction.", "time", validate.positive)]
    atoms: Annotated[Ints, Value("The region, as atom indices from 0.")] = no_ints()
    zero_point: Annotated[
        bool, Value("For mode='quantum': whether the noise carries zero-point energy.")
    ] = False
    memory_time: Annotated[
        float, Value("For mode='drude': the friction's memory.", "time", validate.not_negative)
    ] = 0.0
    slab: Annotated[Slab | None, Child()] = None
    variation: Annotated[Variation | None, Child()] = None

    def check(self) -> None:
        if self.zero_point and self.mode != "quantum":
            raise InputError("<zero_point> belongs to a bath of mode='quantum'", "zero_point")
        if bool(self.memory_time) != (self.mode == "drude"):
            raise InputError(
                "a bath of mode='drude' needs a positive <memory_time>, and no other takes one",
                f"bath:{self.name}",
            )
        if self.variation and self.mode == "quantum":
            raise InputError(
                "a quantum bath's spectrum is made for one temperature, so it cannot vary",
                "variation",
            )
        if self.variation and abs(self.variation.amplitude) >= self.temperature:
            raise InputError(
                "<amplitude> must be below the bath's <temperature>", "variation", "amplitude"
            )
        validate.name(self.name, "bath")
        if (self.slab is None) == (len(self.atoms) == 0):
            raise InputError(
                f"bath {self.name!r} needs either a <slab> or a list of <atoms> that is not empty"
            )

    def temperature_at(self, time: float) -> float:
        return self.variation.at(time, self.temperature) if self.variation else self.temperature


def start_from(baths: list[Bath], temperature: float) -> None:
    """Give the ramps and steps that name no initial temperature this one."""
    for variation in (bath.variation for bath in baths):
        if variation and variation.shape != "sine" and not variation.initial:
            variation.initial = float(temperature)


@dataclass(kw_only=True)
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
    clock: Annotated[Floats, Value("The time that varying baths have acted for.", "time")] = (
        no_floats()
    )
    drude: Annotated[
        Floats, Value("The Drude baths' extra momenta, each over the root of its mass.")
    ] = no_floats()
    holders: Annotated[Ints, Value("The bath that each atom's extra momenta belong to, or -1.")] = (
        no_ints()
    )


@dataclass(kw_only=True)
class Regions(Tag):
    """Baths that each act on one part of the system."""

    by: Annotated[
        Literal["atom", "molecule"],
        Attribute(
            "For mode='regions': whether an atom's own centroid or its molecule's centre of mass decides its slab."
        ),
    ] = "atom"
    membership: Annotated[
        Literal["following", "frozen"],
        Attribute(
            "For mode='regions': whether slabs take their atoms anew at each step, or once at the start."
        ),
    ] = "following"
    baths: Annotated[list[Bath], Child(tag="bath")]
    molecules: Annotated[
        Ints,
        Value(
            "For by='molecule': each atom's molecule. By default they are found from covalent radii at the start."
        ),
    ] = no_ints()
    memory: Annotated[RegionsMemory | None, Child()] = None

    def check(self) -> None:
        if not 1 <= len(self.baths) <= limits.BATHS:
            raise InputError(
                f"mode='regions' takes 1 to {limits.BATHS} <bath> tags, not {len(self.baths)}"
            )
        validate.unique([bath.name for bath in self.baths], "bath")
        for first, second in combinations(self.baths, 2):
            if first.slab and second.slab and first.slab.overlaps(second.slab):
                raise overlap_error(first, second, "their slabs intersect")
            for atom in np.intersect1d(first.atoms, second.atoms)[:1]:
                raise overlap_error(first, second, f"atom {atom} is in both")

    @property
    def axis(self) -> str | None:
        """That of the slabs, if there are any."""
        return next((bath.slab.axis for bath in self.baths if bath.slab), None)

    @property
    def members_change(self) -> bool:
        return bool(self.axis) and self.membership == "following"


def overlap_error(first: Bath, second: Bath, reason: str) -> InputError:
    return InputError(
        f"baths {first.name!r} and {second.name!r} overlap: {reason}", f"bath:{second.name}"
    )
