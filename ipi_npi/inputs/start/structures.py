"""Brings a starting structure into the one plain form that i-PI's reader takes.

A run folder names its copy by the hash of this text, so the text for a given file must not change.
"""

import contextlib
import io
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ase import Atoms
from ipi.engine.initializer import init_file

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_bytes
from ipi_npi.formats import reading
from ipi_npi.formats.snapshot import Snapshot


def xyz_frame(atoms: Atoms, labels: Sequence[str] = ()) -> str:
    """One frame in i-PI's xyz dialect, with its units stated and its cell upper triangular."""
    cell, positions = atoms.cell.array, atoms.positions
    if np.triu(cell, 1).any():
        standard, rotation = atoms.cell.standard_form()
        cell, positions = standard.array, positions @ rotation.T
    cell = np.where(np.abs(cell) < 1e-10, 0, cell)
    header = (
        "CELL(H): " + " ".join(f"{entry:.15g}" for entry in cell.T.ravel())
        if atoms.cell.rank == 3
        else ""
    )
    return vector_frame(
        f"# {header} positions{{angstrom}} cell{{angstrom}}",
        labels or list(atoms.symbols),
        positions,
    )


def vector_frame(comment: str, labels: Sequence[str], vectors: Floats) -> str:
    lines = [
        f"{label} {x:.15g} {y:.15g} {z:.15g}"
        for label, (x, y, z) in zip(labels, vectors, strict=True)
    ]
    return "\n".join([str(len(labels)), comment, *lines, ""])


def plain_text(frame: Snapshot, labels: Sequence[str]) -> str:
    """A frame that i-PI can read, with other labels."""
    rows = [
        f"{label} {row.partition(' ')[2]}"
        for label, row in zip(labels, frame.rows or (), strict=True)
    ]
    return "\n".join([str(len(rows)), frame.comment, *rows, ""])


def converted_text(frame: Snapshot, labels: Sequence[str]) -> str:
    def in_angstrom(unit: str | None) -> float:
        size = reading.unit_size("length", unit, frame.path) / reading.unit_size(
            "length", "angstrom", frame.path
        )
        return 1.0 if unit == "ase" else size

    cell = None if frame.cell is None else frame.cell * in_angstrom(frame.cell_unit)
    return xyz_frame(Atoms(positions=frame.values * in_angstrom(frame.unit), cell=cell), labels)


def starting_frames(path: Path, kind: str, nbeads: int) -> tuple[list[Snapshot], list[str]]:
    """One frame, or one for each bead of a ring; and notes on the choice."""
    read_bytes(path)
    frames = list(reading.read_frames(path, kind))
    if len(frames) == 1:
        return frames, []

    def marks(name: str) -> set[str]:
        return {
            mark
            for frame in frames
            for mark in re.findall(rf"\b{name}\s*[:=]\s*(\S+)", frame.comment, re.I)
        }

    is_course = kind == "dump" or len(marks("(?:t|time|step|timestep)")) > 1
    if len(marks("bead")) < len(frames) and (is_course or len(frames) != nbeads):
        reason = "they follow each other in time" if is_course else f"a ring would need {nbeads}"
        return frames[-1:], [
            f"{path.name} holds {len(frames)} frames. The last is taken, since {reason}."
        ]
    for frame in frames:
        if frame.labels != frames[0].labels:
            raise InputError(f"{frame.place(0)}: this frame has other atoms than the first")
    resized = f", which is brought to {nbeads}" * (len(frames) != nbeads)
    return frames, [
        f"{path.name} holds {len(frames)} frames, which are taken as the beads of a ring{resized}."
    ]


@dataclass
class StockReading:
    """What i-PI's own reader makes of a text, in atomic units."""

    names: list[str]
    masses: Floats
    cell: Floats
    values: Floats  # (frames, atoms, 3)


def read_as_stock(
    text: str, mode: str, dimension: str = "automatic", unit: str | None = None
) -> StockReading | None:
    try:
        with (
            tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=f".{mode}") as file,
            contextlib.redirect_stdout(io.StringIO()),
        ):
            file.write(text)
            file.flush()
            frames, cell = init_file(mode, file.name, dimension, unit or "automatic")
        values = np.array([np.reshape(atoms.q, (-1, 3)) for atoms in frames])
    except Exception:  # i-PI's readers fail in many ways
        return None
    return StockReading(
        list(map(str, np.asarray(frames[-1].names))),
        np.array(frames[-1].m),
        np.array(cell.h),
        values,
    )


def agree(first: Floats, second: Floats | None, tolerance: float = 1e-6) -> bool:
    return (
        second is not None
        and first.shape == second.shape
        and np.allclose(first, second, tolerance, 1e-12)
    )
