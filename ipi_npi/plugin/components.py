"""The sum of a system's force components, without i-PI's objects for each bead."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ipi_npi.base.arrays import Floats, from_ipi, to_ipi
from ipi_npi.forces import per_atom
from ipi_npi.forces.model import Evaluation, Resampled
from ipi_npi.plugin.field import ModelField
from ipi_npi.rings.ring import Rings


class _SocketModel:
    """Sends whole rings to a supervised socket, and polls it from the calling thread."""

    def __init__(self, component: Any, cell: Any) -> None:
        self._field = component.ff
        self._ids = [bead.uid for bead in component._forces]
        self._cell = SimpleNamespace(h=np.array(cell.h), ih=np.array(cell.ih), array_pbc=cell.array_pbc)
        self.missing = ""

    def add(self, positions: Floats, totals: Evaluation, wanted: bool) -> None:
        field, wanted = self._field, wanted and not self.missing
        per_atom.set_request(field, wanted)
        with field.socket.polled_here(field):
            beads = zip(to_ipi(positions), self._ids, strict=True)
            requests = [field.queue(SimpleNamespace(q=bead), self._cell, reqid) for bead, reqid in beads]
            field.socket.complete(requests)
            for request in requests:
                field.release(request)
        per_atom.set_request(field, False)
        energies, forces, _, extras = zip(*(request["result"] for request in requests), strict=True)
        totals.energy += energies
        totals.forces += from_ipi(forces)
        if wanted:
            columns = {key: [bead.get(key) for bead in extras] for key in (per_atom.ENERGIES, per_atom.VIRIALS)}
            if parts := per_atom.decode(columns, len(positions)):
                totals.atom_energies += parts[0]
                totals.atom_virials += parts[1]
            else:
                self.missing = per_atom.lacking(field.name)


class TotalForce:
    """Serves our own force fields and sockets."""

    def __init__(self, system: Any, rings: Rings) -> None:
        self.totals = Evaluation.zeros(len(rings.masses), rings.nbeads)
        self._models: list[Any] = []
        self._sockets: list[_SocketModel] = []
        for component in per_atom.active_components(system):
            if isinstance(component.ff, ModelField):
                model = component.ff.settings.build(rings.names, rings.masses, rings.cell, component.nbeads)
            else:
                model = _SocketModel(component, system.cell)
                self._sockets.append(model)
            weight = per_atom.weight_of(component)
            if weight != 1 or component.nbeads != rings.nbeads:
                model = Resampled(model, len(rings.masses), rings.nbeads, component.nbeads, weight)
            self._models.append(model)

    @property
    def missing(self) -> str:
        """Why the per-atom data are incomplete; empty if they are whole."""
        return next((model.missing for model in self._sockets if model.missing), "")

    def evaluate(self, positions: Floats, with_per_atom: bool) -> Evaluation:
        self.totals.clear(with_per_atom)
        for model in self._models:
            model.add(positions, self.totals, with_per_atom)
        return self.totals
