"""Keeps what the runs give, finished or not, and renews the tables and figures of docs/study.md.

    python -m examples.paper.collect [runs/paper]

Without a folder of runs, it renews the page from what results/ already holds.
"""

import json
import sys
from pathlib import Path
from typing import Any

import ipi_npi
from examples.paper import pages
from ipi_npi.analysis.results import Results
from ipi_npi.base.units import PICOSECOND
from ipi_npi.store.folder import RunFolder, Status

RESULTS = Path(__file__).with_name("results")
# The runs that differ in their masses alone.
_ISOTOPES = ("water-300", "heavy-water-300")
# Curves are thinned to between this many points and twice as many.
_CURVE_POINTS = 64
_PROFILE_KEYS = ("position_angstrom", "temperature_K", "sem_K", "atoms_per_angstrom")
# A kept time has five digits, so it may have been rounded up.
_ROUNDING_MARGIN = 1.001


def keep(name: str, results: Results) -> None:
    """Write a run's summary and its curves to results/, unless a longer run is kept there."""
    if not _is_worth_keeping(name, results):
        return
    kept = dict(results.summary)
    kept["averaged_ps"] = _averaged_ps(results)
    kept["profile"] = {key: kept["profile"][key] for key in _PROFILE_KEYS}
    kept["approach"] = _bath_heats(results)
    if "spectrum" in kept:
        kept["cumulative"] = _cumulative_spectra(results)
    _write(name, kept)


def keep_isotope_ratios(folder: Path) -> None:
    """Write heavy water's results over light water's, if both runs have come as far as is kept."""
    runs = [folder / name for name in _ISOTOPES]
    for run_folder in runs:
        if not RunFolder(run_folder).exists():
            return
        if not _is_worth_keeping(run_folder.name, ipi_npi.load(run_folder, write=False)):
            return
    _write("isotope-ratios", ipi_npi.compare(runs).summary["ratios"])


def _is_worth_keeping(name: str, results: Results) -> bool:
    """Tell whether a run has averages, and no longer run of this name is kept."""
    averaged_ps = _averaged_ps(results)
    path = RESULTS / f"{name}.json"
    if not path.exists():
        return averaged_ps > 0
    return json.loads(path.read_text())["averaged_ps"] <= _ROUNDING_MARGIN * averaged_ps


def _write(name: str, kept: dict[str, Any]) -> None:
    # One key to a line keeps the file short, and its changes readable.
    lines = []
    for key, value in kept.items():
        lines.append(f"{json.dumps(key)}: {json.dumps(_rounded(value), ensure_ascii=False)}")
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def kept_results() -> dict[str, dict]:
    """Return all that `keep` has written, by the name of its run."""
    return {path.stem: json.loads(path.read_text()) for path in sorted(RESULTS.glob("*.json"))}


def _averaged_ps(results: Results) -> float:
    """Return the time that all branches together have run beyond what is discarded."""
    schedule = results.manifest.schedule
    folder = RunFolder(results.path)
    steps = 0
    for index in range(schedule.branches):
        last_step = Status.read(folder.branch(index)).step
        steps += max(last_step - schedule.discard, 0)
    return steps * schedule.timestep / PICOSECOND


def _bath_heats(results: Results) -> dict[str, list[float]]:
    """Return the heat that each bath has given since the branch point, against time."""
    stride = max(1, len(results.time_ps) // _CURVE_POINTS)
    curves = {"time_ps": results.time_ps[::stride].tolist()}
    for name, course in results.courses.items():
        if name.startswith("bath_heat_eV"):
            curves[name] = course.mean[::stride].tolist()
    return curves


def _cumulative_spectra(results: Results) -> dict[str, list[float]]:
    """Return the spectrum's cumulative currents, against frequency."""
    table = results.table("spectrum")
    stride = max(1, len(table) // _CURVE_POINTS)
    curves = {}
    for name in table.columns:
        if name == "frequency_per_cm" or "cumulative" in name:
            curves[name] = table[name].iloc[::stride].tolist()
    return curves


def _rounded(node: Any) -> Any:
    """Round every float within dictionaries and lists to five digits."""
    if isinstance(node, dict):
        return {key: _rounded(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_rounded(value) for value in node]
    if isinstance(node, float):
        return float(f"{node:.5g}")
    return node


def main(arguments: list[str]) -> None:
    """Keep the results of the runs in the given folder, if any, and renew the page."""
    if arguments:
        for manifest in sorted(Path(arguments[0]).glob("*/run.json")):
            run_folder = manifest.parent
            keep(run_folder.name, ipi_npi.load(run_folder))
        keep_isotope_ratios(Path(arguments[0]))
    pages.renew(kept_results())


if __name__ == "__main__":
    main(sys.argv[1:])
