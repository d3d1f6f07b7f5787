"""Plans, progress and results as text."""

from collections import Counter
from pathlib import Path

import numpy as np

from ipi_npi.analysis.results import Results
from ipi_npi.analysis.study import Study
from ipi_npi.base.units import ANGSTROM, DALTON, FEMTOSECOND, PICOSECOND
from ipi_npi.cli.describe_trial import failures, measured_seconds, trial_lines
from ipi_npi.inputs import cost
from ipi_npi.inputs.checks import plausibility
from ipi_npi.inputs.plan import Plan
from ipi_npi.measurements.catalogue import measurements_of
from ipi_npi.statistics.formatting import prefix_for
from ipi_npi.store.folder import RunFolder, StudyFolder
from ipi_npi.store.states import bead_array
from ipi_npi.tasks.force_trial import Trial

_MOST_TASKS_SHOWN = 20


def _section(title: str, lines: list[str]) -> str:
    return "\n".join([title, *(f"  {line}" for line in lines)]) if lines else ""


def _system(plan: Plan) -> list[str]:
    manifest, start = plan.manifest, plan.start
    kinds = Counter(zip(start["names"], (start["masses"] / DALTON).round(5), strict=True))
    sides = " x ".join(f"{side:.3f}" for side in np.linalg.norm(start["cell"], axis=0) / ANGSTROM)
    return [
        f"{manifest.natoms} atoms, P = {manifest.nbeads}, {manifest.temperature_K:g} K, cell {sides} angstrom",
        "masses: "
        + ", ".join(
            f"{count} {name} of {mass:g} dalton" for (name, mass), count in kinds.most_common(12)
        ),
        plausibility.overview(
            list(start["names"]), start["masses"], start["cell"], bead_array(start, "q")
        ),
    ]


def _forces(plan: Plan) -> list[str]:
    return [
        f"{item.name}: {item.text}, on {item.nbeads} of {plan.manifest.nbeads} beads"
        + f", {item.calls} times in a time step" * (item.calls > 1)
        for item in plan.forces
    ]


def _regions(plan: Plan) -> list[str]:
    geometry = plan.manifest.geometry
    lines = [
        f"bath {bath.name}: {bath.settings}, tau {bath.tau_fs:g} fs, {bath.atoms} atoms ({bath.region})"
        for bath in plan.manifest.baths
    ]
    if geometry.hot:
        lines.append(f"currents are per path; paths from hot to cold: {geometry.paths}")
    return [
        *lines,
        f"profile: {geometry.bins} bins along {geometry.axis}",
        f"cross-section: {geometry.area / ANGSTROM**2:.4g} square angstrom",
    ]


def _protocol(plan: Plan) -> list[str]:
    schedule = plan.manifest.schedule
    step = schedule.timestep / PICOSECOND
    return [
        f"time step {schedule.timestep / FEMTOSECOND:g} fs; trunk {schedule.trunk_steps * step:g} ps, with branch "
        f"points from {schedule.equilibration * step:g} ps, every {schedule.spacing * step:g} ps",
        f"{schedule.branches} branches of {schedule.duration * step:g} ps, "
        f"averaged after {schedule.discard * step:g} ps",
        f"a sample every {schedule.sample_stride} steps, a stored row every {schedule.row_stride}",
    ]


def _measured(plan: Plan) -> list[str]:
    manifest = plan.manifest
    lines = [
        f"perturbation: {', '.join(manifest.perturbations) or 'none'}{'; with twins' * manifest.twins}"
    ]
    return lines + [
        line for measurement in measurements_of(manifest) for line in measurement.planned()
    ]


def _admissibility(plan: Plan) -> list[str]:
    lines = []
    for coupling in plan.manifest.couplings:
        verdict = "Lindblad-mappable" if coupling.mappable else "not established"
        ratio = (
            f"; hbar gamma / kT = {coupling.hbar_gamma_over_kT:.2g}"
            if coupling.hbar_gamma_over_kT
            else ""
        )
        lines.append(f"{coupling.name}: {verdict} ({coupling.reason}){ratio}")
    return lines or ["the branches are closed systems"]


def _cost(plan: Plan, trial: Trial | None) -> list[str]:
    steps, size, seconds = cost.time_steps(plan), cost.disk_bytes(plan), cost.core_seconds(plan)
    scale, prefix = prefix_for(size)
    time = "the time depends on your force field; `check --forces` measures it"
    seconds = measured_seconds(plan, trial) if trial else seconds
    if seconds is not None:
        amount, unit = (seconds / 3600, "hours") if seconds > 3600 else (seconds / 60, "minutes")
        basis = (
            "at the speed measured here" if trial else "to within a factor of two on a 2.6 GHz core"
        )
        time = f"about {float(f'{amount:.2g}'):,g} core-{unit}, {basis}"
        if trial and any(source.client.count > 1 for source in plan.forces):
            time += ", counting a worker and its clients as one core"
    return [
        f"{steps:,} time steps, {steps * plan.manifest.nbeads:.3g} bead-steps",
        time,
        f"about {size / scale:.3g} {prefix}B on disk, besides i-PI's <output>",
        *cost.hints(plan),
    ]


def describe_plan(plan: Plan, trial: Trial | None = None) -> str:
    sections = [
        _section("System", _system(plan)),
        _section("Forces", _forces(plan)),
        _section("Protocol", _protocol(plan) + _measured(plan)),
        _section("Regions", _regions(plan)),
        _section("Admissibility", _admissibility(plan)),
        _section("Forces on the first structure", trial_lines(plan, trial) if trial else []),
        _section("Cost", _cost(plan, trial)),
        _section("Notes", plan.manifest.notes),
        "" if trial and failures(trial) else "The input is valid.",
    ]
    return "\n".join(filter(None, sections))


def describe_status(path: Path) -> str:
    if runs := StudyFolder(path).runs():
        return "\n".join(
            describe_status(r.path) if r.exists() else f"{r.path}: not started"
            for r in runs.values()
        )
    trunk, *branches = RunFolder(path).progress()
    done = sum(min(task.step, task.steps) for task in (trunk, *branches))
    counts = Counter(task.state for task in branches)
    lines = [
        f"{path}: {done / sum(task.steps for task in (trunk, *branches)):.0%} of the time steps are done",
        f"  trunk: {trunk.state}",
        f"  {len(branches)} branches{' and twins' * RunFolder(path).manifest().twins}: "
        + ", ".join(f"{count} {state}" for state, count in counts.most_common()),
    ]
    notable = [
        task for task in (trunk, *branches) if task.state in ("running", "stopped", "failed")
    ]
    for task in sorted(notable, key=lambda task: task.state != "failed")[:_MOST_TASKS_SHOWN]:
        reason = f": {task.error}" if task.state == "failed" else ""
        lines.append(f"  {task.name} {task.state} at step {task.step:,} of {task.steps:,}{reason}")
    return "\n".join(lines)


def describe_results(results: Results | Study) -> str:
    rows = results.headline()
    width = max((len(label) for label, _ in rows), default=0)
    lines = [f"{label:<{width}}  {text}" for label, text in rows]
    lines += [f"Warning: {text}" for text in results.summary["warnings"]]
    return "\n".join([*lines, f"Report: {results.path / 'report.html'}"])
