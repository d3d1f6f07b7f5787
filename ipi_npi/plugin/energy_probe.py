"""Evaluates per-atom energies at positions that the dynamics never visit."""

import contextlib
from collections.abc import Iterator
from functools import cached_property

from ipi.engine.system import System

from ipi_npi.base.arrays import Floats
from ipi_npi.clients.per_atom import ENERGIES_ONLY
from ipi_npi.models.model import Evaluation, Model
from ipi_npi.plugin.components import active_components, force_terms, set_flag
from ipi_npi.plugin.views import rings_of


class EnergyProbe:
    """Asks a system's force fields for energies and forces, and leaves the system as it is.

    It has force functions of its own, so the neighbour lists of the integrator's stay untouched.
    """

    def __init__(self, system: System) -> None:
        self._system = system

    @cached_property
    def _models(self) -> list[Model]:
        terms = force_terms(self._system, rings_of(self._system.nm))
        return [term.model for term in terms if term.is_physical]

    def evaluate(self, positions: Floats) -> Evaluation:
        """Return the totals of all force components for these (atoms, 3, beads) positions."""
        natoms, _, nbeads = positions.shape
        totals = Evaluation.zeros(natoms, nbeads)
        with self._asking_for_energies_only():
            for model in self._models:
                model.add(positions, totals, True)
        return totals

    @contextlib.contextmanager
    def _asking_for_energies_only(self) -> Iterator[None]:
        fields = [component.ff for component in active_components(self._system)]
        to_flag = [field for field in fields if ENERGIES_ONLY not in field.pars]
        for field in to_flag:
            set_flag(field, ENERGIES_ONLY, True)
        try:
            yield
        finally:
            for field in to_flag:
                set_flag(field, ENERGIES_ONLY, False)
