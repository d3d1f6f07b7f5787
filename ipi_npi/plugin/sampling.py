"""Sets the measurements up on a bound system."""

from functools import partial

import numpy as np
from ipi.engine.system import System

from ipi_npi.measurements.kit.recording import Setup
from ipi_npi.measurements.sampler import Sampler
from ipi_npi.plugin.properties import property_probe
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.plugin.views import frame_of
from ipi_npi.rings.geometry import Geometry
from ipi_npi.rings.schedule import Schedule


def make_sampler(system: System, geometry: Geometry, protocol: Protocol) -> Sampler:
    """The system stands at the start of its branch."""
    baths, probe = bound_baths(system.motion.thermostat), partial(property_probe, system)
    schedule, requests = (
        Schedule.of(protocol, system.motion.dt),
        [protocol.spectrum, protocol.green_kubo],
    )
    finest_step = system.motion.dt / int(np.prod(np.asarray(system.motion.nmts)))
    measured = protocol.observables, protocol.correlations
    return Sampler(
        Setup(frame_of(system), geometry, baths, *measured, probe, schedule, finest_step, requests)
    )
