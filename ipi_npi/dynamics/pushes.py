"""Kicks and driving forces. Each acts alike on every bead, so it moves the centroids alone."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.kernels import kernel
from ipi_npi.base.tags import Attribute, Tag, Value, no_floats, no_ints
from ipi_npi.dynamics.perturbations import Perturbation, Push
from ipi_npi.rings.atoms import Charges, ChosenAtoms, ChosenSpecies, choose_atoms, repeated_charges
from ipi_npi.rings.ring import Rings


@dataclass(kw_only=True)
class Kick(Tag, Perturbation):
    """Adds a momentum to every bead of the chosen atoms at time zero."""

    momentum: Annotated[Floats, Value("The momentum, as [x, y, z].", "momentum")] = no_floats()
    velocity: Annotated[Floats, Value("Or the velocity, as [x, y, z].", "velocity")] = no_floats()
    atoms: ChosenAtoms = no_ints()
    species: ChosenSpecies = ()

    changes_total_momentum = True

    def check(self) -> None:
        validate.one_vector("kick", momentum=self.momentum, velocity=self.velocity)

    def describe(self) -> str:
        return "a kick"

    def check_against(self, rings: Rings, thermostatted: bool) -> None:
        self.at_start(rings)

    def at_start(self, rings: Rings) -> Floats:
        chosen = choose_atoms(rings.names, self.atoms, self.species, "kick")
        each = self.momentum if len(self.momentum) else np.outer(rings.masses, self.velocity)
        return each * chosen[:, None] * rings.free


@dataclass(kw_only=True)
class Drive(Tag, Perturbation):
    """A uniform force or electric field on the chosen atoms."""

    shape: Annotated[
        Literal["constant", "oscillating", "pulse"],
        Attribute(
            "oscillating multiplies by cos(frequency (t - start) + phase). pulse multiplies by "
            "exp(-(t - centre)^2 / 2 width^2) cos(frequency (t - centre) + phase)."
        ),
    ] = "constant"
    force: Annotated[Floats, Value("The force on each atom, as [x, y, z].", "force")] = no_floats()
    field: Annotated[
        Floats, Value("Or the electric field, as [x, y, z], with <charges>.", "electric-field")
    ] = no_floats()
    charges: Charges = no_floats()
    atoms: ChosenAtoms = no_ints()
    species: ChosenSpecies = ()
    start: Annotated[
        float, Value("When the drive is switched on.", "time", validate.not_negative)
    ] = 0.0
    stop: Annotated[
        float, Value("When it is switched off. 0 leaves it on.", "time", validate.not_negative)
    ] = 0.0
    frequency: Annotated[
        float, Value("The angular frequency.", "frequency", validate.not_negative)
    ] = 0.0
    phase: Annotated[float, Value("In radians.")] = 0.0
    centre: Annotated[
        float, Value("The time of a pulse's peak.", "time", validate.not_negative)
    ] = 0.0
    width: Annotated[
        float, Value("A pulse's standard deviation in time.", "time", validate.not_negative)
    ] = 0.0

    changes_total_momentum = True

    def check(self) -> None:
        validate.one_vector("drive", force=self.force, field=self.field)
        if self.stop and self.stop <= self.start:
            raise InputError("<stop> must be later than <start>", "stop")
        if len(self.charges) and not len(self.field):
            raise InputError("<charges> belongs to a <field>, not to a <force>", "charges")
        needed = {"oscillating": "frequency", "pulse": "width"}.get(self.shape)
        if needed and not getattr(self, needed):
            raise InputError(f"<drive shape='{self.shape}'> needs a positive <{needed}>")
        unused = {
            "constant": ("frequency", "phase", "centre", "width"),
            "oscillating": ("centre", "width"),
        }
        for tag in unused.get(self.shape, ()):
            if getattr(self, tag):
                raise InputError(f"<{tag}> has no meaning for <drive shape='{self.shape}'>", tag)

    def describe(self) -> str:
        return f"{'an electric field' if len(self.field) else 'a force'} ({self.shape})"

    def check_against(self, rings: Rings, thermostatted: bool) -> None:
        self._forces(rings)

    def at_each_step(self, rings: Rings, timestep: float) -> Push:
        impulse = self._forces(rings) * rings.nbeads**0.5 * timestep / 2

        def push(centroid_mode: Floats, step: int, after: bool) -> float:
            # Deciding in the middle of the step gives a switched force its exact impulse.
            if not self.start <= (step + 0.5) * timestep < (self.stop or math.inf):
                return 0.0
            return _push(
                centroid_mode, impulse, self._amplitude((step + after) * timestep), rings.masses
            )

        return push

    def _forces(self, rings: Rings) -> Floats:
        """(atoms, 3), at full amplitude."""
        chosen = choose_atoms(rings.names, self.atoms, self.species, "drive")
        each = self.force
        if len(self.field):
            each = np.outer(repeated_charges(self.charges, len(chosen), "drive"), self.field)
        return each * chosen[:, None] * rings.free

    def _amplitude(self, time: float) -> float:
        since = time - (self.centre if self.shape == "pulse" else self.start)
        envelope = math.exp(-0.5 * (since / self.width) ** 2) if self.shape == "pulse" else 1.0
        return envelope * math.cos(self.frequency * since + self.phase)


@kernel
def _push(momenta: Floats, impulse: Floats, amplitude: float, masses: Floats) -> float:
    work = 0.0
    for atom in range(len(masses)):
        for axis in range(3):
            change = amplitude * impulse[atom, axis]
            work += change * (momenta[atom, axis] + change / 2) / masses[atom]
            momenta[atom, axis] += change
    return work
