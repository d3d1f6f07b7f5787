"""Checks of what only the trunk has: a barostat, and Monte Carlo moves."""

import numpy as np
from ipi.engine.barostats import Barostat

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.bound_run import BoundRun
from ipi_npi.inputs.notes import Note, advice, remark
from ipi_npi.inputs.xml.document import attribute, line_note
from ipi_npi.models.chain import ChainSettings
from ipi_npi.models.hydrogen import HydrogenSettings
from ipi_npi.models.tube import TubeSettings
from ipi_npi.models.water.model import WaterSettings
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.views import has_barostat

# <hfix> takes either name of a shear.
_SHEARS = ({"xy", "yx"}, {"xz", "zx"}, {"yz", "zy"})


def check_fixed_cell(run: BoundRun) -> list[Note]:
    """Refuse a <barostat> that the dynamics ignores, and note a pressure that nothing holds."""
    motion = run.trunk.motion
    if has_barostat(motion):
        return []
    root = run.document.root
    barostat = root.find("system/motion/dynamics/barostat")
    if barostat is not None and attribute(barostat, "mode", "dummy") != "dummy":
        message = f"<barostat> would be ignored under <dynamics mode='{motion.enstype}'>; use npt"
        raise run.document.error(barostat, message)
    ensemble = run.trunk.ensemble
    notes = []
    for tag, value in (("pressure", ensemble.pext), ("stress", ensemble.stressext)):
        element = root.find(f"system/ensemble/{tag}")
        if element is not None and np.isfinite(value).any():
            text = f"<{tag}>: it is ignored, because the cell is fixed."
            notes.append(remark(line_note(element, text)))
    return notes


def check_barostat(run: BoundRun) -> list[Note]:
    """Refuse a barostat that a built-in model cannot follow, and note that fixed atoms do."""
    motion = run.trunk.motion
    if not has_barostat(motion):
        return []
    tilts = _tilts_the_cell(motion.barostat)
    for component in active_components(run.trunk):
        _check_model(getattr(component.ff, "settings", None), tilts)
    if len(motion.fixatoms_dof) == 0:
        return []
    text = (
        "The barostat moves the fixed atoms with the cell, and the forces that hold them count as "
        "pressure. Find the cell in a run without <fixatoms>, and then use mode='nvt'."
    )
    return [advice(text)]


def _tilts_the_cell(barostat: Barostat) -> bool:
    # Barostats without an <hfix> only scale the cell.
    held = set(getattr(barostat, "hfix", ["offdiagonal"]))
    if "offdiagonal" in held:
        return False
    return any(held.isdisjoint(shear) for shear in _SHEARS)


def _check_model(model: object, tilts: bool) -> None:
    if isinstance(model, TubeSettings | ChainSettings):
        message = f"force field {model.name!r} has no pressure, so it cannot go with a <barostat>"
        raise InputError(message, "barostat")
    if tilts and isinstance(model, HydrogenSettings):
        raise InputError(
            "this <barostat> tilts the cell, which <ffhydrogen> cannot follow. "
            "Add <hfix>[offdiagonal]</hfix>",
            "barostat",
        )
    if tilts and isinstance(model, WaterSettings):
        raise InputError(
            "this <barostat> tilts the cell, which <ffwater> cannot follow. "
            "Add <hfix>[offdiagonal]</hfix>, or serve the water with `i-pi-npi lammps`",
            "barostat",
        )


def check_atom_swaps(run: BoundRun) -> list[Note]:
    """Refuse an <atomswap> with nothing to swap or with fixed atoms, and say where it acts."""
    motion = run.trunk.motion
    species = set(np.asarray(run.trunk.beads.names))
    notes = []
    for move in motion.moves:
        if len(species.intersection(move.names)) < 2:
            message = "<atomswap> needs the <names> of two or more species that the structure has"
            raise InputError(message, "atomswap")
        if len(motion.fixatoms_dof) > 0:
            raise InputError("<atomswap> would move the fixed atoms", "atomswap")
        text = (
            "Atoms are swapped in the trunk alone. "
            "Each branch keeps the arrangement of its branch point."
        )
        notes.append(remark(text))
    return notes
