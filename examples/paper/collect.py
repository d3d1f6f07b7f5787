"""Keeps what the runs give in results/, finished or not, and makes the tables and figures of docs/study.md from that.

python -m examples.paper.collect [runs/paper]
"""

import csv
import json
import sys
from pathlib import Path

import ipi_npi
from ipi_npi.base.units import PICOSECOND
from ipi_npi.store.folder import RunFolder, Status

RESULTS = Path(__file__).with_name("results")
_CURVE_POINTS = 64
_PROFILE = ("position_angstrom", "temperature_K", "sem_K", "atoms_per_angstrom")


def _rounded(node):
    if isinstance(node, dict):
        return {key: _rounded(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_rounded(value) for value in node]
    return float(f"{node:.5g}") if isinstance(node, float) else node


def _averaged_ps(results):
    schedule, folder = results.manifest.schedule, RunFolder(results.path)
    steps = (Status.read(folder.branch(index)).step for index in range(schedule.branches))
    return sum(max(step - schedule.discard, 0) for step in steps) * schedule.timestep / PICOSECOND


def _cumulative(results):
    with (results.path / "spectrum.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    rows = rows[:: max(1, len(rows) // _CURVE_POINTS)]
    names = [name for name in rows[0] if "cumulative" in name or name == "frequency_per_cm"]
    return {name: [float(row[name] or "nan") for row in rows] for name in names}


def _approach(results):
    """What each bath has given since the branch point."""
    every = max(1, len(results.time_ps) // _CURVE_POINTS)
    heats = {
        name: course.mean
        for name, course in results.courses.items()
        if name.startswith("bath_heat_eV")
    }
    return {
        name: values[::every].tolist()
        for name, values in {"time_ps": results.time_ps, **heats}.items()
    }


def keep(name, results):
    """A shorter run never replaces a longer one."""
    path, averaged = RESULTS / f"{name}.json", _averaged_ps(results)
    if not averaged or (
        path.exists() and json.loads(path.read_text())["averaged_ps"] > 1.001 * averaged
    ):
        return
    kept = {**results.summary, "averaged_ps": averaged}
    kept["profile"] = {key: kept["profile"][key] for key in _PROFILE}
    kept["approach"] = _approach(results)
    if "spectrum" in kept:
        kept["cumulative"] = _cumulative(results)
    RESULTS.mkdir(exist_ok=True)
    lines = (
        f"{json.dumps(key)}: {json.dumps(_rounded(value), ensure_ascii=False)}"
        for key, value in kept.items()
    )
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def kept_results():
    return {path.stem: json.loads(path.read_text()) for path in sorted(RESULTS.glob("*.json"))}


if __name__ == "__main__":
    from examples.paper import pages

    for manifest in sorted(Path(sys.argv[1]).glob("*/run.json")) if sys.argv[1:] else []:
        keep(manifest.parent.name, ipi_npi.load(manifest.parent))
    pages.renew(kept_results())
