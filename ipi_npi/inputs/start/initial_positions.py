"""Resolves <file> and <positions>."""

import re
import xml.etree.ElementTree as ET

import numpy as np
from ipi.utils.units import Elements

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_lines
from ipi_npi.formats import reading, xyz
from ipi_npi.formats.snapshot import Snapshot
from ipi_npi.formats.species import MASSES, Species
from ipi_npi.inputs.start import structures
from ipi_npi.inputs.start.initial_tag import CELL_TAG, InitialTag


def resolve_structure(given: InitialTag, frames: list[Snapshot], kind: str, mode: str) -> None:
    last, is_file = frames[-1], given.element.tag == "file"
    if last.dimension not in ("length", None):
        raise InputError(f"{given.path.name} holds vectors of {last.dimension}, not positions")
    file_unit, file_cell_unit = last.unit, last.cell_unit
    cell_counts = is_file and given.later("cell") is None
    for frame in frames:
        given.take_units(frame, "length", mode)
        if mode == "ase" and frame.rows and not cell_counts:
            frame.cell = None
        if (
            cell_counts
            and kind == "pdb"
            and frame.cell is not None
            and np.allclose(frame.cell, np.eye(3))
        ):
            frame.cell = None
    if cell_counts:
        _settle_cell(given, frames)
    given.unit_unstated = last.unit is None
    if given.unit_unstated and reading.unit_size("length", last.cell_unit, given.path) != 1:
        given.notes.append(
            f"{given.path.name} names a unit for its cell, but none for its positions: read as bohr."
        )
    species = given.species(last)
    has_masses = not is_file or given.has_masses(last)
    is_plain = mode != "ase" and all(frame.rows for frame in frames)
    is_plain &= bool(file_unit or given.stated("units")) or not xyz.is_extended(last.comment)
    # Labels that come with masses are the user's own kinds of atom.
    labels = (
        last.labels
        if has_masses and (is_plain or "{" in last.comment and kind == "pdb")
        else species.labels
    )
    if is_plain:
        text, suffix = _plain(given, frames, labels, file_unit, file_cell_unit), "xyz"
    elif kind == "pdb" and (stock := _stock_pdb(given, frames, labels)):
        text, suffix = stock, "pdb"
    else:
        text, suffix = "".join(structures.converted_text(frame, labels) for frame in frames), "xyz"
        for name in ("units", "cell_units"):
            given.element.attrib.pop(name, None)
    if cell_counts and not reading.has_cell(last):
        # With a unit, i-PI would take its stand-in for a missing cell as real.
        text = re.sub(r" ?cell\{(?!atomic_unit)\w+\}", "", text)
    given.attach(text, f".{suffix}")
    given.element.set("mode", suffix)
    if is_file:
        given.notes += (
            species.notes if labels is species.labels and given.later("labels") is None else []
        )
        _add_masses(given, last, species, kind, has_masses and labels is last.labels)


def _settle_cell(given: InitialTag, frames: list[Snapshot]) -> None:
    last = frames[-1]
    if not reading.has_cell(last) and not given.has_cell_elsewhere:
        raise InputError(f"{given.path.name} has no cell; add {CELL_TAG} after <file>")
    if reading.has_cell(last) and given.parent.find("cell") is not None:
        given.notes.append(
            f"The cell of {given.path.name} replaces <cell>, which comes before <file>."
        )
    reading.settle_cell_unit(last)
    for frame in frames:
        frame.cell_unit = last.cell_unit


def _plain(
    given: InitialTag,
    frames: list[Snapshot],
    labels: list[str],
    unit: str | None,
    cell_unit: str | None,
) -> str:
    last = frames[-1]
    if given.element.tag == "file" and cell_unit is None:
        if (
            unit is not None
            and reading.has_cell(last)
            and last.cell_unit not in (None, "atomic_unit")
        ):
            for frame in frames:
                frame.comment += f" cell{{{last.cell_unit}}}"
        if "units" in given.element.attrib:
            # i-PI would read the cell of such a file as bohr, whatever the unit of its positions.
            given.element.attrib.setdefault("cell_units", given.element.attrib["units"])
    return "".join(structures.plain_text(frame, labels) for frame in frames)


def _stock_pdb(given: InitialTag, frames: list[Snapshot], labels: list[str]) -> str | None:
    """The text of a PDB file that i-PI wrote, if i-PI reads it as we do."""
    text = "".join(f"{line}\n" for line in read_lines(given.path) if line.strip())
    stock = structures.read_as_stock(text, "pdb") if re.search(r"\w+\{\w*\}", text) else None
    values = np.array([reading.vectors(frame, "length", np.ones(0)) for frame in frames])
    if stock is None or stock.names != labels or not structures.agree(values, stock.values):
        return None
    if given.element.tag == "file" and "units" in given.element.attrib and "cell{" not in text:
        given.element.attrib.setdefault("cell_units", given.element.attrib["units"])
    return text


def _add_masses(
    given: InitialTag, frame: Snapshot, species: Species, kind: str, replaced: bool
) -> None:
    usual = np.array([MASSES[label] for label in species.labels])
    masses = usual if frame.masses is None else frame.masses
    stated = frame.masses is not None
    if kind == "dump" or frame.rows and given.element.get("units"):
        # A column that repeats the usual masses to its few digits says nothing new.
        stated = not structures.agree(masses, usual, 2e-4)
    if not replaced and (stated or not Elements.mass_list.keys() >= set(species.labels)):
        tag = ET.Element("masses", mode="manual", units="dalton")
        tag.text = str(masses.tolist())
        given.parent.insert(list(given.parent).index(given.element) + 1, tag)
