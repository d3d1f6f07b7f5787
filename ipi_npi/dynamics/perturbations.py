"""Kicks and driving forces. Each acts alike on every bead, so it moves the centroids alone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError
from ipi_npi.base.kernels import kernel
from ipi_npi.rings.regions import choose_atoms
from ipi_npi.rings.ring import Rings


def repeated_charges(charges: Floats, natoms: int, *where: str) -> Floats:
    if len(charges) == 0 or natoms % len(charges):
        raise InputError(
            f"<charges> needs one entry for each of the {natoms} atoms, or for each atom of a molecule that "
            f"repeats; it has {len(charges)}",
            *where,
        )
    return np.tile(charges, natoms // len(charges))


@dataclass
class Kick:
    """A momentum given to chosen atoms at time zero."""

    momentum: Floats
    velocity: Floats
    atoms: Ints
    species: Any

    def __post_init__(self) -> None:
        validate.one_vector("kick", momentum=self.momentum, velocity=self.velocity)

    def momenta(self, rings: Rings) -> Floats:
        """(atoms, 3), for each bead."""
        chosen = choose_atoms(rings.names, self.atoms, self.species, "kick")
        each = self.momentum if len(self.momentum) else np.outer(rings.masses, self.velocity)
        return each * chosen[:, None] * rings.free


@dataclass
class Drive:
    """A uniform force or electric field on chosen atoms."""

    shape: str
    force: Floats
    field: Floats
    charges: Floats
    atoms: Ints
    species: Any
    start: float
    stop: float
    frequency: float
    phase: float
    centre: float
    width: float

    def __post_init__(self) -> None:
        validate.one_vector("drive", force=self.force, field=self.field)
        for tag in ("start", "stop", "frequency", "centre", "width"):
            validate.not_negative(getattr(self, tag), tag)
        if self.stop and self.stop <= self.start:
            raise InputError("<stop> must be later than <start>", "stop")
        if len(self.charges) and not len(self.field):
            raise InputError("<charges> belongs to a <field>, not to a <force>", "charges")
        needed = {"oscillating": "frequency", "pulse": "width"}.get(self.shape)
        if needed and not getattr(self, needed):
            raise InputError(f"<drive shape='{self.shape}'> needs a positive <{needed}>")
        unused = {"constant": ("frequency", "phase", "centre", "width"), "oscillating": ("centre", "width")}
        for tag in unused.get(self.shape, ()):
            if getattr(self, tag):
                raise InputError(f"<{tag}> has no meaning for <drive shape='{self.shape}'>", tag)

    def forces(self, rings: Rings) -> Floats:
        """(atoms, 3), at full amplitude."""
        chosen = choose_atoms(rings.names, self.atoms, self.species, "drive")
        each = self.force
        if len(self.field):
            each = np.outer(repeated_charges(self.charges, len(chosen), "drive"), self.field)
        return each * chosen[:, None] * rings.free

    def is_on(self, time: float) -> bool:
        return self.start <= time < (self.stop or math.inf)

    def amplitude(self, time: float) -> float:
        since = time - (self.centre if self.shape == "pulse" else self.start)
        envelope = math.exp(-0.5 * (since / self.width) ** 2) if self.shape == "pulse" else 1.0
        return envelope * math.cos(self.frequency * since + self.phase)


class Forcing:
    """The drives of a branch, as a half kick before and after each time step."""

    def __init__(self, drives: list[Drive], rings: Rings, timestep: float) -> None:
        self._timestep = timestep
        self._masses = rings.masses
        self._impulses = [(drive, drive.forces(rings) * rings.nbeads**0.5 * timestep / 2) for drive in drives]
        self.work = 0.0  # on the whole rings, so P times the physical work

    def push(self, centroid_mode: Floats, step: int, after: bool) -> None:
        """Change the (atoms, 3) momenta of mode 0 in place."""
        for drive, impulse in self._impulses:
            # Deciding in the middle of the step gives a switched force its exact impulse.
            if drive.is_on((step + 0.5) * self._timestep):
                amplitude = drive.amplitude((step + after) * self._timestep)
                self.work += _push(centroid_mode, impulse, amplitude, self._masses)


@kernel
def _push(momenta: Floats, impulse: Floats, amplitude: float, masses: Floats) -> float:
    work = 0.0
    for atom in range(len(masses)):
        for axis in range(3):
            change = amplitude * impulse[atom, axis]
            work += change * (momenta[atom, axis] + change / 2) / masses[atom]
            momenta[atom, axis] += change
    return work
