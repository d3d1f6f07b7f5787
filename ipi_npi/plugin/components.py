"""A system's force components as force functions, and their per-atom data."""

import contextlib
from types import SimpleNamespace

import numpy as np
from ipi.engine.cell import Cell
from ipi.engine.forcefields import FFSocket
from ipi.engine.forces import ForceComponent
from ipi.engine.system import System

from ipi_npi.base.arrays import Floats, along_beads, from_ipi, snapshot, to_ipi
from ipi_npi.clients.per_atom import ENERGIES, REQUEST, VIRIALS, WITHHELD, decode, lacking
from ipi_npi.dynamics.levels import Term
from ipi_npi.models.model import Evaluation, Model, Resampled
from ipi_npi.plugin.field import ModelField
from ipi_npi.rings.modes import resampling_matrix
from ipi_npi.rings.ring import Rings


def weight_of(component: ForceComponent) -> float:
    return float(component.weight * component.mts_weights.sum())


def active_components(system: System) -> list[ForceComponent]:
    return [component for component in system.forces.mforces if weight_of(component) != 0]


def set_request(field: FFSocket, wanted: bool) -> None:
    """Set or clear the flag that a socket's clients receive with the next positions."""
    if wanted:
        field.pars = {**field.pars, REQUEST: 1}
    elif REQUEST in field.pars:
        field.pars = {key: value for key, value in field.pars.items() if key != REQUEST}


class PerAtomData:
    """Asks a system's force fields for per-atom data through i-PI, and sums what they return."""

    def __init__(self, system: System) -> None:
        self._natoms, self._nbeads = system.beads.natoms, system.beads.nbeads
        self._components = active_components(system)
        self._sockets = [c.ff for c in self._components if hasattr(c.ff, "socket")]
        self.missing = (
            "the <bias> has no per-atom energies and virials" if system.ensemble.bcomp else ""
        )

    def request(self, wanted: bool) -> None:
        for field in self._sockets:
            set_request(field, wanted and not self.missing)

    def collect(self) -> tuple[Floats | None, Floats | None]:
        """As `decode`, or two Nones if any component has none."""
        if self.missing:
            return None, None
        energies = np.zeros((self._natoms, self._nbeads))
        virials = np.zeros((self._natoms, 3, 3, self._nbeads))
        for component in self._components:
            parts = decode(component.extras, self._natoms)
            if parts is None:
                self.missing = lacking(component.ffield, component.extras)
                return None, None
            for total, part in zip((energies, virials), parts, strict=True):
                if component.nbeads != self._nbeads:
                    part = along_beads(part, resampling_matrix(component.nbeads, self._nbeads).T)
                total += weight_of(component) * part
        return energies, virials


class _QueuedModel:
    """Queues whole rings at a supervised socket, which it polls from the calling thread, or at an <ffdirect>."""

    def __init__(self, component: ForceComponent, cell: Cell) -> None:
        self._field = component.ff
        self._ids = [bead.uid for bead in component._forces]
        self._cell = SimpleNamespace(
            h=snapshot(cell.h), ih=snapshot(cell.ih), array_pbc=cell.array_pbc
        )

    def add(self, positions: Floats, totals: Evaluation, wanted: bool) -> None:
        field, wanted = self._field, wanted and not totals.missing
        set_request(field, wanted)
        server = getattr(field, "socket", None)
        with server.polled_here(field) if server else contextlib.nullcontext():
            beads = zip(to_ipi(positions), self._ids, strict=True)
            requests = [
                field.queue(SimpleNamespace(q=bead), self._cell, reqid) for bead, reqid in beads
            ]
            if server:
                server.complete(requests)
            for request in requests:
                field.release(request)
        set_request(field, False)
        energies, forces, _, extras = zip(*(request["result"] for request in requests), strict=True)
        totals.energy += energies
        totals.forces += from_ipi(forces)
        if wanted:
            columns = {
                key: [bead.get(key) for bead in extras] for key in (ENERGIES, VIRIALS, WITHHELD)
            }
            if parts := decode(columns, len(positions)):
                totals.atom_energies += parts[0]
                totals.atom_virials += parts[1]
            else:
                totals.missing = lacking(field.name, columns)


def acting_components(system: System) -> list[ForceComponent]:
    """With those whose levels cancel, which correct other components and add nothing to the energy."""
    return [
        component
        for component in system.forces.mforces
        if component.weight and np.any(component.mts_weights)
    ]


def force_terms(system: System, rings: Rings) -> list[Term]:
    """Serves our own force fields, sockets and <ffdirect>, without i-PI's objects for each bead."""
    terms = []
    for component in acting_components(system):
        model: Model
        if isinstance(component.ff, ModelField):
            model = component.ff.settings.build(
                rings.names, rings.masses, rings.cell, component.nbeads
            )
        else:
            model = _QueuedModel(component, system.cell)
        weight = weight_of(component) or float(component.weight)
        if weight != 1 or component.nbeads != rings.nbeads:
            model = Resampled(model, len(rings.masses), rings.nbeads, component.nbeads, weight)
        terms.append(
            Term(
                model,
                tuple((np.asarray(component.mts_weights) * component.weight / weight).tolist()),
            )
        )
    return terms
