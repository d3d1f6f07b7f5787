"""Whether Green-Kubo's 95% interval holds the long run's value, in runs that are not warned.

The runs are pieces of the fluxes of `argon_fluxes.py`, and no two runs of a case share a sample.
"""

import contextlib
import io
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import constants, signal

from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT, KELVIN, PICOSECOND
from ipi_npi.measurements.green_kubo.formula import FluxSpectrum
from ipi_npi.statistics.estimates import Number, student_factor
from ipi_npi.statistics.formatting import with_error
from validation.argon_fluxes import LIQUID, REPLICA_PS, SAMPLE_PS, SOLID, Phase, Replica, replica
from validation.common import Finding, Outcome, estimate

SEEDS = range(1, 129)
DURATIONS_PS = (20, 50, 100, 200)
# The report's t95, by the number of branches. One branch is cut into 16 blocks.
T95 = {1: student_factor(15), 8: student_factor(7)}
# By these lags the running integrals are level.
LONGEST_LAG_PS = {SOLID: 12, LIQUID: 3}
LEAST_COVERAGE = 0.9
# SporTran asks for the highest frequency to analyse. The central peak ends well below this one.
SPORTRAN_THZ = 3.0


@dataclass(frozen=True)
class Tally:
    """The runs of one case, counted.

    Attributes:
        runs: All of them.
        trusted: Those that are not warned of being too short.
        held: Those of the trusted ones whose interval holds the long run's value.
        held_of_all: Those of all runs whose interval holds it.
    """

    runs: int
    trusted: int
    held: int
    held_of_all: int


def coverage(folder: Path, quick: bool) -> Outcome:
    """Count warnings and hits for each phase, number of branches and duration."""
    if quick:
        return Outcome(_quick_findings(folder))
    findings = []
    for phase in (SOLID, LIQUID):
        findings += findings_for(phase, [replica(folder, phase, seed) for seed in SEEDS])
    return Outcome(findings)


def findings_for(phase: Phase, replicas: Sequence[Replica]) -> list[Finding]:
    """Return a row for each case of a phase, and the verdicts on all of them together."""
    long_run = long_run_value(phase, replicas)
    what = f"{phase.name.capitalize()} argon, {len(replicas) * REPLICA_PS / 1000:g} ns"
    findings = [Finding(what, with_error(long_run, "W/(m K)"), "", None)]
    tallies = {}
    for branches in T95:
        for duration_ps in DURATIONS_PS:
            runs = list(runs_from(replicas, branches, duration_ps))
            counted = tally(phase, runs, long_run["mean"])
            tallies[branches, duration_ps] = counted
            by_sportran = [_holds(_by_sportran(phase, run), run, long_run["mean"]) for run in runs]
            measured = (
                f"warned: {_share(counted.runs - counted.trusted, counted.runs)}; "
                f"held, of the rest: {_share(counted.held, counted.trusted)}"
            )
            of_all = (
                f"held, of all: ours {counted.held_of_all / counted.runs:.0%}, "
                f"SporTran's {np.mean(by_sportran):.0%}"
            )
            what = f"{phase.name.capitalize()}, {branches} × {duration_ps} ps"
            findings.append(Finding(what, measured, of_all, None))

    trusted = sum(counted.trusted for counted in tallies.values())
    held = sum(counted.held for counted in tallies.values())
    what = f"{phase.name.capitalize()}, all cases: held, of the runs that are not warned"
    is_met = trusted > 0 and held >= LEAST_COVERAGE * trusted
    findings.append(Finding(what, _share(held, trusted), f"{LEAST_COVERAGE:.0%} or more", is_met))

    longest = tallies[max(tallies)]
    what = f"{phase.name.capitalize()}, the longest case: not warned"
    is_met = longest.trusted > longest.runs / 2
    findings.append(Finding(what, _share(longest.trusted, longest.runs), "most", is_met))
    return findings


def _quick_findings(folder: Path) -> list[Finding]:
    """Use two replicas of each phase: short runs of the solid are warned, and the liquid is not."""
    solid = [replica(folder, SOLID, seed) for seed in SEEDS[:2]]
    runs = [*runs_from(solid, 1, 20), *runs_from(solid, 1, 50), *runs_from(solid, 2, 20)]
    warned = sum(not _ours(SOLID, run)[1] for run in runs)

    liquid = [replica(folder, LIQUID, seed) for seed in SEEDS[:2]]
    ours, is_trusted = _ours(LIQUID, liquid)
    direct = long_run_value(LIQUID, liquid, longest_lag_ps=1)
    is_sharp = 4 * ours["sem"] < direct["mean"] / 2
    agrees = abs(ours["mean"] - direct["mean"]) < 4 * ours["sem"]
    return [
        Finding("Solid: short runs warned", _share(warned, len(runs)), "all", warned == len(runs)),
        Finding(
            "Liquid, 2 × 200 ps: not warned, and within 4 errors of the integral",
            with_error(ours),
            with_error(direct),
            is_trusted and agrees and is_sharp,
        ),
    ]


def long_run_value(phase: Phase, replicas: Sequence[Replica], longest_lag_ps: float = 0) -> Number:
    """Return the plain integral of <J(0) J(t)> / (V k T²) in W/(m K), with none of our code."""
    lags = round((longest_lag_ps or LONGEST_LAG_PS[phase]) / SAMPLE_PS) + 1
    flux_unit = constants.e * constants.angstrom / constants.pico  # eV Å/ps, in W m
    volume_m3 = phase.volume_angstrom3 * constants.angstrom**3
    conductivities = []
    for item in replicas:
        samples = len(item.flux)
        products = signal.fftconvolve(item.flux, item.flux[::-1], axes=0).mean(axis=1)
        correlation = products[samples - 1 :][:lags] / (samples - np.arange(lags))
        integral = np.trapezoid(correlation, dx=SAMPLE_PS * constants.pico) * flux_unit**2
        conductivities.append(integral / (volume_m3 * constants.k * item.kelvin.mean() ** 2))
    return estimate(conductivities)


def runs_from(
    replicas: Sequence[Replica], branches: int, duration_ps: float
) -> Iterator[list[Replica]]:
    """Yield runs whose branches are pieces of different replicas."""
    samples = round(duration_ps / SAMPLE_PS)
    for first in range(0, len(replicas) - branches + 1, branches):
        group = replicas[first : first + branches]
        for start in range(0, len(group[0].flux) - samples + 1, samples):
            piece = slice(start, start + samples)
            yield [Replica(one.flux[piece], one.flow[piece], one.kelvin[piece]) for one in group]


def tally(phase: Phase, runs: Sequence[Sequence[Replica]], long_run: float) -> Tally:
    """Put each run through our estimator, and count."""
    is_trusted = np.zeros(len(runs), bool)
    holds = np.zeros(len(runs), bool)
    for index, run in enumerate(runs):
        conductivity, is_trusted[index] = _ours(phase, run)
        holds[index] = _holds(conductivity, run, long_run)
    held = int((holds & is_trusted).sum())
    return Tally(len(runs), int(is_trusted.sum()), held, held_of_all=int(holds.sum()))


def _holds(conductivity: Number, run: Sequence[Replica], long_run: float) -> bool:
    return abs(conductivity["mean"] - long_run) <= T95[len(run)] * conductivity["sem"]


def _ours(phase: Phase, run: Sequence[Replica]) -> tuple[Number, bool]:
    """Return a run's conductivity, and whether it goes without the warning that it is too short."""
    spectrum = FluxSpectrum((len(run[0].flux), 2, 3), len(run), SAMPLE_PS * PICOSECOND)
    for branch in run:
        series = np.stack([branch.flux * ELECTRONVOLT, branch.flow], axis=1) * ANGSTROM / PICOSECOND
        kT = branch.kelvin.mean() * KELVIN
        spectrum.add_branch(series, kT, phase.volume_angstrom3 * ANGSTROM**3)
    fit = spectrum.fit()
    return fit.conductivity_W_per_m_K.to_json(), fit.limit.is_resolved


def _by_sportran(phase: Phase, run: Sequence[Replica]) -> Number:
    """Return SporTran's cepstral estimate, with each branch's own temperature as in ours."""
    with warnings.catch_warnings(action="ignore"):
        import sportran

    flux = np.hstack([branch.flux * phase.kelvin / branch.kelvin.mean() for branch in run])
    # It calls a function by the name that NumPy 1 had.
    old_name = mock.patch.object(np, "trapz", np.trapezoid, create=True)
    with old_name, contextlib.redirect_stdout(io.StringIO()):
        current = sportran.HeatCurrent(
            flux,
            UNITS="metal",
            DT_FS=1000 * SAMPLE_PS,
            TEMPERATURE=phase.kelvin,
            VOLUME=phase.volume_angstrom3,
        )
        current = current.resample(fstar_THz=SPORTRAN_THZ, plot=False)
        current.cepstral_analysis()
    return {"mean": float(current.kappa), "sem": float(current.kappa_std)}


def _share(count: int, total: int) -> str:
    """Write a count as "47 of 50 (94 ± 3%)", with the binomial error if that is not zero."""
    if total == 0:
        return "there are none"
    if count in (0, total):
        return f"{count} of {total}"
    share = count / total
    error = np.sqrt(share * (1 - share) / total)
    return f"{count} of {total} ({100 * share:.1f} ± {100 * error:.1f}%)"
