"""Whether the 95% intervals hold the exact value 95% of the time."""

import xml.etree.ElementTree as ET
from pathlib import Path

from scipy.stats import binomtest

from ipi_npi import exact
from ipi_npi.statistics.estimates import Number
from validation.common import Finding, Outcome, edit, run, variant
from validation.oscillators import ANGSTROM, KELVIN

SEEDS = 100
OBSERVE_SQUARES = "def squares(atoms):\n    return atoms.positions**2\n"


def coverage(folder: Path, quick: bool) -> Outcome:
    """Count the intervals that hold the exact value, for errors from branches and from blocks."""
    if quick:
        return Outcome(_over_atoms(folder))
    return Outcome(
        [
            _current_over_seeds(folder, "8", "8 branches"),
            _current_over_seeds(folder, "b", "blocks of 1 branch", branches=1, duration=20.5),
            _slow_temperature_over_seeds(folder),
        ]
    )


def _current_over_seeds(folder: Path, prefix: str, method: str, **settings: float) -> Finding:
    """Run examples/coverage.xml with each seed, in folders whose names start with `prefix`."""
    pair = exact.chain(2, 500, hot_K=500, cold_K=100, tau_fs=50)
    exact_W = 3 * exact.npi_steady_state(pair, 1, 300).power_W[0]
    hits = []
    for seed in range(SEEDS):
        path = variant("coverage.xml", folder / f"{prefix}-{seed}", seed=seed, **settings)
        summary = run(path).summary
        hits.append(_interval_holds(summary, summary["heat_current_W"]["baths"], exact_W))
    return _is_95_percent(f"Seeds whose 95% interval holds the exact current, {method}", hits)


def _slow_temperature_over_seeds(folder: Path) -> Finding:
    """Use weak baths, between which the energy's memory is 2 ps: as long as one of 16 blocks."""
    settings = {"branches": 1, "equilibration": 3, "duration": 40, "discard": 8}
    hits = []
    for seed in range(SEEDS):
        path = variant("coverage.xml", folder / f"slow-{seed}", seed=seed, **settings)
        _weaken_baths(path)
        summary = run(path).summary
        hits.append(_interval_holds(summary, summary["temperature_K"], 300))
    return _is_95_percent("Seeds whose 95% interval holds the temperature, with a slow mode", hits)


def _weaken_baths(path: Path) -> None:
    tree = ET.parse(path)
    for tau in tree.findall(".//bath/tau"):
        tau.text = "2"
        tau.set("units", "picosecond")
    tree.write(path)


def _over_atoms(folder: Path) -> list[Finding]:
    """Use the 300 directions of 100 oscillators, which are as independent as 300 seeds."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "observe.py").write_text(OBSERVE_SQUARES)
    observable = (
        f"<observable name='s' kind='python'><file>{folder}/observe.py</file>"
        "<function>squares</function></observable>"
    )
    exact_square = 300 * KELVIN / ANGSTROM**2  # k T / (m omega^2)

    findings = []
    for branches, duration in ((8, 2), (1, 32)):
        path = variant(
            "driven-oscillator.xml",
            folder / str(branches),
            nbeads=1,
            branches=branches,
            duration=duration,
            sample_stride=40,
        )
        edit(path, "[0, 0, 0.02]", "[0, 0, 0]")  # no driving force
        edit(path, ">0.5</tau>", ">0.03</tau>")  # a short memory
        edit(path, "</drive>", f"</drive>{observable}")
        summary = run(path).summary
        squares = [summary["observables"][f"s.{index}"] for index in range(300)]
        hits = [_interval_holds(summary, square, exact_square) for square in squares]
        what = f"Oscillators whose 95% interval holds ⟨x²⟩, {summary['statistics']['method']}"
        findings.append(_is_95_percent(what, hits))
    return findings


def _interval_holds(summary: dict, estimate: Number, value: float) -> bool:
    return abs(estimate["mean"] - value) <= summary["statistics"]["t95"] * estimate["sem"]


def _is_95_percent(what: str, hits: list[bool]) -> Finding:
    """Pass unless a binomial test rejects a rate of 95%, at the level of 1%."""
    count = int(sum(hits))
    passed = binomtest(count, len(hits), 0.95).pvalue > 0.01
    return Finding(what, f"{count} of {len(hits)}", "95%", bool(passed))
