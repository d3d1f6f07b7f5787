"""Compares the atoms of an ASE client with those that i-PI has."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ipi.engine.forcefields import FFSocket

from ipi_npi.base.errors import InputError
from ipi_npi.clients.ase.call import ase_calls
from ipi_npi.plugin.supervision import client_of
from ipi_npi.rings.atoms import element, readings
from ipi_npi.rings.ring import Rings


def check_ase_clients(field: FFSocket, rings: Rings, folder: Path) -> Iterator[str]:
    """Yields notes for the user. The calculator is not loaded, so it need not be installed here."""
    active = np.asarray(field.active)
    is_whole = active[0] == -1
    names = [str(name) for name in np.asarray(rings.names)[slice(None) if is_whole else active]]
    try:
        for call in ase_calls(client_of(field).words(), folder):
            from ipi_npi.clients.ase.engine import atoms_named

            if field.socket.mode == "shm":
                raise InputError("the ASE client takes mode='unix' or 'inet', not 'shm'")
            if call.structure is None:
                if not is_whole:
                    raise InputError(
                        "with an <activelist>, the ASE client needs a --structure of those atoms"
                    )
                atoms_named(names)
            elif "{dir}" not in str(call.structure) and call.structure.name != "0":
                yield from _compare(call.structure, names, field.dopbc)
    except InputError as error:
        raise InputError(str(error), f"ffsocket:{field.name}", "client") from error


def _compare(path: Path, names: list[str], ipi_folds: bool) -> Iterator[str]:
    from ipi_npi.clients.ase.engine import read_structure

    atoms = read_structure(path)
    if len(atoms) != len(names):
        raise InputError(
            f"--structure {path.name} has {len(atoms)} atoms, but i-PI has {len(names)}"
        )
    fitting = {
        name: readings(name) if element(name) == "X" else [element(name)] for name in set(names)
    }
    for atom, (name, symbol) in enumerate(zip(names, atoms.get_chemical_symbols(), strict=True)):
        if fitting[name] and symbol not in fitting[name]:
            raise InputError(
                f"atom {atom} (from 0) is {name} in i-PI, but {symbol} in --structure {path.name}"
            )
    if open_axes := ", ".join(
        axis for axis, periodic in zip("abc", atoms.pbc, strict=True) if not periodic
    ):
        if ipi_folds:
            raise InputError(
                f"{path.name} is not periodic along {open_axes}, so the socket needs pbc='False'"
            )
        yield f"The ASE calculator is not periodic along the cell's {open_axes}, as {path.name} says."
    if atoms.constraints:
        yield f"The constraints in {path.name} are left out. To hold atoms, use i-PI's <fixatoms>."
