"""Makes every change to an input's document, so that it says all that a run needs.

The tags have not been checked yet. What cannot be read here is left for the checks to name.
"""

import secrets
import xml.etree.ElementTree as ET

from ipi_npi.inputs.provenance.resolve import Attachments, attach_files, set_beads
from ipi_npi.inputs.xml.document import Document
from ipi_npi.inputs.xml.unwrap import unwrap
from ipi_npi.store.manifest import Manifest

_OPEN_SEED = -1  # i-PI's default
_OPEN_ROW_STRIDE = 0
_SEED_BITS = 31


def complete(document: Document, nbeads: int | None, earlier: Manifest | None) -> Attachments:
    """Rewrite a document into the input that a run folder keeps, and return the files it names.

    Args:
        document: The input, as it was read.
        nbeads: A number of beads to take the place of the input's.
        earlier: The run that this input goes on with. It supplies what the input leaves open.
    """
    unwrap(document)
    if nbeads is not None:
        set_beads(document, nbeads)
    attachments = attach_files(document)
    _settle_seed(document, earlier)
    if earlier is not None:
        _keep_row_stride(document, earlier)
    return attachments


def _settle_seed(document: Document, earlier: Manifest | None) -> None:
    prng = _child(document.root, "prng")
    # A restart file's random state would override the seed.
    for state in prng.findall("state"):
        prng.remove(state)
    seed = _integer(prng, "seed", default=_OPEN_SEED)
    if seed is None:
        return
    if seed == _OPEN_SEED:
        seed = earlier.seed if earlier else secrets.randbits(_SEED_BITS)
    _child(prng, "seed").text = str(seed)


def _keep_row_stride(document: Document, earlier: Manifest) -> None:
    """Give a resumed run the rows that it began with, whatever its duration is now."""
    dnemd = document.root.find("system/motion/dnemd")
    if dnemd is None:
        return
    before = earlier.schedule
    row_stride = _integer(dnemd, "row_stride", default=_OPEN_ROW_STRIDE)
    sample_stride = _integer(dnemd, "sample_stride", default=before.sample_stride)
    if row_stride == _OPEN_ROW_STRIDE and sample_stride == before.sample_stride:
        _child(dnemd, "row_stride").text = str(before.row_stride)


def _child(parent: ET.Element, tag: str) -> ET.Element:
    """Return the child with this tag, which is added if there is none."""
    child = parent.find(tag)
    if child is None:
        child = ET.SubElement(parent, tag)
    return child


def _integer(parent: ET.Element, tag: str, default: int) -> int | None:
    """Return the number in a child, `default` without the child, and None if it is no number."""
    try:
        return int(parent.findtext(tag, str(default)))
    except ValueError:
        return None
