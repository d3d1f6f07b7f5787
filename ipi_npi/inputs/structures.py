"""Brings structure files into the one plain form that i-PI's reader takes."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from ipi.utils.units import Elements

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_bytes, read_text
from ipi_npi.base.units import ANGSTROM
from ipi_npi.rings.atoms import element

if TYPE_CHECKING:
    from ase import Atoms

_LAMMPS_HEADER = re.compile(r"^\s*\S+\s+\S+\s+xlo\s+xhi", re.MULTILINE)
_IPI_UNIT = re.compile(r"\w+\{\w*\}")
_BINARY_SUFFIXES = (".traj", ".db", ".gz", ".bz2", ".xz")


@dataclass
class Structure:
    text: str
    mode: str
    states_unit: bool
    masses_dalton: list[float] | None = None
    from_ase: bool = False


def normalise(path: Path, mode: str) -> Structure:
    """Read xyz, extended xyz, PDB, LAMMPS data or, with mode='ase', any format of ASE's."""
    if mode == "ase" and path.suffix in _BINARY_SUFFIXES:
        read_bytes(path)
        return _through_ase(path, path, None)
    text = read_text(path)
    lines = [line for line in text.split("\n") if line.strip()]
    if not lines:
        raise InputError(f"{path} is empty")
    if _LAMMPS_HEADER.search(text):
        return _through_ase(path, io.StringIO(text), "lammps-data")
    if mode == "pdb" or path.suffix.lower() == ".pdb":
        if _IPI_UNIT.search(text):
            return Structure("\n".join(lines) + "\n", "pdb", True)
        return _through_ase(path, io.StringIO("\n".join(lines) + "\n"), "proteindatabank")
    if mode == "ase" and not lines[0].strip().isdigit():
        return _through_ase(path, path, None)
    text = _tidy_xyz(text, path)
    if mode == "ase" or "lattice=" in text.split("\n")[1].lower():
        return _through_ase(path, io.StringIO(text), "extxyz")
    return Structure(text, "xyz", bool(re.search(r"(?<!cell)\{\w+\}", text.split("\n")[1])))


def _tidy_xyz(text: str, path: Path) -> str:
    """Drops blank lines, other than an empty comment, and refuses frames that are cut short."""
    rows = list(enumerate(text.rstrip().split("\n"), start=1))[::-1]

    def next_filled() -> tuple[int, str]:
        while rows and not rows[-1][1].strip():
            rows.pop()
        if not rows:
            raise InputError(f"{path} ends before all the atoms that its count announces")
        return rows.pop()

    def is_atom(line: str) -> bool:
        try:
            return bool(np.isfinite([float(word) for word in line.split()[1:4]]).sum() == 3)
        except ValueError:
            return False

    tidy = []
    while rows:
        number, line = next_filled()
        if not line.strip().isdigit() or int(line) == 0:
            raise InputError(f"{path}, line {number}: expected the number of atoms, found {line.strip()[:40]!r}")
        count = int(line)
        comment = rows.pop()[1] if rows else ""
        if not comment.strip() and rows and rows[-1][1].strip() and not is_atom(rows[-1][1]):
            comment = rows.pop()[1]
        tidy += [str(count), " ".join(comment.encode("ascii", "ignore").decode().split())]
        for _ in range(count):
            number, line = next_filled()
            if "properties=" not in comment.lower() and not is_atom(line):
                raise InputError(f"{path}, line {number}: expected a label and three finite numbers")
            tidy.append(" ".join(line.split()))
    return "\n".join(tidy) + "\n"


def _through_ase(path: Path, source: Path | io.StringIO, format: str | None) -> Structure:
    import ase.io

    try:
        frames = (
            [_read_lammps_data(source)]
            if format == "lammps-data" and isinstance(source, io.StringIO)
            else ase.io.read(source, ":", format=format)
        )
        first = frames[0]
    except Exception as error:  # each of ASE's readers fails in its own way
        raise InputError(
            f"{path} cannot be read as {format or 'a structure'}: {type(error).__name__} {error}"
        ) from error
    if "mass" in first.arrays and "masses" not in first.arrays:
        raise InputError(f"{path} has a column 'mass', which would be ignored; name it 'masses'")
    masses = None
    if "masses" in first.arrays or any(symbol not in Elements.mass_list for symbol in first.symbols):
        masses = [float(mass) for mass in first.get_masses()]
    return Structure("".join(xyz_frame(frame) for frame in frames), "xyz", True, masses, from_ase=True)


def _read_lammps_data(source: io.StringIO) -> "Atoms":
    from ase.io.lammpsdata import read_lammps_data

    if not re.search(r"^\s*Masses", source.getvalue(), re.MULTILINE):
        raise ValueError("it has no Masses section, from which the elements are taken")
    atoms = read_lammps_data(source, units="metal")
    # An isotope's mass is nearest to that of its own element only for hydrogen up to 2.5 dalton.
    atoms.numbers[atoms.get_masses() < 3.1] = 1
    return atoms


def xyz_frame(atoms: "Atoms") -> str:
    """One frame in i-PI's xyz dialect, with its units stated and its cell upper triangular."""
    cell, positions = atoms.cell.array, atoms.positions
    if np.triu(cell, 1).any():
        standard, rotation = atoms.cell.standard_form()
        cell, positions = standard.array, positions @ rotation.T
    cell = np.where(np.abs(cell) < 1e-10, 0, cell)
    header = "CELL(H): " + " ".join(f"{entry:.15g}" for entry in cell.T.ravel()) if atoms.cell.rank == 3 else ""
    lines = [str(len(atoms)), f"# {header} positions{{angstrom}} cell{{angstrom}}"]
    lines += [
        f"{symbol} {x:.15g} {y:.15g} {z:.15g}" for symbol, (x, y, z) in zip(atoms.symbols, positions, strict=True)
    ]
    return "\n".join(lines) + "\n"


def check_not_shrunk(names: list[str], positions: Floats) -> None:
    """Refuse a structure that names no unit, and whose closest atoms suggest angstrom read as bohr."""
    from ase.data import atomic_numbers, covalent_radii
    from scipy.spatial import KDTree

    numbers = np.array([atomic_numbers[element(name)] for name in names])
    if len(names) < 2 or not numbers.all():
        return
    distances, nearest = KDTree(positions / ANGSTROM).query(positions / ANGSTROM, k=[2])
    ratios = distances[:, 0] / (covalent_radii[numbers] + covalent_radii[numbers[nearest[:, 0]]])
    if 0 < np.median(ratios) < 0.65:
        raise InputError(
            f"neighbouring atoms are only {np.median(distances):.2f} angstrom apart. The xyz file names no length "
            "unit, so it is read as bohr; add units='angstrom', or units='atomic_unit' if that is right",
            "file",
        )
