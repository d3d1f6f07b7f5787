"""Refusals of force fields and clients that do not fit the system."""

from pathlib import Path

import numpy as np
from ipi.engine.forcefields import FFSocket
from ipi.engine.simulation import Simulation

from ipi_npi.base import limits, validate
from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.lammps.engine import check_water
from ipi_npi.clients.settings import find_program
from ipi_npi.inputs.assembly import fields_in_use
from ipi_npi.inputs.checks.ase_atoms import check_ase_clients
from ipi_npi.inputs.checks.decks import check_decks
from ipi_npi.models.water import qtip4pf
from ipi_npi.models.water.model import WaterSettings
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.supervision import client_of
from ipi_npi.rings.atoms import element
from ipi_npi.rings.ring import Rings

_SOCKET_PATH_BYTES = 107
_ADDRESS_BYTES = 30


def check_forces(
    simulation: Simulation, rings: Rings, centroids: Floats, folder: Path
) -> list[str]:
    """Returns notes for the user."""
    notes: list[str] = []
    for field in fields_in_use(simulation):
        if isinstance(field, ModelField):
            field.settings.build(rings.names, rings.masses, rings.cell, rings.nbeads)
            if isinstance(field.settings, WaterSettings):
                qtip4pf.check_molecules(centroids / ANGSTROM, np.diag(rings.cell) / ANGSTROM)
        elif hasattr(field, "socket"):
            _check_socket(field, rings, centroids, folder)
            notes += check_decks(field, rings, centroids, folder)
            notes += check_ase_clients(field, rings, folder)
    return notes


def _check_socket(field: FFSocket, rings: Rings, centroids: Floats, folder: Path) -> None:
    socket, where = field.socket, f"ffsocket:{field.name}"
    settings = client_of(field)
    address_bytes = _ADDRESS_BYTES if settings.count else len(socket.address.encode())
    if (
        socket.mode != "inet"
        and len(socket.sockets_prefix.encode()) + address_bytes > _SOCKET_PATH_BYTES
    ):
        raise InputError(
            f"the socket's prefix and <address> exceed the system's {_SOCKET_PATH_BYTES} bytes",
            where,
        )
    validate.count(socket.batch_size, "batch_size", limits.BEADS)
    if not settings.count:
        return
    find_program(settings.words()[0], folder)
    needed = "{port}" if socket.mode == "inet" else "{address}"
    if needed not in settings.command:
        raise InputError(
            f"<client> must pass on {needed}, because each branch has its own", where, "client"
        )
    if settings.is_our_lammps:
        if socket.mode == "shm":
            raise InputError("the LAMMPS client takes mode='unix' or 'inet', not 'shm'", where)
        if settings.serves_lammps_water:
            qtip4pf.check_order([element(name) for name in rings.names])
            check_water(centroids, rings.cell)
