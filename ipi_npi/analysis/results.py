"""The analysis of a run folder, and the files that present it."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ipi_npi.analysis import diagnostics
from ipi_npi.analysis.quantities import Quantities
from ipi_npi.analysis.reduction import reduce_run
from ipi_npi.analysis.summary import summarise
from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import PICOSECOND
from ipi_npi.measurements.kit.statistics import Estimate
from ipi_npi.store.files import write_atomic, write_json
from ipi_npi.store.folder import RunFolder


class Results:
    """The results of a run.

    `summary` is the content of summary.json. `courses` maps each column of time_course.csv to an object with
    the arrays `mean` and `sem`, over `time_ps`. `path` is the run folder.
    """

    def __init__(self, path: Path) -> None:
        self._folder = RunFolder(path)
        self.path = self._folder.path
        self._manifest = manifest = self._folder.manifest()
        self._quantities = Quantities(manifest)
        self._reduction = reduce_run(self._folder, manifest, self._quantities)
        schedule = manifest.schedule
        self.time_ps: Floats = np.arange(schedule.rows) * schedule.row_stride * schedule.timestep / PICOSECOND
        self.courses: dict[str, Estimate] = self._reduction.courses

    @cached_property
    def summary(self) -> dict[str, Any]:
        parts = self._manifest, self._quantities, self._reduction
        summary = summarise(*parts)
        return {**summary, "warnings": diagnostics.all_warnings(*parts, summary)}

    def write(self) -> None:
        """Renew summary.json, the tables, the figures and report.html."""
        from ipi_npi.analysis import report, tables
        from ipi_npi.measurements.kit import plotting as figures

        pictures = figures.draw_run(self.summary, self.time_ps, self.courses)
        page = report.render_run(self.path, self._manifest, self._reduction, self.summary, pictures)
        write_files(
            self.path, self.summary, tables.run_tables(self.summary, self.time_ps, self.courses), pictures, page
        )


def write_files(
    folder: Path, summary: dict[str, Any], tables: dict[str, bytes], pictures: list[Any], page: bytes
) -> None:
    write_json(folder / "summary.json", summary)
    files = {**tables, **{f"{picture.name}.png": picture.png for picture in pictures}, "report.html": page}
    for name, content in files.items():
        write_atomic(folder / name, content, durable=False)
