"""Refusals of a simulation that i-PI has built, but not yet bound.

On these values, binding would fail without naming the tag, or go on without them.
"""

from collections.abc import Callable

import numpy as np
from ipi.engine.forcefields import FFDirect, ForceField
from ipi.engine.simulation import Simulation
from ipi.engine.thermostats import Thermostat

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError
from ipi_npi.inputs.checks.combinations import FREQUENCY_COUNTS
from ipi_npi.inputs.checks.thermostat_parts import (
    IN_DNEMD,
    IN_DYNAMICS,
    Where,
    has_own_covariance,
    parts_of,
)
from ipi_npi.inputs.xml.document import Document, attribute
from ipi_npi.plugin.admissibility import mode_of

_ALL_ATOMS = [-1]  # i-PI's default <activelist>


def is_dnemd(document: Document) -> bool:
    """Tell whether an input asks for branches, by a <dnemd> or by a mode of that name."""
    return any(
        element.tag == "dnemd" or attribute(element, "mode") == "dnemd"
        for element in document.root.iter()
    )


def check_unbound(simulation: Simulation) -> None:
    """Run each of `UNBOUND_CHECKS` on an unbound trunk."""
    for check in UNBOUND_CHECKS:
        check(simulation)


def _check_temperature(simulation: Simulation) -> None:
    if not simulation.syslist[0].ensemble.temp > 0:
        raise InputError("<ensemble> needs a positive <temperature>", "ensemble", "temperature")


def _check_structure(simulation: Simulation) -> None:
    system = simulation.syslist[0]
    beads = system.beads
    if beads.natoms * beads.nbeads > limits.ATOM_BEADS:
        message = f"atoms times beads is above the limit of {limits.ATOM_BEADS:,}"
        raise InputError(message, "initialize")
    for values in (beads.q, beads.p, beads.m):
        if not np.isfinite(values).all():
            message = "the starting positions, momenta or masses are not all finite"
            raise InputError(message, "initialize")
    if not (np.isfinite(system.cell.h).all() and system.cell.V > 0):
        raise InputError("the cell must be finite and have a positive volume", "initialize")


def _check_fixed_atoms(simulation: Simulation) -> None:
    system = simulation.syslist[0]
    natoms = system.beads.natoms
    fixed_coordinates = system.motion.fixatoms_dof
    if np.any(fixed_coordinates < 0) or np.any(fixed_coordinates >= 3 * natoms):
        message = f"<fixatoms> or <fixatoms_dof> names an atom outside 0 to {natoms - 1}"
        raise InputError(message, "fixatoms", "fixatoms_dof")
    if len(fixed_coordinates) == 3 * natoms:
        raise InputError("<fixatoms> leaves no atom free to move", "fixatoms", "fixatoms_dof")


def _check_frequencies(simulation: Simulation) -> None:
    system = simulation.syslist[0]
    nbeads = system.beads.nbeads
    if nbeads == 1:
        return
    style = system.nm.mode
    frequencies = np.asarray(system.nm.nm_freqs)
    needed = FREQUENCY_COUNTS.get(style, nbeads - 1)
    too_many = style == "manual" and len(frequencies) > needed
    if len(frequencies) < needed or too_many:
        message = f"<frequencies style='{style}'> needs {needed}, not {len(frequencies)}"
        raise InputError(message, "frequencies")
    must_be_positive = frequencies[:needed]
    if style == "wmax-cmd" and frequencies[0] == 0:
        # The first of this style's two frequencies may be zero.
        must_be_positive = frequencies[1:needed]
    if not (must_be_positive > 0).all():
        raise InputError("<frequencies> must be positive", "frequencies")


def _check_time_step_levels(simulation: Simulation) -> None:
    system = simulation.syslist[0]
    levels = np.asarray(system.motion.nmts)
    if (levels < 1).any():
        raise InputError("each entry of <nmts> must be at least 1", "dynamics", "nmts")
    components_by_tag = {
        "forces": system.fcomp,
        "switch_on": system.motion.protocol.switch_on or [],
    }
    for tag, components in components_by_tag.items():
        for component in components:
            entries = len(component.mts_weights)
            if entries != len(levels):
                raise InputError(
                    f"the <force> of {component.ffield!r} needs <mts_weights> with one entry "
                    f"for each level of <nmts>: {len(levels)}, not {entries}",
                    tag,
                )


def _check_bias_weights(simulation: Simulation) -> None:
    ensemble = simulation.syslist[0].ensemble
    if len(ensemble.bweights) != len(ensemble.bcomp):
        raise InputError(
            "<bias_weights> needs one entry for each <force> of <bias>: "
            f"{len(ensemble.bcomp)}, not {len(ensemble.bweights)}",
            "bias_weights",
        )
    for component, bias_weight in zip(ensemble.bcomp, ensemble.bweights, strict=True):
        # A restart file repeats each of <bias_weights> as its force's weight.
        if component.weight not in (1, bias_weight):
            message = "i-PI ignores the weight of a <force> in <bias>; use <bias_weights>"
            raise InputError(message, "bias")


def _check_ring_substeps(simulation: Simulation) -> None:
    normal_modes = simulation.syslist[0].nm
    if normal_modes.propagator == "bab" and normal_modes.nmts < 1:
        raise InputError("<nmts> of <normal_modes> must be at least 1", "normal_modes", "nmts")


def _check_thermostats(simulation: Simulation) -> None:
    system = simulation.syslist[0]
    for part in parts_of(system.motion.thermostat):
        _check_thermostat(part, system.beads.nbeads, IN_DYNAMICS)
    for part in parts_of(system.motion.protocol.thermostat):
        _check_thermostat(part, system.beads.nbeads, IN_DNEMD)


def _check_thermostat(part: Thermostat, nbeads: int, where: Where) -> None:
    if getattr(part, "pilescale", 0) < 0:
        raise InputError("<pile_lambda> must not be negative", *where, "pile_lambda")
    if getattr(part, "pilect", 0) < 0:
        raise InputError("<pile_centroid_t> must not be negative", *where, "pile_centroid_t")
    if "gle" in mode_of(part):
        _check_gle_matrices(part, nbeads, where)


def _check_gle_matrices(part: Thermostat, nbeads: int, where: Where) -> None:
    mode = mode_of(part)
    drift = np.asarray(part.A)
    size = drift.shape[-1]
    shape: tuple[int, ...]
    if mode == "gle":
        shape = (size, size)
        wanted = "(n, n)"
    else:
        shape = (nbeads, size, size)
        wanted = f"({nbeads}, n, n), a matrix for each bead"
    if size == 0 or drift.shape != shape:
        message = f"mode='{mode}' needs an <A> of shape {wanted}, not {drift.shape}"
        raise InputError(message, *where, "A")
    if has_own_covariance(part) and np.shape(part.C) != shape:
        message = f"<C> needs the shape of <A>, {shape}, not {np.shape(part.C)}"
        raise InputError(message, *where, "C")


def _check_force_fields(simulation: Simulation) -> None:
    for field in simulation.fflist.values():
        committee_members = getattr(field, "fflist", [])
        rotated = getattr(field, "ffdirect", None)
        for member in [field, *committee_members, rotated]:
            if isinstance(member, FFDirect):
                _check_driver(member)
        _check_active_atoms(field, simulation.syslist[0].beads.natoms)


def _check_driver(field: FFDirect) -> None:
    where = f"ffdirect:{field.name}"
    if field.pes_path and field.pes != "custom":
        message = f"<pes_path> needs <pes>custom</pes>; i-PI would ignore it and use {field.pes!r}"
        raise InputError(message, where, "pes_path")
    has_only_one = ("k2" in field.pars) != ("k3" in field.pars)
    if field.pes == "harmonic" and has_only_one:
        message = "the harmonic <pes> needs both k2 and k3, or it ignores them"
        raise InputError(message, where, "parameters")


def _check_active_atoms(field: ForceField, natoms: int) -> None:
    active = np.asarray(field.active).tolist()
    if active == _ALL_ATOMS:
        return
    all_exist = all(0 <= atom < natoms for atom in active)
    all_differ = len(set(active)) == len(active)
    if not (active and all_exist and all_differ):
        message = f"<activelist> must name different atoms from 0 to {natoms - 1}"
        raise InputError(message, f"ffsocket:{field.name}", "activelist")


UNBOUND_CHECKS: tuple[Callable[[Simulation], None], ...] = (
    _check_temperature,
    _check_structure,
    _check_fixed_atoms,
    _check_frequencies,
    _check_time_step_levels,
    _check_bias_weights,
    _check_ring_substeps,
    _check_thermostats,
    _check_force_fields,
)
