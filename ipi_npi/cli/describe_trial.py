"""What `check --forces` found, as text."""

import numpy as np

from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT
from ipi_npi.inputs import cost
from ipi_npi.inputs.plan import Plan
from ipi_npi.statistics.estimates import Number
from ipi_npi.statistics.formatting import with_error
from ipi_npi.tasks.force_trial import LARGEST_SLOPE_ERROR, LARGEST_SUM_ERROR, Trial


def failures(trial: Trial) -> list[str]:
    """What makes a run meaningless."""
    found = []
    if trial.slope_error > LARGEST_SLOPE_ERROR:
        found.append(
            f"the finite-difference test failed: the forces are not the gradient of the energy, but miss it by "
            f"{trial.slope_error:.1%}. Look for a wrong unit or sign, a term that is in only one of the two, an energy "
            "that jumps at a cutoff, or a loose convergence"
        )
    if trial.needs_virial and trial.lacks_virial:
        found.append("the barostat needs a virial, but a force field gives none")
    return found


def _slope(trial: Trial) -> str:
    if np.isnan(trial.slope_error):
        return "not tested, since there is no force at all"
    verdict = "FAILED" if trial.slope_error > LARGEST_SLOPE_ERROR else "passed"
    return (
        f"{verdict}; forces and the energy's slope differ by {100 * trial.slope_error:.2g}% "
        f"(the limit is {LARGEST_SLOPE_ERROR:.0%})"
    )


def _sums(trial: Trial) -> list[str]:
    if trial.missing_per_atom:
        return [f"no Irving-Kirkwood current: {trial.missing_per_atom}"]
    lines = []
    sums = {
        ("energies", "energy"): trial.energy_sum_error,
        ("virials", "virial"): trial.virial_sum_error,
    }
    for (parts, total), error in sums.items():
        if np.isnan(error):
            lines.append(f"per-atom {parts}: not tested, since they or the {total} are not numbers")
        elif error < LARGEST_SUM_ERROR:
            lines.append(
                f"per-atom {parts}: add up to the {total}, within {max(error, 1e-15):.0e} of their size"
            )
        else:
            lines.append(
                f"per-atom {parts}: DO NOT add up to the {total}, but miss it by {100 * error:.2g}% of their size. "
                "Unless that is a tail correction or an outer field, the Irving-Kirkwood current will be wrong"
            )
    return lines


def trial_lines(plan: Plan, trial: Trial) -> list[str]:
    sizes = np.linalg.norm(trial.forces, axis=-1).max(axis=0) * ANGSTROM / ELECTRONVOLT
    atom, seconds = int(sizes.argmax()), trial.step_seconds
    step: Number = {
        "mean": float(np.mean(seconds)),
        "sem": float(np.std(seconds, ddof=1) / np.sqrt(len(seconds))),
    }
    return [
        f"potential energy: {trial.energy / ELECTRONVOLT:.8g} "
        f"eV{', as a mean over the beads' * (len(trial.forces) > 1)}",
        f"largest force: {sizes[atom]:.4g} eV/angstrom, on atom {atom} (from 0), {plan.start['names'][atom]}",
        f"finite differences: {_slope(trial)}",
        *_sums(trial),
        *["no virial, so no pressure"] * trial.lacks_virial,
        f"a time step of a branch: {with_error(step, 's', True)}, with {trial.integrator}",
        *[f"starting the clients: {trial.start_seconds:.2g} s for each trunk or branch"]
        * bool(trial.start_seconds),
    ]


def measured_seconds(plan: Plan, trial: Trial) -> float:
    return cost.measured_seconds(plan, float(np.mean(trial.step_seconds)), trial.start_seconds)
