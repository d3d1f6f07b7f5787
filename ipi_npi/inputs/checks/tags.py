"""Refusals that need only the tags of an input, which has passed `check_schema`."""

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.inputs.xml.document import Document, attribute, force_fields_of, has_entries


def check_one_branching_system(document: Document) -> None:
    """Refuse an input unless it has one system, with a <dnemd> and a time step."""
    root = document.root
    count = len(root.findall("system"))
    if count != 1:
        raise InputError(f"a D-NEMD run has one <system>, not {count}", "system")
    if root.find("system/motion/dnemd") is None:
        raise InputError("<motion mode='dnemd'> needs a <dnemd>", "motion")
    if root.find("system/motion/dynamics/timestep") is None:
        raise InputError("<motion mode='dnemd'> needs a <dynamics> with a <timestep>", "motion")


def check_fixed_atoms_given_once(document: Document) -> None:
    """Refuse an input that lists both fixed atoms and fixed coordinates."""
    atoms = document.root.find("system/motion/fixatoms")
    coordinates = document.root.find("system/motion/fixatoms_dof")
    if has_entries(atoms) and has_entries(coordinates):
        raise InputError("i-PI takes <fixatoms> or <fixatoms_dof>, not both", "fixatoms_dof")


def check_number_of_beads(document: Document) -> None:
    """Refuse a number of beads outside the limits, before i-PI makes room for them."""
    for element in document.root.findall("system/*[@nbeads]"):
        if not 1 <= int(element.attrib["nbeads"]) <= limits.BEADS:
            message = f"nbeads of <{element.tag}> must be from 1 to {limits.BEADS:,}"
            raise document.error(element, message)


def check_force_field_names(document: Document) -> None:
    """Refuse two force fields with one name."""
    # A committee's sockets count too: each one's address, log and faults go by its name.
    members = document.root.findall("ffcommittee/ffsocket")
    taken = set()
    for field in force_fields_of(document) + members:
        name = attribute(field, "name")
        if name in taken:
            raise document.error(field, f"two force fields are named {name!r}")
        taken.add(name)


def check_forces_name_fields(document: Document) -> None:
    """Refuse a system without forces, and a force whose force field does not exist."""
    if document.root.find("system/forces/force") is None:
        raise InputError("<forces> needs at least one <force>", "forces")
    known = [attribute(field, "name") for field in force_fields_of(document)]
    for force in document.root.iter("force"):
        name = force.get("forcefield")
        if name is not None and name.strip() not in known:
            hint = suggestion(name, known)
            raise document.error(force, f"<force> names the unknown force field {name!r}{hint}")


def check_seed(document: Document) -> None:
    """Refuse a negative seed. Completing the input has replaced i-PI's default of -1."""
    if int(document.root.findtext("prng/seed", "")) < 0:
        raise InputError("<seed> must not be negative", "seed")
