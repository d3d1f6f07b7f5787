"""Which charge each species gets from a pattern of <charges>, and whether that looks meant."""

from collections.abc import Sequence

import numpy as np

from ipi_npi.base.arrays import Floats, Mask
from ipi_npi.rings.atoms import element

_MOST_CHARGES_LISTED = 4


def charges_in_words(names: Sequence[str], pattern: Floats, chosen: Mask) -> str:
    """Return the chosen atoms' charges by label, such as "O -0.8 e, H +0.4 e, in all +0 e"."""
    parts = []
    for label, charges in _by_label(names, pattern, chosen).items():
        if len(charges) > _MOST_CHARGES_LISTED:
            listed = f"from {charges.min():+g} to {charges.max():+g}"
        else:
            listed = " or ".join(f"{charge:+g}" for charge in charges)
        parts.append(f"{label} {listed} e")
    total = np.resize(pattern, len(names))[chosen].sum()
    # Adding zero turns a rounded -0 into 0.
    return f"{', '.join(parts)}, in all {round(total, 6) + 0.0:g} e"


def misfit_of(names: Sequence[str], pattern: Floats, chosen: Mask) -> str:
    """Say how a repeating pattern fails to follow the atoms, or return "" if it follows them.

    Args:
        names: Every atom's label.
        pattern: The charges, whose number divides that of the atoms.
        chosen: The atoms on which they act, (atoms,).
    """
    symbols = {name: element(name) for name in set(names)}
    # Isotopes share their charges, so labels count only where they name no element.
    kinds = np.array([name if symbols[name] == "X" else symbols[name] for name in names])
    charges = _by_label(kinds.tolist(), pattern, chosen)
    if all(len(values) == 1 for values in charges.values()):
        return ""

    places = np.arange(len(names)) % len(pattern)
    kinds_at_places = set(zip(places[chosen], kinds[chosen], strict=True))
    if len(kinds_at_places) > len(set(places[chosen])):
        return f"repeat every {len(pattern)} atoms, but the labels do not"

    is_one_water = sorted(kinds[: len(pattern)]) == ["H", "H", "O"]
    if is_one_water and np.prod(charges.get("H", 1)) < 0:
        return f"are not in the order of the atoms, which is {', '.join(names[:3])}"
    return ""


def _by_label(names: Sequence[str], pattern: Floats, chosen: Mask) -> dict[str, Floats]:
    """Return the distinct charges of the chosen atoms of each label."""
    labels = np.array(names)[chosen]
    charges = np.resize(pattern, len(names))[chosen]
    return {str(label): np.unique(charges[labels == label]) for label in dict.fromkeys(labels)}
