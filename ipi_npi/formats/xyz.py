"""Plain, i-PI and extended xyz."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from ase.data import chemical_symbols
from ipi.utils.io.backends.io_xyz import cell_re, read_xyz

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Snapshot, needed, numbers, without_fortran_exponents

_Row = tuple[int, str]
_CELL_NUMBERS = re.compile(r"CELL.\w+.: [-+\d.EeDd ]*")
_VECTOR = re.compile(r"\s*(VEC[123]|Tv)\s", re.IGNORECASE)
_ATOM = "a label and three finite numbers"


def read(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    """Blank lines do not count, other than an empty comment."""
    rows = ((number, line) for number, line in enumerate(lines, start=1) if line.strip())
    row = next(rows, None)
    while row:
        start, line = row
        if not _is_count(line):
            raise InputError(
                f"{path}, line {start}: expected the number of atoms, found {line.strip()[:40]!r}"
            )
        comment, atoms = (start + 1, ""), list[_Row]()
        while len(atoms) < int(line):
            row = next(rows, None)
            if row is None:
                raise InputError(
                    f"{path} ends before all the atoms that its count in line {start} announces"
                )
            if not atoms and not comment[1] and (row[0] == start + 1 or not _is_atom(row[1])):
                comment = row
            else:
                atoms.append(row)
        trailing = []
        while (row := next(rows, None)) and not _is_count(row[1]):
            trailing.append(row)
        frame = _frame(path, comment, atoms)
        _take_trailing(frame, trailing)
        yield frame


def is_extended(comment: str) -> bool:
    return bool(_entry(comment, "lattice") or _entry(comment, "properties"))


def _is_count(line: str) -> bool:
    return line.strip().isdecimal() and len(line.strip()) < 12 and int(line) > 0


def _is_atom(line: str) -> bool:
    return numbers(line.split()[1:4], 3) is not None


def _entry(comment: str, key: str) -> str:
    match = re.search(
        rf"""(?<![\w-]){key}\s*=\s*("[^"]*"|'[^']*'|\[.*?\]\]?(?!\s*,)|\{{.*?\}}|\S+)""",
        comment,
        re.I,
    )
    # "lattice = 5.43" is a remark.
    return match[1].strip("\"'") if match and re.search(r"[:,\s]\S", match[1]) else ""


def _columns(path: Path, line: int, comment: str) -> dict[str, slice]:
    words = _entry(comment, "properties").split(":")
    if len(words) == 1:
        words = ["species", "S", "1", "pos", "R", "3"]
    columns, start = {}, 0
    for name, count in zip(words[::3], words[2::3], strict=False):
        width = int(count) if count.isdecimal() else 0
        columns[name.lower()] = slice(start, start + width)
        start += width
    if "positions" in columns:
        columns.setdefault("pos", columns["positions"])
    if "pos" not in columns:
        raise InputError(f"{path}, line {line}: Properties= lists no column pos:R:3")
    return columns


def _frame(path: Path, heading: _Row, atoms: list[_Row]) -> Snapshot:
    comment = " ".join(heading[1].encode("ascii", "ignore").decode().split())
    comment = _CELL_NUMBERS.sub(lambda match: without_fortran_exponents(match[0]), comment)
    columns = _columns(path, heading[0], comment)
    lines, table = [number for number, _ in atoms], [line.split() for _, line in atoms]

    def column(count: int, expected: str, *names: str) -> Floats | None:
        for name in (name for name in names if name in columns):
            pairs = zip(lines, table, strict=True)
            return np.array(
                [needed(words[columns[name]], count, path, line, expected) for line, words in pairs]
            )
        return None

    values = column(3, _ATOM, "pos")
    assert values is not None
    named = next(
        (columns[name] for name in ("species", "symbols", "element", "type") if name in columns),
        slice(0),
    )
    frame = Snapshot(
        path,
        ["".join(words[named]) for words in table],
        values,
        None,
        lines,
        comment,
        None,
        None,
        None,
    )
    if (atomic := column(1, "an atomic number", "z", "numbers")) is not None:
        frame.elements = [
            chemical_symbols[int(z)] if 0 <= z < len(chemical_symbols) else "" for z in atomic[:, 0]
        ]
    if (masses := column(1, "a mass", "masses", "mass")) is not None:
        frame.masses = masses[:, 0]
    frame.momenta = column(3, "three momenta", "momenta")
    frame.velocities = column(3, "three velocities", "velocities")
    frame.take_units_from_comment()
    if lattice := _entry(comment, "lattice"):
        entries = needed(
            re.findall(r"[^\s,\[\]{}]+", lattice), 9, path, heading[0], "nine numbers in Lattice="
        )
        frame.cell = np.reshape(entries, (3, 3))
        frame.unit, frame.cell_unit = frame.unit or "angstrom", frame.cell_unit or "angstrom"
        return frame
    _take_ipi_cell(frame, heading[0])
    if named == slice(0, 1) and columns["pos"] == slice(1, 4):
        frame.rows = [
            " ".join([words[0], *map(without_fortran_exponents, words[1:4]), *words[4:]])
            for words in table
        ]
    if not is_extended(comment) and numbers(table[0][4:5], 1):
        frame.remarks.append(
            f"{path.name}: the columns after x, y and z are not read, since no Properties= in line {heading[0]} "
            "says what they are."
        )
    return frame


def _take_ipi_cell(frame: Snapshot, line: int) -> None:
    if not any(pattern.search(frame.comment) for pattern in cell_re):
        return
    try:
        with np.errstate(all="raise"):
            # The unit vectors show how i-PI turns the atoms of a CELL(GENH).
            _, columns, turned, *_ = read_xyz(
                iter(["3", frame.comment, "H 1 0 0", "H 0 1 0", "H 0 0 1"])
            )
    except (ValueError, FloatingPointError) as error:
        raise InputError(
            f"{frame.path}, line {line}: the numbers after CELL do not make a cell"
        ) from error
    if np.abs(np.tril(columns, -1)).max() > 1e-8:
        raise InputError(
            f"{frame.path}, line {line}: CELL(H) has the cell vectors as columns, with zeros below the diagonal; "
            "for vectors as rows, write CELL(GENH)"
        )
    frame.cell, frame.values = columns.T, frame.values @ turned.reshape(3, 3)


def _take_trailing(frame: Snapshot, trailing: list[_Row]) -> None:
    """Lines after the atoms may be cell vectors or remarks. One more atom means that the count is wrong."""
    vectors = [row for row in trailing if _VECTOR.match(row[1])]
    for number, line in trailing:
        if _is_atom(line) and not _VECTOR.match(line) and not line.lstrip().startswith("#"):
            raise InputError(
                f"{frame.path}, line {number}: this looks like one more atom than the {len(frame.labels)} announced"
            )
    if len(vectors) == 3 and frame.cell is None:
        frame.cell = np.array(
            [needed(line.split()[1:], 3, frame.path, number, _ATOM) for number, line in vectors]
        )
        frame.remarks.append(
            f"{frame.path.name}: the three vectors after the atoms are taken as the cell."
        )
        frame.rows = None
    elif trailing:
        frame.remarks.append(
            f"{frame.path.name}: the text after the atoms, from line {trailing[0][0]}, is not read."
        )
