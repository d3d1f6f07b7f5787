"""Per-atom energies and virials, which travel in i-PI's `extras`. docs/forces.md gives the format."""

import base64
from typing import Any

import numpy as np
from ipi.utils.nmtransform import mk_rs_matrix

from ipi_npi.base.arrays import Floats, along_beads
from ipi_npi.forces.socket_client import ENERGIES, REQUEST, VIRIALS


def weight_of(component: Any) -> float:
    return float(component.weight * component.mts_weights.sum())


def active_components(system: Any) -> list[Any]:
    return [component for component in system.forces.mforces if weight_of(component) != 0]


def set_request(field: Any, wanted: bool) -> None:
    """Set or clear the flag that a socket's clients receive with the next positions."""
    if wanted:
        field.pars = {**field.pars, REQUEST: 1}
    elif REQUEST in field.pars:
        field.pars = {key: value for key, value in field.pars.items() if key != REQUEST}


def decode(extras: dict[str, list[Any]], natoms: int) -> tuple[Floats, Floats] | None:
    """Energies (atoms, beads) and virials (atoms, 3, 3, beads) from a list for each key; None if there are none."""

    def stacked(beads: list[Any], *shape: int) -> Floats:
        values = [np.frombuffer(base64.b64decode(x), "<f8") if isinstance(x, str) else x for x in beads]
        return np.stack([np.asarray(value, dtype=float).reshape(shape) for value in values], axis=-1)

    try:
        return stacked(extras[ENERGIES], natoms), stacked(extras[VIRIALS], natoms, 3, 3)
    except (KeyError, ValueError):
        return None


def lacking(field_name: str) -> str:
    return f"force field {field_name!r} does not return per-atom energies and virials"


class PerAtomData:
    """Asks a system's force fields for per-atom data through i-PI, and sums what they return."""

    def __init__(self, system: Any) -> None:
        self._natoms, self._nbeads = system.beads.natoms, system.beads.nbeads
        self._components = active_components(system)
        self._sockets = [c.ff for c in self._components if hasattr(c.ff, "socket")]
        self.missing = "the <bias> has no per-atom energies and virials" if system.ensemble.bcomp else ""

    def request(self, wanted: bool) -> None:
        for field in self._sockets:
            set_request(field, wanted and not self.missing)

    def collect(self) -> tuple[Floats | None, Floats | None]:
        """As `decode`, or two Nones if any component has none."""
        if self.missing:
            return None, None
        energies = np.zeros((self._natoms, self._nbeads))
        virials = np.zeros((self._natoms, 3, 3, self._nbeads))
        for component in self._components:
            parts = decode(component.extras, self._natoms)
            if parts is None:
                self.missing = lacking(component.ffield)
                return None, None
            for total, part in zip((energies, virials), parts, strict=True):
                if component.nbeads != self._nbeads:
                    part = along_beads(part, mk_rs_matrix(component.nbeads, self._nbeads).T)
                total += weight_of(component) * part
        return energies, virials
