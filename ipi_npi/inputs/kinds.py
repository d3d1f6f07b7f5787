"""Tells kinds of atoms apart, where one label stands for several.

Each kind has its own zero of energy and its own flow, which a heat current must leave out.
"""

import string

from ipi_npi.base.units import DALTON
from ipi_npi.inputs.bound_run import BoundRun

# More kinds than this are a disorder of the masses, and not species that could diffuse.
_MOST_KINDS = 16


def kinds_of(run: BoundRun) -> str:
    """Return a letter for each atom's kind, or "" if the labels tell the kinds apart already."""
    masses = (run.rings.masses / DALTON).round(3).tolist()
    traits = list(zip(run.rings.names, masses, strict=True))
    distinct = list(dict.fromkeys(traits))
    if not len(run.rings.species) < len(distinct) <= _MOST_KINDS:
        return ""
    letters = dict(zip(distinct, string.ascii_lowercase, strict=False))
    return "".join(letters[trait] for trait in traits)
