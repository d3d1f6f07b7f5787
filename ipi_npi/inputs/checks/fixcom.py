"""Tells the user where <fixcom> changes the physics, or is not what the input says."""

from ipi.engine.forcefields import FFDebye, FFDirect, FFLennardJones, ForceField
from ipi.engine.system import System
from ipi.utils.io.inputs.io_xml import read_bool

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.bound_run import BoundRun
from ipi_npi.inputs.notes import Note, advice, remark
from ipi_npi.models.chain import ChainSettings
from ipi_npi.models.tube import TubeSettings
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.extensions import FIXCOM_NOTE
from ipi_npi.plugin.field import ModelField

# Below this, the centre of mass has more than 1% of the centroids' freedoms.
FEW_ATOMS = 100
# A Hessian whose rows sum to less than this share of its largest entry resists no translation.
_SUM_RULE_TOLERANCE = 1e-6
# The kinds of observable that feel the motion of the centre of mass, or may.
_KINDS_THAT_MOVE = ("msd", "position", "velocity", "dipole", "python")
_EXTERNAL_SURFACES = (
    "harmonic",
    "MorseHarmonic",
    "DW",
    "DW_bath",
    "DW_friction",
    "double_double_well",
    "spline",
)


def check_fixcom(run: BoundRun) -> list[Note]:
    """Say what <fixcom> does to the branches, or why it is off; refuse it if nothing could move."""
    switched_off_by_a_perturbation = hasattr(run.trunk.motion, "fixcom_overridden")
    if switched_off_by_a_perturbation:
        return [remark(FIXCOM_NOTE)]
    written = run.document.root.findtext("system/motion/fixcom")
    if run.branch.motion.fixcom:
        return [_consequences(run, by_default=written is None)]
    if written is None:
        return [remark("<fixcom> is on by default, but off here, because atoms are fixed.")]
    if read_bool(written):
        return [remark("<fixcom> is set, but off here, because atoms are fixed.")]
    return []


def _consequences(run: BoundRun, by_default: bool) -> Note:
    """Return advice if <fixcom> may change a result that was asked for, and else a remark."""
    natoms = len(run.rings.masses)
    if natoms * run.rings.nbeads == 1:
        raise InputError(
            "<fixcom> is on, and leaves one classical atom no freedom to move; set it to False",
            "motion",
        )
    observables = run.protocol.observables
    is_external = _which_are_external(run.branch)
    names = [repr(name) for name in is_external if is_external[name]]

    sentences = []
    if names:
        sentences.append(
            f"That cancels the net force of {' and '.join(names)}, "
            "so positions and energies are not those of the free system."
        )
    elif by_default and None in is_external.values() and not run.protocol.green_kubo:
        sentences.append(
            "That changes the physics if the forces include a wall, a tether or a field."
        )
    follows_motion = any(observable.kind in _KINDS_THAT_MOVE for observable in observables)
    if natoms < FEW_ATOMS and (follows_motion or run.protocol.correlations):
        sentences.append(
            f"It takes 3 of the centroids' {3 * natoms} degrees of freedom; "
            "temperatures allow for that, but displacements and correlations do not."
        )

    state = "on by default" if by_default else "on"
    opening = f"<fixcom> is {state}, and holds the centre of mass still."
    if not sentences:
        return remark(opening)
    return advice(" ".join([opening, *sentences, "Set <fixcom> to False to free it."]))


def _which_are_external(system: System) -> dict[str, bool | None]:
    fields = [component.ff for component in active_components(system)]
    fields += [system.simul.fflist[component.ffield] for component in system.ensemble.bcomp]
    return {field.name: _is_external(field) for field in fields}


def _is_external(field: ForceField) -> bool | None:
    """Tell whether the energy changes when all atoms shift alike; None if that is not known."""
    if isinstance(field, ModelField):
        if isinstance(field.settings, ChainSettings):
            return field.settings.ends == "walls"
        return isinstance(field.settings, TubeSettings)
    if isinstance(field, FFDebye):
        hessian = field.H
        natoms = len(hessian) // 3
        response_to_shifts = hessian.reshape(-1, natoms, 3).sum(axis=1)
        return bool(abs(response_to_shifts).max() > _SUM_RULE_TOLERANCE * abs(hessian).max())
    if isinstance(field, FFDirect) and field.pes in _EXTERNAL_SURFACES:
        return True
    if isinstance(field, FFLennardJones):
        return False
    return None
