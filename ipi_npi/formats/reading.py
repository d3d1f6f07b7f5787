"""Tells a file's format by its content, reads its frames, and settles their units and cells."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from ase.cell import Cell
from ipi.utils.units import UnitMap, UnitPrefixRE, unit_to_internal

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import COMPRESSIONS, read_lines
from ipi_npi.formats import gro, lammps_data, lammps_dump, pdb, through_ase, xyz
from ipi_npi.formats.snapshot import Guess, Snapshot

# Any other format is left to ASE.
_READERS = {
    "xyz": xyz.read,
    "pdb": pdb.read,
    "gro": gro.read,
    "data": lammps_data.read,
    "dump": lammps_dump.read,
}
# How many lines may tell a file's format.
_HEAD_LINES = 200
_BINARY_SUFFIXES = (".traj", ".db")
_XML_STARTS = ("<simulation", "<?xml", "<!--")
_PDB_RECORDS = ("CRYST1", "ATOM  ", "HETATM")
# The first line of the box in a data file: "0 10 xlo xhi", or "10 0 0 avec".
_LAMMPS_BOX = re.compile(r"^\s*(\S+\s+\S+\s+xlo\s+xhi|(\S+\s+){3}avec)", re.MULTILINE)
# i-PI accepts these for every dimension, but they are no help to a user.
_UNITS_NOT_SUGGESTED = ("", "automatic", "radian", "degree")
# Atoms fit in a cell if they spread over no more than this share of each of its vectors.
_WIDEST_SPREAD = 1.05


def format_of(path: Path, mode: str = "") -> str:
    """Return a file's format, going by its content first and by its suffix after that.

    Args:
        path: The file, which may be compressed.
        mode: The mode that the input gives for it. It decides only where the file does not.

    Returns:
        "xyz", "pdb", "gro", LAMMPS's "data" or "dump", "chk" for a checkpoint of i-PI, or "other"
        for what is left to ASE.

    Raises:
        InputError: If the file is empty.
    """
    uncompressed = path.with_suffix("") if path.suffix in COMPRESSIONS else path
    suffix = uncompressed.suffix.lower()
    if suffix in _BINARY_SUFFIXES:
        return "other"
    nonblank = (line for line in read_lines(path) if line.strip())
    head = list(itertools.islice(nonblank, _HEAD_LINES))
    if not head:
        raise InputError(f"{path} is empty")
    first_line = head[0]

    if first_line.lstrip().startswith(_XML_STARTS) and mode != "ase":
        return "chk"
    if _LAMMPS_BOX.search("\n".join(head)):
        return "data"
    if first_line.startswith("ITEM:"):
        return "dump"
    if suffix in (".pdb", ".gro"):
        return suffix.removeprefix(".")
    if first_line.strip().isdecimal():
        return "xyz"
    # Some of ASE's other formats have such lines further down.
    telling_lines = [first_line] if mode == "ase" else head
    if mode == "pdb" or any(line.startswith(_PDB_RECORDS) for line in telling_lines):
        return "pdb"
    if suffix in (".xyz", ".extxyz"):
        return "xyz"
    return "other"


def read_frames(path: Path, kind: str) -> Iterator[Snapshot]:
    """Yield the frames of a file, whose format `kind` comes from `format_of`.

    Raises:
        InputError: If the file is malformed, holds a vector that is not finite, or has no atoms.
    """
    reader = _READERS.get(kind)
    frames = reader(read_lines(path), path) if reader else through_ase.read(path)
    is_empty = True
    for frame in frames:
        is_empty = False
        is_finite = np.isfinite(frame.values).all(axis=1)
        if not is_finite.all():
            first_bad_atom = int(np.argmin(is_finite))
            raise InputError(f"{frame.place(first_bad_atom)}: not finite")
        # An extended xyz file that i-PI cannot read follows ASE's convention.
        if xyz.is_extended(frame.comment) and frame.rows is None:
            frame.unit = frame.unit or "angstrom"
        yield frame
    if is_empty:
        raise InputError(f"{path} holds no atoms")


def unit_size(dimension: str, unit: str | None, path: Path) -> float:
    """Return the size of one of i-PI's units in atomic units. With no unit, that is 1.

    Raises:
        InputError: If the dimension has no such unit. The message starts with `path`.
    """
    _prefix, base_unit = UnitPrefixRE.match(unit or "").groups()
    if base_unit.lower() not in UnitMap[dimension]:
        known = [name for name in UnitMap[dimension] if name not in _UNITS_NOT_SUGGESTED]
        raise InputError(
            f"{path}: {unit!r} is no unit of {dimension}; there are {', '.join(known)}"
        )
    return float(unit_to_internal(dimension, unit or "", 1.0))


def has_cell(frame: Snapshot) -> bool:
    """Return whether a frame has all three cell vectors."""
    return frame.cell is not None and Cell(frame.cell).rank == 3


def refuse_left_handed(frame: Snapshot) -> None:
    """Refuse a cell that i-PI cannot hold.

    No repair is harmless: a mirror image changes a chiral sample, and other cell vectors change
    what the input's axes and slabs mean.
    """
    if frame.cell is not None and has_cell(frame) and np.linalg.det(frame.cell) < 0:
        raise InputError(
            f"the cell vectors of {frame.path.name} are left-handed, and i-PI needs right-handed "
            "ones. Swapping two of them cures it, and moves no atom. In ASE: "
            "atoms.cell = atoms.cell[[1, 0, 2]]; atoms.pbc = atoms.pbc[[1, 0, 2]]"
        )


def settle_cell_unit(frame: Snapshot) -> None:
    """Give a unit to a cell that lacks one, where the positions have one other than bohr.

    i-PI reads such a cell as bohr, even beside positions{angstrom}. That holds here if the atoms
    then fit in it; otherwise the cell gets the unit of the positions. A remark says which.
    """
    if frame.dimension != "length":
        return
    to_bohr = unit_size("length", frame.unit, frame.path)
    if to_bohr == 1 or frame.cell_unit is not None or frame.cell is None or not has_cell(frame):
        return

    fractions = (frame.values * to_bohr) @ np.linalg.inv(frame.cell)
    if np.ptp(fractions, axis=0).max() <= _WIDEST_SPREAD:
        frame.cell_unit = "atomic_unit"
        taken = "bohr, as i-PI does"
    else:
        frame.cell_unit = frame.unit
        taken = f"{frame.unit} like the positions, since in bohr it is too small for them"
    frame.remarks.append(
        Guess(
            f"{frame.path.name} names no unit for its cell, which is read in {taken}. "
            "Write cell{angstrom} or cell{atomic_unit} in its comment line."
        )
    )


def upright(frame: Snapshot) -> Snapshot:
    """Return a frame turned as i-PI needs it: cell vector a along x, and b in the xy plane."""
    if frame.cell is None:
        return frame
    above_diagonal = np.triu(frame.cell, 1)
    if not above_diagonal.any():
        return frame

    cell, rotation = Cell(frame.cell).standard_form()
    turned = replace(frame, cell=cell.array, values=frame.values @ rotation.T)
    if frame.momenta is not None:
        turned.momenta = frame.momenta @ rotation.T
    if frame.velocities is not None:
        turned.velocities = frame.velocities @ rotation.T
    return turned


def vectors(frame: Snapshot, dimension: str, masses_dalton: Floats) -> Floats:
    """Return an upright frame's positions, velocities or momenta.

    Args:
        frame: Its columns of velocities or momenta, if it has any, go before its main vectors.
        dimension: "length", "velocity" or "momentum".
        masses_dalton: Of shape (atoms,), to go between velocities and momenta. Positions need none.

    Returns:
        An array of shape (atoms, 3), in atomic units.

    Raises:
        InputError: If the frame holds no vectors of that dimension.
    """
    if dimension != "length":
        masses = masses_dalton[:, None]
        momenta = frame.momenta
        if frame.velocities is not None:
            momenta = frame.velocities * masses
        if momenta is not None:
            in_ase_units = momenta if dimension == "momentum" else momenta / masses
            return in_ase_units * unit_size(dimension, "ase", frame.path)

    if frame.dimension:
        stated = frame.dimension
    elif xyz.is_extended(frame.comment):
        stated = "length"
    else:
        stated = dimension  # a plain xyz file may hold anything
    if stated != dimension:
        raise InputError(
            f"{frame.path} holds vectors of {stated}, and none of {dimension} in a known unit"
        )
    return frame.values * unit_size(dimension, frame.unit, frame.path)


def cell_columns(frame: Snapshot) -> Floats | None:
    """Return an upright frame's cell as i-PI keeps it, or None if it has none.

    Returns:
        The cell vectors as the columns of an upper triangular (3, 3) array, in bohr.
    """
    if frame.cell is None or not has_cell(frame):
        return None
    refuse_left_handed(frame)
    return np.triu(frame.cell.T) * unit_size("length", frame.cell_unit, frame.path)
