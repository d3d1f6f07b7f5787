"""A convergence study: one input at several numbers of beads."""

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ipi_npi.analysis.convergence import Comparison, judge
from ipi_npi.analysis.report.files import render, write_files
from ipi_npi.analysis.report.opening import study_sentence
from ipi_npi.analysis.report.study_figures import ROUTES, draw_study, has_all_routes
from ipi_npi.analysis.report.tables import from_rows
from ipi_npi.analysis.results import Results
from ipi_npi.measurements.kit.plotting import Picture
from ipi_npi.measurements.kit.presentation import Table
from ipi_npi.measurements.spectrum.present import WHEN_EACH_HOLDS
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.store.folder import StudyFolder
from ipi_npi.store.manifest import FORMAT


class Study:
    """The results of `run --beads`.

    Attributes:
        path: The study's folder.
        runs: The results of each run that has begun, by its number of beads.
        summary: The content of the study's summary.json, which compares them.
    """

    def __init__(self, path: Path) -> None:
        folder = StudyFolder(path)
        planned = folder.runs()
        self.path = folder.path
        self.runs = {nbeads: Results(run.path) for nbeads, run in planned.items() if run.exists()}
        self._planned = len(planned)

    @cached_property
    def comparisons(self) -> dict[str, Comparison]:
        """Each quantity against the number of beads, by its path in a run's summary."""
        series: dict[str, dict[int, Estimate]] = {}
        for nbeads, results in self.runs.items():
            for name, estimate in results.compared().items():
                if estimate.is_known and np.isfinite(estimate.sem):
                    series.setdefault(name, {})[nbeads] = estimate
        return {name: self._compare(estimates) for name, estimates in series.items()}

    def _compare(self, estimates: dict[int, Estimate]) -> Comparison:
        beads = list(estimates)
        means = [float(estimate.mean) for estimate in estimates.values()]
        sems = [float(estimate.sem) for estimate in estimates.values()]
        freedoms = [self.runs[nbeads].run.steady.count - 1 for nbeads in beads]
        converged_from, verdict = judge(beads, means, sems, freedoms)
        return Comparison(beads, means, sems, converged_from, verdict)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of the study's summary.json."""
        warnings = []
        for nbeads, results in self.runs.items():
            warnings += [f"P = {nbeads}: {text}" for text in results.summary["warnings"]]
        return {
            "format": FORMAT,
            "beads": list(self.runs),
            "runs": {str(nbeads): results.path.name for nbeads, results in self.runs.items()},
            "quantities": {name: asdict(item) for name, item in self.comparisons.items()},
            "warnings": warnings,
        }

    def headline(self) -> list[tuple[str, str]]:
        """Return each quantity's verdict and its values, as pairs of a label and a text."""
        rows = []
        for name, item in self.comparisons.items():
            rows.append((name, item.verdict))
            rows += [(f"  P = {nbeads}", item.text(nbeads, name)) for nbeads in item.beads]
        return rows

    def write(self) -> None:
        """Renew the files of each run, and those that compare the runs."""
        for results in self.runs.values():
            results.write()
        pictures = draw_study(self.comparisons, self.runs)
        system = self._system_pictures()
        page = render(
            "study.html.j2",
            title=self.path.name,
            answer=self._opening(),
            system=system,
            summary=self.summary,
            comparisons=self.comparisons,
            pictures=pictures,
            routes=ROUTES if has_all_routes(self.comparisons) else {},
            when_each_holds=WHEN_EACH_HOLDS,
        )
        tables = {"convergence.csv": self._table()}
        write_files(self.path, self.summary, tables, system + pictures, page)

    def _opening(self) -> str:
        counts = [results.summary["branches"] for results in self.runs.values()]
        complete = [count for count in counts if count["completed"] >= count["requested"]]
        answers = {nbeads: results.report.answer() for nbeads, results in self.runs.items()}
        return study_sentence(answers, self.comparisons, is_partial=len(complete) < self._planned)

    def _system_pictures(self) -> list[Picture]:
        """Return the picture of the system from the run with the most beads that has one."""
        for results in reversed(self.runs.values()):
            if results.report.system_pictures:
                return results.report.system_pictures
        return []

    def _table(self) -> Table:
        rows = []
        for name, item in self.comparisons.items():
            for nbeads, mean, sem in zip(item.beads, item.mean, item.sem, strict=True):
                rows.append((name, nbeads, mean, sem))
        return from_rows(("quantity", "nbeads", "mean", "sem"), rows)
