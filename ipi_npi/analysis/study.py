"""A convergence study: one input at several numbers of beads."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ipi_npi.analysis.results import Results, write_files
from ipi_npi.measurements.kit.statistics import student_factor
from ipi_npi.store.folder import FORMAT, StudyFolder

# Agreement counts only if a difference of this share of the value would have shown.
_RESOLUTION = 0.2


def judge(
    beads: Sequence[int], means: Sequence[float], sems: Sequence[float], freedoms: Sequence[int]
) -> dict[str, Any]:
    """From which P on a quantity agrees with its value at the largest P, within the 95% interval of the difference."""
    if len(beads) < 2:
        return {"converged_from": None, "verdict": "needs two or more numbers of beads"}
    values, variances = np.array(means), np.square(sems) + 1e-300
    shares = variances[:-1] / (variances[:-1] + variances[-1])
    welch = 1 / (shares**2 / np.array(freedoms[:-1]) + (1 - shares) ** 2 / freedoms[-1])
    margins = np.array([student_factor(count) for count in welch]) * np.sqrt(variances[:-1] + variances[-1])
    differing = np.flatnonzero(np.abs(values[:-1] - values[-1]) > margins + 1e-12 * abs(values[-1]))
    first = differing[-1] + 1 if len(differing) else 0
    if first == len(margins):
        return {"converged_from": None, "verdict": f"not converged: P = {beads[-2]} and P = {beads[-1]} differ"}
    sharp = np.flatnonzero(margins[first:] <= _RESOLUTION * abs(values[-1]))
    if len(sharp) == 0:
        known = f"; P = {beads[first - 1]} is too few" if first else ""
        return {"converged_from": None, "verdict": f"the errors are too large to tell{known}"}
    first += sharp[0]
    within = 100 * margins[first] / abs(values[-1])
    return {"converged_from": beads[first], "verdict": f"agrees from P = {beads[first]} on, to within {within:.2g}%"}


def _compared(summary: dict[str, Any]) -> dict[str, Any]:
    currents = ("baths", "irving_kirkwood", "centroid")
    return {
        **{f"heat_current_W.{name}": summary["heat_current_W"][name] for name in currents},
        **{f"observables.{key}": estimate for key, estimate in summary["observables"].items()},
        "potential_eV": summary["potential_eV"],
    }


class Study:
    """The results of `run --beads`. `runs` maps each number of beads to its Results; `summary` compares them."""

    def __init__(self, path: Path) -> None:
        folder = StudyFolder(path)
        self.path = folder.path
        self.runs = {nbeads: Results(run.path) for nbeads, run in folder.runs().items() if run.exists()}

    @cached_property
    def summary(self) -> dict[str, Any]:
        series: dict[str, dict[int, Any]] = {}
        for nbeads, run in self.runs.items():
            for name, estimate in _compared(run.summary).items():
                if estimate and estimate["sem"] is not None:
                    series.setdefault(name, {})[nbeads] = estimate
        quantities = {}
        for name, estimates in series.items():
            columns = {key: [estimate[key] for estimate in estimates.values()] for key in ("mean", "sem")}
            freedoms = [self.runs[nbeads].summary["statistics"]["units"] - 1 for nbeads in estimates]
            verdict = judge(list(estimates), columns["mean"], columns["sem"], freedoms)
            quantities[name] = {"beads": list(estimates), **columns, **verdict}
        return {
            "format": FORMAT,
            "beads": list(self.runs),
            "runs": {str(nbeads): run.path.name for nbeads, run in self.runs.items()},
            "quantities": quantities,
            "warnings": [f"P = {n}: {text}" for n, run in self.runs.items() for text in run.summary["warnings"]],
        }

    def write(self) -> None:
        """Renew the files of each run, and those that compare them."""
        from ipi_npi.analysis import report, study_figures, tables

        for run in self.runs.values():
            run.write()
        pictures = study_figures.draw_study(self.summary, self.runs)
        page = report.render("study.html.j2", title=self.path.name, summary=self.summary, pictures=pictures)
        write_files(self.path, self.summary, tables.study_tables(self.summary), pictures, page)
