"""Stops a run whose first forces show that it cannot give what it is for."""

import numpy as np
from ipi.engine.system import System

from ipi_npi.base.errors import InputError
from ipi_npi.clients.per_atom import no_green_kubo
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.per_atom import PerAtomData


def require_flux(system: System) -> None:
    """Ask for per-atom data with the first forces, which must not have been computed yet.

    Raises:
        InputError: If the running force fields send none, so that <green_kubo> has no flux.
    """
    if all(isinstance(component.ff, ModelField) for component in active_components(system)):
        return
    source = PerAtomData(system)
    source.request(True)
    energies, virials = source.collect()
    source.request(False)
    if energies is None or virials is None:
        raise InputError(no_green_kubo(source.missing))
    has_numbers = np.isfinite(energies).all() and np.isfinite(virials).all()
    # Forces that are no numbers have an error of their own.
    if not has_numbers and np.isfinite(system.forces.f).all():
        raise InputError(no_green_kubo("some of those that the forces came with are not numbers"))
