"""CSV tables."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ipi_npi.base.arrays import Floats
from ipi_npi.measurements.kit.statistics import Estimate, to_json


def _cell(value: Any) -> Any:
    # A spreadsheet would run a name such as "=1+1" as a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@")) else value


def to_csv(columns: Mapping[str, Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue().encode()


def scalar_estimates(node: Any, path: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Every scalar estimate of a summary, by its dotted path."""
    if isinstance(node, dict) and set(node) == {"mean", "sem"} and not isinstance(node["mean"], dict):
        if isinstance(node["mean"], list):
            for index, (mean, sem) in enumerate(zip(node["mean"], node["sem"], strict=True)):
                yield f"{path}[{index}]", {"mean": mean, "sem": sem}
        else:
            yield path, node
    elif isinstance(node, dict):
        for key, item in node.items():
            yield from scalar_estimates(item, f"{path}.{key}" if path else key)
    elif isinstance(node, list):
        for item in node:
            if isinstance(item, dict) and "name" in item:
                yield from scalar_estimates(item, f"{path}.{item['name']}")


def run_tables(summary: dict[str, Any], time_ps: Floats, courses: Mapping[str, Estimate]) -> dict[str, bytes]:
    profile = {key: column for key, column in summary["profile"].items() if isinstance(column, list)}
    for species, columns in summary["profile"]["species"].items():
        profile |= {f"{key}[{species}]": column for key, column in columns.items()}
    over_time = {"time_ps": time_ps.tolist()}
    for name, course in courses.items():
        over_time |= {name: to_json(course.mean), f"sem_{name}": to_json(course.sem)}
    estimates = list(scalar_estimates(summary))
    steady = {
        "quantity": [name for name, _ in estimates],
        **{key: [estimate[key] for _, estimate in estimates] for key in ("mean", "sem")},
    }
    return {"profile.csv": to_csv(profile), "time_course.csv": to_csv(over_time), "steady_state.csv": to_csv(steady)}


def study_tables(summary: dict[str, Any]) -> dict[str, bytes]:
    rows = [
        (name, *row)
        for name, item in summary["quantities"].items()
        for row in zip(item["beads"], item["mean"], item["sem"], strict=True)
    ]
    names = ("quantity", "nbeads", "mean", "sem")
    return {"convergence.csv": to_csv({name: [row[index] for row in rows] for index, name in enumerate(names)})}
