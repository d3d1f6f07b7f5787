"""Computes forces with LAMMPS, per-atom energies, and the virials that give the heat flux."""

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ipi_npi.base.arrays import Floats
from ipi_npi.clients.lammps.deck_reader import DeckReader
from ipi_npi.clients.lammps.flux import Computes, choose_computes
from ipi_npi.clients.lammps.instance import ENERGY_COMPUTE, Instance, Loader
from ipi_npi.clients.lammps.transcript import Transcript
from ipi_npi.clients.socket_client import Result, Wanted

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

    Plain forces, per-atom energies and per-atom virials each have an instance, which starts when
    it is first needed. Once a compute exists, LAMMPS tallies it at the end of every run, and the
    virials triple the cost of a step.

    Args:
        loader: What defines the atoms and their forces.
        trusted: Whether to send per-atom virials that are not known to give the heat flux.
    """

    def __init__(self, loader: Loader, trusted: bool = False) -> None:
        self._loader = loader
        self._trusted = trusted
        self._instances = {"": Instance(loader)}  # by the commands for their computes
        self._choice: Computes | None = None  # until virials are first asked for

    def evaluate(self, cell: Floats, positions: Floats, per_atom: Wanted | bool = False) -> Result:
        """Return the energy, forces and virial of a structure, in atomic units.

        Args:
            cell: (3, 3) in bohr, with the cell vectors as columns.
            positions: (atoms, 3) in bohr.
            per_atom: Which per-atom data are wanted too.
        """
        wanted = Wanted(per_atom)
        if wanted is Wanted.NOTHING:
            return self._instance_with("").evaluate(cell, positions)
        if wanted is Wanted.ENERGIES:
            return self._instance_with(ENERGY_COMPUTE).evaluate(cell, positions)

        if self._choice is None:
            result = self._choose_and_evaluate(cell, positions, wanted)
        else:
            result = self._instance_with(self._commands_for(wanted)).evaluate(cell, positions)
        result.withheld = self._why_withheld(wanted)
        return result

    def _instance_with(self, commands: str) -> Instance:
        if commands not in self._instances:
            self._instances[commands] = Instance(self._loader, lambda *_: commands)
        return self._instances[commands]

    def _choose_and_evaluate(self, cell: Floats, positions: Floats, wanted: Wanted) -> Result:
        """Start an instance whose computes are chosen once it has read the deck."""

        def choose(lmp: "Lammps", transcript: Transcript) -> str:
            self._choice = choose_computes(lmp, transcript, self._loader, positions)
            return self._commands_for(wanted)

        instance = Instance(self._loader, choose)
        result = instance.evaluate(cell, positions)
        self._instances[self._commands_for(wanted)] = instance
        return result

    def _commands_for(self, wanted: Wanted) -> str:
        assert self._choice is not None
        return ENERGY_COMPUTE if self._why_withheld(wanted) else self._choice.commands

    def _why_withheld(self, wanted: Wanted) -> str:
        """Say why a request for virials gets energies alone, or return ""."""
        choice = self._choice
        assert choice is not None
        if self._trusted and choice.may_be_trusted:
            return ""
        if wanted is Wanted.EXACT_VIRIALS:
            return choice.fault or choice.roughness
        return choice.fault
