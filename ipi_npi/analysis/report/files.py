"""The self-contained HTML report, and the files beside it."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2

from ipi_npi.analysis.report.tables import Table, to_csv
from ipi_npi.measurements.kit.plotting import Picture
from ipi_npi.statistics.formatting import unbroken
from ipi_npi.store.files import write_atomic, write_json


def render(template: str, **context: object) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(pm=unbroken, base64=lambda data: base64.b64encode(data).decode())
    return environment.get_template(template).render(context).encode()


def write_files(
    folder: Path,
    summary: Mapping[str, object],
    tables: Mapping[str, Table],
    pictures: list[Picture],
    page: bytes,
) -> None:
    write_json(folder / "summary.json", summary)
    files = {name: to_csv(table) for name, table in tables.items()}
    files |= {f"{picture.name}.png": picture.png for picture in pictures}
    for name, content in (files | {"report.html": page}).items():
        write_atomic(folder / name, content, durable=False)
