"""What the checks need to know of i-PI's thermostats."""

from ipi.engine.system import System
from ipi.engine.thermostats import ThermoGLE, ThermoNMGLE, Thermostat

# The `where` of an error in the trunk's thermostat, and in the branches' own.
Where = tuple[str, ...]
IN_DYNAMICS: Where = ("dynamics", "thermostat")
IN_DNEMD: Where = ("dnemd", "thermostat")


def parts_of(thermostat: Thermostat | None) -> list[Thermostat]:
    """Return a thermostat, or the members of one with mode='multi', without the dummies."""
    parts = getattr(thermostat, "tlist", [thermostat])
    # i-PI's base class does nothing, and stands for a missing thermostat.
    return [part for part in parts if part is not None and type(part) is not Thermostat]


def acting_parts(system: System) -> list[Thermostat]:
    """Return the parts of a system's thermostat, or none if its dynamics ignores them."""
    if system.motion.enstype == "nve":
        return []
    return parts_of(system.motion.thermostat)


def has_own_covariance(part: Thermostat) -> bool:
    """Tell whether a thermostat is a GLE whose <C> is given, and not made from the temperature."""
    return isinstance(part, ThermoGLE | ThermoNMGLE) and part._C._func is None
