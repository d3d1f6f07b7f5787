"""LAMMPS's data and dump files, and the other formats of ASE. ASE finds the geometry, but guesses no element."""

import contextlib
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from ase import Atoms

from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Snapshot, needed

_COORDINATES = [axis + kind for kind in ("", "s", "u", "su") for axis in "xyz"]


@contextlib.contextmanager
def _refusing(path: Path, kind: str, advice: str = "") -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each of ASE's readers fails in its own way
        raise InputError(
            f"{path} cannot be read as {kind}: {type(error).__name__} {error}{advice}"
        ) from error


def _snapshot(path: Path, atoms: Atoms) -> Snapshot:
    frame = Snapshot(path, atoms.get_chemical_symbols(), atoms.positions, atoms.cell.array)
    frame.masses = atoms.arrays.get("masses", atoms.arrays.get("mass"))
    return frame


def read_other(path: Path) -> Iterator[Snapshot]:
    import ase.io

    with _refusing(path, "a structure"):
        images = ase.io.read(path, ":", do_not_split_by_at_sign=True)
    for atoms in filter(len, images):
        assert isinstance(atoms, Atoms)
        frame = _snapshot(path, atoms)
        frame.momenta = atoms.arrays.get("momenta")
        yield frame


def read_data(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    from ase.io.lammpsdata import read_lammps_data

    rows = list(lines)
    # Only a style may follow "Atoms #", but tools write more.
    text = re.sub(r"(?m)^(\s*Atoms\s*#\s*\S+).*", r"\1", "\n".join(rows))
    with _refusing(
        path, "LAMMPS data", ". Is it whole, and does it name its style, as in 'Atoms # full'?"
    ):
        atoms = read_lammps_data(io.StringIO(text), units="metal")
    names, places = {}, {}
    for number, words, remark in _section(rows, "Masses"):
        places[words[0]] = number
        names[words[0]] = "".join(remark.split()[:1]) or words[0]
    names |= {words[0]: words[-1] for _, words, _ in _section(rows, "Atom Type Labels")}
    entries = sorted(_section(rows, "Atoms"), key=lambda entry: int(entry[1][0]))
    if len(entries) != len(atoms) or not entries:
        raise InputError(f"{path} announces {len(atoms)} atoms, but lists {len(entries)}")
    frame = _snapshot(path, atoms)
    types = [str(kind) for kind in atoms.arrays["type"]]
    frame.labels, frame.has_types = [names.get(kind, kind) for kind in types], True
    frame.lines = [places.get(kind, entry[0]) for kind, entry in zip(types, entries, strict=True)]
    yield frame


def _section(rows: list[str], title: str) -> Iterator[tuple[int, list[str], str]]:
    """The number, words and remark of each line of a data file's section."""
    inside = False
    for number, row in enumerate(rows[1:], start=2):
        content, _, remark = row.partition("#")
        if content.strip()[:1].isalpha():
            inside = content.split() == title.split()
        elif inside and content.strip():
            yield number, content.split(), remark


def read_dump(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    rows = ((number, line) for number, line in enumerate(lines, start=1) if line.strip())
    header: list[str] = []
    for number, line in rows:
        if not line.startswith("ITEM: ATOMS"):
            header.append(line.strip())
            continue
        with _refusing(path, "a LAMMPS dump"):
            count = int(header[header.index("ITEM: NUMBER OF ATOMS") + 1])
            header = header[header.index("ITEM: TIMESTEP") :]
        columns, atoms = line.split()[2:], list(itertools.islice(rows, count))
        if len(atoms) < count or any(len(row.split()) != len(columns) for _, row in atoms):
            raise InputError(
                f"{path}, line {number}: expected {count} atoms with these {len(columns)} columns"
            )
        yield _dump_frame(
            path, header, [(n, dict(zip(columns, row.split(), strict=True))) for n, row in atoms]
        )
        header = []


def _dump_frame(path: Path, header: list[str], atoms: list[tuple[int, dict[str, str]]]) -> Snapshot:
    from ase.io.lammpsrun import read_lammps_dump_text

    with _refusing(path, "a LAMMPS dump"):
        atoms.sort(key=lambda atom: int(atom[1].get("id", 0)))
        kept = [name for name in _COORDINATES if name in atoms[0][1]]
        table = [" ".join(["1", *(atom[name] for name in kept)]) for _, atom in atoms]
        text = "\n".join([*header, " ".join(["ITEM: ATOMS type", *kept]), *table, ""])
        geometry = read_lammps_dump_text(io.StringIO(text))
    frame = _snapshot(path, geometry)
    frame.labels = [
        atom.get("element") or atom.get("typelabel") or atom.get("type", "") for _, atom in atoms
    ]
    frame.lines, frame.has_types = [number for number, _ in atoms], True
    if "mass" in atoms[0][1]:
        frame.masses = np.array(
            [needed([atom["mass"]], 1, path, number, "a mass")[0] for number, atom in atoms]
        )
    if "s" in kept[0] and geometry.get_celldisp().any():
        frame.remarks.append(
            f"{path.name} has scaled coordinates, so the box's lower corner is taken as the origin."
        )
    if "id" not in atoms[0][1]:
        frame.remarks.append(
            f"{path.name} has no id column, so the atoms keep its order, which may not be LAMMPS's."
        )
    return frame
