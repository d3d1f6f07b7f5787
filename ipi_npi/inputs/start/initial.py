"""Rewrites the tags of <initialize>, so that i-PI starts from what their files mean."""

from pathlib import Path

import numpy as np

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_bytes, read_text
from ipi_npi.formats import reading
from ipi_npi.inputs.start import structures
from ipi_npi.inputs.start.initial_parts import resolve_part
from ipi_npi.inputs.start.initial_positions import resolve_structure
from ipi_npi.inputs.start.initial_tag import DIMENSIONS, InitialTag, listed_numbers
from ipi_npi.inputs.xml.document import Document, attribute

_FILE_MODES = ("chk", "xyz", "pdb", "ase")
_KNOWN_TAGS = (*DIMENSIONS, "masses", "labels", "cell", "gle")
# i-PI's bead='-1' stands for all beads.
_ALL_BEADS = "-1"
# An entry of a cell below this is zero.
_ZERO = 1e-8


def resolve_initial(given: InitialTag) -> None:
    """Rewrite one child of <initialize>, and attach its file in a form that i-PI reads right.

    An unknown tag or mode is left for the checks to name.
    """
    tag = given.element.tag
    default_mode = "manual" if tag in ("cell", "gle") else "chk"
    mode = attribute(given.element, "mode", default_mode)
    if mode == "manual":
        _resolve_manual(given)
    elif mode in _FILE_MODES and tag in _KNOWN_TAGS:
        _resolve_file(given, mode)


def _resolve_file(given: InitialTag, mode: str) -> None:
    tag = given.element.tag
    read_bytes(given.path)  # This refuses a file that is missing or too large.
    file_format = reading.format_of(given.path, mode)
    is_taken_for_checkpoint = mode == "chk" and file_format == "other"
    if file_format == "chk" or tag == "gle" or is_taken_for_checkpoint:
        _resolve_checkpoint(given, file_format)
        return
    frames, notes = structures.starting_frames(given.path, file_format, _beads_to_fill(given))
    if tag in ("file", "positions"):
        resolve_structure(given, frames, file_format, mode)
    else:
        resolve_part(given, [reading.upright(frame) for frame in frames], mode)
    if tag in DIMENSIONS:
        given.notes += notes + frames[-1].remarks


def _beads_to_fill(given: InitialTag) -> int:
    nbeads = attribute(given.parent, "nbeads")
    is_for_all_beads = attribute(given.element, "bead", _ALL_BEADS) == _ALL_BEADS
    if is_for_all_beads and nbeads.isdecimal():
        return int(nbeads)
    return 1


def _resolve_checkpoint(given: InitialTag, file_format: str) -> None:
    tag = given.element.tag
    if file_format != "chk" and not read_text(given.path).lstrip().startswith("<"):
        raise InputError(
            f"{given.path.name} is no checkpoint; <{tag}> needs mode='xyz', 'pdb' or 'ase'"
        )
    if tag == "velocities":
        raise InputError(
            "i-PI would take a checkpoint's positions for its <velocities>; "
            "use <momenta mode='chk'>"
        )
    given.attach(Document.read(given.path).text(), ".xml")
    if attribute(given.element, "mode", "chk") != "chk":
        given.element.set("mode", "chk")


def _resolve_manual(given: InitialTag) -> None:
    tag = given.element.tag
    values = listed_numbers(given.element)
    if values is None:
        return
    if tag == "cell" and len(values) == 9:
        below_the_diagonal = np.tril(values.reshape(3, 3), -1)
        if np.abs(below_the_diagonal).max() > _ZERO:
            raise InputError(
                "<cell> has the cell vectors as columns, with zeros below the diagonal; "
                "or use mode='abcABC'"
            )
        if np.diag(values.reshape(3, 3)).prod() < 0:
            raise InputError("the vectors of <cell> are left-handed; reverse one of them")
    if tag in DIMENSIONS:
        unit_size = reading.unit_size(DIMENSIONS[tag], given.stated("units"), Path(f"<{tag}>"))
        if unit_size != 1:
            # i-PI would ignore the unit.
            given.write_out((values * unit_size).tolist(), "atomic_unit")
