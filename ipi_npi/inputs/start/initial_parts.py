"""Resolves the files of <velocities>, <momenta>, <cell>, <masses> and <labels>.

A file is kept as it is if stock i-PI reads it as we do. Otherwise its values are written anew.
"""

import numpy as np

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import COMPRESSIONS, read_text
from ipi_npi.base.units import DALTON
from ipi_npi.formats import reading, xyz
from ipi_npi.formats.snapshot import Guess, Snapshot
from ipi_npi.formats.species import Species, decide
from ipi_npi.inputs.start.initial_tag import CELL_TAG, DIMENSIONS, InitialTag
from ipi_npi.inputs.start.stock_reading import agree, read_as_stock
from ipi_npi.inputs.start.structures import vector_frame

_BINARY_SUFFIXES = (*COMPRESSIONS, ".traj", ".db")
_MASS_TOLERANCE = 1e-3  # relative


def resolve_part(given: InitialTag, frames: list[Snapshot], mode: str) -> None:
    """Resolve a tag that takes one thing, other than the positions, from the frames of a file."""
    tag = given.element.tag
    if tag in DIMENSIONS:
        _resolve_vectors(given, frames, mode)
        return
    frame = frames[-1]
    frame.unit = frame.unit or "angstrom"
    species = given.species(frame)
    if tag == "cell":
        _resolve_cell(given, frame, mode)
    elif tag == "masses":
        _resolve_masses(given, species, mode)
    else:
        _resolve_labels(given, frame, species, mode)


def _text_for_stock(given: InitialTag, mode: str) -> str:
    """Return the file's text, or an empty one if i-PI could not read the file anyway."""
    if mode == "chk" or given.path.suffix in _BINARY_SUFFIXES:
        return ""
    return read_text(given.path)


def _resolve_vectors(given: InitialTag, frames: list[Snapshot], mode: str) -> None:
    tag = given.element.tag
    dimension = DIMENSIONS[tag]
    for frame in frames:
        names_no_quantity = frame.dimension is None and not xyz.is_extended(frame.comment)
        if frame.dimension == dimension or names_no_quantity:
            given.take_units(frame, dimension, mode)
    last = frames[-1]
    species = decide(last, to_angstrom=1.0, lenient=True)
    text = _text_for_stock(given, mode)
    stock = read_as_stock(text, mode, dimension, given.stated("units"))
    values = np.array([reading.vectors(frame, dimension, species.masses) for frame in frames])
    if last.unit is None and last.momenta is None and last.velocities is None:
        given.notes.append(
            Guess(
                f"{given.path.name} names no unit, so its {tag} are read in atomic units. If that "
                "is wrong, give the tag its units."
            )
        )
    if stock and agree(values, stock.values):
        given.attach(text, f".{mode}")
        return
    comment = tag + "{atomic_unit}"
    rewritten = [vector_frame(comment, species.labels, vectors) for vectors in values]
    given.element.attrib.pop("units", None)
    given.element.set("mode", "xyz")
    given.attach("".join(rewritten), ".xyz")


def _resolve_cell(given: InitialTag, frame: Snapshot, mode: str) -> None:
    text = _text_for_stock(given, mode)
    stock = read_as_stock(text, mode)
    frame.cell_unit = frame.cell_unit or given.stated("units")
    reading.settle_cell_unit(frame)
    given.notes += frame.remarks
    cell = reading.cell_columns(frame)
    if cell is None:
        raise InputError(f"{given.path.name} has no cell; write {CELL_TAG}")
    if mode == "pdb" and stock and agree(cell, stock.cell):
        given.attach(text, f".{mode}")
    else:
        given.write_out(cell.ravel().tolist(), "atomic_unit")


def _resolve_masses(given: InitialTag, species: Species, mode: str) -> None:
    text = _text_for_stock(given, mode)
    stock = read_as_stock(text, mode)
    given.notes += species.notes
    if stock and agree(species.masses * DALTON, stock.masses, _MASS_TOLERANCE):
        given.attach(text, f".{mode}")
    else:
        given.write_out(species.masses.tolist(), "dalton")


def _resolve_labels(given: InitialTag, frame: Snapshot, species: Species, mode: str) -> None:
    text = _text_for_stock(given, mode)
    stock = read_as_stock(text, mode)
    if stock and stock.names in (species.labels, frame.labels):
        given.attach(text, f".{mode}")
    else:
        given.write_out(species.labels, "automatic")
