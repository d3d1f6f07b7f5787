"""Harmonic chains between each kind of bath, beside harmonic_chain.csv and `ipi_npi.exact`.

The chain is that of examples/chain.xml: 8 atoms of 1 dalton with springs of 500 /cm, between baths
of 330 and 280 K whose tau is 50 fs. Currents are shown per Cartesian direction.
"""

from pathlib import Path

from ipi_npi import exact
from ipi_npi.analysis.report.study_figures import bead_axis
from ipi_npi.measurements.kit.plotting import new_figure
from ipi_npi.statistics.estimates import Number
from validation.common import Finding, Outcome, agreement, edit, read_csv, run, variant

# Reference currents, by the springs' frequency in 1/cm and the number of beads.
TABLE = {
    (int(row["omega_per_cm"]), int(row["nbeads"])): row
    for row in read_csv(Path(__file__).with_name("harmonic_chain.csv"))
}
# The watts of a run that has 1 nW in each direction.
THREE_DIRECTIONS_NW = 3e-9
SPRINGS_K = 300


def exact_chain(mode: str = "langevin", memory_fs: float = 0.0) -> exact.HarmonicSystem:
    """Return one direction of the chain, between baths of this mode."""
    return exact.chain(8, 500, hot_K=330, cold_K=280, tau_fs=50, mode=mode, memory_fs=memory_fs)


def chain_agreement(what: str, current_W: Number, exact_nW: float, **tolerance: float) -> Finding:
    """Compare a run's current in all three directions with the exact one in each."""
    return agreement(what, current_W, exact_nW, "nW", THREE_DIRECTIONS_NW, **tolerance)


def against_beads(folder: Path, quick: bool) -> Outcome:
    """Check the current between Langevin and between PILE baths, against the number of beads."""
    findings = []
    figure, (axis,) = new_figure(1, height=3.2)
    curve_beads = [1, 2, 4, 8, 16, 32, 64]
    run_beads = [1, 4] if quick else [1, 4, 16, 32]
    for mode, colour in (("langevin", "C0"), ("pile", "C1")):
        system = exact_chain(mode)
        curve = [_exact_npi_nW(system, nbeads) for nbeads in curve_beads]
        axis.plot(curve_beads, curve, color=colour, linewidth=1, label=f"NPI, {mode}")

        for nbeads in run_beads:
            settings = {}
            if quick:
                settings = {"duration": 10, "discard": 4, "branches": 1, "timestep": 0.5}
            elif nbeads >= 16:
                settings = {"branches": 1, "timestep": 0.125}
            path = variant("chain.xml", folder / f"{mode}-{nbeads}", nbeads, **settings)
            edit(path, '"langevin"', f'"{mode}"')
            current = _bath_current_W(path)
            reference = float(TABLE[500, nbeads][f"npi_{mode}_nW"])
            findings.append(chain_agreement(f"Chain, {mode}, P = {nbeads}", current, reference))

            mean_nW = current["mean"] / THREE_DIRECTIONS_NW
            sem_nW = current["sem"] / THREE_DIRECTIONS_NW
            axis.errorbar(nbeads, mean_nW, sem_nW, fmt="o", color=colour)

    landauer_nW = 1e9 * exact.landauer_power_W(exact_chain())[0]
    axis.axhline(landauer_nW, color="black", linestyle="--", linewidth=1, label="Landauer")
    axis.set(ylabel="Current (nW)", ylim=(0, None))
    axis.legend(frameon=False)
    bead_axis(axis, curve_beads)
    return Outcome(findings, figure)


def quantum_baths(folder: Path, quick: bool) -> Outcome:
    """Check that quantum baths give Landauer's current, for soft and for stiff springs."""
    findings = []
    for frequency, timestep_fs, discard_ps, full_length_ps in (
        (100, 2, 15, 200),
        (500, 0.5, 6, 60),
        (1500, 0.25, 6, 100),
    ):
        shortening = 5 if quick else 1
        path = variant(
            "quantum-bath.xml",
            folder / str(frequency),
            frequency=frequency,
            timestep=timestep_fs,
            discard=discard_ps,
            duration=discard_ps + full_length_ps / shortening,
            branches=1 if quick else 2,
        )
        current = _bath_current_W(path)
        landauer = float(TABLE[frequency, 1]["quantum_nW"])
        what = f"Quantum baths, {frequency} /cm, against Landauer (within 3 standard errors or 3%)"
        findings.append(chain_agreement(what, current, landauer, errors=3, relative=0.03))
    return Outcome(findings)


def drude_baths(folder: Path, quick: bool) -> Outcome:
    """Check the current between baths with memory, down to one so short that they are Ohmic."""
    ohmic_memory_fs = 0.1
    if quick:
        cases = [(10, 4)]
        settings = {"duration": 15, "branches": 1, "timestep": 0.5}
    else:
        cases = [(10, 1), (10, 4), (10, 16), (3, 1), (1, 1), (ohmic_memory_fs, 1)]
        settings = {"duration": 40, "discard": 15}

    findings = []
    for memory_fs, nbeads in cases:
        path = variant("chain.xml", folder / f"{memory_fs}-{nbeads}", nbeads, **settings)
        edit(path, '"langevin"', '"drude"')
        edit(path, "</bath>", f"<memory_time units='femtosecond'>{memory_fs}</memory_time></bath>")
        what = f"Drude baths, memory {memory_fs:g} fs, P = {nbeads}"
        if memory_fs == ohmic_memory_fs:
            what += ", against Ohmic baths"
            system = exact_chain()
        else:
            system = exact_chain("drude", memory_fs)
        findings.append(chain_agreement(what, _bath_current_W(path), _exact_npi_nW(system, nbeads)))
    return Outcome(findings)


def _bath_current_W(path: Path) -> Number:
    """Run an input. Its twins carry no current on average, so subtracting them removes noise."""
    return run(path).summary["response"]["bath_current_W"]


def _exact_npi_nW(system: exact.HarmonicSystem, nbeads: int) -> float:
    """Return the power that the hot bath gives."""
    return 1e9 * exact.npi_steady_state(system, nbeads, SPRINGS_K).power_W[0]
