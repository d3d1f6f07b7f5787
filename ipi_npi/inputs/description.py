"""What a plan and a manifest say of a bound branch, as plain data."""

import contextlib
from dataclasses import dataclass
from importlib import metadata

import numpy as np
from ipi.engine.simulation import Simulation
from ipi.engine.system import System

from ipi_npi.base.units import ANGSTROM, FEMTOSECOND, KELVIN, PICOSECOND
from ipi_npi.base.version import VERSION
from ipi_npi.clients.settings import ClientSettings
from ipi_npi.dynamics.baths.regional import RegionalBaths
from ipi_npi.inputs.assembly import fields_in_use
from ipi_npi.models.model import ModelSettings
from ipi_npi.plugin.admissibility import couplings
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.supervision import client_of
from ipi_npi.rings.baths import Variation
from ipi_npi.store.manifest import BathRecord, Coupling


@dataclass(frozen=True)
class ForceSource:
    """One component of a branch's forces."""

    name: str
    nbeads: int
    text: str
    model: ModelSettings | None
    client: ClientSettings
    calls: int  # in a time step


def force_sources(system: System) -> list[ForceSource]:
    sources = []
    for component in system.forces.mforces:
        field, client = component.ff, client_of(component.ff)
        model = field.settings if isinstance(field, ModelField) else None
        if hasattr(field, "socket"):
            text = (
                f"{client.count} x {client.command}" if client.count else "clients that you start"
            )
        else:
            text = "built in" if model else f"i-PI's {type(field).__name__}"
        calls = bool(component.weight) * int(
            (
                np.cumprod(np.asarray(system.motion.nmts))
                * (np.asarray(component.mts_weights) != 0)
            ).max()
        )
        sources.append(ForceSource(field.name, component.nbeads, text, model, client, calls))
    return sources


def manual_sockets(simulation: Simulation) -> dict[str, str]:
    """The address of each socket whose clients the user starts, by its force field."""
    sockets = (field for field in fields_in_use(simulation) if hasattr(field, "socket"))
    return {field.name: field.socket.address for field in sockets if not client_of(field).count}


def versions() -> dict[str, str]:
    found = {"ipi-npi": VERSION}
    for name in ("ipi", "lammps", "ase", "numpy", "numba"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def baths(bound: RegionalBaths) -> list[BathRecord]:
    records, settings = [], bound.settings
    for index, bath in enumerate(bound.baths):
        region = "listed atoms"
        if slab := bath.slab:
            low, high = (edge * bound.ruler.length / ANGSTROM for edge in (slab.low, slab.high))
            region = f"{slab.axis} from {low:.2f} to {high:.2f} angstrom, {settings.membership}, by {settings.by}"
        atoms = int(np.count_nonzero(bound.memory.labels == index))
        end = bath.variation.end / PICOSECOND if bath.variation else 0.0
        steady = (
            bath.name,
            bath.mode,
            bath.temperature / KELVIN,
            bath.tau / FEMTOSECOND,
            region,
            atoms,
        )
        changing = (
            _in_words(bath.variation) if bath.variation else "",
            end if np.isfinite(end) else None,
        )
        records.append(BathRecord(*steady, bath.memory_time / FEMTOSECOND, *changing))
    return records


def _in_words(variation: Variation) -> str:
    start, initial = f"{variation.start / PICOSECOND:g} ps", f"{variation.initial / KELVIN:g} K"
    period = f"{variation.period / PICOSECOND:g} ps"
    return {
        "ramp": f" after a ramp from {initial} between {start} and {variation.end / PICOSECOND:g} ps",
        "step": f" after a step from {initial} at {start}",
        "sine": f" with a sine of {variation.amplitude / KELVIN:g} K and {period} from {start} on",
    }[variation.shape]


def branch_couplings(system: System) -> list[Coupling]:
    return (
        []
        if system.motion.enstype == "nve"
        else list(couplings(system.motion.thermostat, system.ensemble.temp))
    )
