"""The spectral current of harmonic chains, beside their exact transmission and Landauer's current."""

import csv

import numpy as np
from scipy import constants

from ipi_npi import exact
from ipi_npi.measurements.kit.plotting import new_figure
from validation.chains import THREE_DIRECTIONS_NW
from validation.common import Finding, Outcome, agreement, agreement_over_time, edit, run, variant

PER_CM = 2 * np.pi * constants.c * 100
UNEQUAL = [1.0, 2.0, 1.0, 1.5, 1.0, 3.0, 1.0, 1.0]


def _chain(folder, nbeads, hot, cold, **settings):
    path = edit(variant("chain.xml", folder, nbeads, **settings), "</dnemd>", "<spectrum/></dnemd>")
    return edit(edit(path, ">330<", f">{hot}<"), ">280<", f">{cold}<")


def _exact_cumulative_W(masses, bias_K, table):
    """Caroli's transmission for 500 /cm and 50 fs, seen through the same Hann window. Three directions, in SI units."""
    fine, friction, masses = np.arange(0.125, 2000, 0.25) * PER_CM, 1 / 50e-15, np.array(masses)
    springs = (
        (500 * PER_CM) ** 2
        * (2 * np.eye(8) - np.eye(8, k=1) - np.eye(8, k=-1))
        / np.sqrt(np.outer(masses, masses))
    )
    shifts = fine[:, None] ** 2 + 1j * np.outer(fine, [friction, 0, 0, 0, 0, 0, 0, friction])
    green = np.linalg.inv(springs - shifts[:, :, None] * np.eye(8))[:, 0, -1]
    shares = (
        3
        * constants.k
        * bias_K
        * (2 * friction * fine * abs(green)) ** 2
        * (fine[1] - fine[0])
        / (2 * np.pi)
    )
    coarse = table["frequency_per_cm"] * PER_CM
    lags = np.arange(len(coarse)) * np.pi / coarse[-1]
    correlation = np.cos(np.outer(lags, fine)) @ shares * np.cos(np.pi / 2 * lags / lags[-1]) ** 2
    correlation[0] /= 2
    tops = coarse[:-1] + coarse[1] / 2
    return (
        2 * lags[1] / np.pi * (tops[:, None] * np.sinc(np.outer(tops, lags) / np.pi)) @ correlation
    )


def transmission(folder, quick):
    findings, (figure, axes) = [], new_figure(2, columns=2, height=3)
    for axis, (name, masses) in zip(
        axes, (("unequal", UNEQUAL), ("equal", [1.0] * 8))[: 2 - quick], strict=False
    ):
        # The errors reach 0.2%, and a step of 0.5 fs alone lowers the virial current by 0.3%.
        settings = {
            "timestep": 0.5 if quick else 0.25,
            "duration": 25 if quick else 100,
            "twins": False,
            "branches": 1 if quick else 2,
        }
        path = edit(
            _chain(folder / name, 1, 600, 30, **settings),
            ">1.0</masses>",
            f">{masses * 8}</masses>",
        )
        results = run(path)
        results.write()
        with (results.path / "spectrum.csv").open() as stream:
            rows = list(csv.DictReader(stream))
        table = {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}
        x, mean, sem = (
            table[key]
            for key in ("frequency_per_cm", "cumulative_centroid_W", "sem_cumulative_centroid_W")
        )
        expected, band = (
            _exact_cumulative_W(masses, 570, table),
            np.flatnonzero((x > 100) & (x < 1100)),
        )
        what, virial = (
            f"Chain of {name} masses",
            results.summary["heat_current_W"]["virial"]["mean"],
        )
        ratio = np.trapezoid(table["centroid_W_cm"], x) / virial
        findings += [
            Finding(
                f"{what}: ∫ j over the virial current",
                f"{ratio:.6f}",
                "1",
                bool(abs(ratio - 1) < 1e-4),
            ),
            agreement_over_time(
                f"{what}: cumulative current", mean[band], sem[band], expected[band]
            ),
        ]
        axis.plot(x[:-1] + x[1] / 2, 1e9 * mean[:-1], "o", markersize=2, label="simulation")
        axis.plot(x[:-1] + x[1] / 2, 1e9 * expected, color="black", linewidth=1, label="exact")
        axis.set(
            xlabel="Frequency (1/cm)",
            ylabel="Cumulative current (nW)",
            title=f"{name} masses",
            xlim=(0, 1200),
        )
    axes[0].legend(frameon=False)
    return Outcome(findings, figure)


def corrected(folder, quick):
    """Twins at the springs' 300 K remove most of the noise."""
    cases = [(frequency, nbeads, 330, 280) for frequency in (100, 500, 1500) for nbeads in (1, 16)]
    findings = []
    for frequency, nbeads, hot, cold in (
        [(500, 4, 400, 100)] if quick else [*cases, (500, 1, 400, 100), (500, 16, 400, 100)]
    ):
        timestep, discard, length = {100: (2, 15, 500), 500: (1, 6, 150), 1500: (0.5, 6, 150)}[
            frequency
        ]
        settings = {
            "timestep": timestep,
            "discard": discard,
            "duration": discard + length / (6 if quick else 1),
        }
        place = folder / f"{frequency}-{nbeads}-{hot}"
        summary = run(
            _chain(place, nbeads, hot, cold, frequency=frequency, branches=2 - quick, **settings)
        ).summary
        landauer = 1e9 * exact.landauer_power_W(exact.chain(8, frequency, hot, cold, 50))[0]
        what = f"Corrected current, {frequency} /cm, P = {nbeads}, {hot} to {cold} K"
        tolerance = {} if quick else {"errors": 0, "relative": 0.03}
        current = summary["response"]["quantum_corrected_W"]
        findings.append(agreement(what, current, landauer, "nW", THREE_DIRECTIONS_NW, **tolerance))
    return Outcome(findings)
