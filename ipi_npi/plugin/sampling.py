"""Sets the measurements up on a bound system."""

from collections.abc import Collection
from functools import partial

import numpy as np
from ipi.engine.system import System

from ipi_npi.base.tags import children_of
from ipi_npi.measurements.kit.recording import Setup
from ipi_npi.measurements.sampler import Sampler
from ipi_npi.plugin.properties import property_probe
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.plugin.views import frame_of
from ipi_npi.rings.geometry import Geometry
from ipi_npi.rings.schedule import Schedule


def make_sampler(
    system: System,
    geometry: Geometry,
    protocol: Protocol,
    kinds: str = "",
    stored_blocks: Collection[str] | None = None,
) -> Sampler:
    """Return the sampler of a branch, whose system must stand at the branch's start.

    `Setup` explains the last two arguments.
    """
    motion = system.motion
    substeps = int(np.prod(np.asarray(motion.nmts)))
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
        stored_blocks=stored_blocks,
    )
    return Sampler(setup)
