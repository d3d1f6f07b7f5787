"""The analysis of a run folder, and the files that present it."""

from functools import cached_property
from pathlib import Path
from typing import Any

from ipi_npi.analysis import order
from ipi_npi.analysis.diagnostics import all_warnings
from ipi_npi.analysis.reduction import averages_of, reduce_run
from ipi_npi.analysis.report.files import render, write_files
from ipi_npi.analysis.report.opening import main_answer, run_sentence
from ipi_npi.analysis.report.overview import draw_time_course
from ipi_npi.analysis.report.scene import read_scene
from ipi_npi.analysis.report.system_figure import draw_system
from ipi_npi.analysis.report.tables import run_tables
from ipi_npi.analysis.summary import summarise
from ipi_npi.base.order import in_order
from ipi_npi.base.units import FEMTOSECOND, PICOSECOND
from ipi_npi.measurements.catalogue import measurements_of
from ipi_npi.measurements.cell import with_mean_cell
from ipi_npi.measurements.kit.measurement import Answer, Section
from ipi_npi.measurements.kit.plotting import Picture
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.store.client_record import ClientRecord
from ipi_npi.store.folder import INPUT, RunFolder


class Results:
    """The results of a run.

    `summary` is the content of summary.json. `courses` maps each column of time_course.csv to an object with
    the arrays `mean` and `sem`, over `time_ps`. `path` is the run folder.
    """

    def __init__(self, path: Path) -> None:
        folder = RunFolder(path)
        self.path, self.manifest = folder.path, with_mean_cell(folder.manifest(), folder)
        self._measurements = measurements_of(self.manifest)
        self._reduction = reduce_run(folder, self.manifest, self._measurements)
        self.averages = averages_of(self._reduction, self.manifest, self._measurements)
        self.time_ps, self.courses = self.averages.time_ps, self.averages.courses

    @cached_property
    def summary(self) -> dict[str, Any]:
        parts = self.manifest, self._measurements, self._reduction, self.averages
        seen = ClientRecord.of_run(RunFolder(self.path))
        return {**summarise(*parts), "warnings": [*seen.warnings.values(), *all_warnings(*parts)]}

    def headline(self) -> list[tuple[str, str]]:
        """The main results, as labels and values."""
        return [
            row for measurement in self._measurements for row in measurement.headline(self.averages)
        ]

    def compared(self) -> dict[str, Estimate]:
        """What a study compares, by its path in the summary."""
        estimates = {
            key: value
            for item in self._measurements
            for key, value in item.compared(self.averages).items()
        }
        return in_order(estimates, order.COMPARED)

    @cached_property
    def _answer(self) -> Answer | None:
        return main_answer(self._measurements, self.averages)

    @cached_property
    def _system(self) -> list[Picture]:
        """Empty if no structure can be read."""
        scene = read_scene(RunFolder(self.path), self.manifest)
        return [draw_system(scene, self.manifest)] if scene else []

    def _pictures(self) -> list[Picture]:
        pictures = [
            picture
            for measurement in self._measurements
            for picture in measurement.pictures(self.averages)
        ]
        if "temperature_K" in self.courses:
            pictures.append(draw_time_course(self.manifest, self.averages))
        return list(
            in_order({picture.name: picture for picture in pictures}, order.PICTURES).values()
        )

    def _sections(self) -> dict[str, list[Section]]:
        by_title: dict[str, list[Section]] = {}
        for measurement in self._measurements:
            for section in measurement.sections(self.averages):
                by_title.setdefault(section.title, []).append(section)
        return in_order(by_title, order.SECTIONS)

    def write(self) -> None:
        """Renew summary.json, the tables, the figures and report.html."""
        schedule, pictures = self.manifest.schedule, self._pictures()
        page = render(
            "run.html.j2",
            title=self.path.name,
            answer=run_sentence(
                self._answer, self.manifest.nbeads, self._reduction, schedule.branches
            ),
            system=self._system,
            manifest=self.manifest,
            summary=self.summary,
            headline=self.headline(),
            remarks=[
                text
                for measurement in self._measurements
                for text in measurement.remarks(self.averages)
            ],
            sections=self._sections(),
            pictures=pictures,
            integrator=self._reduction.integrator,
            timestep_fs=schedule.timestep / FEMTOSECOND,
            step_ps=schedule.timestep / PICOSECOND,
            input_text=(self.path / INPUT).read_text(encoding="utf-8")[:100_000],
        )
        tables = run_tables(self.summary, self.time_ps, self.courses)
        for measurement in self._measurements:
            tables |= measurement.tables(self.averages)
        write_files(self.path, self.summary, tables, self._system + pictures, page)
