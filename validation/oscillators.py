"""The oscillators of examples/, beside QuTiP and closed forms.

The references are computed in units in which hbar, the mass of 1 dalton and the frequency of
500 /cm are 1. Multiply by PICOSECOND, ANGSTROM or KELVIN to go into them, and divide to come out.
"""

import warnings
from pathlib import Path

import numpy as np
from scipy import constants

from ipi_npi.base.arrays import Floats
from ipi_npi.measurements.kit.plotting import TIME_LABEL, band, legend_beside, new_figure
from ipi_npi.statistics.estimates import Estimate
from validation.common import Finding, Outcome, agreement, agreement_over_time, edit, run, variant

with warnings.catch_warnings(action="ignore"):
    import qutip

# The units of frequency, energy and length, in SI.
OMEGA = 2 * np.pi * constants.c * 500e2
ENERGY = constants.hbar * OMEGA
LENGTH = np.sqrt(constants.hbar / (constants.atomic_mass * OMEGA))

PICOSECOND = 1e-12 * OMEGA
ANGSTROM = 1e-10 / LENGTH
KELVIN = constants.k / ENERGY
ELECTRONVOLT = constants.e / ENERGY
HARTREE = constants.value("Hartree energy") / ENERGY
BOHR = constants.value("Bohr radius") / LENGTH

OSCILLATORS = 100
# Those of examples/quench.xml.
BEFORE_QUENCH_K = 600
AFTER_QUENCH_K = 150
QUENCH_FRICTION = 1 / (0.15 * PICOSECOND)

EXACT_STYLE = {"color": "black", "linestyle": "--", "linewidth": 1}


def _mean_quanta(kelvin: float | Floats) -> Floats:
    """Return the Bose-Einstein occupation of the harmonic oscillator."""
    return 1 / np.expm1(1 / (kelvin * KELVIN))


def driven(folder: Path, quick: bool) -> Outcome:
    """Check <x>(t) of a damped oscillator under a force near its resonance."""
    results = run(variant("driven-oscillator.xml", folder, duration=0.5 if quick else 1))
    time = results.time_ps
    course = results.courses["observable[x_angstrom]"]
    exact = _lindblad_driven(time)

    figure, (axis,) = new_figure(1)
    band(axis, time, course, "NPI, P = 4")
    axis.plot(time, exact, label="Lindblad (QuTiP)", **EXACT_STYLE)
    axis.set(xlabel=TIME_LABEL, ylabel="⟨x⟩ (Å)")
    legend_beside(axis)

    what = "Driven oscillator, ⟨x⟩(t) against QuTiP"
    return Outcome([agreement_over_time(what, course.mean, course.sem, exact)], figure)


def _lindblad_driven(time_ps: Floats) -> Floats:
    """Return <x>(t) in angstrom under the master equation, for examples/driven-oscillator.xml."""
    levels = 30
    lower = qutip.destroy(levels)
    position = (lower + lower.dag()) / np.sqrt(2)
    force = 0.02 * ELECTRONVOLT / ANGSTROM
    drive_frequency = 460 / 500
    hamiltonian = [lower.dag() * lower, [-force * position, lambda t: np.cos(drive_frequency * t)]]

    friction = 1 / (0.5 * PICOSECOND)
    quanta = _mean_quanta(300)
    emission = np.sqrt(friction * (quanta + 1)) * lower
    absorption = np.sqrt(friction * quanta) * lower.dag()

    start = qutip.thermal_dm(levels, quanta)
    times = time_ps * PICOSECOND
    solution = qutip.mesolve(hamiltonian, start, times, [emission, absorption], e_ops=[position])
    return solution.expect[0].real / ANGSTROM


def quench(folder: Path, quick: bool) -> Outcome:
    """Check <x^2>(t) after a sudden fall of the bath's temperature, harmonic and anharmonic."""
    findings = []
    figure, axes = new_figure(2, columns=2, height=3)
    beads = [16] if quick else [1, 4, 16, 32]
    branches = 8 if quick else 16
    for axis, (name, quartic) in zip(axes, (("harmonic", 0), ("anharmonic", 0.03)), strict=True):
        for nbeads in beads:
            place = folder / f"{name}-{nbeads}"
            results = run(variant("quench.xml", place, nbeads, quartic=quartic, branches=branches))
            time = results.time_ps
            course = results.courses["observable[x2_angstrom2]"]
            exact, limit = _lindblad_quench(quartic, time)
            band(axis, time, course, f"P = {nbeads}")

            what = f"Quench, {name}, P = {nbeads}"
            final = results.summary["observables"]["x2_angstrom2"]
            # Trotter's error at P = 16 is 1.1% for the harmonic oscillator, and falls as 1 / P^2.
            tolerance = 0.03 * (16 / nbeads) ** 2
            at_end = agreement(f"{what}: final ⟨x²⟩", final, limit, "Å²", relative=tolerance)
            if nbeads < 16:
                at_end.passed = None
            deviation = _largest_deviation(time, course, exact)
            on_the_way = Finding(f"{what}: largest deviation on the way", deviation, "QuTiP", None)
            findings += [at_end, on_the_way]

        axis.plot(time, exact, label="Lindblad (QuTiP)", **EXACT_STYLE)
        axis.set(xlabel=TIME_LABEL, ylabel="⟨x²⟩ (Å²)", title=name, xlim=(0, 1), ylim=(0, None))
    axes[1].legend(frameon=False)
    return Outcome(findings, figure)


def _largest_deviation(time_ps: Floats, course: Estimate, exact: Floats) -> str:
    deviations = course.mean / exact - 1
    worst = np.abs(deviations).argmax()
    error = course.sem[worst] / exact[worst]
    return f"{100 * deviations[worst]:+.1f} ± {100 * error:.1f}% at {time_ps[worst]:.2f} ps"


def _lindblad_quench(quartic: float, time_ps: Floats) -> tuple[Floats, float]:
    """Return <x^2>(t) and its limit in square angstrom, under the secular master equation.

    An Ohmic bath with the friction gamma takes the oscillator from level a to level b at the rate
    2 gamma |x_ba|^2 E / (1 - exp(-E / k T)), where E = E_a - E_b.
    """
    levels = 14
    lower = qutip.destroy(100)
    position = (lower + lower.dag()) / np.sqrt(2)
    # Each of an atom's two springs adds quartic x^4 / 4, in atomic units.
    anharmonicity = 2 * quartic * HARTREE / BOHR**4 * position**4 / 4
    energies, states = (lower.dag() * lower + anharmonicity).eigenstates(eigvals=levels)

    def among_levels(operator: qutip.Qobj) -> np.ndarray:
        matrix = np.zeros((levels, levels), complex)
        for row, column in np.ndindex(levels, levels):
            matrix[row, column] = operator.matrix_element(states[row], states[column])
        return matrix

    def thermal_state(kelvin: float) -> qutip.Qobj:
        weights = np.exp(-energies / (kelvin * KELVIN))
        return qutip.Qobj(np.diag(weights)).unit()

    couplings = np.abs(among_levels(position))
    jumps = []
    for end, start in np.argwhere(couplings > 1e-4):
        released = energies[start] - energies[end]
        thermal_factor = -1 / np.expm1(-released / (AFTER_QUENCH_K * KELVIN))
        rate = 2 * QUENCH_FRICTION * couplings[end, start] ** 2 * released * thermal_factor
        jumps.append(np.sqrt(rate) * qutip.projection(levels, end, start))

    hamiltonian = qutip.Qobj(np.diag(energies))
    square = qutip.Qobj(among_levels(position**2))
    before = thermal_state(BEFORE_QUENCH_K)
    solution = qutip.mesolve(hamiltonian, before, time_ps * PICOSECOND, jumps, e_ops=[square])
    limit = qutip.expect(square, thermal_state(AFTER_QUENCH_K))
    return np.real(solution.expect[0]) / ANGSTROM**2, np.real(limit) / ANGSTROM**2


def ramp(folder: Path, quick: bool) -> Outcome:
    """Check that <x^2> follows equilibrium in a slow quench, and measure it in faster ones."""
    if quick:
        branches_by_ramp_ps = {4: 2}
        nbeads = 16
        bound_percent = 15
    else:
        branches_by_ramp_ps = {0.1: 16, 1: 16, 10: 8}
        nbeads = 32
        bound_percent = 5

    findings = []
    figure, (axis,) = new_figure(1, height=3)
    for ramp_ps, branches in branches_by_ramp_ps.items():
        path = variant(
            "quench.xml",
            folder / str(ramp_ps),
            nbeads,
            quartic=0,
            branches=branches,
            duration=max(1.2 * ramp_ps, 0.5),
            discard=0,
        )
        edit(path, "</quench>", f"</quench><quench_time units='picosecond'>{ramp_ps}</quench_time>")
        results = run(path)
        course = results.courses["observable[x2_angstrom2]"]
        lindblad, equilibrium = _lindblad_ramp(results.time_ps, ramp_ps)
        relative = Estimate(course.mean / lindblad, course.sem / lindblad)
        band(axis, results.time_ps / ramp_ps, relative, f"{ramp_ps:g} ps", linewidth=0.8)

        what = f"Quench over {ramp_ps:g} ps: largest deviation of ⟨x²⟩"
        noise = f"a point's error is {100 * relative.sem.mean():.1f}%"
        percent = _largest_smoothed_percent(relative.mean)
        findings.append(Finding(f"{what} from QuTiP", f"{percent:+.1f}%; {noise}", "QuTiP", None))
        if ramp_ps > 1:
            percent = _largest_smoothed_percent(course.mean / equilibrium)
            finding = Finding(
                what=f"{what} from equilibrium",
                measured=f"{percent:+.1f}%; {noise}",
                reference=f"below {bound_percent}%",
                passed=bool(abs(percent) < bound_percent),
            )
            findings.append(finding)

    axis.axhline(1, **EXACT_STYLE)
    axis.set(xlabel="Time over the ramp's length", ylabel="⟨x²⟩ over QuTiP's", xlim=(0, 2))
    legend_beside(axis)
    return Outcome(findings, figure)


def _largest_smoothed_percent(ratios: Floats) -> float:
    """Return the largest deviation from 1 among twenty stretches, so that it is not mere noise."""
    deviations = [100 * (stretch.mean() - 1) for stretch in np.array_split(ratios, 20)]
    return max(deviations, key=abs)


def _lindblad_ramp(time_ps: Floats, ramp_ps: float) -> tuple[Floats, Floats]:
    """Return <x^2>(t) of the harmonic oscillator in a bath that cools linearly.

    Returns:
        Its value under the master equation, and that in equilibrium with the bath at each time,
        both in square angstrom.
    """

    def bath_quanta(t: float | Floats) -> Floats:
        kelvin = np.interp(t, [0, ramp_ps * PICOSECOND], [BEFORE_QUENCH_K, AFTER_QUENCH_K])
        return _mean_quanta(kelvin)

    levels = 14
    lower = qutip.destroy(levels)
    number = lower.dag() * lower
    emission = qutip.QobjEvo([lower, lambda t: np.sqrt(QUENCH_FRICTION * (bath_quanta(t) + 1))])
    absorption = qutip.QobjEvo([lower.dag(), lambda t: np.sqrt(QUENCH_FRICTION * bath_quanta(t))])

    start = qutip.thermal_dm(levels, bath_quanta(0))
    times = time_ps * PICOSECOND
    solution = qutip.mesolve(number, start, times, [emission, absorption], e_ops=[number])
    quanta = np.real(solution.expect[0])
    # <x^2> = <n> + 1 / 2
    return (quanta + 0.5) / ANGSTROM**2, (bath_quanta(times) + 0.5) / ANGSTROM**2


def correlation(folder: Path, quick: bool) -> Outcome:
    """Check <x(0) x(t)> from unperturbed branches against the exact one, and the trunk's own."""
    results = run(variant("correlation.xml", folder, branches=12 if quick else 48))
    time = results.time_ps
    course = results.courses["correlation[xx_angstrom_angstrom]"]
    kubo = _kubo_correlation(time)
    trunk = _correlation_along_trunk(results.path / "trunk/npi.centroid.xyz", lags=len(time))

    figure, (axis,) = new_figure(1)
    band(axis, time, course, "branches")
    band(axis, time, trunk, "along the trunk")
    axis.plot(time, kubo, label="Kubo, exact", **EXACT_STYLE)
    axis.set(xlabel="Time (ps)", ylabel="⟨x(0) x(t)⟩ (Å²)")
    axis.legend(frameon=False)

    what = "Correlation, branches against"
    sem_of_difference = np.hypot(course.sem, trunk.sem)
    findings = [
        agreement_over_time(f"{what} Kubo", course.mean, course.sem, kubo),
        agreement_over_time(f"{what} the trunk", course.mean, sem_of_difference, trunk.mean),
    ]
    return Outcome(findings, figure)


def _kubo_correlation(time_ps: Floats) -> Floats:
    """Return the Kubo-transformed <x(0) x(t)> of examples/correlation.xml, in square angstrom.

    It is the classical one: k T exp(-g t) (cos w t + g / w sin w t), where g is half the friction
    and w^2 = 1 - g^2.
    """
    t = time_ps * PICOSECOND
    damping = 0.5 / (0.1 * PICOSECOND)
    frequency = np.sqrt(1 - damping**2)
    oscillation = np.cos(frequency * t) + damping / frequency * np.sin(frequency * t)
    return 300 * KELVIN / ANGSTROM**2 * np.exp(-damping * t) * oscillation


def _correlation_along_trunk(trajectory: Path, lags: int) -> Estimate:
    """Return <z(0) z(t)> over all time origins, with its error from the independent atoms."""
    equilibration_frames = 200
    values = []
    for line in trajectory.read_text().splitlines():
        words = line.split()
        is_atom = len(words) == 4  # a name, x, y and z
        if is_atom:
            values.append(float(words[-1]))
    z = np.reshape(values, (-1, OSCILLATORS))[equilibration_frames:]

    by_atom = np.zeros((lags, OSCILLATORS))
    for lag in range(lags):
        by_atom[lag] = np.mean(z[: len(z) - lag] * z[lag:], axis=0)
    return Estimate(by_atom.mean(axis=1), by_atom.std(axis=1, ddof=1) / np.sqrt(OSCILLATORS))


def twins(folder: Path, quick: bool) -> Outcome:
    """Check that subtracting twins brings out the response to a weak kick."""
    results = run(variant("twins.xml", folder, branches=8 if quick else 16))
    time = results.time_ps
    alone = results.courses["observable[x_angstrom]"]
    response = results.courses["response:observable[x_angstrom]"]

    figure, (axis,) = new_figure(1)
    band(axis, time, alone, "branches alone", 1e-3)
    band(axis, time, response, "less their twins", 1e-3)
    axis.set(xlabel=TIME_LABEL, ylabel="⟨x⟩ (0.001 Å)")
    legend_beside(axis)

    is_early = (time > 0) & (time <= 0.1)
    gain = (alone.sem[is_early] / response.sem[is_early]).min()
    what = "Twins: least gain in error over the first 0.1 ps"
    findings = [Finding(what, f"{gain:.0f} times", "at least 10", bool(gain >= 10))]

    # Up to the first sample, the kicked atoms fly freely.
    kick_angstrom_per_ps = 0.15
    speed = {"mean": response.mean[1] / time[1], "sem": response.sem[1] / time[1]}
    what = "Twins: mean speed over the first 2 fs (within 5%)"
    findings.append(agreement(what, speed, kick_angstrom_per_ps, "Å/ps", relative=0.05))
    return Outcome(findings, figure)
