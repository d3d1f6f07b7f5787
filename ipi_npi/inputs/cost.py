"""Rough costs of a run, from the rates in docs/performance.md."""

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.inputs.plan import Plan
from ipi_npi.models.hydrogen import HydrogenSettings
from ipi_npi.models.water.model import WaterSettings, is_single_file
from ipi_npi.store.rows import Layout

# In seconds on one core.
_PER_STEP = 1e-4
_INTEGRATOR_PER_ATOM = 4e-8
_PER_CALL = 1.5e-5
# For a molecule and a bead, by precision and by whether it is a single file: near, far, close and bonded forces.
_WATER = {
    ("double", True): (3e-7, 7e-7, 2e-7, 5e-8),
    ("double", False): (1.5e-6, 2.5e-6, 4e-7, 5e-8),
    ("single", True): (9e-8, 8e-7, 3e-8, 2e-8),
    ("single", False): (1e-6, 1.5e-6, 1e-7, 2e-8),
}
# Dense pairs in single precision cost more where the beads do not fill a vector.
_VECTOR, _PART_FILLED = 8, 3.0
_LAMMPS_PER_CUBIC_ANGSTROM = 4e-8
_HYDROGEN_PER_MOLECULE = 3e-7
_LAMMPS_PER_PAIR = 4.5e-7
_SPHERE_CUBIC_ANGSTROM = 3054
_WHOLE = ("all", "intermolecular")


def tasks(plan: Plan) -> int:
    return plan.manifest.schedule.branches * (1 + plan.manifest.twins)


def time_steps(plan: Plan) -> int:
    return plan.manifest.schedule.trunk_steps + tasks(plan) * plan.manifest.schedule.duration


def disk_bytes(plan: Plan) -> int:
    manifest = plan.manifest
    phase_point = 48 * manifest.natoms * manifest.nbeads
    return tasks(plan) * (
        manifest.schedule.rows * Layout(manifest.layout).row_bytes + 2 * phase_point
    )


def measured_seconds(plan: Plan, step_seconds: float, start_seconds: float) -> float:
    """For one worker, from the times that a step and the start of a task's clients took."""
    return step_seconds * time_steps(plan) + start_seconds * (
        tasks(plan) + bool(plan.manifest.schedule.trunk_steps)
    )


def core_seconds(plan: Plan) -> float | None:
    """None if a force field's speed is not known."""
    manifest, lengths = plan.manifest, np.diag(plan.start["cell"])
    molecules, volume = manifest.natoms // 3, lengths.prod() / ANGSTROM**3
    seconds = _PER_STEP + _INTEGRATOR_PER_ATOM * manifest.natoms * manifest.nbeads
    for source in (source for source in plan.forces if source.calls):
        if source.client.serves_lammps_water:
            pairs = molecules**2 * _SPHERE_CUBIC_ANGSTROM / (2 * volume)
            seconds += (
                source.calls
                * source.nbeads
                * (_LAMMPS_PER_CUBIC_ANGSTROM * volume + _LAMMPS_PER_PAIR * pairs)
            )
        elif source.model is None:
            return None
        elif isinstance(source.model, WaterSettings):
            seconds += source.calls * (
                _PER_CALL + _water_seconds(source.model, molecules, lengths, source.nbeads)
            )
        elif isinstance(source.model, HydrogenSettings):
            seconds += source.calls * source.nbeads * manifest.natoms * _HYDROGEN_PER_MOLECULE
    return seconds * time_steps(plan)


def _water_seconds(model: WaterSettings, molecules: int, lengths: Floats, nbeads: int) -> float:
    is_file = is_single_file(molecules, lengths)
    near, far, close, bonded = _WATER[model.precision, is_file]
    if model.terms not in _WHOLE:
        return molecules * nbeads * (close if model.terms == "close" else bonded)
    slowing = (
        _PART_FILLED if model.precision == "single" and not is_file and nbeads % _VECTOR else 1
    )
    return (
        slowing
        * molecules
        * (near * nbeads + far * model.beads_of_far_part(molecules, lengths, nbeads))
    )


def hints(plan: Plan) -> list[str]:
    """What the water templates use, and this input does not."""
    models = [source.model for source in plan.forces if isinstance(source.model, WaterSettings)]
    is_water = bool(models) or any(source.client.serves_lammps_water for source in plan.forces)
    lacking = {
        "sub-steps for the bonds": is_water and all(source.calls <= 1 for source in plan.forces),
        "precision='single'": any(
            model.precision == "double" and model.terms in _WHOLE for model in models
        ),
    }
    names = " and ".join(name for name, lacks in lacking.items() if lacks)
    return (
        [f"a new run would be faster with {names}, as `init` writes; see docs/performance.md"]
        if names
        else []
    )
