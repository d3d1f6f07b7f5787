"""Rewrites the tags of <initialize>, so that i-PI starts from what their files mean."""

from pathlib import Path

import numpy as np

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import COMPRESSIONS, read_bytes, read_text
from ipi_npi.base.units import DALTON
from ipi_npi.formats import reading, xyz
from ipi_npi.formats.snapshot import Snapshot
from ipi_npi.formats.species import decide
from ipi_npi.inputs.start import structures
from ipi_npi.inputs.start.initial_positions import resolve_structure
from ipi_npi.inputs.start.initial_tag import CELL_TAG, DIMENSIONS, InitialTag, listed
from ipi_npi.inputs.xml.document import Document


def resolve_initial(given: InitialTag) -> None:
    tag = given.element.tag
    mode = given.element.get("mode", "manual" if tag in ("cell", "gle") else "chk").strip()
    if mode == "manual":
        _manual(given)
    if mode not in ("chk", "xyz", "pdb", "ase") or tag not in (
        *DIMENSIONS,
        "masses",
        "labels",
        "cell",
        "gle",
    ):
        return
    read_bytes(given.path)
    kind = reading.format_of(given.path, mode)
    if kind == "chk" or tag == "gle" or (mode == "chk" and kind == "other"):
        _checkpoint(given, kind)
        return
    nbeads = given.parent.get("nbeads", "").strip()
    one_bead = not nbeads.isdecimal() or given.element.get("bead", "-1").strip() != "-1"
    frames, notes = structures.starting_frames(given.path, kind, 1 if one_bead else int(nbeads))
    if DIMENSIONS.get(tag) == "length":
        resolve_structure(given, frames, kind, mode)
    else:
        _part(given, [reading.upright(frame) for frame in frames], mode)
    if tag in DIMENSIONS:
        given.notes += notes + frames[-1].remarks


def _checkpoint(given: InitialTag, kind: str) -> None:
    if kind != "chk" and not read_text(given.path).lstrip().startswith("<"):
        raise InputError(
            f"{given.path.name} is no checkpoint; <{given.element.tag}> needs mode='xyz', 'pdb' or 'ase'"
        )
    if given.element.tag == "velocities":
        raise InputError(
            "i-PI would take a checkpoint's positions for its <velocities>; use <momenta mode='chk'>"
        )
    given.attach(Document.read(given.path).text(), ".xml")
    if given.element.get("mode", "chk").strip() != "chk":
        given.element.set("mode", "chk")


def _manual(given: InitialTag) -> None:
    tag, values = given.element.tag, listed(given.element)
    if values is None:
        return
    if tag == "cell" and len(values) == 9 and np.abs(values[[3, 6, 7]]).max() > 1e-8:
        raise InputError(
            "<cell> has the cell vectors as columns, with zeros below the diagonal; or use mode='abcABC'"
        )
    size = (
        reading.unit_size(DIMENSIONS[tag], given.stated("units"), Path(f"<{tag}>"))
        if tag in DIMENSIONS
        else 1
    )
    if size != 1:
        # i-PI would ignore the unit.
        given.write_out((values * size).tolist(), "atomic_unit")


def _part(given: InitialTag, frames: list[Snapshot], mode: str) -> None:
    """A file for one tag other than the positions. It is kept as it is if i-PI reads it as we do."""
    tag, last = given.element.tag, frames[-1]
    dimension = DIMENSIONS.get(tag, "length")
    if tag in DIMENSIONS:
        for frame in frames:
            if frame.dimension == dimension or (
                frame.dimension is None and not xyz.is_extended(frame.comment)
            ):
                given.take_units(frame, dimension, mode)
    else:
        last.unit = last.unit or "angstrom"
    species = decide(last, 1.0, lenient=True) if tag in DIMENSIONS else given.species(last)
    is_text = given.path.suffix not in (*COMPRESSIONS, ".traj", ".db") and mode != "chk"
    text = read_text(given.path) if is_text else ""
    stock = structures.read_as_stock(
        text, mode, *((dimension, given.stated("units")) if tag in DIMENSIONS else ())
    )
    if tag in DIMENSIONS:
        values = np.array([reading.vectors(frame, dimension, species.masses) for frame in frames])
        if last.unit is None and last.momenta is None and last.velocities is None:
            given.notes.append(
                f"{given.path.name} names no unit, so its {tag} are read in atomic units."
            )
        if not (stock and structures.agree(values, stock.values)):
            text = "".join(
                structures.vector_frame(f"{tag}{{atomic_unit}}", species.labels, v) for v in values
            )
            mode = "xyz"
            given.element.attrib.pop("units", None)
            given.element.set("mode", mode)
    elif tag == "cell":
        last.cell_unit = last.cell_unit or given.stated("units")
        reading.settle_cell_unit(last)
        given.notes += last.remarks
        if (cell := reading.cell_columns(last)) is None:
            raise InputError(f"{given.path.name} has no cell; write {CELL_TAG}")
        if not (mode == "pdb" and stock and structures.agree(cell, stock.cell)):
            return given.write_out(cell.ravel().tolist(), "atomic_unit")
    elif tag == "masses":
        given.notes += species.notes
        if not (stock and structures.agree(species.masses * DALTON, stock.masses, 1e-3)):
            return given.write_out(species.masses.tolist(), "dalton")
    elif not (stock and (stock.names == species.labels or stock.names == last.labels)):
        return given.write_out(species.labels, "automatic")
    return given.attach(text, f".{mode}")
