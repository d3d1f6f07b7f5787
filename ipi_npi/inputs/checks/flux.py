"""Refuses a <spectrum> or a <green_kubo> that is known not to work."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from ipi.engine.forcefields import FFDirect, ForceField
from ipi.engine.system import System

from ipi_npi.base.errors import InputError
from ipi_npi.base.units import FEMTOSECOND
from ipi_npi.clients.kinds import ClientKind, OurClient, StockDriver
from ipi_npi.clients.lammps.client import LammpsDeck
from ipi_npi.clients.lammps.deck_survey import try_per_atom_data
from ipi_npi.clients.lammps.flux import why_rough
from ipi_npi.clients.options import TRUST_FLAG
from ipi_npi.clients.per_atom import no_green_kubo
from ipi_npi.inputs.checks.force_fields import clients_of, decks_of
from ipi_npi.inputs.checks.socket_atoms import socket_atoms
from ipi_npi.measurements.kit.estimators import fastest_vibration
from ipi_npi.plugin.admissibility import couplings
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.perturbations import NewThermostat
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.supervision import client_of
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.plugin.views import centroids_of, rings_of
from ipi_npi.rings.atoms import element

_EAM_NOTE = (
    "With EAM, LAMMPS's per-atom virials overstate the heat that short waves carry, so a heat "
    "flux from them may be up to about 10% too high. The bath current and the route of energies "
    "have no such error."
)


def check_flux_requests(protocol: Protocol, branch: System, folder: Path) -> list[str]:
    """Check the measurements that need a heat flux, and return notes for the user.

    Args:
        protocol: The <dnemd> tag.
        branch: A branch's system, with its perturbations.
        folder: The input's folder, in which clients run.

    Raises:
        InputError: If the forces give no per-atom data, or Green-Kubo does not hold.
    """
    if protocol.spectrum:
        reason = _why_none(branch, folder, lambda client: client.why_no_energies())
        if reason:
            message = (
                f"<spectrum> needs per-atom energies, but {reason}. With any forces, "
                "`--bath quantum` gives a bath current with quantum statistics"
            )
            raise InputError(message, "spectrum")
    if not protocol.green_kubo:
        return []
    # A <spectrum> without a flux still has its bath current, but this would have nothing.
    reason = _why_none(branch, folder, lambda client: client.why_no_virials())
    reason = reason or _why_decks_give_none(branch, folder)
    if reason:
        raise InputError(no_green_kubo(reason), "green_kubo")
    _require_equilibrium(protocol, branch)
    return _notes_on_eam(branch, folder) + _notes_on_sampling(protocol, branch)


def _notes_on_eam(branch: System, folder: Path) -> list[str]:
    for component in active_components(branch):
        if not hasattr(component.ff, "socket"):
            continue
        for deck in decks_of(component.ff, folder):
            contents = deck.survey.contents
            if contents and why_rough(contents.pair_styles):
                return [_EAM_NOTE]
    return []


def _why_none(branch: System, folder: Path, ask: Callable[[ClientKind], str]) -> str:
    """Say why the forces are known to come without per-atom data, or return ""."""
    for component in active_components(branch):
        reason = _why_field_has_none(component.ff, folder, ask)
        if reason:
            return reason
    return "a <bias> has none" if branch.ensemble.bcomp else ""


def _why_decks_give_none(branch: System, folder: Path) -> str:
    """Try each deck that our client serves, and say why one gives no per-atom data."""
    rings = rings_of(branch.nm)
    centroids = centroids_of(branch.beads)
    for component in active_components(branch):
        field = component.ff
        if not hasattr(field, "socket") or TRUST_FLAG in client_of(field).words():
            continue
        atoms = socket_atoms(field, rings, centroids)
        decks = [deck for deck in decks_of(field, folder) if isinstance(deck, LammpsDeck)]
        for deck in decks:
            reason = try_per_atom_data(deck, atoms.cell, atoms.centroids)
            if reason:
                return reason
    return ""


def _why_field_has_none(field: ForceField, folder: Path, ask: Callable[[ClientKind], str]) -> str:
    """Say why a force field will give no per-atom data, or return "" if it may."""
    is_custom = isinstance(field, FFDirect) and field.pes == "custom"
    if isinstance(field, ModelField) or is_custom:
        return ""
    if not hasattr(field, "socket"):
        return f"force field {field.name!r} returns none"

    clients = clients_of(field, folder)
    if clients and isinstance(clients[0], StockDriver):
        return ask(clients[0])
    if TRUST_FLAG in client_of(field).words():
        return ""  # a script may hand the flag on to the client that it starts
    # Beside a client of ours, any other program only prepares its files.
    ours = [client for client in clients if isinstance(client, OurClient)]
    for client in ours or clients:
        reason = ask(client)
        if reason:
            return reason
    return ""


def _require_equilibrium(protocol: Protocol, branch: System) -> None:
    thermostat = branch.motion.thermostat
    is_perturbed = any(not isinstance(item, NewThermostat) for item in protocol.perturbations)
    if baths_of(thermostat) or is_perturbed:
        raise InputError(
            "<green_kubo> needs unperturbed branches, with no baths, quench, kick or drive",
            "green_kubo",
        )
    if branch.motion.enstype == "nve":
        return
    temperature = rings_of(branch.nm).temperature
    if any("gle" in coupling.name for coupling in couplings(thermostat, temperature)):
        raise InputError(
            "<green_kubo> does not hold under a GLE; give <dnemd> a <thermostat mode=''/>",
            "green_kubo",
        )


def _notes_on_sampling(protocol: Protocol, branch: System) -> list[str]:
    """Warn if samples are more than a period of hydrogen's fastest vibration apart."""
    rings = rings_of(branch.nm)
    interval = protocol.sample_stride * branch.motion.dt
    finest_step = branch.motion.dt / np.prod(np.asarray(branch.motion.nmts))
    skips_a_period = interval * fastest_vibration(rings, finest_step) > 2 * np.pi
    has_hydrogen = any(element(name) == "H" for name in rings.names)
    if not (skips_a_period and has_hydrogen):
        return []
    return [
        f"Samples are {interval / FEMTOSECOND:.3g} fs apart. If hydrogen has stretches here, "
        "<green_kubo> needs 4 fs or less, and gives no result otherwise."
    ]
