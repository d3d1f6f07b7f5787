"""The parts of a run's manifest, as plain data."""

import contextlib
import hashlib
import os
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import ipi_npi
from ipi_npi.base import validate
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, FEMTOSECOND, KELVIN
from ipi_npi.dynamics.admissibility import couplings
from ipi_npi.dynamics.baths import baths_of
from ipi_npi.inputs.checks import client_settings
from ipi_npi.inputs.schema import suggestion
from ipi_npi.measurements.probes import Probe
from ipi_npi.plugin.protocol import Protocol


def versions() -> dict[str, str]:
    found = {"ipi-npi": ipi_npi.__version__}
    for name in ("ipi", "lammps", "ase", "numpy", "numba"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def baths(thermostat: Any) -> list[dict[str, Any]]:
    described = []
    for index, bath in enumerate(baths_of(thermostat)):
        region = "listed atoms"
        if slab := bath.slab:
            low, high = (bound * thermostat.ruler.length / ANGSTROM for bound in (slab.low, slab.high))
            region = f"{slab.axis} from {low:.2f} to {high:.2f} angstrom, {thermostat.membership}, by {thermostat.by}"
        described.append(
            {
                "name": bath.name,
                "mode": bath.mode,
                "temperature_K": bath.temperature / KELVIN,
                "tau_fs": bath.tau / FEMTOSECOND,
                "region": region,
                "atoms": int(np.count_nonzero(thermostat.memory.labels == index)),
            }
        )
    return described


def branch_couplings(system: Any) -> list[dict[str, Any]]:
    thermostat = system.motion.thermostat
    return [] if system.motion.enstype == "nve" else list(map(asdict, couplings(thermostat, system.ensemble.temp)))


def _with_units(*words: str) -> str:
    return "_".join(filter(None, words))


def observables(protocol: Protocol, probes: list[Probe]) -> list[dict[str, Any]]:
    """`columns` is the range of each one's values in a row's blocks."""
    described: list[dict[str, Any]] = []
    start = 0
    for observable, probe in zip(protocol.observables, probes, strict=True):
        described.append(
            {
                "name": observable.name,
                "unit": probe.unit,
                "key": _with_units(observable.name, probe.unit),
                "columns": [start, start + len(probe.components)],
                "components": [""] if observable.each else probe.components,
                "each": observable.each,
            }
        )
        start += len(probe.components)
    validate.unique([item["key"] for item in described], "observable")
    return described


def correlations(protocol: Protocol, observed: list[dict[str, Any]]) -> list[dict[str, Any]]:
    by_name, described = {item["name"]: item for item in observed}, []
    for correlation in protocol.correlations:
        where = f"correlation:{correlation.name}"
        for name in sorted({correlation.first, correlation.second} - by_name.keys()):
            raise InputError(f"<correlation> names the unknown observable {name!r}{suggestion(name, by_name)}", where)
        first, second = by_name[correlation.first], by_name[correlation.second]
        if np.ptp(first["columns"]) != np.ptp(second["columns"]) or first["each"] != second["each"]:
            raise InputError("a <correlation> needs two observables with the same components", where)
        key = _with_units(correlation.name, first["unit"], second["unit"])
        described.append({"key": key, "first": first["columns"], "second": second["columns"], "each": first["each"]})
    return described


def outside_files(simulation: Any, folder: Path, others: list[Path]) -> dict[str, str]:
    """Hashes of these and of the files that client commands name, so that an edited deck counts as a change."""
    names = [os.path.relpath(path, folder) for path in others]
    for field in simulation.fflist.values():
        words = client_settings(getattr(field, "socket", None)).words()[1:]
        names += [word for word in words if not word.endswith((".log", "log.lammps", ".out"))]
    hashes = {}
    for name in names:
        with contextlib.suppress(OSError):
            if (folder / name).is_file():
                with (folder / name).open("rb") as stream:
                    hashes[name] = hashlib.file_digest(stream, "sha256").hexdigest()
    return hashes
