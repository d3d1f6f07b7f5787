"""CSV tables."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence

from ipi_npi.base.arrays import Floats
from ipi_npi.statistics.estimates import Estimate, to_list

Table = Mapping[str, Sequence[object]]  # its columns


def _cell(value: object) -> object:
    # A spreadsheet would run a name such as "=1+1" as a formula.
    return (
        f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@")) else value
    )


def to_csv(columns: Table) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue().encode()


def _estimates(node: object, path: str = "") -> Iterator[tuple[str, object, object]]:
    """The dotted path, the mean and the error of every estimate in a summary."""
    if (
        isinstance(node, dict)
        and set(node) == {"mean", "sem"}
        and not isinstance(node["mean"], dict)
    ):
        yield path, node["mean"], node["sem"]
    elif isinstance(node, dict):
        for key, item in node.items():
            yield from _estimates(item, f"{path}.{key}" if path else key)
    elif isinstance(node, list):
        for item in node:
            if isinstance(item, dict) and "name" in item:
                yield from _estimates(item, f"{path}.{item['name']}")


def from_rows(names: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}


def run_tables(
    summary: Mapping[str, object], time_ps: Floats, courses: Mapping[str, Estimate]
) -> dict[str, Table]:
    over_time = {"time_ps": to_list(time_ps)}
    for name, course in courses.items():
        over_time |= {name: to_list(course.mean), f"sem_{name}": to_list(course.sem)}
    steady = from_rows(("quantity", "mean", "sem"), list(_estimates(summary)))
    return {"time_course.csv": over_time, "steady_state.csv": steady}
