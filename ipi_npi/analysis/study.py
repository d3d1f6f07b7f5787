"""A convergence study: one input at several numbers of beads."""

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ipi_npi.analysis.convergence import Comparison, judge
from ipi_npi.analysis.report.files import render, write_files
from ipi_npi.analysis.report.opening import study_sentence
from ipi_npi.analysis.report.study_figures import ROUTES, draw_study
from ipi_npi.analysis.report.tables import from_rows
from ipi_npi.analysis.results import Results
from ipi_npi.measurements.spectrum import WHEN_EACH_HOLDS
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.store.folder import StudyFolder
from ipi_npi.store.manifest import FORMAT


class Study:
    """The results of `run --beads`. `runs` maps each number of beads to its Results; `summary` compares them."""

    def __init__(self, path: Path) -> None:
        folder = StudyFolder(path)
        self.path = folder.path
        self._planned = len(folder.runs())
        self.runs = {
            nbeads: Results(run.path) for nbeads, run in folder.runs().items() if run.exists()
        }

    @cached_property
    def comparisons(self) -> dict[str, Comparison]:
        series: dict[str, dict[int, Estimate]] = {}
        for nbeads, run in self.runs.items():
            for name, estimate in run.compared().items():
                if estimate and np.isfinite(estimate.sem):
                    series.setdefault(name, {})[nbeads] = estimate
        comparisons = {}
        for name, estimates in series.items():
            means, sems = (
                [float(x.mean) for x in estimates.values()],
                [float(x.sem) for x in estimates.values()],
            )
            freedoms = [self.runs[nbeads].averages.steady.count - 1 for nbeads in estimates]
            comparisons[name] = Comparison(
                list(estimates), means, sems, *judge(list(estimates), means, sems, freedoms)
            )
        return comparisons

    @cached_property
    def summary(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "beads": list(self.runs),
            "runs": {str(nbeads): run.path.name for nbeads, run in self.runs.items()},
            "quantities": {name: asdict(item) for name, item in self.comparisons.items()},
            "warnings": [
                f"P = {n}: {text}"
                for n, run in self.runs.items()
                for text in run.summary["warnings"]
            ],
        }

    def headline(self) -> list[tuple[str, str]]:
        rows = []
        for name, item in self.comparisons.items():
            rows += [
                (name, item.verdict),
                *((f"  P = {n}", item.text(n, name)) for n in item.beads),
            ]
        return rows

    def _sentence(self) -> str:
        counts = [run.summary["branches"] for run in self.runs.values()]
        complete = sum(count["completed"] >= count["requested"] for count in counts)
        answers = {nbeads: run._answer for nbeads, run in self.runs.items()}
        return study_sentence(answers, self.comparisons, is_partial=complete < self._planned)

    def write(self) -> None:
        """Renew the files of each run, and those that compare them."""
        for run in self.runs.values():
            run.write()
        pictures = draw_study(self.comparisons, self.runs)
        system = next((run._system for run in reversed(self.runs.values()) if run._system), [])
        page = render(
            "study.html.j2",
            title=self.path.name,
            answer=self._sentence(),
            system=system,
            summary=self.summary,
            comparisons=self.comparisons,
            pictures=pictures,
            routes=ROUTES if self.comparisons.keys() >= set(ROUTES.values()) else {},
            when_each_holds=WHEN_EACH_HOLDS,
        )
        rows = [
            (name, *row)
            for name, item in self.comparisons.items()
            for row in zip(item.beads, item.mean, item.sem, strict=True)
        ]
        tables = {"convergence.csv": from_rows(("quantity", "nbeads", "mean", "sem"), rows)}
        write_files(self.path, self.summary, tables, system + pictures, page)
