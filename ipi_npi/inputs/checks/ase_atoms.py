"""Compares the atoms of an ASE client with those that i-PI has."""

from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.clients.ase.client import AseClient
from ipi_npi.inputs.checks.socket_atoms import SocketAtoms
from ipi_npi.rings.atoms import element, readings


def check_ase_atoms(client: AseClient, atoms: SocketAtoms) -> list[str]:
    """Refuse a client whose atoms are not i-PI's, and return notes for the user.

    The calculator is not loaded, so it need not be installed here.
    """
    from ipi_npi.clients.ase.loading import atoms_named

    if client.structure is None:
        if atoms.are_selected:
            raise InputError(
                "with an <activelist>, the ASE client needs a --structure of those atoms"
            )
        atoms_named(atoms.names)  # it refuses a label that tells no element
    if client.known_structure is None:
        return []
    return _compare_structure(client.known_structure, atoms)


def _compare_structure(path: Path, atoms: SocketAtoms) -> list[str]:
    from ipi_npi.clients.ase.loading import read_structure

    structure = read_structure(path)
    _compare_elements(atoms.names, structure.get_chemical_symbols(), path.name)

    notes = []
    open_axes = [axis for axis, periodic in zip("abc", structure.pbc, strict=True) if not periodic]
    if open_axes:
        axes = ", ".join(open_axes)
        if atoms.are_folded:
            raise InputError(
                f"{path.name} is not periodic along {axes}, so the socket needs pbc='False'"
            )
        notes.append(
            f"The ASE calculator is not periodic along the cell's {axes}, as {path.name} says. "
            "If it should be, change the pbc in that file."
        )
    if structure.constraints:
        notes.append(
            f"The constraints in {path.name} are left out. To hold atoms, use i-PI's <fixatoms>."
        )
    return notes


def _compare_elements(names: list[str], symbols: list[str], file_name: str) -> None:
    if len(symbols) != len(names):
        raise InputError(
            f"--structure {file_name} has {len(symbols)} atoms, but i-PI has {len(names)}"
        )
    # A label that can stand for no element fits any.
    fitting = {}
    for name in set(names):
        fitting[name] = readings(name) if element(name) == "X" else [element(name)]
    for atom, (name, symbol) in enumerate(zip(names, symbols, strict=True)):
        if fitting[name] and symbol not in fitting[name]:
            raise InputError(
                f"atom {atom} (from 0) is {name} in i-PI, but {symbol} in --structure {file_name}"
            )
