"""Harmonic chains beside harmonic_chain.csv and `ipi_npi.exact`. Currents are per Cartesian direction."""

import csv
import xml.etree.ElementTree as ET
from pathlib import Path

from scipy.stats import binomtest

from ipi_npi import exact
from ipi_npi.analysis.report.study_figures import bead_axis
from ipi_npi.measurements.kit.plotting import new_figure
from validation.common import Finding, Outcome, agreement, edit, run, variant
from validation.oscillators import ANGSTROM, KELVIN

with Path(__file__).with_name("harmonic_chain.csv").open() as stream:
    TABLE = {(int(row["omega_per_cm"]), int(row["nbeads"])): row for row in csv.DictReader(stream)}
THREE_DIRECTIONS_NW = 3e-9


def _current(path):
    """The twins carry no current on average, so subtracting them only removes noise."""
    return run(path).summary["response"]["bath_current_W"]


def against_beads(folder, quick):
    figure, (axis,) = new_figure(1, height=3.2)
    findings, many = [], [1, 2, 4, 8, 16, 32, 64]
    for mode, colour in (("langevin", "C0"), ("pile", "C1")):
        system = exact.chain(8, 500, 330, 280, 50, mode)
        curve = [exact.npi_steady_state(system, nbeads, 300).power_W[0] * 1e9 for nbeads in many]
        axis.plot(many, curve, color=colour, linewidth=1, label=f"NPI, {mode}")
        for nbeads in (1, 4) if quick else (1, 4, 16, 32):
            settings = (
                {"duration": 10, "discard": 4, "branches": 1, "timestep": 0.5} if quick else {}
            )
            if nbeads >= 16:
                settings = {"branches": 1, "timestep": 0.125}
            path = variant("chain.xml", folder / f"{mode}-{nbeads}", nbeads, **settings)
            current = _current(edit(path, '"langevin"', f'"{mode}"'))
            reference = float(TABLE[500, nbeads][f"npi_{mode}_nW"])
            findings.append(
                agreement(
                    f"Chain, {mode}, P = {nbeads}", current, reference, "nW", THREE_DIRECTIONS_NW
                )
            )
            axis.errorbar(
                nbeads,
                *(current[key] / THREE_DIRECTIONS_NW for key in ("mean", "sem")),
                fmt="o",
                color=colour,
            )
    axis.axhline(
        exact.landauer_power_W(system)[0] * 1e9,
        color="black",
        linestyle="--",
        linewidth=1,
        label="Landauer",
    )
    axis.set(ylabel="Current (nW)", ylim=(0, None))
    axis.legend(frameon=False)
    bead_axis(axis, many)
    return Outcome(findings, figure)


def quantum_baths(folder, quick):
    findings = []
    for frequency in (100, 500, 1500):
        settings = {
            "timestep": {100: 2, 500: 0.5, 1500: 0.25}[frequency],
            "discard": 15 if frequency == 100 else 6,
        }
        length = {100: 200, 500: 60, 1500: 100}[frequency] / (5 if quick else 1)
        settings |= {"duration": settings["discard"] + length, "branches": 1 if quick else 2}
        current = _current(
            variant("quantum-bath.xml", folder / str(frequency), frequency=frequency, **settings)
        )
        landauer = float(TABLE[frequency, 1]["quantum_nW"])
        what = f"Quantum baths, {frequency} /cm, against Landauer (within 3 standard errors or 3%)"
        findings.append(
            agreement(what, current, landauer, "nW", THREE_DIRECTIONS_NW, errors=3, relative=0.03)
        )
    return Outcome(findings)


def covered(what, hits):
    """Passes unless a rate of 95% is rejected at the level of 1%."""
    measured = f"{sum(hits)} of {len(hits)}"
    return Finding(
        what, measured, "95%", bool(binomtest(int(sum(hits)), len(hits), 0.95).pvalue > 0.01)
    )


def _holds(summary, estimate, value):
    return abs(estimate["mean"] - value) <= summary["statistics"]["t95"] * estimate["sem"]


def coverage(folder, quick):
    if quick:
        return _coverage_over_atoms(folder)
    findings, current = (
        [],
        3 * exact.npi_steady_state(exact.chain(2, 500, 500, 100, 50), 1, 300).power_W[0],
    )
    for method, settings in (
        ("8 branches", {}),
        ("blocks of 1 branch", {"branches": 1, "duration": 20.5}),
    ):
        paths = (
            variant("coverage.xml", folder / f"{method[0]}-{seed}", seed=seed, **settings)
            for seed in range(100)
        )
        summaries = (run(path).summary for path in paths)
        hits = [
            _holds(summary, summary["heat_current_W"]["baths"], current) for summary in summaries
        ]
        findings.append(
            covered(f"Seeds whose 95% interval holds the exact current, {method}", hits)
        )
    # Between weak baths, the energy has a memory of 2 ps, and sixteen blocks would each be as short.
    slow = {"branches": 1, "equilibration": 3, "duration": 40, "discard": 8}
    paths = (
        variant("coverage.xml", folder / f"slow-{seed}", seed=seed, **slow) for seed in range(100)
    )
    summaries = (run(_with_weak_baths(path)).summary for path in paths)
    hits = [_holds(summary, summary["temperature_K"], 300) for summary in summaries]
    return Outcome(
        [
            *findings,
            covered("Seeds whose 95% interval holds the temperature, with a slow mode", hits),
        ]
    )


def _with_weak_baths(path):
    tree = ET.parse(path)
    for tau in tree.findall(".//bath/tau"):
        tau.text, tau.attrib["units"] = "2", "picosecond"
    tree.write(path)
    return path


def _coverage_over_atoms(folder):
    """The 300 directions of 100 oscillators are as independent as 300 seeds, and take one run."""
    findings = []
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "observe.py").write_text("def squares(atoms):\n    return atoms.positions**2\n")
    observable = f"<observable name='s' kind='python'><file>{folder}/observe.py</file><function>squares</function></observable>"
    square = 300 * KELVIN / ANGSTROM**2
    for branches, duration in ((8, 2), (1, 32)):
        path = variant(
            "driven-oscillator.xml",
            folder / str(branches),
            1,
            branches=branches,
            duration=duration,
            sample_stride=40,
        )
        edit(
            edit(edit(path, "[0, 0, 0.02]", "[0, 0, 0]"), ">0.5</tau>", ">0.03</tau>"),
            "</drive>",
            f"</drive>{observable}",
        )
        summary = run(path).summary
        hits = [
            _holds(summary, summary["observables"][f"s.{index}"], square) for index in range(300)
        ]
        findings.append(
            covered(
                f"Oscillators whose 95% interval holds ⟨x²⟩, {summary['statistics']['method']}",
                hits,
            )
        )
    return Outcome(findings)
