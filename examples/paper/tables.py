"""The tables of docs/study.md. A run that has no result has no row."""

from scipy import constants
from uncertainties import UFloat, ufloat

from examples.paper import middle
from examples.paper.cases import LIQUIDS, WIRE_SETTINGS, Liquid, WireSetting
from examples.paper.quantities import (
    WIRES,
    Summary,
    carried_conductivity,
    conductivities,
    conductivity_of_current,
    corrected_bulk_conductivity,
    current_nW,
    hydrogen_diffusion_m2_per_s,
    measured,
    middle_temperature_K,
    runs_by_beads,
    temperature_fall_K,
)
from ipi_npi.statistics.formatting import with_error

# Rows of cells. The first row is the header.
Table = list[list[str]]

# (J − J₁) / (J₆₄ − J₁) by the number of beads, read off the paper's figure.
PAPERS_RISE = {1: 0.0, 16: 0.57, 32: 0.94, 64: 1.0}
# Water at 300 K with a learned potential, classical and corrected, in W/(m K): arXiv:2302.12328.
XU_CONDUCTIVITIES = (ufloat(0.89, 0.05), ufloat(0.60, 0.07))
# With a wider gap along the axis, the hydrogen no longer fills its cell, and has no conductivity.
WIDEST_GAP_ANGSTROM = 5.5
ANGSTROM2_PER_PS = constants.angstrom**2 / constants.pico
KELVIN_IN_EV = constants.k / constants.e


def all_tables(results: dict[str, Summary]) -> dict[str, Table]:
    """Return every table, by the name of its block in the page."""
    full = {str(nbeads): run for nbeads, run in runs_by_beads(results, "full").items()}
    short = {str(nbeads): run for nbeads, run in runs_by_beads(results, "short").items()}
    pile = {f"{nbeads}, pile": run for nbeads, run in runs_by_beads(results, "pile").items()}
    hydrogen = runs_by_beads(results, "hydrogen")
    return {
        "full": wire_table(full),
        "short": wire_table(short | pile),
        "rise": rise_table(results),
        "routes": route_table(results),
        "settings": settings_table(results),
        "mirror": mirror_table(runs_by_beads(results, "full")),
        "bulk": bulk_table(results),
        "experiment": experiment_table(results),
        "isotopes": isotope_table(results),
        "hydrogen": hydrogen_table(hydrogen),
        "carried": carried_table(hydrogen),
    }


def wire_table(runs: dict[str, Summary]) -> Table:
    """Tabulate the currents, balance and temperatures of wires, given by their rows' labels."""
    header = [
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
    ]
    table = [header]
    for label, summary in runs.items():
        balance = summary["energy_balance_W"]
        row = [
            label,
            _averaged_ns(summary),
            _cell(current_nW(summary, "baths")),
            _cell(current_nW(summary, "irving_kirkwood")),
            _cell(current_nW(summary, "virial")),
            _cell(measured(balance["net"], constants.nano)),
            _cell(measured(balance["drift"], constants.nano)),
            _cell(middle_temperature_K(summary)),
            _cell(temperature_fall_K(summary)),
            f"{summary['largest_gap_angstrom']:.1f}",
        ]
        table.append(row)
    return table


def rise_table(results: dict[str, Summary]) -> Table:
    """Tabulate how each wire's current J rises with the beads, in the paper's proportions."""
    header = [
        "Wire",
        "J from",
        "J₆₄ / J₁",
        "Share of the rise at P = 16",
        "At P = 32",
        "J₆₄ − J₃₂ (nW)",
    ]
    table = [header]
    for prefix, title in WIRES.items():
        runs = runs_by_beads(results, prefix)
        if runs.keys() != PAPERS_RISE.keys():
            continue
        for key, source in (("baths", "the baths"), ("virial", "the virial part")):
            currents = {nbeads: current_nW(run, key) for nbeads, run in runs.items()}
            whole_rise = currents[64] - currents[1]
            row = [
                title,
                source,
                _cell(currents[64] / currents[1]),
                _cell((currents[16] - currents[1]) / whole_rise),
                _cell((currents[32] - currents[1]) / whole_rise),
                _cell(currents[64] - currents[32]),
            ]
            table.append(row)

    papers_shares = [f"{PAPERS_RISE[nbeads]:.2f}" for nbeads in (16, 32)]
    table.append(["the paper's", "its figure", "above 1", *papers_shares, ""])
    return table


def settings_table(results: dict[str, Summary]) -> Table:
    """Tabulate how flat the classical wires' middles are, for each setting that has a result."""
    header = [
        "Molecules",
        "τ (fs)",
        "Spacing (Å)",
        "Tube (kcal/mol/Å²)",
        "Baths (K)",
        "Averaged (ns)",
        "Conductance (pW/K)",
        "Widest gap (Å)",
        "Middle (K)",
        "Fall, for 50 K (K)",
    ]
    table = [header]
    for prefix, molecules in (("short", 48), ("full", 350)):
        settings = {f"{prefix}-1": WireSetting()}
        for name, setting in WIRE_SETTINGS.items():
            settings[f"flat-{prefix}-{name}"] = setting
        for name, setting in settings.items():
            if name in results:
                table.append(_settings_row(molecules, setting, results[name]))

    largest_fall = middle.PAPERS_SCATTER_K[1] * middle.FALL_OVER_SCATTER
    papers_row = ["the paper's 350", "", "", "", "330, 280", _in_ns(middle.PAPERS_AVERAGED_PS)]
    papers_row += ["", "", f"{middle.PAPERS_MIDDLE_K:.1f}", f"at most {largest_fall:.1f}"]
    table.append(papers_row)
    return table


def _settings_row(molecules: int, setting: WireSetting, summary: Summary) -> list[str]:
    hot, cold = middle.bath_temperatures_K(summary)
    return [
        str(molecules),
        f"{setting.tau_fs:g}",
        f"{setting.spacing_angstrom:.1f}",
        f"{setting.tube_kcal_per_mol_angstrom2:g}",
        f"{hot:g}, {cold:g}",
        _averaged_ns(summary),
        _cell(measured(summary["transport"]["conductance_W_per_K"], constants.pico)),
        f"{summary['largest_gap_angstrom']:.1f}",
        _cell(middle_temperature_K(summary)),
        _cell(middle.fall_for_the_papers_baths_K(summary)),
    ]


def mirror_table(runs: dict[int, Summary]) -> Table:
    """Tabulate the scatter of the full wire's two middles, averaged with and without mirroring."""
    header = [
        "P",
        "Mirrored (K)",
        "Not mirrored (K)",
        "A bin's error (K)",
        "Not mirrored, scaled to the paper's time (K)",
        "The paper's (K)",
    ]
    table = [header]
    for nbeads, summary in runs.items():
        mirrored = middle.averaged_middles(summary, mirror=True)
        not_mirrored = middle.averaged_middles(summary, mirror=False)
        row = [
            str(nbeads),
            f"{mirrored.scatter_K():.1f}",
            f"{not_mirrored.scatter_K():.1f}",
            f"{not_mirrored.noise_K():.1f}",
            f"{middle.scatter_in_the_papers_time_K(summary):.2f}",
            f"{middle.PAPERS_SCATTER_K[nbeads]:.2f}",
        ]
        table.append(row)
    return table


def route_table(results: dict[str, Summary]) -> Table:
    """Tabulate the short wire's current by each route, for each kind of bath."""
    runs = [("langevin", run) for run in runs_by_beads(results, "short").values()]
    for mode, name in (("pile", "pile-16"), ("quantum", "quantum")):
        if name in results:
            runs.append((mode, results[name]))

    table = [
        ["Baths", "P", "NPI (nW)", "Classical, from the centroids (nW)", "Quantum-corrected (nW)"]
    ]
    for mode, summary in runs:
        row = [
            mode,
            str(summary["nbeads"]),
            _cell(current_nW(summary, "baths")),
            _cell(current_nW(summary, "classical")),
            _cell(current_nW(summary, "quantum_corrected")),
        ]
        table.append(row)
    return table


def bulk_table(results: dict[str, Summary]) -> Table:
    """Tabulate the conductivity of bulk water, between baths and by Green-Kubo."""
    header = [
        "Route",
        "Molecules",
        "Averaged (ns)",
        "Classical (W/m/K)",
        "Quantum-corrected (W/m/K)",
        "Closure",
    ]
    table = [header]
    for molecules in (432, 864):
        summary = results.get(f"bulk-{molecules}")
        if summary is None:
            continue
        transport = summary["transport"]
        length = sum(region["width_angstrom"] for region in summary["regions"])
        row = [
            f"baths, in a cell of {length:.0f} Å",
            str(molecules),
            _averaged_ns(summary),
            _cell(measured(transport["conductivity_W_per_m_K"])),
            _cell(corrected_bulk_conductivity(summary)),
            _cell(measured(transport["irving_kirkwood_over_baths"])),
        ]
        table.append(row)

    summary = results.get("bulk-green-kubo")
    if summary is not None:
        conductivity = measured(summary["green_kubo"]["conductivity_W_per_m_K"])
        table.append(["Green-Kubo", "216", _averaged_ns(summary), _cell(conductivity), "", ""])
    return table


def experiment_table(results: dict[str, Summary]) -> Table:
    """Tabulate water's conductivities beside the measured ones, and beside those of Xu et al."""
    header = [
        "Liquid",
        "From",
        "Classical (W/m/K)",
        "Quantum-corrected (W/m/K)",
        "Measured (W/m/K)",
        "Corrected over measured",
        "Closure",
    ]
    table = [header]
    for name, liquid in LIQUIDS.items():
        if name not in results:
            continue
        summary = results[name]
        transport = summary["transport"]
        source = f"{_averaged_ns(summary)} ns"
        classical = measured(transport["conductivity_W_per_m_K"])
        row = _beside_experiment(liquid, source, classical, corrected_bulk_conductivity(summary))
        table.append([*row, _cell(measured(transport["irving_kirkwood_over_baths"]))])

    row = _beside_experiment(LIQUIDS["water-300"], "Xu et al.", *XU_CONDUCTIVITIES)
    table.append([*row, ""])
    return table


def _beside_experiment(
    liquid: Liquid, source: str, classical: UFloat | None, corrected: UFloat | None
) -> list[str]:
    return [
        f"{liquid.formula}, {liquid.temperature_K:g} K",
        source,
        _cell(classical),
        _cell(corrected),
        f"{liquid.measured_W_per_m_K:.3f}",
        _cell(corrected, factor=1 / liquid.measured_W_per_m_K),
    ]


def isotope_table(results: dict[str, Summary]) -> Table:
    """Tabulate heavy water's conductivity over light water's, as `compare` gives it."""
    table = [["D₂O over H₂O at 300 K", "Classical", "Quantum-corrected", "Measured"]]
    if "isotope-ratios" not in results:
        return table
    row = ["conductivity"]
    for key in ("conductivity_W_per_m_K", "quantum_corrected_conductivity_W_per_m_K"):
        ratios = results["isotope-ratios"][f"transport.{key}"]
        row.append(with_error({"mean": ratios["mean"][-1], "sem": ratios["sem"][-1]}))
    heavy = LIQUIDS["heavy-water-300"].measured_W_per_m_K
    light = LIQUIDS["water-300"].measured_W_per_m_K
    return [*table, [*row, f"{heavy / light:.3f}"]]


def hydrogen_table(runs: dict[int, Summary]) -> Table:
    """Tabulate the state and the conductivities of para-hydrogen against the number of beads."""
    header = [
        "P",
        "Averaged (ns)",
        "Widest gap (Å)",
        "Diffusion (Å²/ps)",
        "Kinetic energy (K)",
        "NPI (W/m/K)",
        "Centroids (W/m/K)",
        "Quantum-corrected (W/m/K)",
    ]
    table = [header]
    for nbeads, summary in runs.items():
        gap = summary["largest_gap_angstrom"]
        row = [
            str(nbeads),
            _averaged_ns(summary),
            f"{gap:.1f}",
            _cell(hydrogen_diffusion_m2_per_s(summary), 1 / ANGSTROM2_PER_PS),
            _cell(measured(summary["observables"]["kinetic_eV"], KELVIN_IN_EV)),
        ]
        for conductivity in conductivities(summary).values():
            row.append(_cell(conductivity) if gap < WIDEST_GAP_ANGSTROM else "")
        table.append(row)
    return table


def carried_table(runs: dict[int, Summary]) -> Table:
    """Tabulate how much of para-hydrogen's NPI conductivity its internal modes take along."""
    header = [
        "P",
        "3 (P − 1) n k D (W/m/K)",
        "Twice the springs' current (W/m/K)",
        "NPI less the first (W/m/K)",
    ]
    table = [header]
    for nbeads, summary in runs.items():
        if nbeads == 1:
            continue
        carried = carried_conductivity(summary)
        springs = conductivity_of_current(summary, "springs")
        rest = conductivities(summary)["NPI"] - carried
        table.append([str(nbeads), _cell(carried), _cell(springs, factor=2), _cell(rest)])
    return table


def _cell(value: UFloat | None, factor: float = 1.0) -> str:
    """Return a value times `factor` with its error, or an empty cell if there is no value."""
    if value is None:
        return ""
    scaled = value * factor
    return with_error({"mean": scaled.nominal_value, "sem": scaled.std_dev})


def _averaged_ns(summary: Summary) -> str:
    return _in_ns(summary["averaged_ps"])


def _in_ns(picoseconds: float) -> str:
    return f"{picoseconds / 1000:.2f}"
