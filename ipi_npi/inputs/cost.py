"""Rough costs of a run, from the rates in docs/performance.md."""

import numpy as np

from ipi_npi.base.units import ANGSTROM
from ipi_npi.forces.water.model import WaterSettings, is_single_file
from ipi_npi.inputs.plan import Plan
from ipi_npi.store.rows import Layout

# In seconds on one core.
_PER_STEP = 1e-4
_INTEGRATOR_PER_ATOM = 4e-8
_NEAR_AND_FAR_PER_MOLECULE = {True: (3e-7, 7e-7), False: (1.5e-6, 2.5e-6)}  # by whether it is a single file
_LAMMPS_PER_CUBIC_ANGSTROM = 4e-8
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
    return tasks(plan) * (manifest.schedule.rows * Layout(manifest.layout).row_bytes + 2 * phase_point)


def measured_seconds(plan: Plan, step_seconds: float, start_seconds: float) -> float:
    """For one worker, from the times that a step and the start of a task's clients took."""
    return step_seconds * time_steps(plan) + start_seconds * (tasks(plan) + bool(plan.manifest.schedule.trunk_steps))


def core_seconds(plan: Plan) -> float | None:
    """None if a force field's speed is not known."""
    manifest, lengths = plan.manifest, np.diag(plan.start["cell"])
    molecules, volume = manifest.natoms // 3, lengths.prod() / ANGSTROM**3
    seconds = _PER_STEP + _INTEGRATOR_PER_ATOM * manifest.natoms * manifest.nbeads
    for source in (source for source in plan.forces if source.is_active):
        if source.client.serves_lammps_water:
            pairs = molecules**2 * _SPHERE_CUBIC_ANGSTROM / (2 * volume)
            seconds += source.nbeads * (_LAMMPS_PER_CUBIC_ANGSTROM * volume + _LAMMPS_PER_PAIR * pairs)
        elif source.model is None:
            return None
        elif isinstance(source.model, WaterSettings) and source.model.terms != "intramolecular":
            near, far = _NEAR_AND_FAR_PER_MOLECULE[is_single_file(molecules, lengths)]
            far_beads = source.model.beads_of_far_part(molecules, lengths, source.nbeads)
            seconds += molecules * (near * source.nbeads + far * far_beads)
    return seconds * time_steps(plan)


def hints(plan: Plan) -> list[str]:
    """What the water templates use, and this input does not."""
    models = [source.model for source in plan.forces if isinstance(source.model, WaterSettings)]
    is_water = bool(models) or any(source.client.serves_lammps_water for source in plan.forces)
    lacking = {
        "sub-steps for the bonds": is_water and all(source.calls <= 1 for source in plan.forces),
        "precision='single'": any(model.precision == "double" and model.terms in _WHOLE for model in models),
    }
    names = " and ".join(name for name, lacks in lacking.items() if lacks)
    return [f"a new run would be faster with {names}, as `init` writes; see docs/performance.md"] if names else []
