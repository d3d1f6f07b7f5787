"""Makes the tables in results/ and the tables and figures of docs/study.md from the finished runs.

python -m examples.paper.collect runs/paper
"""

import csv
import sys
from pathlib import Path

import numpy as np

import ipi_npi
from examples.paper import pure_lammps
from examples.paper.runs import RUNS
from ipi_npi.analysis.study_figures import bead_axis, draw_profile
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements.kit.formatting import with_error
from ipi_npi.measurements.kit.plotting import legend_beside, new_figure, shade_baths, to_png
from validation.common import ROOT, estimate, replace_block

BEADS = [1, 16, 32, 64]
# Read off the paper's figures: the middle's temperature and the scatter of its bins, in K, and the current's rise.
PAPER = {1: (305.0, 1.16, 0), 16: (304.7, 0.29, 0.57), 32: (304.7, 0.24, 0.94), 64: (304.7, 0.21, 1)}


def scaled(value, factor):
    return value and {key: number * factor for key, number in value.items()}


def nanowatts(value):
    return with_error(scaled(value, 1e9))


def currents(summary, *keys):
    return [nanowatts(summary["heat_current_W"][key]) for key in keys]


def middle(summary):
    """The mean temperature of the two stretches between the baths."""
    first, second = (region["temperature_K"] for region in summary["regions"] if region["direction"])
    return {"mean": (first["mean"] + second["mean"]) / 2, "sem": np.hypot(first["sem"], second["sem"]) / 2}


def middle_bins(summary):
    """(2, bins): the temperatures of both stretches, each from hot to cold."""
    eighths = np.array(summary["profile"]["temperature_K"], float).reshape(8, -1)
    return np.array([eighths[1:3].ravel(), eighths[5:7].ravel()[::-1]])


def rise(by_beads, nbeads):
    """(J_P - J_1) / (J_64 - J_1)"""
    if nbeads in (1, 64):
        return {"mean": nbeads // 64, "sem": 0}
    low, this, high = (by_beads[count]["heat_current_W"]["baths"] for count in (1, nbeads, 64))
    span = high["mean"] - low["mean"]
    share = (this["mean"] - low["mean"]) / span
    return {"mean": share, "sem": np.linalg.norm([this["sem"], share * high["sem"], (1 - share) * low["sem"]]) / span}


def averaged_ns(summary):
    return f"{summary['branches']['completed'] * np.ptp(summary['statistics']['window_ps']) / 1000:.2f}"


def short_table(short):
    yield (
        "P",
        "Averaged (ns)",
        "Baths (nW)",
        "Irving-Kirkwood (nW)",
        "Drift (nW)",
        "Middle (K)",
        "Paper",
        "Rise",
        "Paper",
    )
    for nbeads, summary in short.items():
        measured = *currents(summary, "baths", "irving_kirkwood"), nanowatts(summary["energy_balance_W"]["drift"])
        temperature, _, share = PAPER[nbeads]
        yield (
            nbeads,
            averaged_ns(summary),
            *measured,
            with_error(middle(summary)),
            temperature,
            with_error(rise(short, nbeads)),
            share,
        )


def file_order(results):
    """At the end of the first branch: the least O-O step along z, and an oxygen's largest distance from the axis."""
    with np.load(results.path / "branches/0000/checkpoint.npz") as state:
        oxygens = state["qnm"][0].reshape(-1, 3, 3)[:, 0] / np.sqrt(len(state["qnm"])) / ANGSTROM
        lengths = np.diag(state["cell"]) / ANGSTROM
    steps = np.diff(oxygens[:, 2], append=oxygens[0, 2] + lengths[2])
    return f"{steps.min():.2f}", f"{np.linalg.norm(oxygens[:, :2] - lengths[:2] / 2, axis=1).max():.2f}"


def full_table(full):
    yield (
        "P",
        "Widest gap (Å)",
        "Least O-O step (Å)",
        "Off axis (Å)",
        "Baths (nW)",
        "Drift (nW)",
        "Fall across its inner half (K)",
        "Scatter there (K)",
        "Paper",
    )
    for nbeads, results in full.items():
        summary = results.summary
        bins = middle_bins(summary)
        inner = bins[:, bins.shape[1] // 4 : -(bins.shape[1] // 4)]
        (slope, _), covariance = np.polyfit(np.tile(np.linspace(0, 1, inner.shape[1]), 2), inner.ravel(), 1, cov=True)
        scatter = {"mean": inner.std(ddof=1), "sem": inner.std(ddof=1) / np.sqrt(2 * inner.size)}
        powers = *currents(summary, "baths"), nanowatts(summary["energy_balance_W"]["drift"])
        temperatures = map(with_error, ({"mean": -slope, "sem": covariance[0, 0] ** 0.5}, scatter))
        yield (
            nbeads,
            f"{summary['largest_gap_angstrom']:.2f}",
            *file_order(results),
            *powers,
            *temperatures,
            PAPER[nbeads][1],
        )


def bath_table(summaries):
    yield "Baths", "P", "Current (nW)", "Centroids (nW)", "Internal modes (nW)", "Irving-Kirkwood (nW)"
    for name in (*(f"short-{nbeads}" for nbeads in BEADS), "pile-16", "quantum"):
        options = RUNS[name][1]
        parts = currents(summaries[name], "baths", "centroid", "internal_modes", "irving_kirkwood")
        yield options.get("bath", "langevin"), options["beads"], *parts


def outside_table(summaries, replicas):
    ours, bulk = summaries["short-1"], summaries["bulk"]["transport"]
    middles = [middle_bins({"profile": replica}).mean() for replica in replicas]
    yield "Check", "ipi-npi", "Outside"
    yield (
        "Classical wire, current (nW)",
        *currents(ours, "baths"),
        nanowatts(estimate([r["current_W"] for r in replicas])),
    )
    yield "Classical wire, middle (K)", with_error(middle(ours)), with_error(estimate(middles))
    yield (
        "Classical bulk water, conductivity (W/m/K)",
        with_error(bulk["conductivity_W_per_m_K"]),
        "0.61, by experiment",
    )
    yield "The same, Irving-Kirkwood over bath current", with_error(bulk["irving_kirkwood_over_baths"]), "1"


def profile_figure(short, full):
    figure, axes = new_figure(2, sharex=False, height=2.8)
    for axis, runs, title in zip(axes, (short, full), ("48 molecules", "350 molecules, after 2 to 10 ps"), strict=True):
        for nbeads, results in runs.items():
            draw_profile(axis, results, f"P = {nbeads}", "0.75" if nbeads == 1 and runs is full else None)
        shade_baths(axis, results.manifest)
        axis.set(title=title, xlabel="z (Å)", ylabel="Temperature (K)")
    legend_beside(axes[0])
    return figure


def current_figure(summaries):
    figure, (axis,) = new_figure(1, height=3.2)

    def draw(names, key, label, shift=1.0, **style):
        values = [scaled(summaries[name]["heat_current_W"][key], 1e9) for name in names]
        beads = [summaries[name]["nbeads"] * shift for name in names]
        axis.errorbar(
            beads, *([value[part] for value in values] for part in ("mean", "sem")), label=label, capsize=3, **style
        )

    short = [f"short-{nbeads}" for nbeads in BEADS]
    draw(short, "baths", "NPI, langevin baths", fmt="o-", color="black")
    draw(short[1:], "centroid", "its centroids' part", 1.06, fmt="s", color="#e08e0b")
    draw(["pile-16"], "baths", "NPI, pile baths", 0.94, fmt="^")
    draw(["quantum"], "baths", "quantum baths", 1.06, fmt="D", color="#4c9a5b")
    axis.set(ylabel="Heat current per path (nW)", ylim=(0, None))
    bead_axis(axis, BEADS)
    legend_beside(axis)
    return figure


def main(folder):
    results = {name: ipi_npi.load(folder / name, write=False) for name in RUNS}
    summaries = {name: item.summary for name, item in results.items()}
    short = {nbeads: summaries[f"short-{nbeads}"] for nbeads in BEADS}
    full = {nbeads: results[f"full-{nbeads}"] for nbeads in BEADS}
    tables = {
        "short": short_table(short),
        "full": full_table(full),
        "baths": bath_table(summaries),
        "outside": outside_table(summaries, pure_lammps.run(folder / "pure-lammps")),
    }
    kept = Path(__file__).with_name("results")
    kept.mkdir(exist_ok=True)
    for name, (header, *rows) in tables.items():
        with (kept / f"{name}.csv").open("w") as stream:
            csv.writer(stream, lineterminator="\n").writerows([header, *rows])
        lines = [f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows)]
        replace_block(ROOT / "docs/study.md", name, lines)

    figures = {
        "study-profile": profile_figure({nbeads: results[f"short-{nbeads}"] for nbeads in BEADS}, full),
        "study-current": current_figure(summaries),
    }
    for name, figure in figures.items():
        (ROOT / f"docs/figures/{name}.png").write_bytes(to_png(figure, dpi=100))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
