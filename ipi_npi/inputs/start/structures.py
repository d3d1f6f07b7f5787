"""Brings a starting structure into the one plain form that i-PI's reader takes.

A run folder names its copy by the hash of this text, so the text for a given file must not change.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from ase import Atoms

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.formats import reading
from ipi_npi.formats.snapshot import Guess, Snapshot

# Rotating a cell leaves entries below this where there should be zeros.
_ROUNDING_ANGSTROM = 1e-10
# What a frame's comment says of its time or its bead, as in "Step: 10" or "bead=3".
_TIME_MARK = re.compile(r"\b(?:t|time|step|timestep)\s*[:=]\s*(\S+)", re.IGNORECASE)
_BEAD_MARK = re.compile(r"\bbead\s*[:=]\s*(\S+)", re.IGNORECASE)


def xyz_frame(atoms: Atoms, labels: Sequence[str] = ()) -> str:
    """Return one frame in i-PI's xyz dialect, with its units stated and its cell upper triangular.

    Args:
        atoms: The structure, which is rotated if its cell needs that.
        labels: The label of each atom. By default they are the chemical symbols.
    """
    cell = atoms.cell.array
    positions = atoms.positions
    # ASE's cell vectors are rows, and i-PI's are columns.
    if np.triu(cell, 1).any():
        standard, rotation = atoms.cell.standard_form()
        cell = standard.array
        positions = positions @ rotation.T
    cell = np.where(np.abs(cell) < _ROUNDING_ANGSTROM, 0, cell)
    header = ""
    if atoms.cell.rank == 3:
        header = "CELL(H): " + " ".join(f"{entry:.15g}" for entry in cell.T.ravel())
    comment = f"# {header} positions{{angstrom}} cell{{angstrom}}"
    return vector_frame(comment, labels or list(atoms.symbols), positions)


def vector_frame(comment: str, labels: Sequence[str], vectors: Floats) -> str:
    """Return one xyz frame of (atoms, 3) vectors."""
    rows = [
        f"{label} {x:.15g} {y:.15g} {z:.15g}"
        for label, (x, y, z) in zip(labels, vectors, strict=True)
    ]
    return _frame_text(comment, rows)


def plain_text(frame: Snapshot, labels: Sequence[str]) -> str:
    """Return a frame that was read from plain xyz, with its own digits and these labels."""
    rows = []
    for label, row in zip(labels, frame.rows or (), strict=True):
        _old_label, _, coordinates = row.partition(" ")
        rows.append(f"{label} {coordinates}")
    return _frame_text(frame.comment, rows)


def _frame_text(comment: str, rows: list[str]) -> str:
    return "\n".join([str(len(rows)), comment, *rows]) + "\n"


def converted_text(frame: Snapshot, labels: Sequence[str]) -> str:
    """Return a frame of any format as `xyz_frame` writes it, with these labels."""
    cell = None
    if frame.cell is not None:
        cell = frame.cell * _in_angstrom(frame.cell_unit, frame.path)
    positions = frame.values * _in_angstrom(frame.unit, frame.path)
    return xyz_frame(Atoms(positions=positions, cell=cell), labels)


def _in_angstrom(unit: str | None, path: Path) -> float:
    if unit == "ase":
        return 1.0
    return reading.unit_size("length", unit, path) / reading.unit_size("length", "angstrom", path)


def starting_frames(path: Path, file_format: str, nbeads: int) -> tuple[list[Snapshot], list[str]]:
    """Read the frames that a run starts from.

    Several frames are the beads of a ring if each names another bead, or if there are `nbeads` of
    them and they do not follow each other in time. Otherwise the last is taken.

    Returns:
        One frame, or one for each bead of a ring; and notes for the user on that choice.
    """
    frames = list(reading.read_frames(path, file_format))
    if len(frames) == 1:
        return frames, []
    holds = f"{path.name} holds {len(frames)} frames"

    each_names_its_bead = _count_marks(_BEAD_MARK, frames) >= len(frames)
    if not each_names_its_bead:
        if file_format == "dump" or _count_marks(_TIME_MARK, frames) > 1:
            note = f"{holds}. The last is taken, since they follow each other in time."
            return [frames[-1]], [note]
        if len(frames) != nbeads:
            note = Guess(
                f"{holds}. The last is taken, since a ring would need {nbeads}. If you meant "
                "another, put it into a file of its own."
            )
            return [frames[-1]], [note]

    for frame in frames:
        if frame.labels != frames[0].labels:
            raise InputError(f"{frame.place(0)}: this frame has other atoms than the first")
    note = f"{holds}, which are taken as the beads of a ring"
    if len(frames) != nbeads:
        note += f", which is brought to {nbeads}"
    return frames, [f"{note}."]


def _count_marks(mark: re.Pattern[str], frames: list[Snapshot]) -> int:
    """Return how many different values the frames' comments give for a mark."""
    values = set()
    for frame in frames:
        values.update(mark.findall(frame.comment))
    return len(values)
