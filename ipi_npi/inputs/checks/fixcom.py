"""Tells the user where <fixcom> changes the physics, or is not what the input says."""

from collections.abc import Iterator

from ipi.engine.forcefields import FFDebye, FFDirect, FFLennardJones, ForceField
from ipi.engine.system import System
from ipi.utils.io.inputs.io_xml import read_bool

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.xml.document import Document
from ipi_npi.models.chain import ChainSettings
from ipi_npi.models.tube import TubeSettings
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.extensions import FIXCOM_NOTE
from ipi_npi.plugin.field import ModelField

# Below this, the centre of mass has more than 1% of the centroids' freedoms.
FEW_ATOMS = 100
_EXTERNAL_SURFACES = (
    "harmonic",
    "MorseHarmonic",
    "DW",
    "DW_bath",
    "DW_friction",
    "double_double_well",
    "spline",
)


def _is_external(field: ForceField) -> bool | None:
    """Whether its energy changes when all atoms are shifted alike; None if that cannot be known."""
    if isinstance(field, ModelField):
        settings = field.settings
        return isinstance(settings, TubeSettings) or (
            isinstance(settings, ChainSettings) and settings.ends == "walls"
        )
    if isinstance(field, FFDebye):
        return bool(
            abs(field.H.reshape(-1, len(field.H) // 3, 3).sum(axis=1)).max()
            > 1e-6 * abs(field.H).max()
        )
    if isinstance(field, FFDirect) and field.pes in _EXTERNAL_SURFACES:
        return True
    return False if isinstance(field, FFLennardJones) else None


def check_fixcom(document: Document, branch: System, overridden: bool) -> Iterator[str]:
    """Yields notes for the user. `overridden` says that a perturbation has switched it off."""
    written = document.root.findtext("system/motion/fixcom")
    if overridden:
        yield FIXCOM_NOTE
    elif branch.motion.fixcom:
        yield from _consequences(branch, by_default=written is None)
    elif written is None or read_bool(written):
        yield f"<fixcom> is {'on by default' if written is None else 'set'}, but off here, because atoms are fixed."


def _consequences(system: System, by_default: bool) -> Iterator[str]:
    natoms = system.beads.natoms
    if natoms * system.beads.nbeads == 1:
        raise InputError(
            "<fixcom> is on, and leaves one classical atom no freedom to move; set it to False",
            "motion",
        )
    opening = f"<fixcom> is on{' by default' * by_default}, and holds the centre of mass still."
    fields = [component.ff for component in active_components(system)]
    fields += [system.simul.fflist[component.ffield] for component in system.ensemble.bcomp]
    external = {field.name: _is_external(field) for field in fields}
    reasons = []
    if names := [repr(name) for name, answer in external.items() if answer]:
        reasons.append(
            f"That cancels the net force of {' and '.join(names)}, so positions and energies are not those of the "
            "free system."
        )
    elif by_default and None in external.values():
        reasons.append(
            "That changes the physics if the forces include a wall, a tether or a field."
        )
    if natoms < FEW_ATOMS:
        reasons.append(
            f"It takes 3 of the centroids' {3 * natoms} degrees of freedom; temperatures allow for that, but "
            "displacements and correlations do not."
        )
    if reasons:
        yield " ".join([opening, *reasons, "Set <fixcom> to False to free it."])
