"""Refusals of perturbations and thermostats that do not fit the branches."""

from ipi.engine.system import System

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.bound_run import BoundRun
from ipi_npi.plugin.admissibility import couplings
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.store.manifest import Coupling


def couplings_of(system: System) -> list[Coupling]:
    """Return the thermostats and baths that act on a bound system."""
    if system.motion.enstype == "nve":
        return []
    return list(couplings(system.motion.thermostat, system.ensemble.temp))


def check_perturbations(run: BoundRun) -> None:
    """Refuse a perturbation that cannot act on this system, and twins with none to subtract."""
    perturbations = run.protocol.perturbations
    thermostatted = bool(couplings_of(run.branch))
    for perturbation in perturbations:
        perturbation.check_against(run.rings, thermostatted=thermostatted)
    twins_differ = any(perturbation.spares_the_twin for perturbation in perturbations)
    if run.protocol.twins and not twins_differ:
        raise InputError("<twins> needs a perturbation to subtract", "twins")


def check_thermostat_is_established(run: BoundRun) -> None:
    """Refuse a branch's thermostat that maps onto no known Lindblad equation, unless opted in."""
    # Choosing a quantum bath is its own opt-in.
    if run.protocol.allow_not_established or baths_of(run.branch.motion.thermostat):
        return
    where = ("dnemd", "thermostat") if run.protocol.thermostat else ("thermostat",)
    for coupling in couplings_of(run.branch):
        if not coupling.mappable:
            raise InputError(
                f"the branches' {coupling.name} is not known to map onto a Lindblad equation: "
                f"{coupling.reason}. Give <dnemd> a <thermostat> of mode langevin, pile_l or "
                "regions, or opt in with <allow_not_established>True</allow_not_established>",
                *where,
            )
