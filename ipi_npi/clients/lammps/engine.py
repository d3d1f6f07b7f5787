"""Computes forces with LAMMPS, and per-atom data where they give the heat flux."""

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.clients.lammps.deck_reader import DeckReader
from ipi_npi.clients.lammps.flux import choose_computes
from ipi_npi.clients.lammps.instance import Instance, Loader
from ipi_npi.clients.lammps.transcript import Transcript
from ipi_npi.clients.socket_client import Result

if TYPE_CHECKING:
    from lammps import lammps as Lammps


def load_deck(text: str, name: str = "the deck", variables: Sequence[Sequence[str]] = ()) -> Loader:
    """Return a loader for a user's deck. One that was written for stock `lmp` serves as it is.

    Args:
        text: The deck.
        name: What messages call it.
        variables: Variables to set first, each as a name and its values.
    """

    def load(lmp: "Lammps", positions: Floats, cell: Floats) -> Transcript:
        # After a `shell cd`, the second instance must start where the first did.
        with contextlib.chdir("."):
            return DeckReader(lmp).read(text, name, variables)

    return load


class LammpsEngine:
    """Evaluates structures in turn with LAMMPS. Atoms are taken in the order of their IDs.

    Per-atom data come from a second instance: once such a compute exists, LAMMPS tallies it at
    the end of every run, which triples the cost of a step.

    Args:
        loader: What defines the atoms and their forces.
        trusted: Whether to send per-atom virials that are not known to give the heat flux.
    """

    def __init__(self, loader: Loader, trusted: bool = False) -> None:
        self._loader = loader
        self._trusted = trusted
        self._plain = Instance(loader)
        self._per_atom = Instance(loader, self._per_atom_commands)
        self._withheld = ""
        self._positions = np.zeros((0, 3))

    def evaluate(self, cell: Floats, positions: Floats, per_atom: bool = False) -> Result:
        """Return the energy, forces and virial of a structure, in atomic units.

        Args:
            cell: (3, 3) in bohr, with the cell vectors as columns.
            positions: (atoms, 3) in bohr.
            per_atom: Whether per-atom energies and virials are wanted too.
        """
        if not per_atom:
            return self._plain.evaluate(cell, positions)
        self._positions = positions
        result = self._per_atom.evaluate(cell, positions)
        result.withheld = self._withheld
        return result

    def _per_atom_commands(self, lmp: "Lammps", transcript: Transcript) -> str:
        choice = choose_computes(lmp, transcript, self._loader, self._positions)
        is_trusted = self._trusted and choice.may_be_trusted
        if choice.fault and not is_trusted:
            self._withheld = choice.fault
            return ""
        return choice.commands
