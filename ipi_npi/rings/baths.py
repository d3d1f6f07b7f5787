"""The settings of <thermostat mode='regions'>, in atomic units."""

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
class Bath(Tag):
    """A heat bath on one region, given by a slab or by a list of atoms."""

    name: Annotated[str, Attribute("The bath's name in results and properties.")]
    mode: Annotated[
        Literal["langevin", "pile", "quantum"],
        Attribute(
            "langevin puts the friction 1/tau on every bead. pile puts 1/tau on the centroid and 2 omega_k on "
            "internal mode k. quantum has noise with a Bose-Einstein spectrum, and needs nbeads='1'."
        ),
    ] = "langevin"
    temperature: Annotated[float, Value("The bath's physical temperature.", "temperature", validate.positive)]
    tau: Annotated[float, Value("The inverse of the friction.", "time", validate.positive)]
    atoms: Annotated[Ints, Value("The region, as atom indices from 0.")] = no_ints()
    zero_point: Annotated[bool, Value("For mode='quantum': whether the noise carries zero-point energy.")] = False
    slab: Annotated[Slab | None, Child()] = None

    def check(self) -> None:
        if self.zero_point and self.mode != "quantum":
            raise InputError("<zero_point> belongs to a bath of mode='quantum'", "zero_point")
        validate.name(self.name, "bath")
        if (self.slab is None) == (len(self.atoms) == 0):
            raise InputError(f"bath {self.name!r} needs either a <slab> or a list of <atoms> that is not empty")


@dataclass(kw_only=True)
class RegionsMemory(Tag):
    """The thermostat's running state. Checkpoints write it; inputs leave it out."""

    heat: Annotated[Floats, Value("Each bath's heat into the centroids and the internal modes, times P.", "energy")] = (
        no_floats()
    )
    labels: Annotated[Ints, Value("Each atom's bath, or -1.")] = no_ints()
    noise: Annotated[Ints, Value("The seed of the quantum baths' noise, and the steps that it has served.")] = no_ints()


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
        Attribute("For mode='regions': whether slabs take their atoms anew at each step, or once at the start."),
    ] = "following"
    baths: Annotated[list[Bath], Child(tag="bath")]
    molecules: Annotated[
        Ints,
        Value("For by='molecule': each atom's molecule. By default they are found from covalent radii at the start."),
    ] = no_ints()
    memory: Annotated[RegionsMemory | None, Child()] = None

    def check(self) -> None:
        if not 1 <= len(self.baths) <= limits.BATHS:
            raise InputError(f"mode='regions' takes 1 to {limits.BATHS} <bath> tags, not {len(self.baths)}")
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
    return InputError(f"baths {first.name!r} and {second.name!r} overlap: {reason}", f"bath:{second.name}")
