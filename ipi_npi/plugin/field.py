"""Presents an all-beads model to i-PI, which asks for one bead at a time."""

import numpy as np
from ipi.engine.beads import Beads
from ipi.engine.cell import Cell
from ipi.engine.forcefields import ForceField, ForceRequest
from ipi.engine.forces import ForceComponent

from ipi_npi.base.arrays import Floats, from_ipi, snapshot
from ipi_npi.clients.per_atom import ENERGIES, VIRIALS
from ipi_npi.models.model import Evaluation, Model, ModelSettings


class _RingEvaluator:
    """Evaluates the beads of one force component together, and hands the results out one by one."""

    def __init__(self, settings: ModelSettings, beads: Beads, system_beads: Beads) -> None:
        self._settings = settings
        self._beads = beads
        self._system_beads = system_beads
        self._model: Model | None = None
        self._cell = np.zeros((3, 3))
        self._positions = np.zeros((0, 0))
        self._results: dict[int, list[object]] = {}

    def result(self, bead: int, cell: Floats) -> list[object]:
        positions = np.asarray(self._beads.q)
        same_cell = np.array_equal(cell, self._cell)
        if not (
            bead in self._results
            and same_cell
            and np.array_equal(positions[bead], self._positions[bead])
        ):
            if self._model is None or not same_cell:
                names, masses = (
                    list(np.asarray(self._system_beads.names)),
                    snapshot(self._system_beads.m),
                )
                self._model = self._settings.build(names, masses, cell, len(positions))
                self._cell = cell.copy()
            self._evaluate(self._model, positions)
        return self._results.pop(bead)

    def _evaluate(self, model: Model, positions: Floats) -> None:
        self._positions = positions.copy()
        totals = Evaluation.zeros(self._beads.natoms, len(positions))
        model.add(from_ipi(positions), totals, True)
        virials = totals.atom_virials.sum(axis=0)
        self._results = {
            bead: [
                totals.energy[bead],
                totals.forces[..., bead].ravel(),
                virials[..., bead].copy(),
                {
                    "raw": "",
                    ENERGIES: totals.atom_energies[..., bead],
                    VIRIALS: totals.atom_virials[..., bead],
                },
            ]
            for bead in range(len(positions))
        }


class ModelField(ForceField):
    """An i-PI force field that computes in the calling thread."""

    def __init__(self, settings: ModelSettings) -> None:
        super().__init__(name=settings.name)
        self.settings = settings
        self._evaluators: dict[int, tuple[_RingEvaluator, int]] = {}

    def attach(self, component: ForceComponent, system_beads: Beads) -> None:
        """Learn which requests belong to the same rings. A component's own beads lack names and masses."""
        evaluator = _RingEvaluator(self.settings, component.beads, system_beads)
        for bead, force in enumerate(component._forces):
            self._evaluators[force.uid] = (evaluator, bead)

    def queue(
        self, atoms: object, cell: Cell, reqid: int = -1, template: object = None
    ) -> ForceRequest:
        evaluator, bead = self._evaluators[reqid]
        result = evaluator.result(bead, np.asarray(cell.h))
        return ForceRequest(status="Done", result=result, t_queued=0, t_dispatched=0, t_finished=0)

    def release(self, request: ForceRequest, lock: bool = True) -> None:
        """Requests are never stored."""
