"""Makes an input independent of where it lies: the files that it names are copied, under their hashes."""

import hashlib
import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from pathlib import Path

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_bytes, read_text
from ipi_npi.inputs.document import Document
from ipi_npi.inputs.structures import normalise
from ipi_npi.store.folder import FILES


@dataclass
class Attachments:
    """The files of an input, by their path in a run folder."""

    contents: dict[str, bytes] = field(default_factory=dict)
    unit_unstated: bool = False

    def add(self, element: ET.Element, content: bytes, suffix: str) -> None:
        element.text = f"{FILES}/{element.tag}_{hashlib.sha256(content).hexdigest()[:12]}{suffix}"
        self.contents[element.text] = content


def attach_files(document: Document) -> Attachments:
    """Rewrites the document's paths, which are relative to its folder, to point at the copies."""
    attachments = Attachments()
    folder = document.path.resolve().parent
    for parent in list(document.root.iter()):
        for element in list(parent):
            path = folder / (element.text or "").strip()
            with document.locating(element):
                if parent.tag == "initialize":
                    _attach_initial(parent, element, path, attachments)
                elif element.get("mode") == "file":
                    attachments.add(element, read_text(path).encode(), ".txt")
                elif (
                    element.tag == "pes_path" or (parent.tag, element.tag) == ("observable", "file")
                ) and path != folder:
                    attachments.add(element, read_bytes(path), ".py")
    return attachments


def _attach_initial(parent: ET.Element, element: ET.Element, path: Path, attachments: Attachments) -> None:
    mode = element.get("mode", "manual" if element.tag in ("cell", "gle") else "chk").strip()
    if mode == "chk":
        attachments.add(element, Document.read(path).text().encode(), ".xml")
    elif mode in ("xyz", "pdb", "ase") and element.tag not in ("file", "positions"):
        attachments.add(element, read_text(path).encode(), f".{mode}")
    elif mode in ("xyz", "pdb", "ase"):
        structure = normalise(path, mode)
        attachments.add(element, structure.text.encode(), f".{structure.mode}")
        element.set("mode", structure.mode)
        attachments.unit_unstated |= not structure.states_unit and "units" not in element.attrib
        if structure.from_ase:
            for name in ("units", "cell_units"):
                if element.attrib.pop(name, "ase") not in ("ase", "angstrom", "automatic", ""):
                    raise InputError(f"{path.name} is in a format that is always in angstrom; remove {name}")
        elif element.tag == "file" and "units" in element.attrib and "cell{" not in structure.text:
            # i-PI would read the cell of such a file as bohr, whatever the unit of its positions.
            element.attrib.setdefault("cell_units", element.attrib["units"])
        if structure.masses_dalton and element.tag == "file":
            masses = ET.Element("masses", mode="manual", units="dalton")
            masses.text = str(structure.masses_dalton)
            parent.insert(list(parent).index(element) + 1, masses)


def set_beads(document: Document, nbeads: int) -> None:
    """Change the number of beads, and with it any batch or contracted ring that held them all or would hold more."""
    initialize = document.root.find("system/initialize")
    if initialize is None or document.root.find("system/beads") is not None:
        raise InputError("--beads needs an input that builds its beads with <initialize>")
    if not 1 <= nbeads <= limits.BEADS:
        raise InputError(f"--beads must be from 1 to {limits.BEADS}, not {nbeads}")
    before = initialize.get("nbeads", "").strip()
    initialize.set("nbeads", str(nbeads))
    for force in document.root.iter("force"):
        if force.get("nbeads", "").strip().isdigit() and (
            force.get("nbeads") == before or int(force.attrib["nbeads"]) > nbeads
        ):
            force.set("nbeads", str(nbeads))
    for batch in document.root.findall("*/batch_size"):
        size = (batch.text or "").strip()
        if size.isdigit() and (size == before or int(size) > nbeads):
            batch.text = str(nbeads)


def set_child(parent: ET.Element, tag: str, text: str) -> None:
    element = parent.find(tag)
    if element is None:
        element = ET.SubElement(parent, tag)
    element.text = text


def anchor_parameters(document: Document, folder: Path) -> None:
    """Make the paths among a force field's <parameters> absolute. They may be large, so they are not copied."""

    def anchored(match: re.Match[str]) -> str:
        try:
            return f": {folder / match[1]}" if (folder / match[1]).is_file() else match[0]
        except OSError:
            return match[0]

    for element in document.root.findall("*/parameters"):
        element.text = re.sub(r":\s*([^,{}]*[^,{}\s])", anchored, element.text or "")
