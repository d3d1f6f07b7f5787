"""Sets the measurements up on a bound system."""

from functools import partial

import numpy as np
from ipi.engine.system import System

from ipi_npi.base.tags import children_of
from ipi_npi.clients.per_atom import ENERGIES_ONLY, EXACT_VIRIALS
from ipi_npi.measurements.kit.recording import Setup
from ipi_npi.measurements.kit.route import AUTO, ENERGIES, route_of
from ipi_npi.measurements.sampler import Sampler
from ipi_npi.plugin.components import active_components, set_flag
from ipi_npi.plugin.energy_probe import EnergyProbe
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.properties import property_probe
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.plugin.views import frame_of
from ipi_npi.rings.geometry import Geometry
from ipi_npi.rings.schedule import Schedule
from ipi_npi.store.manifest import Manifest


def make_sampler(
    system: System,
    geometry: Geometry,
    protocol: Protocol,
    kinds: str = "",
    stored: Manifest | None = None,
) -> Sampler:
    """Return the sampler of a branch, whose system must stand at the branch's start.

    The force fields are told what per-atom data the sampler can use. `Setup` explains the last
    two arguments.
    """
    motion = system.motion
    substeps = int(np.prod(np.asarray(motion.nmts)))
    fields = [component.ff for component in active_components(system)]
    setup = Setup(
        start=frame_of(system),
        geometry=geometry,
        baths=bound_baths(motion.thermostat),
        observables=protocol.observables,
        correlations=protocol.correlations,
        property_probe=partial(property_probe, system),
        schedule=Schedule.of(protocol, motion.dt),
        finest_step=motion.dt / substeps,
        requests=children_of(protocol),
        kind_letters=kinds,
        stored=stored,
        evaluate_energies=EnergyProbe(system).evaluate,
        has_only_built_in_forces=all(isinstance(field, ModelField) for field in fields),
    )
    route = route_of(setup)
    for field in fields:
        set_flag(field, EXACT_VIRIALS, route == AUTO)
        set_flag(field, ENERGIES_ONLY, route == ENERGIES)
    return Sampler(setup)
