"""Makes an input independent of where it lies, by copying its files under their hashes."""

import hashlib
import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError, Message, OptionName
from ipi_npi.base.textfile import read_bytes, read_text
from ipi_npi.inputs.start.initial import resolve_initial
from ipi_npi.inputs.start.initial_tag import InitialTag
from ipi_npi.inputs.xml.document import Document, attribute, text_of
from ipi_npi.rings.shape import ALL_PERIODIC, Periodic
from ipi_npi.store.folder import FILES

_HASH_DIGITS = 12
# The value after a colon in "{key: value, key: value}".
_PARAMETER_VALUE = re.compile(r":\s*(?P<value>[^,{}]*[^,{}\s])")


@dataclass
class Attachments:
    """The files that an input names, as a run folder will hold them.

    Attributes:
        contents: The bytes of each file, by its path in the run folder.
        unit_unstated: Whether the positions come with no unit, and so are read as bohr.
        notes: What reading the files had to assume, for the user.
        structure_pbc: The periodicity that the file of the positions states, which its copy lacks.
    """

    contents: dict[str, bytes] = field(default_factory=dict)
    unit_unstated: bool = False
    notes: list[str] = field(default_factory=list)
    structure_pbc: Periodic = ALL_PERIODIC

    def add(self, element: ET.Element, content: bytes, suffix: str) -> None:
        """Keep a file under its hash, and make that name the element's text."""
        digest = hashlib.sha256(content).hexdigest()[:_HASH_DIGITS]
        name = f"{FILES}/{element.tag}_{digest}{suffix}"
        self.contents[name] = content
        element.text = name

    def add_text(self, element: ET.Element, text: str, suffix: str) -> None:
        """Keep a text as `add` keeps a file."""
        self.add(element, text.encode(), suffix)


def attach_files(document: Document) -> Attachments:
    """Read the files that a document names, and point its tags at the copies."""
    attachments = Attachments()
    folder = document.path.resolve().parent
    # These are lists, because a structure may add a <masses> beside its <file>.
    for parent in list(document.root.iter()):
        for element in list(parent):
            path = folder / text_of(element)
            with document.locating(element):
                if parent.tag == "initialize":
                    _attach_initial(document, parent, element, path, attachments)
                elif element.get("mode") == "file":
                    attachments.add_text(element, read_text(path), ".txt")
                elif _names_python(parent, element) and path != folder:
                    attachments.add(element, read_bytes(path), ".py")
    return attachments


def _names_python(parent: ET.Element, element: ET.Element) -> bool:
    if element.tag == "pes_path":
        return True
    return parent.tag == "observable" and element.tag == "file"


def _attach_initial(
    document: Document,
    parent: ET.Element,
    element: ET.Element,
    path: Path,
    attachments: Attachments,
) -> None:
    has_cell_tag = document.root.find("system//cell") is not None
    has_other_file = len(parent.findall("file")) > 1
    tag = InitialTag(
        parent=parent,
        element=element,
        path=path,
        has_cell_elsewhere=has_cell_tag or has_other_file,
        attach=partial(attachments.add_text, element),
    )
    resolve_initial(tag)
    attachments.notes += tag.notes
    if tag.unit_unstated:
        attachments.unit_unstated = True
    if tag.pbc is not None:
        attachments.structure_pbc = tag.pbc


def set_beads(document: Document, nbeads: int) -> None:
    """Change the number of beads in a document.

    A contracted ring or a batch follows if it held all the beads, or would now hold more than all.
    """
    initialize = document.root.find("system/initialize")
    if initialize is None or document.root.find("system/beads") is not None:
        text = "{beads} needs an input that builds its beads with <initialize>"
        raise InputError(Message(text, beads=OptionName("beads")))
    if not 1 <= nbeads <= limits.BEADS:
        text = "{beads} must be from 1 to {most}, not {count}"
        raise InputError(Message(text, beads=OptionName("beads"), most=limits.BEADS, count=nbeads))
    before = attribute(initialize, "nbeads")
    initialize.set("nbeads", str(nbeads))

    def follows(count: str) -> bool:
        return count.strip().isdigit() and (count == before or int(count) > nbeads)

    for force in document.root.iter("force"):
        if follows(force.get("nbeads", "")):
            force.set("nbeads", str(nbeads))
    for batch in document.root.iter("batch_size"):
        if follows(text_of(batch)):
            batch.text = str(nbeads)


def anchor_parameters(root: ET.Element, folder: Path) -> None:
    """Make the paths in <parameters> absolute. Their files may be large, so they are not copied."""

    def anchored(match: re.Match[str]) -> str:
        path = folder / match["value"]
        try:
            is_file = path.is_file()
        except OSError:  # A long value is no valid path.
            is_file = False
        return f": {path}" if is_file else match[0]

    for element in root.iter("parameters"):
        element.text = _PARAMETER_VALUE.sub(anchored, element.text or "")
