"""Tells kinds of atoms apart, where one label stands for several.

Each kind has its own zero of energy and its own flow, which a heat current must leave out.
"""

import string

import numpy as np

from ipi_npi.base.units import DALTON
from ipi_npi.inputs.assembly import fields_in_use
from ipi_npi.inputs.bound_run import BoundRun
from ipi_npi.inputs.checks.force_fields import decks_of, sent_indices

# More kinds than this are a disorder of the masses, and not species that could diffuse.
_MOST_KINDS = 16


def kinds_of(run: BoundRun) -> str:
    """Return a letter for each atom's kind, or "" if the labels tell the kinds apart already.

    Atoms of one kind have the same label, the same mass, and the same type in each LAMMPS deck.
    If that makes too many kinds, the masses are left aside, or else the types.
    """
    names = run.rings.names
    masses = (run.rings.masses / DALTON).round(3).tolist()
    types = _deck_types(run)
    for columns in ([names, masses, *types], [names, *types], [names, masses]):
        traits = list(zip(*columns, strict=True))
        distinct = list(dict.fromkeys(traits))
        if len(run.rings.species) < len(distinct) <= _MOST_KINDS:
            letters = dict(zip(distinct, string.ascii_lowercase, strict=False))
            return "".join(letters[trait] for trait in traits)
    return ""


def _deck_types(run: BoundRun) -> list[list[int]]:
    """Return, for each deck that could be read, every atom's type: 0 if the deck lacks the atom."""
    natoms = len(run.rings.names)
    sockets = [field for field in fields_in_use(run.branch_simulation) if hasattr(field, "socket")]
    found = []
    for field in sockets:
        indices = sent_indices(field, natoms)
        for deck in decks_of(field, run.folder):
            contents = deck.survey.contents
            if contents is None or len(contents.types) != len(indices):
                continue
            types = np.zeros(natoms, int)
            types[indices] = contents.types
            found.append(types.tolist())
    return found
