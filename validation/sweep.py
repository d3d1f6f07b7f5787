"""i-PI's options in every combination, on harmonic oscillators.

Each must give the exact variance and temperature, or be refused. The branches are built, checked
and stepped as a run's are, but in this process and without files. All is in atomic units.
"""

import contextlib
import io
import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ipi.engine.system import System

from ipi_npi.base.arrays import Mask, to_ipi
from ipi_npi.base.errors import InputError
from ipi_npi.inputs import assembly
from ipi_npi.inputs.checks import simulation as checks
from ipi_npi.inputs.checks.combinations import check_combinations
from ipi_npi.inputs.xml.document import Document
from ipi_npi.measurements.kit import estimators
from ipi_npi.plugin.registration import register
from ipi_npi.plugin.stepper import IPIStepper
from ipi_npi.plugin.tuned import TunedStepper, obstacle
from ipi_npi.statistics.estimates import Number
from validation.common import STANDARD_ERRORS_OVER_TIME, Finding, Outcome, agreement, estimate

ATOMS = 256
BEADS = 4
MASS = 2000.0
OMEGA = 3e-3
TEMPERATURE = OMEGA / 3
STEP = 0.1 / OMEGA
SETTLING_STEPS = 120
SAMPLES = 15
STRIDE = 8
# The share of the variance that a check must be able to see. The wrong combinations miss by more.
RESOLUTION = 0.2
# This shares no factor with the count of any option's choices, so the quick form meets each choice.
QUICK_STRIDE = 29

_TAU = f"<tau>{0.7 / OMEGA}</tau>"
_DRIFT = [1.5 * OMEGA, OMEGA, -OMEGA, 2 * OMEGA]
_MODE_DRIFTS = f"<A shape='({BEADS}, 2, 2)'>{_DRIFT * BEADS}</A>"
_BATH = f"<temperature>{TEMPERATURE}</temperature>{_TAU}<atoms>{list(range(ATOMS))}</atoms></bath>"


def _thermostat(mode: str, content: str = _TAU) -> str:
    return f"<thermostat mode='{mode}'>{content}</thermostat>"


THERMOSTATS = {
    "langevin": _thermostat("langevin"),
    "pile_l": _thermostat("pile_l"),
    "pile_g": _thermostat("pile_g"),
    "svr": _thermostat("svr"),
    "cl": _thermostat("cl"),
    "ffl": _thermostat("ffl"),
    "gle": _thermostat("gle", f"<A shape='(2, 2)'>{_DRIFT}</A>"),
    "nm_gle": _thermostat("nm_gle", _MODE_DRIFTS),
    "nm_gle_g": _thermostat("nm_gle_g", _MODE_DRIFTS + _TAU),
    "multi": _thermostat("multi", _thermostat("pile_g") + _thermostat("nm_gle", _MODE_DRIFTS)),
    "langevin bath": _thermostat("regions", f"<bath name='all' mode='langevin'>{_BATH}"),
    "pile bath": _thermostat("regions", f"<bath name='all' mode='pile'>{_BATH}"),
}
# The <frequencies> for each style of scaling the masses of the ring's modes.
RING_MASSES = {
    "rpmd": [],
    "pa-cmd": [4 * OMEGA],
    "wmax-cmd": [2 * OMEGA, 3 * OMEGA],
    "manual": [3 * OMEGA] * 3,
}
FIXED_ATOMS = f"<fixatoms>{list(range(0, ATOMS, 8))}</fixatoms>"


class Combination(NamedTuple):
    """One choice of each option."""

    thermostat: str
    propagator: str
    splitting: str
    ring_masses: str
    fixcom: bool
    has_fixed_atoms: bool


_CHOICES = itertools.product(
    THERMOSTATS,
    ("exact", "cayley", "bab"),
    ("obabo", "baoab"),
    RING_MASSES,
    (False, True),
    (False, True),
)
COMBINATIONS = [Combination(*choices) for choices in _CHOICES]

_INPUT = """<simulation verbosity='quiet'>
<ffchain name='well'>
  <frequency>{frequency}</frequency><spacing>0</spacing><length>1</length>
</ffchain>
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
# Of the ring's normal modes: free, and in the well.
_RING_FREQUENCIES = 2 * BEADS * TEMPERATURE * np.sin(np.pi * np.arange(BEADS) / BEADS)
_SQUARED_FREQUENCIES = OMEGA**2 + _RING_FREQUENCIES**2


def options(folder: Path, quick: bool) -> Outcome:
    """Check that every combination is refused, or samples the exact distribution."""
    register()
    folder.mkdir(parents=True, exist_ok=True)
    variances = {}
    temperatures = {}
    refused = 0
    stride = QUICK_STRIDE if quick else 1
    for seed in range(0, len(COMBINATIONS), stride):
        combination = COMBINATIONS[seed]
        with contextlib.redirect_stdout(io.StringIO()):
            try:
                system = bound_system(folder, combination, seed)
            except InputError:
                refused += 1
                continue
            variances[combination], temperatures[combination] = measure(system, seed)

    what = "Thermostat, propagator, splitting, ring masses, fixcom and fixed atoms"
    findings = [Finding(what, f"{len(variances)} run, {refused} refused", "", None)]
    findings += _all_are_exact("variance", variances)
    findings += _all_are_exact("temperature", temperatures)
    return Outcome(findings)


def _all_are_exact(quantity: str, ratios: dict[Combination, Number]) -> list[Finding]:
    """Check each combination's ratio to the exact value, and their mean."""
    means = np.array([ratio["mean"] for ratio in ratios.values()])
    sems = np.array([ratio["sem"] for ratio in ratios.values()])
    distances = np.abs(means - 1) / sems
    agrees = distances.max() < STANDARD_ERRORS_OVER_TIME
    is_sharp = STANDARD_ERRORS_OVER_TIME * sems.max() < RESOLUTION
    passed = bool(agrees and is_sharp)

    measured = (
        f"at most {distances.max():.1f} standard errors from exact; one is at most {sems.max():.1%}"
    )
    if not passed:
        worst = list(ratios)[distances.argmax()]
        measured += f"; the worst is {tuple(worst)}"
    reference = f"below {STANDARD_ERRORS_OVER_TIME}"
    each = Finding(f"Each combination's {quantity}", measured, reference, passed)

    # The time step leaves an error of (omega dt)^2 / 4, or 0.25%, and more in lighter ring modes.
    what = f"Their mean {quantity} over the exact one, within 1%"
    return [each, agreement(what, estimate(means), 1.0, "", relative=0.01)]


def bound_system(folder: Path, combination: Combination, seed: int) -> System:
    """Build a combination's branch, ready to be stepped.

    Raises:
        InputError: Where a run would refuse the combination.
    """
    text = _INPUT.format(
        frequency=OMEGA / np.sqrt(2),  # each atom is tied to two walls
        temperature=TEMPERATURE,
        propagator=combination.propagator,
        style=combination.ring_masses,
        frequencies=RING_MASSES[combination.ring_masses],
        fixcom=combination.fixcom,
        fixed=FIXED_ATOMS if combination.has_fixed_atoms else "",
        splitting=combination.splitting,
        step=STEP,
        thermostat=THERMOSTATS[combination.thermostat],
        duration=1000 * STEP,
    )
    path = folder / "input.xml"
    path.write_text(text)
    document = Document.read(path)
    try:
        simulation = assembly.build(document, folder, _START)
    except ValueError as error:
        # i-PI refuses some combinations itself.
        if "not supported" not in str(error):
            raise
        raise InputError(str(error)) from error
    checks.check_unbound(simulation)
    simulation.prng.rng = [assembly.random_stream(seed, "branch", 0)]
    simulation.bind(read_only=True)
    system = simulation.syslist[0]
    # With no perturbation, a branch is the trunk.
    check_combinations(document, system, system)
    return system


def measure(system: System, seed: int) -> tuple[Number, Number]:
    """Return the variance and the temperature over their exact values, with errors over atoms.

    A bead's exact variance is k T / m times the sum of 1 / omega^2 over the ring's modes. Both
    results are NaN if a fixed atom has moved.
    """
    is_free = np.ones(ATOMS, bool)
    is_free[system.motion.fixatoms_dof // 3] = False
    _start_at_half_the_temperature(system, is_free, seed)
    reason = obstacle(system, SETTLING_STEPS)
    stepper = IPIStepper(system, None, reason) if reason else TunedStepper(system, None)
    stepper.advance(0, SETTLING_STEPS, sample=False)

    variances = np.zeros(ATOMS)
    thermal_sums = np.zeros((ATOMS, 4))
    for sample in range(SAMPLES):
        step = SETTLING_STEPS + sample * STRIDE
        stepper.advance(step, step + STRIDE, sample=True)
        frame = stepper.frame()
        variances += (frame.positions**2).mean(axis=(1, 2)) / SAMPLES
        thermal_sums += estimators.thermal_terms(frame)

    sum_over_modes = (1 / _SQUARED_FREQUENCIES).sum()
    if system.motion.fixcom:
        sum_over_modes -= 1 / ATOMS / OMEGA**2  # one centroid's worth is held
    exact_variance = TEMPERATURE / MASS * sum_over_modes

    if variances[~is_free].max(initial=0) > 1e-12 * exact_variance:
        unknown = Number(mean=np.nan, sem=np.nan)
        return unknown, unknown
    temperatures = estimators.temperature(thermal_sums[is_free])
    return estimate(variances[is_free] / exact_variance), estimate(temperatures / TEMPERATURE)


def _start_at_half_the_temperature(system: System, is_free: Mask, seed: int) -> None:
    """Draw the normal modes too cold, so that a thermostat that does nothing shows."""
    generator = np.random.default_rng(seed)
    positions, momenta = generator.normal(size=(2, ATOMS, 3, BEADS)) * is_free[:, None, None]
    if system.motion.fixcom:
        centroid = 0
        positions[..., centroid] -= positions[..., centroid].mean(axis=0)
        momenta[..., centroid] -= momenta[..., centroid].mean(axis=0)

    bead_temperature = BEADS * TEMPERATURE / 2
    mass_factors = np.asarray(system.nm.nm_factor)
    system.nm.qnm = to_ipi(positions * np.sqrt(bead_temperature / MASS / _SQUARED_FREQUENCIES))
    system.nm.pnm = to_ipi(momenta * np.sqrt(bead_temperature * MASS * mass_factors))
