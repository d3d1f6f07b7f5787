"""The oscillators of examples/, beside QuTiP and closed forms. Units: hbar, the mass and the frequency are 1."""

import warnings

import numpy as np
from scipy import constants

from ipi_npi.measurements.kit.plotting import TIME_LABEL, band, legend_beside, new_figure
from ipi_npi.statistics.estimates import Estimate
from validation.common import Finding, Outcome, agreement, agreement_over_time, edit, run, variant

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import qutip

OMEGA = 2 * np.pi * constants.c * 500e2
ENERGY = constants.hbar * OMEGA
LENGTH = np.sqrt(constants.hbar / (constants.atomic_mass * OMEGA))
PICOSECOND, ANGSTROM, KELVIN = 1e-12 * OMEGA, 1e-10 / LENGTH, constants.k / ENERGY
QUARTIC_UNIT = (
    constants.value("Hartree energy") / constants.value("Bohr radius") ** 4 * LENGTH**4 / ENERGY
)
EXACT = {"color": "black", "linestyle": "--", "linewidth": 1}


def driven(folder, quick):
    results = run(variant("driven-oscillator.xml", folder, duration=0.5 if quick else 1))
    course, time = results.courses["observable[x_angstrom]"], results.time_ps
    lower, friction = qutip.destroy(30), 1 / (0.5 * PICOSECOND)
    position, quanta = (lower + lower.dag()) / np.sqrt(2), 1 / np.expm1(1 / (300 * KELVIN))
    force = 0.02 * constants.e / ENERGY / ANGSTROM
    solution = qutip.mesolve(
        [lower.dag() * lower, [-force * position, lambda t: np.cos(460 / 500 * t)]],
        qutip.thermal_dm(30, quanta),
        time * PICOSECOND,
        [np.sqrt(friction * (quanta + 1)) * lower, np.sqrt(friction * quanta) * lower.dag()],
        e_ops=[position],
    )
    exact = solution.expect[0].real / ANGSTROM
    figure, (axis,) = new_figure(1)
    band(axis, time, course, "NPI, P = 4")
    axis.plot(time, exact, label="Lindblad (QuTiP)", **EXACT)
    axis.set(xlabel=TIME_LABEL, ylabel="⟨x⟩ (Å)")
    legend_beside(axis)
    return Outcome(
        [
            agreement_over_time(
                "Driven oscillator, ⟨x⟩(t) against QuTiP", course.mean, course.sem, exact
            )
        ],
        figure,
    )


def _lindblad_quench(quartic, time_ps):
    """<x^2>(t) under the secular master equation of an Ohmic bath, and its limit."""
    lower, levels = qutip.destroy(100), 14
    position = (lower + lower.dag()) / np.sqrt(2)
    energies, states = (
        lower.dag() * lower + 2 * quartic * QUARTIC_UNIT * position**4 / 4
    ).eigenstates(eigvals=levels)
    x, square = (
        np.array([[op.matrix_element(a, b) for b in states] for a in states])
        for op in (position, position**2)
    )
    jumps = []
    for end, start in np.argwhere(np.abs(x) > 1e-4):
        released = energies[start] - energies[end]
        rate = (
            2
            * released
            / -np.expm1(-released / (150 * KELVIN))
            * abs(x[end, start]) ** 2
            / (0.15 * PICOSECOND)
        )
        jumps.append(np.sqrt(rate) * qutip.projection(levels, end, start))
    before, after = (
        qutip.Qobj(np.diag(np.exp(-energies / (kelvin * KELVIN)))).unit() for kelvin in (600, 150)
    )
    solution = qutip.mesolve(
        qutip.Qobj(np.diag(energies)),
        before,
        time_ps * PICOSECOND,
        jumps,
        e_ops=[qutip.Qobj(square)],
    )
    return np.real(solution.expect[0]) / ANGSTROM**2, np.real(
        qutip.expect(qutip.Qobj(square), after)
    ) / ANGSTROM**2


def quench(folder, quick):
    figure, axes = new_figure(2, columns=2, height=3)
    findings, beads = [], (16,) if quick else (1, 4, 16, 32)
    for axis, (name, quartic) in zip(axes, (("harmonic", 0), ("anharmonic", 0.03)), strict=True):
        for nbeads in beads:
            path = variant(
                "quench.xml",
                folder / f"{name}-{nbeads}",
                nbeads,
                quartic=quartic,
                branches=8 if quick else 16,
            )
            results = run(path)
            course, time = results.courses["observable[x2_angstrom2]"], results.time_ps
            exact, limit = _lindblad_quench(quartic, time)
            band(axis, time, course, f"P = {nbeads}")
            # Trotter's error at P = 16 is 1.1% for the harmonic oscillator, and falls as 1 / P^2.
            end = agreement(
                f"Quench, {name}, P = {nbeads}: final ⟨x²⟩",
                results.summary["observables"]["x2_angstrom2"],
                limit,
                "Å²",
                relative=0.03 * (16 / nbeads) ** 2,
            )
            end.passed = end.passed if nbeads >= 16 else None
            worst = np.abs(course.mean / exact - 1).argmax()
            deviation, error = (
                100 * (course.mean[worst] / exact[worst] - 1),
                100 * course.sem[worst] / exact[worst],
            )
            measured = f"{deviation:+.1f} ± {error:.1f}% at {time[worst]:.2f} ps"
            findings += [
                end,
                Finding(
                    f"Quench, {name}, P = {nbeads}: largest deviation on the way",
                    measured,
                    "QuTiP",
                    None,
                ),
            ]
        axis.plot(time, exact, label="Lindblad (QuTiP)", **EXACT)
        axis.set(xlabel=TIME_LABEL, ylabel="⟨x²⟩ (Å²)", title=name, xlim=(0, 1), ylim=(0, None))
    axes[1].legend(frameon=False)
    return Outcome(findings, figure)


def _lindblad_ramp(time_ps, ramp_ps):
    """<x^2>(t) of the harmonic oscillator in a bath that cools linearly, and its value in equilibrium."""

    def quanta(t):
        return 1 / np.expm1(1 / (np.interp(t, [0, ramp_ps * PICOSECOND], [600, 150]) * KELVIN))

    lower, friction, times = qutip.destroy(14), 1 / (0.15 * PICOSECOND), time_ps * PICOSECOND
    jumps = [
        qutip.QobjEvo([lower, lambda t: np.sqrt(friction * (quanta(t) + 1))]),
        qutip.QobjEvo([lower.dag(), lambda t: np.sqrt(friction * quanta(t))]),
    ]
    number = lower.dag() * lower
    solution = qutip.mesolve(number, qutip.thermal_dm(14, quanta(0)), times, jumps, e_ops=[number])
    return (np.real(solution.expect[0]) + 0.5) / ANGSTROM**2, (quanta(times) + 0.5) / ANGSTROM**2


def ramp(folder, quick):
    findings, (figure, (axis,)) = [], new_figure(1, height=3)
    for ramp_ps, branches in [(4, 2)] if quick else [(0.1, 16), (1, 16), (10, 8)]:
        settings = {
            "quartic": 0,
            "branches": branches,
            "duration": max(1.2 * ramp_ps, 0.5),
            "discard": 0,
        }
        path = variant("quench.xml", folder / str(ramp_ps), 32 - 16 * quick, **settings)
        results = run(
            edit(
                path,
                "</quench>",
                f"</quench><quench_time units='picosecond'>{ramp_ps}</quench_time>",
            )
        )
        course, time = results.courses["observable[x2_angstrom2]"], results.time_ps
        lindblad, equilibrium = _lindblad_ramp(time, ramp_ps)
        # Means over twenty stretches of time, so that the largest deviation is not mere noise.
        stretches = [
            np.array_split(course.mean / reference, 20) for reference in (lindblad, equilibrium)
        ]
        away, off = (
            max((100 * (part.mean() - 1) for part in parts), key=abs) for parts in stretches
        )
        error = 100 * np.mean(course.sem / lindblad)
        what, noise = (
            f"Quench over {ramp_ps:g} ps: largest deviation of ⟨x²⟩",
            f"; a point's error is {error:.1f}%",
        )
        findings.append(Finding(f"{what} from QuTiP", f"{away:+.1f}%{noise}", "QuTiP", None))
        if ramp_ps > 1:
            bound = 15 if quick else 5
            findings.append(
                Finding(
                    f"{what} from equilibrium",
                    f"{off:+.1f}%{noise}",
                    f"below {bound}%",
                    bool(abs(off) < bound),
                )
            )
        band(
            axis,
            time / ramp_ps,
            Estimate(course.mean / lindblad, course.sem / lindblad),
            f"{ramp_ps:g} ps",
            linewidth=0.8,
        )
    axis.axhline(1, **EXACT)
    axis.set(xlabel="Time over the ramp's length", ylabel="⟨x²⟩ over QuTiP's", xlim=(0, 2))
    legend_beside(axis)
    return Outcome(findings, figure)


def correlation(folder, quick):
    results = run(variant("correlation.xml", folder, branches=12 if quick else 48))
    course, time = results.courses["correlation[xx_angstrom_angstrom]"], results.time_ps
    damping = 0.5 / (0.1 * PICOSECOND)
    frequency, t = np.sqrt(1 - damping**2), time * PICOSECOND
    shape = np.exp(-damping * t) * (
        np.cos(frequency * t) + damping / frequency * np.sin(frequency * t)
    )
    kubo = 300 * KELVIN / ANGSTROM**2 * shape
    lines = (results.path / "trunk" / "npi.centroid.xyz").read_text().splitlines()
    heights = np.array(
        [float(line.split()[3]) for line in lines if len(line.split()) == 4]
    ).reshape(-1, 100)[200:]
    by_atom = np.array(
        [(heights[: len(heights) - lag] * heights[lag:]).mean(axis=0) for lag in range(len(time))]
    )
    trunk = Estimate(by_atom.mean(axis=1), by_atom.std(axis=1, ddof=1) / 10)
    figure, (axis,) = new_figure(1)
    band(axis, time, course, "branches")
    band(axis, time, trunk, "along the trunk")
    axis.plot(time, kubo, label="Kubo, exact", **EXACT)
    axis.set(xlabel="Time (ps)", ylabel="⟨x(0) x(t)⟩ (Å²)")
    axis.legend(frameon=False)
    findings = [
        agreement_over_time("Correlation, branches against Kubo", course.mean, course.sem, kubo),
        agreement_over_time(
            "Correlation, branches against the trunk",
            course.mean,
            np.hypot(course.sem, trunk.sem),
            trunk.mean,
        ),
    ]
    return Outcome(findings, figure)


def twins(folder, quick):
    results = run(variant("twins.xml", folder, branches=8 if quick else 16))
    plain, response = (
        results.courses[f"{prefix}observable[x_angstrom]"] for prefix in ("", "response:")
    )
    early = (results.time_ps > 0) & (results.time_ps <= 0.1)
    gain = (plain.sem[early] / response.sem[early]).min()
    # At first the kicked atoms fly freely, at 0.15 angstrom per picosecond.
    start = {
        "mean": response.mean[1] / results.time_ps[1],
        "sem": response.sem[1] / results.time_ps[1],
    }
    figure, (axis,) = new_figure(1)
    band(axis, results.time_ps, plain, "branches alone", 1e-3)
    band(axis, results.time_ps, response, "less their twins", 1e-3)
    axis.set(xlabel=TIME_LABEL, ylabel="⟨x⟩ (0.001 Å)")
    legend_beside(axis)
    findings = [
        Finding(
            "Twins: least gain in error over the first 0.1 ps",
            f"{gain:.0f} times",
            "at least 10",
            bool(gain >= 10),
        ),
        agreement(
            "Twins: mean speed over the first 2 fs (within 5%)", start, 0.15, "Å/ps", relative=0.05
        ),
    ]
    return Outcome(findings, figure)
