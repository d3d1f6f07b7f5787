"""Tells a file's format by its content, and settles its units."""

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
from ipi_npi.formats import columns, through_ase, xyz
from ipi_npi.formats.snapshot import Snapshot

_HEAD_LINES = 200
_LAMMPS_BOX = re.compile(r"^\s*(\S+\s+\S+\s+xlo\s+xhi|(\S+\s+){3}avec)", re.MULTILINE)
_READERS = {
    "xyz": xyz.read,
    "pdb": columns.read_pdb,
    "gro": columns.read_gro,
    "data": through_ase.read_data,
    "dump": through_ase.read_dump,
}


def format_of(path: Path, mode: str = "") -> str:
    """`mode` is the input's, and decides only where the file does not."""
    suffix = (path.with_suffix("") if path.suffix in COMPRESSIONS else path).suffix.lower()
    if suffix in (".traj", ".db"):
        return "other"
    head = list(itertools.islice(filter(str.strip, read_lines(path)), _HEAD_LINES))
    if not head:
        raise InputError(f"{path} is empty")
    if head[0].lstrip().startswith(("<simulation", "<?xml", "<!--")) and mode != "ase":
        return "chk"
    if _LAMMPS_BOX.search("\n".join(head)):
        return "data"
    if head[0].startswith("ITEM:"):
        return "dump"
    if suffix in (".pdb", ".gro"):
        return suffix[1:]
    if head[0].strip().isdecimal():
        return "xyz"
    if mode == "pdb" or any(
        line.startswith(("CRYST1", "ATOM  ", "HETATM"))
        for line in head[: None if mode != "ase" else 1]
    ):
        return "pdb"
    return "xyz" if suffix in (".xyz", ".extxyz") else "other"


def read_frames(path: Path, kind: str) -> Iterator[Snapshot]:
    first = None
    for frame in (
        _READERS[kind](read_lines(path), path) if kind in _READERS else through_ase.read_other(path)
    ):
        first = first or frame
        if not np.isfinite(frame.values).all():
            raise InputError(
                f"{frame.place(int(np.isfinite(frame.values).all(axis=1).argmin()))}: not finite"
            )
        if xyz.is_extended(frame.comment) and frame.rows is None:
            frame.unit = frame.unit or "angstrom"
        yield frame
    if first is None:
        raise InputError(f"{path} holds no atoms")


def unit_size(dimension: str, unit: str | None, path: Path) -> float:
    """In atomic units, which are also what a file without a unit holds."""
    if UnitPrefixRE.match(unit or "")[2].lower() not in UnitMap[dimension]:
        known = ", ".join(
            name for name in UnitMap[dimension] if name not in ("", "automatic", "radian", "degree")
        )
        raise InputError(f"{path}: {unit!r} is no unit of {dimension}; there are {known}")
    return float(unit_to_internal(dimension, unit or "", 1.0))


def has_cell(frame: Snapshot) -> bool:
    return frame.cell is not None and Cell(frame.cell).rank == 3


def settle_cell_unit(frame: Snapshot) -> None:
    """i-PI reads a cell without a unit as bohr, even beside positions{angstrom}. That holds if the atoms fit in it."""
    size = unit_size("length", frame.unit, frame.path) if frame.dimension == "length" else 1
    if frame.cell_unit is not None or frame.cell is None or not has_cell(frame) or size == 1:
        return
    fit = np.ptp(frame.values * size @ np.linalg.inv(frame.cell), axis=0).max() <= 1.05
    frame.cell_unit = "atomic_unit" if fit else frame.unit
    taken = (
        "bohr, as i-PI does"
        if fit
        else f"{frame.unit} like the positions, since in bohr it is too small for them"
    )
    frame.remarks.append(
        f"{frame.path.name} names no unit for its cell, which is read in {taken}. Write cell{{angstrom}} or "
        "cell{atomic_unit} in its comment line."
    )


def upright(frame: Snapshot) -> Snapshot:
    """Turned so that the first cell vector lies along x, and the second in the xy plane."""
    if frame.cell is None or not np.triu(frame.cell, 1).any():
        return frame
    cell, rotation = Cell(frame.cell).standard_form()

    def turned(vectors: Floats | None) -> Floats | None:
        return None if vectors is None else vectors @ rotation.T

    values = frame.values @ rotation.T
    return replace(
        frame,
        cell=cell.array,
        values=values,
        momenta=turned(frame.momenta),
        velocities=turned(frame.velocities),
    )


def vectors(frame: Snapshot, dimension: str, masses_dalton: Floats) -> Floats:
    """An upright frame's positions, velocities or momenta in atomic units."""
    stated = frame.dimension or ("length" if xyz.is_extended(frame.comment) else dimension)
    if dimension != "length":
        weights = masses_dalton[:, None]
        momenta = frame.momenta if frame.velocities is None else frame.velocities * weights
        if momenta is not None:
            return (momenta if dimension == "momentum" else momenta / weights) * unit_size(
                dimension, "ase", frame.path
            )
    if stated != dimension:
        raise InputError(
            f"{frame.path} holds vectors of {stated}, and none of {dimension} in a known unit"
        )
    return frame.values * unit_size(dimension, frame.unit, frame.path)


def cell_columns(frame: Snapshot) -> Floats | None:
    """An upright frame's cell as i-PI keeps it."""
    if frame.cell is None or not has_cell(frame):
        return None
    return np.triu(frame.cell.T) * unit_size("length", frame.cell_unit, frame.path)
