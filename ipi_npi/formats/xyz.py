"""The xyz format: plain, with i-PI's comment line, or extended."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from ase.data import chemical_symbols
from ipi.utils.io.backends.io_xyz import cell_re, read_xyz

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import (
    Line,
    Snapshot,
    nonblank_lines,
    numbers,
    required_numbers,
    without_fortran_exponents,
)

# The words of an atom's line in a plain file.
_PLAIN_LABEL = slice(0, 1)
_PLAIN_POSITION = slice(1, 4)
_PLAIN_PROPERTIES = "species:S:1:pos:R:3"
_EXPECTED_ATOM = "a label and three finite numbers"
_MOST_COUNT_DIGITS = 11
_MOST_CHARACTERS_SHOWN = 40
# The largest entry of a cell that counts as zero.
_ROUNDING = 1e-8

# i-PI's cell in a comment, as in "CELL(abcABC): 10 10 10 90 90 90".
_IPI_CELL = re.compile(r"CELL.\w+.: [-+\d.EeDd ]*")
# The start of a line after the atoms that holds a cell vector.
_CELL_VECTOR = re.compile(r"\s*(VEC[123]|Tv)\s", re.IGNORECASE)
# What follows "key=" in the comment of an extended file.
_VALUE = r"""
    "[^"]*" | '[^']*'       # in quotes
    | \[.*?\]\]?(?!\s*,)    # a list, or a list of lists
    | \{.*?\}               # in braces
    | \S+                   # one word
"""
_SEVERAL_ITEMS = re.compile(r"[:,\s]\S")
_LIST_ITEM = re.compile(r"[^\s,\[\]{}]+")
_PBC = re.compile(rf"(?<![\w-])pbc \s*=\s* ({_VALUE})", re.IGNORECASE | re.VERBOSE)
_TRUTH_VALUES = {"t": True, "true": True, "1": True, "f": False, "false": False, "0": False}


def read(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    """Yield the frames of an xyz file. Blank lines do not count, other than an empty comment."""
    rows = nonblank_lines(lines)
    count = next(rows, None)
    while count is not None:
        comment, atoms = _read_comment_and_atoms(path, count, rows)
        trailing, count = _read_to_next_count(rows)
        frame = _frame(path, comment, atoms)
        _take_trailing_lines(frame, trailing)
        yield frame


def is_extended(comment: str) -> bool:
    """Return whether a comment line is that of extended xyz, with Lattice= or Properties=."""
    return bool(_entry(comment, "lattice") or _entry(comment, "properties"))


def _read_comment_and_atoms(
    path: Path, count: Line, rows: Iterator[Line]
) -> tuple[Line, list[Line]]:
    """Take from `rows` the lines of the frame that starts with the line `count`."""
    if not _is_count(count.text):
        found = count.text.strip()[:_MOST_CHARACTERS_SHOWN]
        raise InputError(
            f"{path}, line {count.number}: expected the number of atoms, found {found!r}"
        )

    def next_row() -> Line:
        row = next(rows, None)
        if row is None:
            raise InputError(
                f"{path} ends before all the atoms that its count in line {count.number} announces"
            )
        return row

    first = next_row()
    follows_blank_line = first.number > count.number + 1
    if follows_blank_line and _is_atom(first.text):
        comment = Line(count.number + 1, "")
        atoms = [first]
    else:
        comment = first
        atoms = []
    natoms = int(count.text)
    while len(atoms) < natoms:
        atoms.append(next_row())
    return comment, atoms


def _read_to_next_count(rows: Iterator[Line]) -> tuple[list[Line], Line | None]:
    """Return the lines before the next frame, and that frame's first line if there is one."""
    trailing: list[Line] = []
    for row in rows:
        if _is_count(row.text):
            return trailing, row
        trailing.append(row)
    return trailing, None


def _is_count(text: str) -> bool:
    digits = text.strip()
    return digits.isdecimal() and len(digits) <= _MOST_COUNT_DIGITS and int(digits) > 0


def _is_atom(text: str) -> bool:
    return numbers(text.split()[_PLAIN_POSITION], 3) is not None


def _entry(comment: str, key: str) -> str:
    """Return the value of Lattice= or Properties= in a comment, or "" if it has none."""
    whole_key = rf"(?<![\w-]){key}"
    match = re.search(rf"{whole_key} \s*=\s* ({_VALUE})", comment, re.IGNORECASE | re.VERBOSE)
    # "lattice = 5.43" is a remark.
    if match is None or not _SEVERAL_ITEMS.search(match[1]):
        return ""
    return match[1].strip("\"'")


class _Table:
    """The atoms' lines of one frame, in the columns that its comment names.

    Attributes:
        lines: The number of each atom's line.
        words: The words of each atom's line.
        columns: Which of those words each column holds, by its name in lower case.
    """

    def __init__(self, path: Path, comment: Line, atoms: list[Line]) -> None:
        self._path = path
        self.lines = [atom.number for atom in atoms]
        self.words = [atom.text.split() for atom in atoms]
        self.columns = _columns(path, comment)

    def find(self, *names: str) -> slice | None:
        """Return the column with the first of these names that the table has, if any."""
        for name in names:
            if name in self.columns:
                return self.columns[name]
        return None

    def numbers(self, column: slice, count: int, expected: str) -> Floats:
        """Return a column as an array of shape (atoms, count), or refuse the file."""
        rows = []
        for line, words in zip(self.lines, self.words, strict=True):
            rows.append(required_numbers(words[column], count, self._path, line, expected))
        return np.array(rows)

    @property
    def label_column(self) -> slice | None:
        return self.find("species", "symbols", "element", "type")

    def labels(self) -> list[str]:
        column = self.label_column
        if column is None:
            return [""] * len(self.words)
        return ["".join(words[column]) for words in self.words]

    def plain_rows(self) -> list[str] | None:
        """Return the lines for i-PI's reader, or None unless they start as a plain file's do."""
        if self.label_column != _PLAIN_LABEL or self.columns["pos"] != _PLAIN_POSITION:
            return None
        rows = []
        for label, x, y, z, *others in self.words:
            position = [without_fortran_exponents(word) for word in (x, y, z)]
            rows.append(" ".join([label, *position, *others]))
        return rows


def _columns(path: Path, comment: Line) -> dict[str, slice]:
    """Return where each column lies, from Properties=name:type:width:name:type:width and so on."""
    properties = _entry(comment.text, "properties")
    if ":" not in properties:
        properties = _PLAIN_PROPERTIES
    parts = properties.split(":")
    names = parts[0::3]
    widths = parts[2::3]

    columns = {}
    start = 0
    for name, digits in zip(names, widths, strict=False):
        width = int(digits) if digits.isdecimal() else 0
        columns[name.lower()] = slice(start, start + width)
        start += width
    if "positions" in columns:
        columns.setdefault("pos", columns["positions"])
    if "pos" not in columns:
        raise InputError(f"{path}, line {comment.number}: Properties= lists no column pos:R:3")
    return columns


def _frame(path: Path, raw_comment: Line, atoms: list[Line]) -> Snapshot:
    comment = Line(raw_comment.number, _tidied(raw_comment.text))
    table = _Table(path, comment, atoms)
    frame = Snapshot(
        path,
        labels=table.labels(),
        values=table.numbers(table.columns["pos"], 3, _EXPECTED_ATOM),
        lines=table.lines,
        comment=comment.text,
        unit=None,
        cell_unit=None,
        dimension=None,
    )
    _take_further_columns(frame, table)
    frame.take_units_from_comment()

    lattice = _entry(comment.text, "lattice")
    if lattice:
        _take_lattice(frame, lattice, comment.number)
        _take_pbc(frame, comment.number)
        return frame

    _take_ipi_cell(frame, comment.number)
    frame.rows = table.plain_rows()
    after_position = table.words[0][_PLAIN_POSITION.stop :]
    has_further_number = numbers(after_position[:1], 1) is not None
    if has_further_number and not is_extended(comment.text):
        frame.remarks.append(
            f"{path.name}: the columns after x, y and z are not read, "
            f"since no Properties= in line {comment.number} says what they are."
        )
    return frame


def _tidied(comment: str) -> str:
    """Return a comment as i-PI can read it: ASCII, single spaces, no Fortran exponent in a cell."""
    ascii_only = comment.encode("ascii", "ignore").decode()
    single_spaced = " ".join(ascii_only.split())
    return _IPI_CELL.sub(lambda cell: without_fortran_exponents(cell[0]), single_spaced)


def _take_further_columns(frame: Snapshot, table: _Table) -> None:
    column = table.find("z", "numbers")
    if column is not None:
        atomic_numbers = table.numbers(column, 1, "an atomic number").ravel()
        frame.elements = [_symbol(atomic_number) for atomic_number in atomic_numbers]

    column = table.find("masses", "mass")
    if column is not None:
        frame.masses = table.numbers(column, 1, "a mass").ravel()

    column = table.find("momenta")
    if column is not None:
        frame.momenta = table.numbers(column, 3, "three momenta")

    column = table.find("velocities")
    if column is not None:
        frame.velocities = table.numbers(column, 3, "three velocities")


def _symbol(atomic_number: float) -> str:
    if 0 <= atomic_number < len(chemical_symbols):
        return chemical_symbols[int(atomic_number)]
    return ""


def _take_lattice(frame: Snapshot, lattice: str, line: int) -> None:
    """Take the cell of an extended file, which is in angstrom unless it says otherwise."""
    words = _LIST_ITEM.findall(lattice)
    entries = required_numbers(words, 9, frame.path, line, "nine numbers in Lattice=")
    frame.cell = np.reshape(entries, (3, 3))
    frame.unit = frame.unit or "angstrom"
    frame.cell_unit = frame.cell_unit or "angstrom"


def _take_pbc(frame: Snapshot, line: int) -> None:
    """Take pbc="T T F" from an extended file. One value stands for all three."""
    match = _PBC.search(frame.comment)
    if match is None:
        return
    words = _LIST_ITEM.findall(match[1].strip("\"'").lower())
    if len(words) == 1:
        words *= 3
    if len(words) != 3 or not set(words).issubset(_TRUTH_VALUES):
        raise InputError(f"{frame.path}, line {line}: expected three of T or F in pbc=")
    frame.pbc = tuple(_TRUTH_VALUES[word] for word in words)


def _take_ipi_cell(frame: Snapshot, line: int) -> None:
    """Take the cell of a comment in i-PI's style, if it has one, as i-PI's own reader finds it."""
    if not any(pattern.search(frame.comment) for pattern in cell_re):
        return
    # Atoms at the unit vectors show how i-PI turns the atoms of a CELL(GENH).
    probe = ["3", frame.comment, "H 1 0 0", "H 0 1 0", "H 0 0 1"]
    try:
        with np.errstate(all="raise"):
            _comment, cell_columns, unit_vectors, *_ = read_xyz(iter(probe))
    except (ValueError, FloatingPointError) as error:
        raise InputError(
            f"{frame.path}, line {line}: the numbers after CELL do not make a cell"
        ) from error

    below_diagonal = np.tril(cell_columns, -1)
    if np.abs(below_diagonal).max() > _ROUNDING:
        raise InputError(
            f"{frame.path}, line {line}: CELL(H) has the cell vectors as columns, "
            "with zeros below the diagonal; for vectors as rows, write CELL(GENH)"
        )
    frame.cell = cell_columns.T
    frame.values = frame.values @ unit_vectors.reshape(3, 3)


def _take_trailing_lines(frame: Snapshot, trailing: list[Line]) -> None:
    """Take the lines after the atoms as cell vectors, or remark that they are not read.

    Raises:
        InputError: If one of them is another atom, which means that the count is wrong.
    """
    vector_lines = []
    for line in trailing:
        if _CELL_VECTOR.match(line.text):
            vector_lines.append(line)
        elif _is_atom(line.text) and not line.text.lstrip().startswith("#"):
            raise InputError(
                f"{frame.path}, line {line.number}: "
                f"this looks like one more atom than the {len(frame.labels)} announced"
            )

    name = frame.path.name
    if len(vector_lines) == 3 and frame.cell is None:
        vectors = []
        for line in vector_lines:
            _keyword, *words = line.text.split()
            vectors.append(required_numbers(words, 3, frame.path, line.number, _EXPECTED_ATOM))
        frame.cell = np.array(vectors)
        frame.rows = None
        frame.remarks.append(f"{name}: the three vectors after the atoms are taken as the cell.")
    elif trailing:
        frame.remarks.append(
            f"{name}: the text after the atoms, from line {trailing[0].number}, is not read."
        )
