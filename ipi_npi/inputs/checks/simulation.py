"""Refusals of inputs that i-PI would accept, but that would give a wrong result or none."""

import numpy as np
from ipi.engine.forcefields import FFDirect
from ipi.engine.motion import Dynamics
from ipi.engine.outputs import CheckpointOutput, PropertyOutput, TrajectoryOutput
from ipi.engine.properties import getall
from ipi.engine.simulation import Simulation
from ipi.engine.system import System

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.inputs.checks.combinations import check_combinations, check_values
from ipi_npi.inputs.checks.fixcom import check_fixcom
from ipi_npi.inputs.checks.resonance import resonance_notes
from ipi_npi.inputs.checks.trunk import check_trunk
from ipi_npi.inputs.xml.document import Document
from ipi_npi.inputs.xml.options import check_options
from ipi_npi.plugin.admissibility import couplings
from ipi_npi.plugin.properties import check_property
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.rings.ring import Rings
from ipi_npi.rings.schedule import Schedule
from ipi_npi.store.folder import CHECKPOINT, INPUT, LOG, SAMPLES, START, STATUS, TASK


def is_dnemd(document: Document) -> bool:
    return any(
        item.tag == "dnemd" or item.get("mode", "").strip() == "dnemd"
        for item in document.root.iter()
    )


def check_document(document: Document) -> None:
    root = document.root
    check_options(document)
    if len(root.findall("system")) != 1:
        raise InputError(
            f"a D-NEMD run has one <system>, not {len(root.findall('system'))}", "system"
        )
    if root.find("system/motion/dnemd") is None:
        raise InputError("<motion mode='dnemd'> needs a <dnemd>", "motion")
    if root.find("system/motion/dynamics/timestep") is None:
        raise InputError("<motion mode='dnemd'> needs a <dynamics> with a <timestep>", "motion")
    if all(
        root.findtext(f"system/motion/{tag}", "").strip(" \n\t[]")
        for tag in ("fixatoms", "fixatoms_dof")
    ):
        raise InputError("i-PI takes <fixatoms> or <fixatoms_dof>, not both", "fixatoms_dof")
    for item in root.findall("system/*[@nbeads]"):
        if not 1 <= int(item.attrib["nbeads"]) <= limits.BEADS:
            raise document.error(item, f"nbeads of <{item.tag}> must be from 1 to {limits.BEADS:,}")
    fields = [item for item in root if item.tag.startswith("ff")]
    names = [item.attrib["name"].strip() for item in fields]
    members: list[str] = []
    for index, item in enumerate(fields):
        if names[index] in names[:index]:
            raise document.error(item, f"two force fields are named {names[index]!r}")
    for committee in root.findall("ffcommittee"):
        # Each socket's address, log and faults go by its name.
        for item in committee.findall("ffsocket"):
            if (member := item.attrib["name"].strip()) in [*names, *members]:
                raise document.error(item, f"two force fields are named {member!r}")
            members.append(member)
    if root.find("system/forces/force") is None:
        raise InputError("<forces> needs at least one <force>", "forces")
    for item in root.iter("force"):
        name = item.get("forcefield")
        if name is not None and name.strip() not in names:
            raise document.error(
                item, f"<force> names the unknown force field {name!r}{suggestion(name, names)}"
            )


def check_unbound(simulation: Simulation) -> None:
    system = simulation.syslist[0]
    motion, beads = system.motion, system.beads
    if not system.ensemble.temp > 0:
        raise InputError("<ensemble> needs a positive <temperature>", "ensemble", "temperature")
    if beads.natoms * beads.nbeads > limits.ATOM_BEADS:
        raise InputError(
            f"atoms times beads is above the limit of {limits.ATOM_BEADS:,}", "initialize"
        )
    if not (
        np.isfinite(beads.q).all() and np.isfinite(beads.p).all() and np.isfinite(beads.m).all()
    ):
        raise InputError(
            "the starting positions, momenta or masses are not all finite", "initialize"
        )
    if not (np.isfinite(system.cell.h).all() and system.cell.V > 0):
        raise InputError("the cell must be finite and have a positive volume", "initialize")
    fixed = motion.fixatoms_dof
    if len(fixed) and not 0 <= fixed.min() <= fixed.max() < 3 * beads.natoms:
        message = f"<fixatoms> or <fixatoms_dof> names an atom outside 0 to {beads.natoms - 1}"
        raise InputError(message, "fixatoms", "fixatoms_dof")
    if len(fixed) == 3 * beads.natoms:
        raise InputError("<fixatoms> leaves no atom free to move", "fixatoms", "fixatoms_dof")
    check_values(simulation)


def check_schedule(schedule: Schedule) -> None:
    if schedule.spacing < 1 and schedule.branches > max(schedule.given, 1):
        raise InputError(
            "the trunk needs a <spacing> of at least one time step between branch points; is it or its unit missing?",
            "dnemd",
            "spacing",
        )
    if schedule.first_steady_row >= schedule.rows:
        raise InputError(
            "<discard> leaves no whole row of samples before the end of <duration>", "discard"
        )


def check_bound(document: Document, trunk: System, branch: System) -> list[str]:
    """Returns notes for the user."""
    return [
        *check_options(document),
        *check_combinations(document, trunk, branch),
        *check_trunk(document, trunk),
        *check_fixcom(document, branch, hasattr(trunk.motion, "fixcom_overridden")),
        *resonance_notes(branch),
    ]


def check_perturbations(protocol: Protocol, motion: Dynamics, rings: Rings) -> None:
    """`motion` is a branch's."""
    thermostats = (
        [] if motion.enstype == "nve" else list(couplings(motion.thermostat, rings.temperature))
    )
    for perturbation in protocol.perturbations:
        perturbation.check_against(rings, thermostatted=bool(thermostats))
    if protocol.twins and not any(item.spares_the_twin for item in protocol.perturbations):
        raise InputError("<twins> needs a perturbation to subtract", "twins")
    # Choosing a quantum bath is its own opt-in.
    for coupling in (
        [] if protocol.allow_not_established or baths_of(motion.thermostat) else thermostats
    ):
        if not coupling.mappable:
            raise InputError(
                f"the branches' {coupling.name} is not known to map onto a Lindblad equation: {coupling.reason}. Give "
                "<dnemd> a <thermostat> of mode langevin, pile_l or regions, or opt in with "
                "<allow_not_established>True</allow_not_established>",
                *(("dnemd", "thermostat") if protocol.thermostat else ("thermostat",)),
            )


def check_outputs(simulation: Simulation) -> None:
    system = simulation.syslist[0]
    prefix = simulation.outtemplate.prefix
    filenames = [output.filename for output in simulation.outtemplate]
    for output in simulation.outtemplate:
        name = f"{prefix}.{output.filename}" if prefix else output.filename
        if "/" in system.prefix + name or name in (
            CHECKPOINT,
            INPUT,
            LOG,
            SAMPLES,
            START,
            STATUS,
            TASK,
            "EXIT",
        ):
            raise InputError(
                f"the output {name!r} must be a plain file name that the run does not use", "output"
            )
        if filenames.count(output.filename) > 1:
            raise InputError(f"two outputs have the filename {output.filename!r}", "output")
        if output.stride < 1:
            raise InputError(f"the stride of output {output.filename!r} must be positive", "output")
        if isinstance(output, PropertyOutput):
            for text in output.outlist:
                check_property(system, str(text), "properties")
        elif isinstance(output, CheckpointOutput):
            members = (
                member
                for field in simulation.fflist.values()
                for member in getattr(field, "fflist", ())
            )
            if any(isinstance(member, FFDirect) for member in members):
                raise InputError(
                    "i-PI cannot write a <checkpoint> of a committee that holds an <ffdirect>. Remove it; runs resume "
                    "without it",
                    "checkpoint",
                )
        elif isinstance(output, TrajectoryOutput):
            what = getall(output.what)[0]
            if what not in system.trajs.traj_dict:
                raise InputError(
                    f"unknown trajectory {what!r}{suggestion(what, system.trajs.traj_dict)}",
                    "trajectory",
                )
