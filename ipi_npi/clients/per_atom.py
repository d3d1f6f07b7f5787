"""Per-atom energies and virials, which travel in i-PI's `extras`.

docs/forces.md gives the format.
"""

import base64
import contextlib
from collections.abc import Container, Mapping, Sequence

import numpy as np

from ipi_npi.base.arrays import Floats

# The parameter by which i-PI asks for per-atom data.
REQUEST = "per_atom"
# Beside it: no virials are needed this time.
ENERGIES_ONLY = "energies_only"
# Or: energies alone are better than virials that give the heat flux only roughly.
EXACT_VIRIALS = "exact_virials"
# Their keys in the extras of the answer.
ENERGIES = "atom_energies"
VIRIALS = "atom_virials"
# A client may say why it sends no virials, or nothing at all.
WITHHELD = "no_per_atom"

_LITTLE_ENDIAN_DOUBLE = "<f8"


def encode(array: Floats) -> str:
    """Return an array's numbers as base64 text, which JSON can carry without rounding."""
    return base64.b64encode(array.astype(_LITTLE_ENDIAN_DOUBLE).tobytes()).decode()


def decode(
    extras: Mapping[str, Sequence[object]], natoms: int
) -> tuple[Floats | None, Floats | None]:
    """Return the per-atom data of all beads. What is missing or malformed is None.

    Args:
        extras: For each key, what the client sent for each bead: base64 text, or numbers.
        natoms: The number of atoms.

    Returns:
        Energies (atoms, beads) and virials (atoms, 3, 3, beads), in hartree. Virials are of no use
        without energies, and are None then too.
    """
    energies = None
    virials = None
    with contextlib.suppress(KeyError, ValueError):
        energies = _stacked(extras[ENERGIES], (natoms,))
        virials = _stacked(extras[VIRIALS], (natoms, 3, 3))
    return energies, virials


def takes_energies_alone(parameters: Container[str]) -> bool:
    """Tell whether a force field with these parameters has a use for energies without virials."""
    return ENERGIES_ONLY in parameters or EXACT_VIRIALS in parameters


def _stacked(beads: Sequence[object], shape: tuple[int, ...]) -> Floats:
    arrays = []
    for values in beads:
        if isinstance(values, str):
            values = np.frombuffer(base64.b64decode(values), _LITTLE_ENDIAN_DOUBLE)
        arrays.append(np.asarray(values, dtype=float).reshape(shape))
    return np.stack(arrays, axis=-1)


def lacking(field_name: str, extras: Mapping[str, Sequence[object]], has_energies: bool) -> str:
    """Say which per-atom data a force field does not send, with its client's reason if any."""
    data = "virials" if has_energies else "energies and virials"
    message = f"force field {field_name!r} does not return per-atom {data}"
    for reason in extras.get(WITHHELD, ()):
        if isinstance(reason, str) and reason:
            return f"{message}, since {reason}"
    return message


def no_green_kubo(reason: str) -> str:
    """Say that <green_kubo> cannot do without per-atom data, why there are none, and what can."""
    return (
        f"<green_kubo> needs per-atom energies and virials, but {reason}. "
        "Between a hot and a cold bath, any forces give a conductivity"
    )
