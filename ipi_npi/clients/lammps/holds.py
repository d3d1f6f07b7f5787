"""Finds the coordinates that a deck holds in ways that work only under LAMMPS's own integrator.

Without a force and without a velocity, an atom stays where it is. But i-PI gives it momenta.
"""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.base.arrays import Mask
from ipi_npi.clients.lammps.atoms import members
from ipi_npi.clients.lammps.fixes import Fix
from ipi_npi.clients.lammps.transcript import Transcript

if TYPE_CHECKING:
    from lammps import lammps as Lammps

_FORCE_IN_A_FORMULA = re.compile(r"\b(fx|fy|fz|fcm)\b")


@dataclass(frozen=True)
class Hold:
    """The coordinates that one fix takes out of the ordinary dynamics.

    Attributes:
        cause: What the fix does, as the start of a sentence that goes on with the atoms.
        coordinates: (atoms, 3), in the order of the atoms' IDs.
        is_by_region: Whether the atoms were picked by where the deck has them.
    """

    cause: str
    coordinates: Mask
    is_by_region: bool = False


def holds_of(lmp: "Lammps", fixes: list[Fix], transcript: Transcript) -> list[Hold]:
    """Return the holds of a deck that an instance has read."""
    holds = []
    for fix in fixes:
        arguments = transcript.arguments_of(fix.id)
        axes = _axes_held(fix.style, arguments, transcript)
        if not axes.any():
            continue
        region = arguments[arguments.index("region") + 1] if "region" in arguments else ""
        coordinates = np.outer(members(lmp, fix.group, region), axes)
        cause = f"the deck's fix {fix.style} ({fix.id}) replaces the forces on"
        holds.append(Hold(cause, coordinates, is_by_region=bool(region)))

    servers = [command for command in transcript.commands if command.fix_style == "ipi"]
    group = servers[-1].arguments[1] if servers else "all"
    if group != "all" and lmp.has_id("group", group):
        coordinates = np.outer(~members(lmp, group), np.ones(3, bool))
        holds.append(Hold(f"the deck's fix ipi moves only the group {group}, without", coordinates))
    return holds


def _axes_held(style: str, arguments: list[str], transcript: Transcript) -> Mask:
    """Return the Cartesian components of the force that a fix replaces, (3,)."""
    if style in ("setforce", "aveforce"):
        return np.array([word != "NULL" for word in arguments[:3]])
    if style == "addforce":  # it may add minus the force that there is
        return np.array([_reads_forces(word, transcript, seen=set()) for word in arguments[:3]])
    if style == "planeforce":  # it removes the force along a vector
        return np.array([float(word) != 0 for word in arguments[:3]])
    if style == "lineforce":  # it keeps only the force along a vector
        along = np.array([float(word) != 0 for word in arguments[:3]])
        return ~along if along.sum() == 1 else np.ones(3, bool)
    if style == "enforce2d":
        return np.array([False, False, True])
    return np.full(3, style == "freeze")


def _reads_forces(word: str, transcript: Transcript, seen: set[str]) -> bool:
    """Tell whether a word is v_NAME for a variable that takes the forces, also through others."""
    if not word.startswith("v_") or word in seen:
        return False
    seen.add(word)
    variable = transcript.last("variable", word.removeprefix("v_"))
    formula = " ".join(variable.words[3:]) if variable else ""
    if _FORCE_IN_A_FORMULA.search(formula):
        return True
    return any(_reads_forces(other, transcript, seen) for other in re.findall(r"\w+", formula))
