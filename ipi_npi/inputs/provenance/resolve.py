"""Makes an input independent of where it lies: the files that it names are copied, under their hashes."""

import hashlib
import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from pathlib import Path

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_bytes, read_text
from ipi_npi.inputs.start.initial import resolve_initial
from ipi_npi.inputs.start.initial_tag import InitialTag
from ipi_npi.inputs.xml.document import Document
from ipi_npi.store.folder import FILES


@dataclass
class Attachments:
    """The files of an input, by their path in a run folder."""

    contents: dict[str, bytes] = field(default_factory=dict)
    unit_unstated: bool = False
    notes: list[str] = field(default_factory=list)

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
                    _attach_initial(document, parent, element, path, attachments)
                elif element.get("mode") == "file":
                    attachments.add(element, read_text(path).encode(), ".txt")
                elif (
                    element.tag == "pes_path" or (parent.tag, element.tag) == ("observable", "file")
                ) and path != folder:
                    attachments.add(element, read_bytes(path), ".py")
    return attachments


def _attach_initial(
    document: Document,
    parent: ET.Element,
    element: ET.Element,
    path: Path,
    attachments: Attachments,
) -> None:
    def attach(text: str, suffix: str) -> None:
        attachments.add(element, text.encode(), suffix)

    has_cell = document.root.find("system//cell") is not None or len(parent.findall("file")) > 1
    tag = InitialTag(parent, element, path, has_cell, attach)
    resolve_initial(tag)
    attachments.notes += tag.notes
    attachments.unit_unstated |= tag.unit_unstated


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
    for batch in document.root.iter("batch_size"):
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

    for element in document.root.iter("parameters"):
        element.text = re.sub(r":\s*([^,{}]*[^,{}\s])", anchored, element.text or "")
