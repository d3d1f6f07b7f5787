"""A built-in model as a force field of i-PI's.

Our models compute all beads at once, which makes them fast, but i-PI asks for one bead at a time.
So the first request evaluates the whole rings, and the other beads get the stored results.
"""

import numpy as np
from ipi.engine.beads import Beads
from ipi.engine.cell import Cell
from ipi.engine.forcefields import ForceField, ForceRequest
from ipi.engine.forces import ForceComponent

from ipi_npi.base.arrays import Floats, from_ipi, snapshot
from ipi_npi.clients.per_atom import ENERGIES, VIRIALS
from ipi_npi.models.model import Evaluation, Model, ModelSettings

# i-PI's answer for one bead: the energy, the forces (3 * atoms,), the virial (3, 3), the extras.
BeadResult = list[object]


class ModelField(ForceField):
    """A force field that computes a built-in model, at once and in the calling thread.

    Attributes:
        settings: The model's tag, such as <ffwater>.
    """

    def __init__(self, settings: ModelSettings) -> None:
        super().__init__(name=settings.name)
        self.settings = settings
        # For each of i-PI's request numbers, the rings and the bead that it stands for.
        self._evaluators: dict[int, tuple[_RingEvaluator, int]] = {}

    def attach(self, component: ForceComponent, system_beads: Beads) -> None:
        """Learn which requests belong to the rings of a component that uses this force field.

        Args:
            component: A bound component, whose rings may be contracted.
            system_beads: The system's beads. A component's own lack names and masses.
        """
        evaluator = _RingEvaluator(self.settings, component.beads, system_beads)
        for bead, force in enumerate(component._forces):
            self._evaluators[force.uid] = (evaluator, bead)

    def queue(
        self, atoms: object, cell: Cell, reqid: int = -1, template: object = None
    ) -> ForceRequest:
        """Return the request for the bead that `reqid` stands for, already answered."""
        evaluator, bead = self._evaluators[reqid]
        result = evaluator.result(bead, np.asarray(cell.h))
        return ForceRequest(status="Done", result=result, t_queued=0, t_dispatched=0, t_finished=0)

    def release(self, request: ForceRequest, lock: bool = True) -> None:
        """Do nothing, since no request ever waits in a queue."""


class _RingEvaluator:
    """Evaluates the beads of one force component together, and hands the results out one by one."""

    def __init__(self, settings: ModelSettings, beads: Beads, system_beads: Beads) -> None:
        self._settings = settings
        self._beads = beads
        self._system_beads = system_beads
        self._model: Model | None = None
        # The last evaluation, with the results that have not been handed out yet.
        self._cell = np.zeros((3, 3))
        self._positions = np.zeros((0, 0))
        self._results: dict[int, BeadResult] = {}

    def result(self, bead: int, cell: Floats) -> BeadResult:
        """Return one bead's result, from the last evaluation if that still holds."""
        positions = np.asarray(self._beads.q)
        if self._model is None or not np.array_equal(cell, self._cell):
            self._model = self._build_model(cell, nbeads=len(positions))
            self._cell = cell.copy()
            self._results = {}
        is_stored = bead in self._results and np.array_equal(positions[bead], self._positions[bead])
        if not is_stored:
            self._evaluate(self._model, positions)
        return self._results.pop(bead)

    def _build_model(self, cell: Floats, nbeads: int) -> Model:
        names = list(np.asarray(self._system_beads.names))
        masses = snapshot(self._system_beads.m)
        return self._settings.build(names, masses, cell, nbeads)

    def _evaluate(self, model: Model, positions: Floats) -> None:
        nbeads = len(positions)
        self._positions = positions.copy()
        totals = Evaluation.zeros(self._beads.natoms, nbeads)
        # i-PI always wants the virial, which is the sum of the atoms'.
        model.add(from_ipi(positions), totals, True)
        virials = totals.atom_virials.sum(axis=0)

        self._results = {}
        for bead in range(nbeads):
            forces = totals.forces[..., bead].ravel()
            virial = virials[..., bead].copy()
            extras = {
                "raw": "",  # a client's text, which i-PI expects in any extras
                ENERGIES: totals.atom_energies[..., bead],
                VIRIALS: totals.atom_virials[..., bead],
            }
            self._results[bead] = [totals.energy[bead], forces, virial, extras]
