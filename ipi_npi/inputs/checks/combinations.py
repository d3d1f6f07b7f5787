"""Options of i-PI that are honoured one by one, but not together."""

import numpy as np
from ipi.engine.forcefields import FFDirect
from ipi.engine.system import System
from ipi.engine.thermostats import Thermostat
from ipi.utils.io.inputs.io_xml import read_tuple

from ipi_npi.base.arrays import from_ipi
from ipi_npi.base.errors import InputError
from ipi_npi.inputs.checks.fixcom import FEW_ATOMS
from ipi_npi.inputs.checks.thermostat_parts import (
    IN_DNEMD,
    IN_DYNAMICS,
    Where,
    acting_parts,
    has_own_covariance,
    parts_of,
)
from ipi_npi.inputs.notes import Note, advice, mistake, remark
from ipi_npi.inputs.xml.document import Document, has_entries, line_note
from ipi_npi.plugin.admissibility import mode_of
from ipi_npi.plugin.views import rings_of

# How many <frequencies> each style reads. The style 'manual' reads one for each internal mode.
FREQUENCY_COUNTS = {"rpmd": 0, "pa-cmd": 1, "wmax-cmd": 2, "eco": 1}
# These thermostats act on the beads' momenta, with the physical masses.
_ON_BEADS = ("langevin", "svr", "gle", "cl", "ffl")
# A ring whose internal modes are all below this is a point.
_POINT_BOHR = 1e-9


def check_combinations(document: Document, trunk: System, branch: System) -> list[Note]:
    """Refuse options that i-PI gets wrong together, and return notes on those that may surprise.

    Args:
        document: The input, for the lines of the notes.
        trunk: The trunk's system, bound.
        branch: A branch's system, bound.
    """
    in_branch = IN_DNEMD if trunk.motion.protocol.thermostat else IN_DYNAMICS
    notes = _check_dynamics(trunk, IN_DYNAMICS)
    notes += _check_dynamics(branch, in_branch)
    _check_batches(branch)
    if branch.ensemble.temp != trunk.ensemble.temp:
        notes += _check_quench(branch, in_branch)
    notes += _check_trunk_thermostat(document, trunk)
    notes += _unused_frequency_notes(document, trunk)
    notes += _missing_pes_notes(document)
    notes += _gle_state_notes(document, trunk, branch)
    notes += _bias_notes(trunk)
    notes += _fixed_ring_notes(trunk)
    notes += _tuning_notes(trunk, branch)
    # The trunk and the branch often give the same note.
    return list(dict.fromkeys(notes))


def _check_dynamics(system: System, where: Where) -> list[Note]:
    """Hold the propagator and the thermostat against ring masses, fixed atoms and <fixcom>."""
    if _has_scaled_masses(system) and system.nm.propagator != "exact":
        raise InputError(
            f"i-PI's {system.nm.propagator} propagator {_ignores_the_masses(system)}; "
            "use propagator='exact'",
            "normal_modes",
        )
    notes = []
    for part in acting_parts(system):
        _check_with_scaled_masses(part, system, where)
        _check_with_fixed_atoms(part, system, where)
        notes += _check_with_fixcom(part, system, where)
    return notes


def _has_scaled_masses(system: System) -> bool:
    return not np.allclose(system.nm.nm_factor, 1, rtol=1e-9, atol=0)


def _ignores_the_masses(system: System) -> str:
    return (
        f"ignores the ring masses that <frequencies style='{system.nm.mode}'> sets, "
        "and would sample the wrong distribution"
    )


def _check_with_scaled_masses(part: Thermostat, system: System, where: Where) -> None:
    mode = mode_of(part)
    if _has_scaled_masses(system) and mode in _ON_BEADS:
        message = f"i-PI's {mode} thermostat {_ignores_the_masses(system)}; use pile_l"
        raise InputError(message, *where)


def _check_with_fixed_atoms(part: Thermostat, system: System, where: Where) -> None:
    if len(system.motion.fixatoms_dof) == 0:
        return
    mode = mode_of(part)
    if mode == "nm_gle_g" or getattr(part, "flip", "none") in ("soft", "rescale"):
        message = f"i-PI's {mode} thermostat cannot work with fixed atoms; use pile_l"
        raise InputError(message, *where)


def _check_with_fixcom(part: Thermostat, system: System, where: Where) -> list[Note]:
    if not system.motion.fixcom:
        return []
    mode = mode_of(part)
    is_inside_multi = part is not system.motion.thermostat
    if mode == "pile_g" and is_inside_multi and system.beads.nbeads > 1:
        # Inside mode='multi', pile_g is not told of fixcom.
        overlooked = "<fixcom> inside a multi thermostat"
    elif mode == "nm_gle_g" or getattr(part, "flip", "none") != "none":
        overlooked = "<fixcom>"
    else:
        return []
    natoms = system.beads.natoms
    fault = (
        f"i-PI's {mode} thermostat does not allow for {overlooked}, and misses the temperature "
        f"by up to about 1 part in {natoms}; set <fixcom> to False"
    )
    if natoms < FEW_ATOMS:
        raise InputError(fault, *where)
    return [advice(f"{fault}.")]


def _check_batches(system: System) -> None:
    for component in system.forces.mforces:
        field = component.ff
        if not isinstance(field, FFDirect) or field.threaded:
            continue
        if field.batch_size > 1 and component.nbeads % field.batch_size != 0:
            raise InputError(
                f"<batch_size> must divide the {component.nbeads} beads, "
                "or i-PI waits for ever for the last batch",
                f"ffdirect:{field.name}",
                "batch_size",
            )


def _check_quench(branch: System, where: Where) -> list[Note]:
    notes = []
    for part in acting_parts(branch):
        if has_own_covariance(part) and where == IN_DYNAMICS:
            raise InputError(
                "<C> fixes the thermostat's temperature, so it would not follow the <quench>; "
                "give <dnemd> a <thermostat> for the new temperature",
                *where,
                "C",
            )
        if getattr(part, "pilect", 0) > 0:
            text = (
                "<pile_centroid_t> keeps the centroids at its own temperature; "
                "they do not follow the <quench>. Remove it if they should."
            )
            notes.append(mistake(text))
    if (np.asarray(branch.nm.nm_factor) != 1).any():
        text = (
            "The ring masses of <frequencies> follow the <quench> while the momenta stay, "
            "so the beads' kinetic temperature jumps at time zero. Remove <frequencies> if the "
            "first moments matter."
        )
        notes.append(advice(text))
    return notes


def _check_trunk_thermostat(document: Document, trunk: System) -> list[Note]:
    """Hold the mode of <dynamics> against whether it has a thermostat."""
    motion = trunk.motion
    element = document.root.find("system/motion/dynamics/thermostat")
    has_thermostat = bool(parts_of(motion.thermostat))
    if motion.enstype == "nve" and has_thermostat:
        text = (
            "<thermostat>: it is ignored, because <dynamics> has mode='nve', the default. "
            "Write mode='nvt', or remove it."
        )
        return [mistake(line_note(element, text))]
    if motion.enstype == "nvt" and not has_thermostat:
        trunk_idles = motion.protocol.branch_points or not motion.schedule.trunk_steps
        needs_none = motion.protocol.thermostat and trunk_idles
        if element is None and not needs_none:
            raise InputError(
                "<dynamics mode='nvt'> has no <thermostat>, so nothing would hold the "
                "temperature; add one, or use mode='nve'",
                "dynamics",
            )
        text = "<dynamics mode='nvt'> has no thermostat that acts, so it keeps the energy constant."
        if trunk_idles:
            return [remark(line_note(element, text))]
        return [advice(line_note(element, f"{text} For canonical branch points, give it one."))]
    return []


def _unused_frequency_notes(document: Document, trunk: System) -> list[Note]:
    style = trunk.nm.mode
    used = FREQUENCY_COUNTS.get(style)
    given = len(trunk.nm.nm_freqs)
    if used is None or given <= used:
        return []
    element = document.root.find("system/normal_modes/frequencies")
    text = (
        f"<frequencies>: style='{style}' uses {used} of the {given} given. "
        "Name the style that you mean, or remove the others."
    )
    return [advice(line_note(element, text))]


def _missing_pes_notes(document: Document) -> list[Note]:
    text = "<ffdirect>: it has no <pes>, so its forces are zero. Give it one."
    return [
        mistake(line_note(element, text))
        for element in document.root.iter("ffdirect")
        if element.find("pes") is None
    ]


def _gle_state_notes(document: Document, trunk: System, branch: System) -> list[Note]:
    parts = acting_parts(trunk) + acting_parts(branch)
    fitting_shapes = {np.shape(part.s) for part in parts if hasattr(part, "s")}
    notes = []
    for element in document.root.findall(".//thermostat/s"):
        shape = read_tuple(element.get("shape", "()"))
        if fitting_shapes and shape not in fitting_shapes and has_entries(element):
            text = "<s>: its shape does not fit the system, so the GLE's state is drawn anew."
            notes.append(remark(line_note(element, text)))
    return notes


def _bias_notes(trunk: System) -> list[Note]:
    if not trunk.ensemble.bcomp:
        return []
    text = (
        "The <bias> acts in the trunk and the branches. Averages are not reweighted, "
        "and the potential and the virial kinetic energy leave it out. Move its <force> to "
        "<forces> if it is part of the system, and remove it if not."
    )
    return [advice(text)]


def _fixed_ring_notes(trunk: System) -> list[Note]:
    is_fixed = rings_of(trunk.nm).free == 0
    internal_modes = from_ipi(trunk.nm.qnm)[is_fixed, 1:]
    if not (np.abs(internal_modes) > _POINT_BOHR).any():
        return []
    text = (
        "The rings of fixed atoms do not start as points. "
        "i-PI holds their centroids, and lets them shrink."
    )
    return [remark(text)]


def _tuning_notes(trunk: System, branch: System) -> list[Note]:
    tunes_itself = any(getattr(part, "apat", 0) for part in acting_parts(branch))
    if trunk.motion.protocol.thermostat or not tunes_itself:
        return []
    text = "<apat> tunes the thermostat anew in each branch, from the input's <intau> or <idtau>."
    return [remark(text)]
