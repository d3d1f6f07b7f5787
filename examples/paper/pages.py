"""The tables and figures of docs/study.md, from what results/ holds. A run that has no result has no row."""

import numpy as np
from scipy.constants import Boltzmann

from ipi_npi.analysis.report.study_figures import bead_axis
from ipi_npi.measurements.kit.plotting import (
    COLD,
    HOT,
    TIME_LABEL,
    legend_beside,
    new_figure,
    to_png,
)
from ipi_npi.statistics.formatting import with_error
from validation.common import ROOT, replace_block

BEADS = [1, 16, 32, 64]
WIRES = {"full": "350 molecules", "short": "48 molecules"}
PAPERS_RISE = {1: 0.0, 16: 0.57, 32: 0.94, 64: 1.0}  # (J − J₁) / (J₆₄ − J₁), read off its figure
NIST_W_PER_M_K = 0.0964


def family(results, prefix):
    return {nbeads: results[name] for nbeads in BEADS if (name := f"{prefix}-{nbeads}") in results}


def scaled(value, factor):
    return value and {"mean": value["mean"] * factor, "sem": value["sem"] * abs(factor)}


def shown(value, factor=1.0):
    return with_error(scaled(value, factor)) if value else ""


def currents(summary, *keys):
    return [shown(summary["heat_current_W"].get(key), 1e9) for key in keys]


def averaged_ns(summary):
    return f"{summary['averaged_ps'] / 1000:.2f}"


def middle(summary):
    """The mean temperature of the two stretches between the baths."""
    first, second = (
        region["temperature_K"] for region in summary["regions"] if region["direction"]
    )
    return {
        "mean": (first["mean"] + second["mean"]) / 2,
        "sem": np.hypot(first["sem"], second["sem"]) / 2,
    }


def fall_K(summary):
    """Along a stretch, from the line through its bins."""
    width = next(region["width_angstrom"] for region in summary["regions"] if region["direction"])
    return scaled(summary["transport"]["gradient_K_per_m"], width * 1e-10)


def wire_table(runs):
    """`runs` has each row's summary under its label."""
    yield (
        "P",
        "Averaged (ns)",
        "Baths (nW)",
        "Irving-Kirkwood (nW)",
        "Its virial part (nW)",
        "Net power (nW)",
        "Drift (nW)",
        "Middle (K)",
        "Fall along it (K)",
        "Widest gap (Å)",
    )
    for label, summary in runs.items():
        balance = (shown(summary["energy_balance_W"][key], 1e9) for key in ("net", "drift"))
        temperatures = shown(middle(summary)), shown(fall_K(summary))
        yield (
            label,
            averaged_ns(summary),
            *currents(summary, "baths", "irving_kirkwood", "virial"),
            *balance,
            *temperatures,
            f"{summary['largest_gap_angstrom']:.1f}",
        )


def combined(runs, function):
    """A function of independent runs' bath currents, by P, with its error to first order."""
    values = {nbeads: run["heat_current_W"]["baths"] for nbeads, run in runs.items()}
    means = {nbeads: value["mean"] for nbeads, value in values.items()}
    step = 1e-4
    shifts = [
        function({**means, nbeads: means[nbeads] + step * values[nbeads]["sem"]})
        for nbeads in means
    ]
    return {
        "mean": function(means),
        "sem": np.linalg.norm(np.subtract(shifts, function(means))) / step,
    }


def rise_table(results):
    """Each wire's rise up to one P, as a share of its rise up to the next."""

    def share(low, high):
        return lambda current: (current[low] - current[1]) / (current[high] - current[1])

    yield "Wire", "J₃₂ / J₁", "(J₁₆ − J₁) / (J₃₂ − J₁)", "(J₃₂ − J₁) / (J₆₄ − J₁)"
    for prefix, title in WIRES.items():
        runs = family(results, prefix)
        if {1, 16, 32} <= runs.keys():
            ratio = combined(runs, lambda current: current[32] / current[1])
            last = combined(runs, share(32, 64)) if 64 in runs else None
            yield title, shown(ratio), shown(combined(runs, share(16, 32))), shown(last)
    yield (
        "the paper's figure",
        "above 1",
        *(f"{share(*pair)(PAPERS_RISE):.2f}" for pair in ((16, 32), (32, 64))),
    )


def route_table(results):
    yield "Baths", "P", "NPI (nW)", "Classical, from the centroids (nW)", "Quantum-corrected (nW)"
    others = {"pile": results.get("pile-16"), "quantum": results.get("quantum")}
    for mode, summary in [
        *(("langevin", run) for run in family(results, "short").values()),
        *others.items(),
    ]:
        if summary:
            yield (
                mode,
                summary["nbeads"],
                *currents(summary, "baths", "classical", "quantum_corrected"),
            )


def conductivity(summary, key):
    """A current over the same run's gradient. The two errors are taken as independent."""
    current, transport = summary["heat_current_W"][key], summary["transport"]
    if not (current and transport["conductivity_W_per_m_K"]):
        return None
    gradient = transport["gradient_K_per_m"]
    per_watt = 1 / (transport["area_angstrom2"] * 1e-20 * gradient["mean"])
    return scaled(
        {
            "mean": current["mean"],
            "sem": np.hypot(current["sem"], current["mean"] * gradient["sem"] / gradient["mean"]),
        },
        per_watt,
    )


def both_conductivities(summary):
    return [
        summary["transport"][f"{prefix}conductivity_W_per_m_K"]
        for prefix in ("", "quantum_corrected_")
    ]


def bulk_table(results):
    yield (
        "Route",
        "Molecules",
        "Averaged (ns)",
        "Classical (W/m/K)",
        "Quantum-corrected (W/m/K)",
        "Closure",
    )
    for molecules in (432, 864):
        if summary := results.get(f"bulk-{molecules}"):
            length = sum(region["width_angstrom"] for region in summary["regions"])
            yield (
                f"baths, in a cell of {length:.0f} Å",
                molecules,
                averaged_ns(summary),
                *map(shown, both_conductivities(summary)),
                shown(summary["transport"]["irving_kirkwood_over_baths"]),
            )
    if summary := results.get("bulk-green-kubo"):
        yield (
            "Green-Kubo",
            216,
            averaged_ns(summary),
            shown(summary["green_kubo"]["conductivity_W_per_m_K"]),
            "",
            "",
        )


def hydrogen_routes(summary):
    npi, corrected = both_conductivities(summary)
    return {
        "NPI": npi,
        "centroids": conductivity(summary, "classical"),
        "quantum-corrected": corrected,
    }


def hydrogen_table(runs):
    yield (
        "P",
        "Averaged (ns)",
        "Widest gap (Å)",
        "Diffusion (Å²/ps)",
        "Kinetic energy (K)",
        "NPI (W/m/K)",
        "Centroids (W/m/K)",
        "Quantum-corrected (W/m/K)",
    )
    for nbeads, summary in runs.items():
        state = (
            shown(summary["diffusion_m2_per_s"]["msd"]["H2"], 1e8),
            shown(summary["observables"]["kinetic_eV"], 11604.518),
        )
        routes = (
            hydrogen_routes(summary).values()
            if summary["largest_gap_angstrom"] < 5.5
            else [None] * 3
        )
        yield (
            nbeads,
            averaged_ns(summary),
            f"{summary['largest_gap_angstrom']:.1f}",
            *state,
            *map(shown, routes),
        )


def carried_table(runs):
    """The heat that the internal modes take along as their molecules diffuse, as a conductivity."""
    yield (
        "P",
        "3 (P − 1) n k D (W/m/K)",
        "Twice the springs' current (W/m/K)",
        "NPI less the first (W/m/K)",
    )
    for nbeads, summary in runs.items():
        if nbeads > 1:
            density = (
                1e30
                * np.mean(summary["profile"]["atoms_per_angstrom"])
                / summary["transport"]["area_angstrom2"]
            )
            expected = scaled(
                summary["diffusion_m2_per_s"]["msd"]["H2"], 3 * (nbeads - 1) * density * Boltzmann
            )
            npi = hydrogen_routes(summary)["NPI"]
            rest = {
                "mean": npi["mean"] - expected["mean"],
                "sem": np.hypot(npi["sem"], expected["sem"]),
            }
            yield nbeads, shown(expected), shown(conductivity(summary, "springs"), 2), shown(rest)


def against_beads(axis, values, label, shift=1.0, **style):
    known = {nbeads: value for nbeads, value in values.items() if value}
    if known:
        means, sems = ([value[part] for value in known.values()] for part in ("mean", "sem"))
        axis.errorbar(np.array(list(known)) * shift, means, sems, label=label, capsize=3, **style)


def current_figure(results):
    figure, (axis,) = new_figure(1, height=3.2)
    short = family(results, "short")
    for runs, key, label, shift, style in (
        (short, "baths", "NPI", 1, "ko-"),
        (short, "classical", "classical, from the centroids", 1.06, "C1s"),
        (short, "quantum_corrected", "quantum-corrected", 1.12, "C2D"),
        (family(results, "pile"), "baths", "NPI, pile baths", 0.94, "C0^"),
        (
            {1: results["quantum"]} if "quantum" in results else {},
            "baths",
            "quantum baths",
            0.94,
            "C4v",
        ),
    ):
        against_beads(
            axis,
            {n: scaled(run["heat_current_W"][key], 1e9) for n, run in runs.items()},
            label,
            shift,
            fmt=style,
        )
    axis.set(ylabel="Heat current per path (nW)", ylim=(0, None))
    bead_axis(axis, list(short))
    legend_beside(axis)
    return figure


def profile_figure(results):
    figure, axes = new_figure(2, sharex=False, height=2.8)
    for axis, (prefix, title) in zip(axes, WIRES.items(), strict=True):
        for nbeads, summary in family(results, prefix).items():
            x, mean, sem = (
                np.array(summary["profile"][key], float)
                for key in ("position_angstrom", "temperature_K", "sem_K")
            )
            axis.errorbar(
                x,
                mean,
                sem,
                fmt="o-",
                markersize=2,
                linewidth=1,
                elinewidth=0.4,
                label=f"P = {nbeads}",
                color=f"C{BEADS.index(nbeads)}",
            )
            axis.set(title=title, xlabel="z (Å)", ylabel="Temperature (K)", xlim=(0, x[0] + x[-1]))
        for low, high, colour in ((0, 1, HOT), (3, 5, COLD), (7, 8, HOT)):
            axis.axvspan(
                *np.array([low, high]) / 8 * axis.get_xlim()[1],
                color=colour,
                alpha=0.1,
                linewidth=0,
            )
    for axis in axes:
        legend_beside(axis)
    return figure


def approach_figure(results):
    figure, axes = new_figure(2, columns=2, height=3, sharex=False)
    for nbeads, summary in family(results, "full").items():
        time, hot, cold = (
            np.array(summary["approach"][key])
            for key in ("time_ps", "bath_heat_eV[hot]", "bath_heat_eV[cold]")
        )
        averaged = time >= summary["statistics"]["window_ps"][0]
        for axis, heat in zip(axes, ((hot - cold) / 4, hot + cold), strict=True):
            style = {"color": f"C{BEADS.index(nbeads)}", "linewidth": 1.2}
            axis.plot(time, heat, alpha=0.35, **style)
            axis.plot(time[averaged], heat[averaged], label=f"P = {nbeads}", **style)
    for axis, label in zip(
        axes, ("Heat passed per path (eV)", "Net heat from both baths (eV)"), strict=True
    ):
        axis.set(xlabel=TIME_LABEL, ylabel=label)
    axes[0].legend(frameon=False)
    return figure


def spectrum_figure(results):
    figure, axes = new_figure(2, columns=2, height=3, sharex=False)
    for nbeads, summary in family(results, "short").items():
        curves = {key: np.array(values, float) for key, values in summary["cumulative"].items()}
        for axis, part in zip(axes, ("centroid", "internal"), strict=True):
            if (key := f"cumulative_{part}_W") in curves:
                x, mean, sem, colour = (
                    curves["frequency_per_cm"],
                    1e9 * curves[key],
                    1e9 * curves[f"sem_{key}"],
                    f"C{BEADS.index(nbeads)}",
                )
                axis.plot(x, mean, color=colour, label=f"P = {nbeads}")
                axis.fill_between(x, mean - sem, mean + sem, color=colour, alpha=0.2, linewidth=0)
    for axis, title, top in zip(axes, ("centroids", "internal modes"), (4200, 8300), strict=True):
        axis.set(
            title=title,
            xlabel="Frequency (1/cm)",
            ylabel="Cumulative virial current (nW)",
            xlim=(0, top),
        )
    axes[0].legend(frameon=False)
    return figure


def hydrogen_figure(results):
    figure, (axis,) = new_figure(1, height=3.2)
    routes = {
        nbeads: hydrogen_routes(run)
        for nbeads, run in family(results, "hydrogen").items()
        if nbeads > 1
    }
    for label, style in (("NPI", "ko-"), ("centroids", "C1s-"), ("quantum-corrected", "C2D-")):
        against_beads(
            axis, {nbeads: values[label] for nbeads, values in routes.items()}, label, fmt=style
        )
    axis.axhline(NIST_W_PER_M_K, color="0.4", linestyle="--", linewidth=1, label="NIST")
    axis.set(ylabel="Conductivity (W/m/K)", yscale="log")
    axis.set_yticks(ticks := [0.05, 0.1, 0.2, 0.5, 1], map(str, ticks))
    bead_axis(axis, list(routes))
    legend_beside(axis)
    return figure


def renew(results):
    pile = {f"{nbeads}, pile": run for nbeads, run in family(results, "pile").items()}
    tables = {
        "full": wire_table(family(results, "full")),
        "short": wire_table(family(results, "short") | pile),
        "rise": rise_table(results),
        "routes": route_table(results),
        "bulk": bulk_table(results),
        "hydrogen": hydrogen_table(family(results, "hydrogen")),
        "carried": carried_table(family(results, "hydrogen")),
    }
    for name, (header, *rows) in tables.items():
        lines = [
            f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows)
        ]
        replace_block(ROOT / "docs/study.md", name, lines)
    figures = {
        "current": current_figure,
        "profile": profile_figure,
        "approach": approach_figure,
        "spectrum": spectrum_figure,
        "hydrogen": hydrogen_figure,
    }
    for name, draw in figures.items():
        (ROOT / f"docs/figures/study-{name}.png").write_bytes(to_png(draw(results), dpi=100))
