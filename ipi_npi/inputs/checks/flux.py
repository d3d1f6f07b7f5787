"""Refuses a <spectrum> or a <green_kubo> that is known not to work."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ipi.engine.forcefields import FFDirect, ForceField
from ipi.engine.system import System

from ipi_npi.base.errors import InputError
from ipi_npi.base.units import FEMTOSECOND
from ipi_npi.clients.ase.call import ase_calls
from ipi_npi.clients.options import TRUST_FLAG
from ipi_npi.inputs.checks.decks import surveys_of
from ipi_npi.measurements.kit.estimators import fastest_vibration
from ipi_npi.plugin.admissibility import couplings
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.protocol import NewThermostat, Protocol
from ipi_npi.plugin.supervision import client_of
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.plugin.views import rings_of
from ipi_npi.rings.atoms import element

_STOCK_DRIVERS = ("i-pi-driver", "i-pi-py_driver")
_WITHHELD_STYLES = re.compile(r"(sw|tersoff)(/.*)?")


def check_flux_requests(protocol: Protocol, branch: System, folder: Path) -> Iterator[str]:
    """Yields notes for the user."""
    for tag in (tag for tag in ("spectrum", "green_kubo") if getattr(protocol, tag)):
        reasons = [_lack(component.ff, folder) for component in active_components(branch)]
        for reason in filter(None, [*reasons, "a <bias> has none" * bool(branch.ensemble.bcomp)]):
            raise InputError(f"<{tag}> needs per-atom energies and virials, but {reason}", tag)
    if not protocol.green_kubo:
        return
    thermostat, rings = branch.motion.thermostat, rings_of(branch.nm)
    if baths_of(thermostat) or not all(
        isinstance(item, NewThermostat) for item in protocol.perturbations
    ):
        raise InputError(
            "<green_kubo> needs unperturbed branches, with no baths, quench, kick or drive",
            "green_kubo",
        )
    if branch.motion.enstype != "nve" and any(
        "gle" in item.name for item in couplings(thermostat, rings.temperature)
    ):
        raise InputError(
            "<green_kubo> does not hold under a GLE; give <dnemd> a <thermostat mode=''/>",
            "green_kubo",
        )
    interval, finest = (
        protocol.sample_stride * branch.motion.dt,
        branch.motion.dt / np.prod(np.asarray(branch.motion.nmts)),
    )
    if interval * fastest_vibration(rings, finest) > 2 * np.pi and "H" in {
        element(name) for name in rings.names
    }:
        yield (
            f"Samples are {interval / FEMTOSECOND:.3g} fs apart. If hydrogen has stretches here, <green_kubo> needs "
            "4 fs or less, and gives no result otherwise."
        )


def _lack(field: ForceField, folder: Path) -> str:
    """Why a force field gives no per-atom data; empty if it may."""
    if isinstance(field, ModelField) or (isinstance(field, FFDirect) and field.pes == "custom"):
        return ""
    if not hasattr(field, "socket"):
        return f"force field {field.name!r} returns none"
    words = client_of(field).words()
    if words and Path(words[0]).name in _STOCK_DRIVERS and "custom" not in words:
        return f"{Path(words[0]).name} returns none"
    if TRUST_FLAG in words:
        return ""
    surveys = surveys_of(field, folder)
    if surveys and not any(call.is_ours for call in surveys):
        return "stock lmp returns none; serve its deck with `i-pi-npi lammps --deck`"
    for survey in surveys.values():
        for style in filter(
            _WITHHELD_STYLES.fullmatch, survey.holdings.pair_styles if survey.holdings else []
        ):
            return f"those of LAMMPS's pair style {style} do not give its heat flux"
    if (
        words[1:2] == ["ase"]
        and any(ase_calls(words, folder))
        and "LennardJones" not in " ".join(words)
    ):
        return f"an ASE calculator's are withheld without {TRUST_FLAG}"
    return ""
