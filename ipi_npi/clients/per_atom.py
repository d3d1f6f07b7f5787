"""Per-atom energies and virials, which travel in i-PI's `extras`. docs/forces.md gives the format."""

import base64
from collections.abc import Mapping, Sequence

import numpy as np

from ipi_npi.base.arrays import Floats

# The flag that asks for per-atom data, and their keys in the answer's extras.
REQUEST, ENERGIES, VIRIALS = "per_atom", "atom_energies", "atom_virials"
# In their place, a client may say why it sends none.
WITHHELD = "no_per_atom"


def decode(extras: Mapping[str, Sequence[object]], natoms: int) -> tuple[Floats, Floats] | None:
    """Energies (atoms, beads) and virials (atoms, 3, 3, beads) from a list for each key; None if there are none."""

    def stacked(beads: Sequence[object], *shape: int) -> Floats:
        values = [
            np.frombuffer(base64.b64decode(x), "<f8") if isinstance(x, str) else x for x in beads
        ]
        return np.stack(
            [np.asarray(value, dtype=float).reshape(shape) for value in values], axis=-1
        )

    try:
        return stacked(extras[ENERGIES], natoms), stacked(extras[VIRIALS], natoms, 3, 3)
    except (KeyError, ValueError):
        return None


def lacking(field_name: str, extras: Mapping[str, Sequence[object]]) -> str:
    reason = next(
        (f", since {text}" for text in extras.get(WITHHELD, ()) if text and isinstance(text, str)),
        "",
    )
    return f"force field {field_name!r} does not return per-atom energies and virials{reason}"
