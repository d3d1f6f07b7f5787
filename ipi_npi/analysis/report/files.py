"""Writes the self-contained HTML report, and the files beside it."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2

from ipi_npi.analysis.report.tables import to_csv
from ipi_npi.measurements.kit.plotting import Picture
from ipi_npi.measurements.kit.presentation import Table
from ipi_npi.statistics.formatting import doubts_in_brief, unbroken
from ipi_npi.store.files import write_atomic, write_json


def render(template: str, **context: object) -> bytes:
    """Fill in one of the page templates of this folder. All text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["pm"] = unbroken
    environment.filters["in_brief"] = doubts_in_brief
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.get_template(template).render(context).encode()


def write_files(
    folder: Path,
    summary: Mapping[str, object],
    tables: Mapping[str, Table],
    pictures: list[Picture],
    page: bytes,
) -> None:
    """Write summary.json, the tables, the figures and report.html into a folder."""
    write_json(folder / "summary.json", summary)
    files = {name: to_csv(table) for name, table in tables.items()}
    files |= {f"{picture.name}.png": picture.png for picture in pictures}
    files["report.html"] = page
    for name, content in files.items():
        # All of them can be made again, so they need not outlast a crash.
        write_atomic(folder / name, content, durable=False)
