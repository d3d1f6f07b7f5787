"""i-PI's options in every combination, on harmonic oscillators: the exact variance and temperature, or a refusal.

Atomic units. The branches are built, checked and stepped as a run's are, but in this process and without files.
"""

import contextlib
import io
import itertools
from collections import Counter

import numpy as np

from ipi_npi.base.arrays import to_ipi
from ipi_npi.base.errors import InputError
from ipi_npi.inputs import assembly
from ipi_npi.inputs.checks import simulation as checks
from ipi_npi.inputs.xml.document import Document
from ipi_npi.measurements.kit import estimators
from ipi_npi.plugin.registration import register
from ipi_npi.plugin.stepper import IPIStepper
from ipi_npi.plugin.tuned import TunedStepper, obstacle
from validation.common import STANDARD_ERRORS_OVER_TIME, Finding, Outcome, agreement, estimate

ATOMS, BEADS, MASS, OMEGA = 256, 4, 2000.0, 3e-3
TEMPERATURE, STEP = OMEGA / 3, 0.1 / OMEGA
SETTLING, SAMPLES, STRIDE = 120, 15, 8
RESOLUTION = 0.2  # the wrong combinations miss the variance by more

_TAU = f"<tau>{0.7 / OMEGA}</tau>"
_DRIFT = [1.5 * OMEGA, OMEGA, -OMEGA, 2 * OMEGA]
_MODE_DRIFTS = f"<A shape='({BEADS}, 2, 2)'>{_DRIFT * BEADS}</A>"
_BATH = f"<temperature>{TEMPERATURE}</temperature>{_TAU}<atoms>{list(range(ATOMS))}</atoms></bath>"


def _thermostat(mode, content=_TAU):
    return f"<thermostat mode='{mode}'>{content}</thermostat>"


THERMOSTATS = {
    **{mode: _thermostat(mode) for mode in ("langevin", "pile_l", "pile_g", "svr", "cl", "ffl")},
    "gle": _thermostat("gle", f"<A shape='(2, 2)'>{_DRIFT}</A>"),
    "nm_gle": _thermostat("nm_gle", _MODE_DRIFTS),
    "nm_gle_g": _thermostat("nm_gle_g", _MODE_DRIFTS + _TAU),
    "multi": _thermostat("multi", _thermostat("pile_g") + _thermostat("nm_gle", _MODE_DRIFTS)),
    "langevin bath": _thermostat("regions", f"<bath name='all' mode='langevin'>{_BATH}"),
    "pile bath": _thermostat("regions", f"<bath name='all' mode='pile'>{_BATH}"),
}
RING_MASSES = {
    "rpmd": [],
    "pa-cmd": [4 * OMEGA],
    "wmax-cmd": [2 * OMEGA, 3 * OMEGA],
    "manual": [3 * OMEGA] * 3,
}
FIXED = {False: "", True: f"<fixatoms>{list(range(0, ATOMS, 8))}</fixatoms>"}
COMBINATIONS = list(
    itertools.product(
        THERMOSTATS,
        ("exact", "cayley", "bab"),
        ("obabo", "baoab"),
        RING_MASSES,
        (False, True),
        FIXED,
    )
)

_INPUT = """<simulation verbosity='quiet'>
<ffchain name='well'><frequency>{frequency}</frequency><spacing>0</spacing><length>1</length></ffchain>
<system>
  <forces><force forcefield='well'/></forces>
  <ensemble><temperature>{temperature}</temperature></ensemble>
  <normal_modes propagator='{propagator}' transform='matrix'>
    <frequencies style='{style}'>{frequencies}</frequencies><nmts>2</nmts>
  </normal_modes>
  <motion mode='dnemd'>
    <fixcom>{fixcom}</fixcom>{fixed}
    <dynamics mode='nvt' splitting='{splitting}'><timestep>{step}</timestep>{thermostat}</dynamics>
    <dnemd><branches>1</branches><duration>{duration}</duration></dnemd>
  </motion>
</system></simulation>"""
_START = {
    "q": np.zeros((BEADS, 3 * ATOMS)),
    "masses": np.full(ATOMS, MASS),
    "names": np.array(["H"] * ATOMS),
    "cell": 20 * np.identity(3),
}
_SQUARED_FREQUENCIES = (
    OMEGA**2 + (2 * BEADS * TEMPERATURE * np.sin(np.pi * np.arange(BEADS) / BEADS)) ** 2
)


def bound_system(folder, combination, seed):
    """Raises an InputError where a run would."""
    thermostat, propagator, splitting, style, fixcom, fixed = combination
    path = folder / "input.xml"
    path.write_text(
        _INPUT.format(
            frequency=OMEGA / np.sqrt(2),  # each atom is tied to two walls
            temperature=TEMPERATURE,
            propagator=propagator,
            style=style,
            frequencies=RING_MASSES[style],
            fixcom=fixcom,
            fixed=FIXED[fixed],
            splitting=splitting,
            step=STEP,
            thermostat=THERMOSTATS[thermostat],
            duration=1000 * STEP,
        )
    )
    document = Document.read(path)
    try:
        simulation = assembly.build(document, folder, _START)
    except ValueError as error:
        if "not supported" not in str(error):
            raise
        raise InputError(str(error)) from error
    checks.check_unbound(simulation)
    simulation.prng.rng = [assembly.random_stream(seed, "branch", 0)]
    simulation.bind(read_only=True)
    system = simulation.syslist[0]
    # With no perturbation, a branch is the trunk.
    checks.check_combinations(document, system, system)
    return system


def measure(system, seed):
    """The variance and the temperature over their exact values, from a start at half the temperature."""
    nm, fixcom, generator = system.nm, system.motion.fixcom, np.random.default_rng(seed)
    free = np.ones(ATOMS, bool)
    free[system.motion.fixatoms_dof // 3] = False
    positions, momenta = generator.normal(size=(2, ATOMS, 3, BEADS)) * free[:, None, None]
    for array in (positions, momenta) if fixcom else ():
        array[..., 0] -= array[..., 0].mean(axis=0)
    nm.qnm = to_ipi(positions * np.sqrt(BEADS * TEMPERATURE / 2 / MASS / _SQUARED_FREQUENCIES))
    nm.pnm = to_ipi(momenta * np.sqrt(BEADS * TEMPERATURE / 2 * MASS * np.asarray(nm.nm_factor)))
    reason = obstacle(system, SETTLING)
    stepper = IPIStepper(system, None, reason) if reason else TunedStepper(system, None)
    stepper.advance(0, SETTLING, sample=False)
    squares, terms = np.zeros(ATOMS), np.zeros((ATOMS, 4))
    for step in range(SETTLING, SETTLING + SAMPLES * STRIDE, STRIDE):
        stepper.advance(step, step + STRIDE, sample=True)
        frame = stepper.frame()
        squares += (frame.positions**2).mean(axis=(1, 2)) / SAMPLES
        terms += estimators.thermal_terms(frame)
    exact = TEMPERATURE / MASS * ((1 / _SQUARED_FREQUENCIES).sum() - fixcom / ATOMS / OMEGA**2)
    strayed = squares[~free].max(initial=0) > 1e-12 * exact
    ratios = squares[free] / exact, estimators.temperature(terms[free]) / TEMPERATURE
    return [estimate(ratio * (np.nan if strayed else 1)) for ratio in ratios]


def options(folder, quick):
    register()
    folder.mkdir(parents=True, exist_ok=True)
    results, refused = {}, Counter()
    # 29 shares no factor with the count of any option's choices, so the quick form meets every choice.
    for seed, combination in list(enumerate(COMBINATIONS))[:: 29 if quick else 1]:
        with contextlib.redirect_stdout(io.StringIO()):
            try:
                system = bound_system(folder, combination, seed)
            except InputError:
                refused[combination[0]] += 1
            else:
                results[combination] = measure(system, seed)
    count = f"{len(results)} run, {refused.total()} refused"
    findings = [
        Finding(
            "Thermostat, propagator, splitting, ring masses, fixcom and fixed atoms",
            count,
            "",
            None,
        )
    ]
    for index, what in enumerate(("variance", "temperature")):
        means, sems = (
            np.array([pair[index][key] for pair in results.values()]) for key in ("mean", "sem")
        )
        distances = np.abs(means - 1) / sems
        passed = (
            distances.max() < STANDARD_ERRORS_OVER_TIME
            and STANDARD_ERRORS_OVER_TIME * sems.max() < RESOLUTION
        )
        measured = f"at most {distances.max():.1f} standard errors from exact; one is at most {sems.max():.1%}"
        if not passed:
            measured += f"; the worst is {list(results)[distances.argmax()]}"
        findings += [
            Finding(
                f"Each combination's {what}",
                measured,
                f"below {STANDARD_ERRORS_OVER_TIME}",
                bool(passed),
            ),
            # The time step leaves an error of (omega dt)^2 / 4, or 0.25%, and more in lighter ring modes.
            agreement(
                f"Their mean {what} over the exact one, within 1%",
                estimate(means),
                1.0,
                "",
                relative=0.01,
            ),
        ]
    return Outcome(findings)
