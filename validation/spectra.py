"""The spectral current of harmonic chains, beside the exact transmission and Landauer's current."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import constants

from ipi_npi import exact
from ipi_npi.base.arrays import Floats
from ipi_npi.measurements.kit.plotting import new_figure
from validation.chains import chain_agreement
from validation.common import Finding, Outcome, agreement_over_time, edit, read_csv, run, variant

# The angular frequency of 1 /cm, in 1/s.
PER_CM = 2 * np.pi * constants.c * 100
# examples/chain.xml has this many chains, of this many atoms.
CHAINS = 8
ATOMS = 8
MASSES_DALTON = {"unequal": [1.0, 2.0, 1.0, 1.5, 1.0, 3.0, 1.0, 1.0], "equal": [1.0] * ATOMS}


class Times(NamedTuple):
    """How a chain with springs of one frequency is run."""

    timestep_fs: float
    discard_ps: float
    averaged_ps: float


TIMES_BY_FREQUENCY = {100: Times(2, 15, 500), 500: Times(1, 6, 150), 1500: Times(0.5, 6, 150)}


def transmission(folder: Path, quick: bool) -> Outcome:
    """Check a classical chain's spectrum: its integral, and its shape against the exact one."""
    hot_K = 600
    cold_K = 30
    if quick:
        names = ["unequal"]
        settings = {"timestep": 0.5, "duration": 25, "branches": 1}
    else:
        names = ["unequal", "equal"]
        # The errors reach 0.2%, and a step of 0.5 fs alone lowers the virial current by 0.3%.
        settings = {"timestep": 0.25, "duration": 100, "branches": 2}

    findings = []
    figure, axes = new_figure(2, columns=2, height=3)
    for axis, name in zip(axes, names, strict=False):
        masses = MASSES_DALTON[name]
        path = _write_chain(folder / name, 1, hot_K, cold_K, twins=False, **settings)
        edit(path, ">1.0</masses>", f">{masses * CHAINS}</masses>")
        results = run(path)
        results.write()
        table = _read_columns(results.path / "spectrum.csv")
        frequency = table["frequency_per_cm"]
        mean = table["cumulative_centroid_W"]
        sem = table["sem_cumulative_centroid_W"]
        expected = _exact_cumulative_W(masses, hot_K - cold_K, frequency)

        virial = results.summary["heat_current_W"]["virial"]["mean"]
        ratio = np.trapezoid(table["centroid_W_cm"], frequency) / virial
        what = f"Chain of {name} masses: ∫ j over the virial current"
        findings.append(Finding(what, f"{ratio:.6f}", "1", bool(abs(ratio - 1) < 1e-4)))

        band = np.flatnonzero((frequency > 100) & (frequency < 1100))
        what = f"Chain of {name} masses: cumulative current"
        findings.append(agreement_over_time(what, mean[band], sem[band], expected[band]))

        tops = _bin_tops(frequency)
        axis.plot(tops, 1e9 * mean[:-1], "o", markersize=2, label="simulation")
        axis.plot(tops, 1e9 * expected, color="black", linewidth=1, label="exact")
        axis.set(xlabel="Frequency (1/cm)", ylabel="Cumulative current (nW)")
        axis.set(title=f"{name} masses", xlim=(0, 1200))
    axes[0].legend(frameon=False)
    return Outcome(findings, figure)


def corrected(folder: Path, quick: bool) -> Outcome:
    """Check the quantum-corrected current against Landauer's. Twins remove most of the noise."""
    # The springs' frequency in 1/cm, the beads, and the baths' temperatures in K.
    if quick:
        cases = [(500, 4, 400, 100)]
        shortening = 6
        tolerance = {}
    else:
        cases = [
            (100, 1, 330, 280),
            (100, 16, 330, 280),
            (500, 1, 330, 280),
            (500, 16, 330, 280),
            (1500, 1, 330, 280),
            (1500, 16, 330, 280),
            (500, 1, 400, 100),
            (500, 16, 400, 100),
        ]
        shortening = 1
        tolerance = {"errors": 0, "relative": 0.03}

    findings = []
    for frequency, nbeads, hot_K, cold_K in cases:
        times = TIMES_BY_FREQUENCY[frequency]
        path = _write_chain(
            folder / f"{frequency}-{nbeads}-{hot_K}",
            nbeads,
            hot_K,
            cold_K,
            frequency=frequency,
            branches=1 if quick else 2,
            timestep=times.timestep_fs,
            discard=times.discard_ps,
            duration=times.discard_ps + times.averaged_ps / shortening,
        )
        current = run(path).summary["response"]["quantum_corrected_W"]
        system = exact.chain(ATOMS, frequency, hot_K, cold_K, tau_fs=50)
        landauer_nW = 1e9 * exact.landauer_power_W(system)[0]
        what = f"Corrected current, {frequency} /cm, P = {nbeads}, {hot_K} to {cold_K} K"
        findings.append(chain_agreement(what, current, landauer_nW, **tolerance))
    return Outcome(findings)


def _write_chain(folder: Path, nbeads: int, hot_K: int, cold_K: int, **settings: object) -> Path:
    """Write examples/chain.xml with a spectrum, and with other temperatures of its baths."""
    path = variant("chain.xml", folder, nbeads, **settings)
    edit(path, "</dnemd>", "<spectrum/></dnemd>")
    edit(path, ">330<", f">{hot_K}<")
    edit(path, ">280<", f">{cold_K}<")
    return path


def _read_columns(path: Path) -> dict[str, Floats]:
    rows = read_csv(path)
    columns = {}
    for name in rows[0]:
        columns[name] = np.array([float(row[name]) for row in rows])
    return columns


def _bin_tops(frequencies: Floats) -> Floats:
    """Return the upper edge of every bin but the last, for even steps from zero."""
    return frequencies[:-1] + frequencies[1] / 2


def _caroli_transmission(masses: list[float], omegas: Floats) -> Floats:
    """Return the transmission of a chain of 500 /cm between baths of 50 fs, at omegas in 1/s.

    It is (2 gamma omega |G_1N|)^2, with the Green's function G = (K - omega^2 - i omega Gamma)^-1.
    K is the mass-weighted Hessian, and Gamma has the friction gamma on the two end atoms.
    """
    friction = 1 / 50e-15
    frictions = np.zeros(ATOMS)
    frictions[[0, -1]] = friction
    springs = 2 * np.eye(ATOMS) - np.eye(ATOMS, k=1) - np.eye(ATOMS, k=-1)
    hessian = (500 * PER_CM) ** 2 * springs / np.sqrt(np.outer(masses, masses))

    diagonals = omegas[:, None] ** 2 + 1j * np.outer(omegas, frictions)
    green = np.linalg.inv(hessian - diagonals[:, :, None] * np.eye(ATOMS))
    end_to_end = green[:, 0, -1]
    return (2 * friction * omegas * abs(end_to_end)) ** 2


def _exact_cumulative_W(masses: list[float], bias_K: float, frequency_per_cm: Floats) -> Floats:
    """Return the exact classical current below the top of each bin, in all three directions.

    Each direction carries k (T_hot - T_cold) T(omega) d omega / 2 pi. The run sees that spectrum
    through a Hann window in time, so it is taken to the time domain, windowed, and taken back.
    """
    omegas = np.arange(0.125, 2000, 0.25) * PER_CM
    step = omegas[1] - omegas[0]
    currents = 3 * constants.k * bias_K * _caroli_transmission(masses, omegas) * step / (2 * np.pi)

    run_omegas = frequency_per_cm * PER_CM
    lag_step = np.pi / run_omegas[-1]
    lags = np.arange(len(run_omegas)) * lag_step
    hann_window = np.cos(np.pi / 2 * lags / lags[-1]) ** 2
    correlation = np.cos(np.outer(lags, omegas)) @ currents * hann_window
    correlation[0] /= 2  # the trapezoid rule

    # The integral of cos(omega t) from zero to each top is sin(top t) / t.
    tops = _bin_tops(run_omegas)
    integrals = tops[:, None] * np.sinc(np.outer(tops, lags) / np.pi)
    return 2 * lag_step / np.pi * integrals @ correlation
