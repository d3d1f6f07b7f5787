"""The self-contained HTML report."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from ipi_npi.analysis.reduction import Reduction
from ipi_npi.base.units import FEMTOSECOND, PICOSECOND
from ipi_npi.measurements.kit.formatting import at_beads, headline, with_error
from ipi_npi.measurements.kit.plotting import Picture
from ipi_npi.store.folder import INPUT, Manifest


def _unbroken(*arguments: Any) -> str:
    return with_error(*arguments).replace(" ", "\N{NO-BREAK SPACE}")


def render(template: str, **context: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(pm=_unbroken, at_beads=at_beads, base64=lambda data: base64.b64encode(data).decode())
    return environment.get_template(template).render(context).encode()


def render_run(
    path: Path, manifest: Manifest, reduction: Reduction, summary: dict[str, Any], pictures: list[Picture]
) -> bytes:
    return render(
        "run.html.j2",
        title=path.name,
        manifest=manifest,
        summary=summary,
        headline=headline(summary),
        pictures=pictures,
        integrator=reduction.integrator,
        timestep_fs=manifest.schedule.timestep / FEMTOSECOND,
        step_ps=manifest.schedule.timestep / PICOSECOND,
        input_text=(path / INPUT).read_text(encoding="utf-8")[:100_000],
    )
