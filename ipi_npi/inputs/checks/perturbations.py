"""Checks that the perturbations and thermostats fit the branches, and their values in words."""

from ipi.engine.system import System

from ipi_npi.base.arrays import Floats, Mask
from ipi_npi.base.dimensions import with_unit
from ipi_npi.base.errors import InputError
from ipi_npi.inputs.bound_run import BoundRun
from ipi_npi.inputs.notes import Note, mistake
from ipi_npi.plugin.admissibility import couplings
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.rings.atoms import repeated_charges
from ipi_npi.rings.charges import charges_in_words, misfit_of
from ipi_npi.store.manifest import Coupling

_SAME_TEMPERATURE = 1e-4  # relative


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


def charge_notes(run: BoundRun) -> list[Note]:
    """Note each pattern of <charges>, of a field or a dipole, that does not follow the atoms."""
    patterns: list[tuple[str, Floats, Mask]] = []
    for drive in run.protocol.drives:
        if len(drive.charges) > 0:
            patterns.append(("<drive>", drive.charges, drive.chosen(run.rings)))
    notes = []
    for owner, pattern, chosen in patterns + _dipoles(run):
        misfit = misfit_of(run.rings.names, pattern, chosen)
        if misfit:
            charges = charges_in_words(run.rings.names, pattern, chosen)
            text = (
                f"The <charges> of {owner} {misfit}, which gives {charges}. Write one for each "
                "atom of a molecule, in its order, or one for every atom."
            )
            notes.append(mistake(text))
    return notes


def _dipoles(run: BoundRun) -> list[tuple[str, Floats, Mask]]:
    """Return each dipole's name in words, its pattern of charges and its atoms."""
    names = run.rings.names
    dipoles = []
    for observable in run.protocol.observables:
        if observable.kind == "dipole":
            # This refuses a pattern that does not divide the atoms.
            repeated_charges(observable.charges, len(names), observable.where())
            owner = f"the dipole {observable.name!r}"
            dipoles.append((owner, observable.charges, observable.chosen(names)))
    return dipoles


def bath_range_notes(run: BoundRun) -> list[Note]:
    """Note an ensemble whose temperature lies outside those of the branches' baths."""
    baths = baths_of(run.branch.motion.thermostat)
    has_springs = run.rings.nbeads > 1
    # One bath that warms or cools classical atoms is an experiment of its own.
    if not baths or (len(baths) == 1 and not has_springs):
        return []
    temperatures = []
    for bath in baths:
        swing = abs(bath.variation.amplitude) if bath.variation else 0.0
        temperatures += [bath.temperature - swing, bath.temperature + swing]
    lowest = min(temperatures)
    highest = max(temperatures)
    ensemble = run.rings.temperature
    if lowest * (1 - _SAME_TEMPERATURE) <= ensemble <= highest * (1 + _SAME_TEMPERATURE):
        return []

    owner, tag = ("<quench>", "<quench>") if run.protocol.quench else ("trunk", "<ensemble>")
    baths_in_words = with_unit(highest, "temperature")
    if lowest < highest:
        baths_in_words = f"{with_unit(lowest, 'temperature')} to {baths_in_words}"
    harm = "The branches drift to the baths' temperature, and the results belong to that"
    if has_springs:
        harm += ", with rings whose springs give the wrong quantum effects there"
    text = (
        f"The {owner} is at {with_unit(ensemble, 'temperature')}, outside the baths' range of "
        f"{baths_in_words}. {harm}. Set {tag} to "
        f"{with_unit((lowest + highest) / 2, 'temperature')}, or move the baths."
    )
    return [mistake(text)]


def values_in_words(run: BoundRun) -> list[str]:
    """Return a line with the values of each perturbation, and with the charges of each dipole."""
    lines = []
    for perturbation in run.protocol.perturbations:
        values = perturbation.values_in_words(run.rings)
        if values:
            lines.append(f"{perturbation.describe()}: {values}")
    for owner, pattern, chosen in _dipoles(run):
        lines.append(f"charges of {owner}: {charges_in_words(run.rings.names, pattern, chosen)}")
    return lines
