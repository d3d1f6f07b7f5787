"""Options of i-PI that are honoured one by one, but not with these values or together."""

from collections.abc import Iterator

import numpy as np
from ipi.engine import thermostats
from ipi.engine.forcefields import FFDirect
from ipi.engine.simulation import Simulation
from ipi.engine.system import System
from ipi.engine.thermostats import Thermostat
from ipi.utils.io.inputs.io_xml import read_tuple

from ipi_npi.base.arrays import from_ipi
from ipi_npi.base.errors import InputError
from ipi_npi.inputs.checks.fixcom import FEW_ATOMS
from ipi_npi.inputs.xml.document import Document
from ipi_npi.inputs.xml.options import line_note
from ipi_npi.plugin.admissibility import mode_of
from ipi_npi.plugin.views import rings_of

_FREQUENCY_COUNTS = {"rpmd": 0, "pa-cmd": 1, "wmax-cmd": 2, "eco": 1}
# These act on the beads' momenta, with the physical masses.
_ON_BEADS = ("langevin", "svr", "gle", "cl", "ffl")
_TRUNKS, _BRANCHES = ("dynamics", "thermostat"), ("dnemd", "thermostat")
Where = tuple[str, ...]


def _parts(thermostat: Thermostat | None) -> list[Thermostat]:
    """Those that do something."""
    parts = getattr(thermostat, "tlist", [thermostat])
    return [part for part in parts if part is not None and type(part) is not Thermostat]


def check_values(simulation: Simulation) -> None:
    """Before binding, where i-PI would fail without naming the tag, or go on without it."""
    system = simulation.syslist[0]
    _check_frequencies(system)
    _check_weights(system)
    if system.nm.propagator == "bab" and system.nm.nmts < 1:
        raise InputError("<nmts> of <normal_modes> must be at least 1", "normal_modes", "nmts")
    for thermostat, where in (
        (system.motion.thermostat, _TRUNKS),
        (system.motion.protocol.thermostat, _BRANCHES),
    ):
        for part in _parts(thermostat):
            _check_thermostat(part, system.beads.nbeads, where)
    for field in simulation.fflist.values():
        for member in [field, *getattr(field, "fflist", []), getattr(field, "ffdirect", None)]:
            if isinstance(member, FFDirect):
                _check_driver(member)
        active, natoms = np.asarray(field.active), system.beads.natoms
        distinct = len(active) and len(set(active) & set(range(natoms))) == len(active)
        if list(active) != [-1] and not distinct:
            where = (f"ffsocket:{field.name}", "activelist")
            raise InputError(
                f"<activelist> must name different atoms from 0 to {natoms - 1}", *where
            )


def _check_driver(field: FFDirect) -> None:
    where = f"ffdirect:{field.name}"
    if field.pes_path and field.pes != "custom":
        message = f"<pes_path> needs <pes>custom</pes>; i-PI would ignore it and use {field.pes!r}"
        raise InputError(message, where, "pes_path")
    if field.pes == "harmonic" and ("k2" in field.pars) != ("k3" in field.pars):
        raise InputError(
            "the harmonic <pes> needs both k2 and k3, or it ignores them", where, "parameters"
        )


def _check_frequencies(system: System) -> None:
    style, frequencies = system.nm.mode, np.asarray(system.nm.nm_freqs)
    count = _FREQUENCY_COUNTS.get(style, system.beads.nbeads - 1)
    if system.beads.nbeads == 1:
        return
    if len(frequencies) < count or (style == "manual" and len(frequencies) > count):
        raise InputError(
            f"<frequencies style='{style}'> needs {count}, not {len(frequencies)}", "frequencies"
        )
    if not (frequencies[:count] > 0).all() and not (
        style == "wmax-cmd" and frequencies[0] == 0 < frequencies[1]
    ):
        raise InputError("<frequencies> must be positive", "frequencies")


def _check_weights(system: System) -> None:
    levels, ensemble = np.asarray(system.motion.nmts), system.ensemble
    if (levels < 1).any():
        raise InputError("each entry of <nmts> must be at least 1", "dynamics", "nmts")
    for parent, components in (
        ("forces", system.fcomp),
        ("switch_on", system.motion.protocol.switch_on or []),
    ):
        for component in components:
            if len(component.mts_weights) != len(levels):
                raise InputError(
                    f"the <force> of {component.ffield!r} needs <mts_weights> with one entry for each level of "
                    f"<nmts>: {len(levels)}, not {len(component.mts_weights)}",
                    parent,
                )
    if len(ensemble.bweights) != len(ensemble.bcomp):
        message = (
            f"<bias_weights> needs one entry for each <force> of <bias>: {len(ensemble.bcomp)}"
        )
        raise InputError(f"{message}, not {len(ensemble.bweights)}", "bias_weights")
    # A restart file repeats each of <bias_weights> as its force's weight.
    if any(
        part.weight not in (1, weight)
        for part, weight in zip(ensemble.bcomp, ensemble.bweights, strict=True)
    ):
        raise InputError(
            "i-PI ignores the weight of a <force> in <bias>; use <bias_weights>", "bias"
        )


def _check_thermostat(part: Thermostat, nbeads: int, where: Where) -> None:
    mode = mode_of(part)
    for tag, name in (("pile_lambda", "pilescale"), ("pile_centroid_t", "pilect")):
        if getattr(part, name, 0) < 0:
            raise InputError(f"<{tag}> must not be negative", *where, tag)
    if "gle" not in mode:
        return
    drift = np.asarray(part.A)
    size = drift.shape[-1]
    shape = (size, size) if mode == "gle" else (nbeads, size, size)
    if not size or drift.shape != shape:
        wanted = "(n, n)" if mode == "gle" else f"({nbeads}, n, n), a matrix for each bead"
        raise InputError(
            f"mode='{mode}' needs an <A> of shape {wanted}, not {drift.shape}", *where, "A"
        )
    if _has_own_covariance(part) and np.shape(part.C) != shape:
        raise InputError(
            f"<C> needs the shape of <A>, {shape}, not {np.shape(part.C)}", *where, "C"
        )


def _has_own_covariance(part: Thermostat) -> bool:
    return (
        isinstance(part, thermostats.ThermoGLE | thermostats.ThermoNMGLE) and part._C._func is None
    )


def check_combinations(document: Document, trunk: System, branch: System) -> list[str]:
    """Both are bound. Returns notes for the user."""
    protocol = trunk.motion.protocol
    notes: list[str] = []
    in_branches = _BRANCHES if protocol.thermostat else _TRUNKS
    for system, where in ((trunk, _TRUNKS), (branch, in_branches)):
        scaled = not np.allclose(system.nm.nm_factor, 1, rtol=1e-9, atol=0)
        if scaled and system.nm.propagator != "exact":
            raise InputError(
                f"i-PI's {system.nm.propagator} propagator ignores the ring masses that <frequencies "
                f"style='{system.nm.mode}'> sets, and would sample the wrong distribution; use propagator='exact'",
                "normal_modes",
            )
        for part in _acting(system):
            _check_with_rings(part, system, scaled, where)
            notes += _check_with_fixcom(part, system, where)
    _check_batches(branch)
    if branch.ensemble.temp != trunk.ensemble.temp:
        notes += _check_with_quench(branch, in_branches)
    notes += _check_trunk_thermostat(document, trunk)
    return list(dict.fromkeys([*notes, *_remarks(document, trunk, branch)]))


def _acting(system: System) -> list[Thermostat]:
    return [] if system.motion.enstype == "nve" else _parts(system.motion.thermostat)


def _check_with_rings(part: Thermostat, system: System, scaled: bool, where: Where) -> None:
    mode = mode_of(part)
    if scaled and mode in _ON_BEADS:
        raise InputError(
            f"i-PI's {mode} thermostat ignores the ring masses that <frequencies style='{system.nm.mode}'> sets, and "
            "would sample the wrong distribution; use pile_l",
            *where,
        )
    if len(system.motion.fixatoms_dof) and (
        mode == "nm_gle_g" or getattr(part, "flip", "") in ("soft", "rescale")
    ):
        raise InputError(
            f"i-PI's {mode} thermostat cannot work with fixed atoms; use pile_l", *where
        )


def _check_with_fixcom(part: Thermostat, system: System, where: Where) -> Iterator[str]:
    mode, natoms = mode_of(part), system.beads.natoms
    # Inside mode='multi', pile_g is not told of fixcom.
    untold = mode == "pile_g" and part is not system.motion.thermostat and system.beads.nbeads > 1
    if system.motion.fixcom and (
        untold or mode == "nm_gle_g" or getattr(part, "flip", "none") != "none"
    ):
        fault = (
            f"i-PI's {mode} thermostat does not allow for <fixcom>{' inside a multi thermostat' * untold}, and misses "
            f"the temperature by up to about 1 part in {natoms}; set <fixcom> to False"
        )
        if natoms < FEW_ATOMS:
            raise InputError(fault, *where)
        yield f"{fault}."


def _check_with_quench(branch: System, where: Where) -> Iterator[str]:
    for part in _acting(branch):
        if _has_own_covariance(part) and where == _TRUNKS:
            raise InputError(
                "<C> fixes the thermostat's temperature, so it would not follow the <quench>; give <dnemd> a "
                "<thermostat> for the new temperature",
                *where,
                "C",
            )
        if getattr(part, "pilect", 0) > 0:
            yield "<pile_centroid_t> keeps the centroids at its own temperature; they do not follow the <quench>."
    if (np.asarray(branch.nm.nm_factor) != 1).any():
        yield (
            "The ring masses of <frequencies> follow the <quench> while the momenta stay, so the beads' kinetic "
            "temperature jumps at time zero."
        )


def _check_batches(system: System) -> None:
    for component in system.forces.mforces:
        field = component.ff
        if (
            isinstance(field, FFDirect)
            and not field.threaded
            and component.nbeads % max(field.batch_size, 1)
        ):
            raise InputError(
                f"<batch_size> must divide the {component.nbeads} beads, or i-PI waits for ever for the last batch",
                f"ffdirect:{field.name}",
                "batch_size",
            )


def _check_trunk_thermostat(document: Document, trunk: System) -> Iterator[str]:
    motion, element = trunk.motion, document.root.find("system/motion/dynamics/thermostat")
    if motion.enstype == "nve" and _parts(motion.thermostat):
        yield line_note(
            element, "<thermostat>: it is ignored, because <dynamics> has mode='nve', the default."
        )
    if motion.enstype == "nvt" and not _parts(motion.thermostat):
        trunk_idles = motion.protocol.branch_points or not motion.schedule.trunk_steps
        if element is None and not (motion.protocol.thermostat and trunk_idles):
            raise InputError(
                "<dynamics mode='nvt'> has no <thermostat>, so nothing would hold the temperature; add one, or use "
                "mode='nve'",
                "dynamics",
            )
        yield line_note(
            element,
            "<dynamics mode='nvt'> has no thermostat that acts, so it keeps the energy constant.",
        )


def _remarks(document: Document, trunk: System, branch: System) -> Iterator[str]:
    nm, used = trunk.nm, _FREQUENCY_COUNTS.get(trunk.nm.mode)
    if used is not None and len(nm.nm_freqs) > used:
        text = f"<frequencies>: style='{nm.mode}' uses {used} of the {len(nm.nm_freqs)} given."
        yield line_note(document.root.find("system/normal_modes/frequencies"), text)
    for element in document.root.iter("ffdirect"):
        if element.find("pes") is None:
            yield line_note(element, "<ffdirect>: it has no <pes>, so its forces are zero.")
    shapes = {np.shape(part.s) for part in _acting(trunk) + _acting(branch) if hasattr(part, "s")}
    for element in document.root.findall(".//thermostat/s"):
        shape = read_tuple(element.get("shape", "()"))
        if shapes and shape not in shapes and (element.text or "").strip(" \n\t[]"):
            yield line_note(
                element, "<s>: its shape does not fit the system, so the GLE's state is drawn anew."
            )
    if trunk.ensemble.bcomp:
        yield (
            "The <bias> acts in the trunk and the branches. Averages are not reweighted, and the potential and the "
            "virial kinetic energy leave it out."
        )
    if (np.abs(from_ipi(nm.qnm)[rings_of(nm).free == 0, 1:]) > 1e-9).any():
        yield "The rings of fixed atoms do not start as points. i-PI holds their centroids, and lets them shrink."
    if not trunk.motion.protocol.thermostat and any(
        getattr(part, "apat", 0) for part in _acting(branch)
    ):
        yield "<apat> tunes the thermostat anew in each branch, from the input's <intau> or <idtau>."
