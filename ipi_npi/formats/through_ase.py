"""The formats that ASE reads for us.

ASE's readers are imported where they are used, since most runs need none and they load slowly.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from ase import Atoms

from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Snapshot


def read(path: Path) -> Iterator[Snapshot]:
    """Yield the frames that hold atoms, from a file in any format that ASE recognises."""
    import ase.io

    with refusing(path, "a structure"):
        images = ase.io.read(path, index=":", do_not_split_by_at_sign=True)
    for atoms in images:
        assert isinstance(atoms, Atoms)
        if len(atoms) > 0:
            frame = snapshot_of(path, atoms)
            frame.momenta = atoms.arrays.get("momenta")
            # Without a cell, ASE's pbc is only its default.
            if atoms.cell.any():
                frame.pbc = tuple(atoms.pbc.tolist())
            yield frame


def snapshot_of(path: Path, atoms: Atoms) -> Snapshot:
    """Return the symbols, positions and cell that ASE has read, and masses if the file has any."""
    return Snapshot(
        path,
        labels=atoms.get_chemical_symbols(),
        values=atoms.positions,
        cell=atoms.cell.array,
        masses=atoms.arrays.get("masses", atoms.arrays.get("mass")),
    )


@contextlib.contextmanager
def refusing(path: Path, kind: str, advice: str = "") -> Iterator[None]:
    """Turn any error into an InputError which says that the file cannot be read as `kind`."""
    try:
        yield
    except Exception as error:  # each of ASE's readers fails in its own way
        raise InputError(
            f"{path} cannot be read as {kind}: {type(error).__name__} {error}{advice}"
        ) from error
