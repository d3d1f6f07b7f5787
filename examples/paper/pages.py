"""Writes the tables and figures of docs/study.md."""

from examples.paper.figures import FIGURES
from examples.paper.quantities import Summary
from examples.paper.tables import all_tables
from ipi_npi.measurements.kit.plotting import to_png
from validation.common import ROOT, replace_block, table_row


def renew(results: dict[str, Summary]) -> None:
    """Renew the page from the kept results, which are given by the name of their run."""
    for name, (header, *rows) in all_tables(results).items():
        rule = ["---"] * len(header)
        lines = [table_row(row) for row in (header, rule, *rows)]
        replace_block(ROOT / "docs/study.md", name, lines)
    for name, draw in FIGURES.items():
        png = to_png(draw(results), dpi=100)
        (ROOT / f"docs/figures/study-{name}.png").write_bytes(png)
