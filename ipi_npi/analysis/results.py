"""The results of one run, from its folder."""

from functools import cached_property
from pathlib import Path
from typing import Any

from ipi_npi.analysis import order
from ipi_npi.analysis.diagnostics import all_warnings
from ipi_npi.analysis.reduction import reduce_run
from ipi_npi.analysis.report.run_report import RunReport
from ipi_npi.analysis.summary import summarise
from ipi_npi.base.order import in_order
from ipi_npi.measurements.kit.presentation import Presentation
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.statistics.formatting import doubts_in_brief
from ipi_npi.store.client_record import ClientRecord
from ipi_npi.store.folder import RunFolder


class Results:
    """The results of a run, as far as it has got.

    Attributes:
        path: The run folder.
        summary: The content of summary.json.
        time_ps: The time of each stored row since the branch point.
        courses: Each column of time_course.csv by its name, with the arrays `mean` and `sem`.
    """

    def __init__(self, path: Path) -> None:
        self._folder = RunFolder(path)
        self.path = self._folder.path
        self._reduction = reduce_run(self._folder)
        self.run = self._reduction.run
        self.manifest = self.run.manifest
        self.time_ps = self.run.time_ps
        self.courses = self.run.courses

    @cached_property
    def _presentations(self) -> list[Presentation]:
        run = self.run
        return [
            measurement.present(run.result_of(measurement), run) for measurement in run.reducers
        ]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        on_clients = ClientRecord.of_run(self._folder).warnings.values()
        summary = summarise(self._reduction, self._presentations)
        summary["warnings"] = all_warnings(self._reduction, self._presentations, on_clients)
        return summary

    @cached_property
    def report(self) -> RunReport:
        """The sentences, tables and figures that present the results."""
        return RunReport(self._folder, self._reduction, self._presentations, self.summary)

    def headline(self) -> list[tuple[str, str]]:
        """Return the main results, as pairs of a label and a value with the doubts on it."""
        rows = []
        for line in self.report.headline():
            doubts = "" if line.value.reason else doubts_in_brief(line.value.doubts)
            rows.append((line.label, f"{line.text}  ({doubts})" if doubts else line.text))
        if not self.summary["lindblad"]["established"]:
            rows.append(("Lindblad mapping", "not established"))
        return rows

    def compared(self) -> dict[str, Estimate]:
        """Return what a study compares, by its path in the summary."""
        estimates: dict[str, Estimate] = {}
        for presentation in self._presentations:
            estimates |= presentation.compared
        return in_order(estimates, order.COMPARED)

    def write(self) -> None:
        """Renew summary.json, the tables, the figures and report.html."""
        self.report.write()
