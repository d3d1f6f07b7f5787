"""What only the trunk has: a barostat, and Monte Carlo moves."""

from collections.abc import Iterator

import numpy as np
from ipi.engine.system import System

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.xml.document import Document
from ipi_npi.inputs.xml.options import line_note
from ipi_npi.models.chain import ChainSettings
from ipi_npi.models.hydrogen import HydrogenSettings
from ipi_npi.models.tube import TubeSettings
from ipi_npi.models.water.model import WaterSettings
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.views import has_barostat

_SHEARS = ({"xy", "yx"}, {"xz", "zx"}, {"yz", "zy"})


def check_trunk(document: Document, trunk: System) -> Iterator[str]:
    """Yields notes for the user."""
    yield from _check_barostat(document, trunk)
    for move in trunk.motion.moves:
        if len(set(move.names) & set(np.asarray(trunk.beads.names))) < 2:
            raise InputError(
                "<atomswap> needs the <names> of two or more species that the structure has",
                "atomswap",
            )
        if len(trunk.motion.fixatoms_dof):
            raise InputError("<atomswap> would move the fixed atoms", "atomswap")
        yield "Atoms are swapped in the trunk alone. Each branch keeps the arrangement of its branch point."


def _check_barostat(document: Document, trunk: System) -> Iterator[str]:
    motion, root = trunk.motion, document.root
    if not has_barostat(motion):
        mode = root.find("system/motion/dynamics/barostat[@mode]")
        if mode is not None and mode.attrib["mode"].strip() != "dummy":
            raise document.error(
                mode,
                f"<barostat> would be ignored under <dynamics mode='{motion.enstype}'>; use npt",
            )
        for tag, value in (("pressure", trunk.ensemble.pext), ("stress", trunk.ensemble.stressext)):
            if (element := root.find(f"system/ensemble/{tag}")) is not None and np.isfinite(
                value
            ).any():
                yield line_note(element, f"<{tag}>: it is ignored, because the cell is fixed.")
        return
    fixed = set(getattr(motion.barostat, "hfix", ["offdiagonal"]))
    tilts = "offdiagonal" not in fixed and not all(shear & fixed for shear in _SHEARS)
    for component in active_components(trunk):
        settings = getattr(component.ff, "settings", None)
        if isinstance(settings, TubeSettings | ChainSettings):
            raise InputError(
                f"force field {settings.name!r} has no pressure, so it cannot go with a <barostat>",
                "barostat",
            )
        if isinstance(settings, HydrogenSettings) and tilts:
            message = "this <barostat> tilts the cell, which <ffhydrogen> cannot follow. Add <hfix>[offdiagonal]</hfix>"
            raise InputError(message, "barostat")
        if isinstance(settings, WaterSettings) and tilts:
            raise InputError(
                "this <barostat> tilts the cell, which <ffwater> cannot follow. Add <hfix>[offdiagonal]</hfix>, or "
                "serve the water with `i-pi-npi lammps`",
                "barostat",
            )
    if len(motion.fixatoms_dof):
        yield "The barostat moves the fixed atoms with the cell, and the forces that hold them count as pressure."
