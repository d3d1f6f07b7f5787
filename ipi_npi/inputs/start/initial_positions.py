"""Resolves <file> and <positions>, whose file becomes one that stock i-PI reads right."""

import re
import xml.etree.ElementTree as ET

import numpy as np
from ipi.utils.units import Elements

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_lines
from ipi_npi.formats import reading, xyz
from ipi_npi.formats.snapshot import Guess, Snapshot
from ipi_npi.formats.species import MASSES, Species
from ipi_npi.inputs.start import structures
from ipi_npi.inputs.start.initial_tag import CELL_TAG, InitialTag
from ipi_npi.inputs.start.stock_reading import agree, read_as_stock

# As in "positions{angstrom}".
_QUANTITY_WITH_UNIT = re.compile(r"\w+\{\w*\}")
_CELL_UNIT_OTHER_THAN_BOHR = re.compile(r" ?cell\{(?!atomic_unit)\w+\}")
_ROUNDING_OF_MASSES = 2e-4  # relative


def resolve_structure(
    given: InitialTag, frames: list[Snapshot], file_format: str, mode: str
) -> None:
    """Attach the positions of a <file> or <positions>, and add the masses that i-PI would miss.

    Args:
        given: The tag.
        frames: One frame of its file, or one for each bead.
        file_format: The format that the file turned out to have.
        mode: The format that the tag names.
    """
    last = frames[-1]
    if last.dimension not in ("length", None):
        raise InputError(f"{given.path.name} holds vectors of {last.dimension}, not positions")
    # What the file itself says, before the tag fills in the rest.
    own_unit = last.unit
    own_cell_unit = last.cell_unit
    given.pbc = last.pbc

    gives_cell = given.is_file and given.later("cell") is None
    _settle_units(given, frames, file_format, mode, gives_cell)
    species = given.species(last)

    is_plain = _is_plain_xyz(given, frames, mode, own_unit)
    is_pdb_of_ipi = file_format == "pdb" and "{" in last.comment
    # Labels that come with masses are the user's own kinds of atom.
    masses_are_elsewhere = not given.is_file or given.has_masses(last)
    keeps_labels = masses_are_elsewhere and (is_plain or is_pdb_of_ipi)
    labels = last.labels if keeps_labels else species.labels

    if is_plain:
        if given.is_file and own_cell_unit is None:
            _spell_out_cell_unit(given, frames, own_unit)
        text = "".join(structures.plain_text(frame, labels) for frame in frames)
        new_mode = "xyz"
    else:
        text, new_mode = _stock_pdb_or_converted(given, frames, labels, file_format)
    if gives_cell and not reading.has_cell(last):
        # With a unit, i-PI would take its stand-in for a missing cell as real.
        text = _CELL_UNIT_OTHER_THAN_BOHR.sub("", text)
    given.attach(text, f".{new_mode}")
    given.element.set("mode", new_mode)

    if given.is_file and not keeps_labels:
        if given.later("labels") is None:
            given.notes += species.notes
        _add_masses(given, last, species, file_format)


def _settle_units(
    given: InitialTag, frames: list[Snapshot], file_format: str, mode: str, gives_cell: bool
) -> None:
    """Give the frames the units of their positions and cell, and drop cells that mean nothing."""
    for frame in frames:
        given.take_units(frame, "length", mode)
        if gives_cell:
            # A PDB file says that it has no cell by a cube of side 1.
            is_unit_cube = frame.cell is not None and np.allclose(frame.cell, np.eye(3))
            if file_format == "pdb" and is_unit_cube:
                frame.cell = None
        elif mode == "ase" and frame.rows:
            frame.cell = None
    if gives_cell:
        _settle_cell(given, frames)
    last = frames[-1]
    given.unit_unstated = last.unit is None
    if given.unit_unstated and reading.unit_size("length", last.cell_unit, given.path) != 1:
        given.notes.append(
            Guess(
                f"{given.path.name} names a unit for its cell, but none for its positions: "
                "read as bohr. If that is wrong, add units='angstrom' to <file>."
            )
        )


def _settle_cell(given: InitialTag, frames: list[Snapshot]) -> None:
    last = frames[-1]
    if not reading.has_cell(last) and not given.has_cell_elsewhere:
        raise InputError(f"{given.path.name} has no cell; add {CELL_TAG} after <file>")
    if reading.has_cell(last) and given.parent.find("cell") is not None:
        given.notes.append(
            f"The cell of {given.path.name} replaces <cell>, which comes before <file>."
        )
    reading.refuse_left_handed(last)
    reading.settle_cell_unit(last)
    for frame in frames:
        frame.cell_unit = last.cell_unit


def _is_plain_xyz(given: InitialTag, frames: list[Snapshot], mode: str, unit: str | None) -> bool:
    """Tell whether i-PI can read the file's own rows. `unit` is the one that the file names."""
    if mode == "ase" or not all(frame.rows for frame in frames):
        return False
    if unit or given.stated("units"):
        return True
    # Extended xyz means angstrom, which i-PI would read as bohr.
    return not xyz.is_extended(frames[-1].comment)


def _spell_out_cell_unit(given: InitialTag, frames: list[Snapshot], unit: str | None) -> None:
    """Name the cell's unit for a file that names none, since i-PI would read that cell as bohr."""
    last = frames[-1]
    cell_is_in_bohr = last.cell_unit in (None, "atomic_unit")
    if unit is not None and reading.has_cell(last) and not cell_is_in_bohr:
        for frame in frames:
            frame.comment += f" cell{{{last.cell_unit}}}"
    _apply_units_to_cell(given)


def _apply_units_to_cell(given: InitialTag) -> None:
    attributes = given.element.attrib
    if "units" in attributes:
        attributes.setdefault("cell_units", attributes["units"])


def _stock_pdb_or_converted(
    given: InitialTag, frames: list[Snapshot], labels: list[str], file_format: str
) -> tuple[str, str]:
    """Return the text to attach for a file that is not plain xyz, and the mode that reads it."""
    if file_format == "pdb":
        text = "".join(f"{line}\n" for line in read_lines(given.path) if line.strip())
        if _stock_reads_pdb_right(text, frames, labels):
            if given.is_file and "cell{" not in text:
                _apply_units_to_cell(given)
            return text, "pdb"
    text = "".join(structures.converted_text(frame, labels) for frame in frames)
    # The new text names its own units.
    given.element.attrib.pop("units", None)
    given.element.attrib.pop("cell_units", None)
    return text, "xyz"


def _stock_reads_pdb_right(text: str, frames: list[Snapshot], labels: list[str]) -> bool:
    """Tell whether i-PI wrote a PDB file, as its units show, and reads it as we do."""
    if not _QUANTITY_WITH_UNIT.search(text):
        return False
    stock = read_as_stock(text, "pdb")
    no_masses = np.ones(0)
    positions = np.array([reading.vectors(frame, "length", no_masses) for frame in frames])
    return stock is not None and stock.names == labels and agree(positions, stock.values)


def _add_masses(given: InitialTag, frame: Snapshot, species: Species, file_format: str) -> None:
    """Add a <masses> after the <file>, if the file states masses or i-PI lacks one."""
    usual = np.array([MASSES[label] for label in species.labels])
    masses = usual if frame.masses is None else frame.masses
    are_stated = frame.masses is not None
    is_xyz_with_units = frame.rows and given.element.get("units")
    if file_format == "dump" or is_xyz_with_units:
        # A column that repeats the usual masses to its few digits says nothing new.
        are_stated = not agree(masses, usual, _ROUNDING_OF_MASSES)
    ipi_knows_all = all(label in Elements.mass_list for label in species.labels)
    if are_stated or not ipi_knows_all:
        element = ET.Element("masses", mode="manual", units="dalton")
        element.text = str(masses.tolist())
        given.parent.insert(given.position + 1, element)
