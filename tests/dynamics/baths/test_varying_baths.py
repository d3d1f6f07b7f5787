"""Baths with memory, and temperatures that change in time. Atomic units."""

import numpy as np
import pytest
from helpers import add, assert_within_errors, chain, edit, outputs, rows, run, wire
from scipy.integrate import solve_ivp

from ipi_npi.dynamics.baths.regional import RegionalBaths
from ipi_npi.dynamics.baths.settings import Bath, Regions
from ipi_npi.dynamics.baths.variation import Variation
from ipi_npi.rings.regions import Slab
from ipi_npi.rings.ring import Rings
from validation.common import estimate

ATOMS = 3000
BEADS = 2
MASS = 1800.0
COOL = 1e-3
TAU = 400.0
STEP = 10.0
# The tags of each shape, and the bath's kT that they should give as a function of time.
SHAPES = {
    "ramp": (
        {"start": 200.0, "duration": 800.0},
        lambda t: COOL * np.interp(t, [200, 1000], [1, 3]),
    ),
    "step": ({"start": 500.0, "initial": 6 * COOL}, lambda t: COOL * (6 if t < 500 else 3)),
    "sine": (
        {"amplitude": 2 * COOL, "period": 1500.0},
        lambda t: COOL * (3 + 2 * np.sin(2 * np.pi * t / 1500)),
    ),
}


def free_particles(**settings):
    """Return one bath with these settings, and momenta in equilibrium at COOL."""
    rings = Rings.unconstrained(["H"] * ATOMS, np.full(ATOMS, MASS), np.eye(3), BEADS, COOL)
    generator = np.random.default_rng(0)
    regions = Regions(baths=[Bath(name="a", tau=TAU, **settings)])
    baths = RegionalBaths(regions, rings, np.full((ATOMS, 3), 0.25 / BEADS**0.5), generator)
    baths.prepare(STEP)
    momenta = generator.normal(0, (MASS * BEADS * COOL) ** 0.5, (ATOMS, 3, BEADS))
    return baths, momenta


@pytest.mark.parametrize("shape", SHAPES)
def test_free_particles_follow_the_bath_with_its_lag(shape):
    parts, target = SHAPES[shape]
    variation = Variation(shape=shape, **parts)
    baths, momenta = free_particles(
        temperature=3 * COOL, atoms=np.arange(ATOMS), variation=variation
    )

    def warming(time, temperature):
        return 2 * (target(time) - temperature) / TAU

    times = 300.0 * np.arange(1, 6)
    (lagging,) = solve_ivp(warming, (0, 1500), [COOL], t_eval=times, max_step=5).y
    for expected in lagging:
        for _ in range(30):
            baths.act(np.zeros((ATOMS, 3)), momenta)
        temperature = estimate(momenta.ravel() ** 2 / (MASS * BEADS))
        assert_within_errors(temperature, expected, resolution=expected / 10)


def test_a_drude_bath_has_its_memory_and_its_temperature_also_for_newcomers():
    memory = 300.0
    baths, momenta = free_particles(
        mode="drude", temperature=COOL, memory_time=memory, slab=Slab("z", 0.5, 1)
    )
    start = momenta.copy()
    inside = np.full((ATOMS, 3), 0.75 * BEADS**0.5)
    outside = inside / 3
    baths.act(outside, momenta)
    assert np.array_equal(momenta, start)

    def correlation_with(other):
        return estimate((momenta * other).ravel() / (MASS * BEADS * COOL))

    frequency = np.sqrt(1 / (TAU * memory) - 0.25 / memory**2)
    for time in 300.0 * np.arange(1, 5):
        for _ in range(30):
            baths.act(inside, momenta)
        swing = np.cos(frequency * time) + np.sin(frequency * time) / (2 * memory * frequency)
        expected = np.exp(-time / (2 * memory)) * swing
        assert_within_errors(correlation_with(start), expected, resolution=0.06)
        assert_within_errors(correlation_with(momenta), 1, resolution=0.06)
    assert baths.heat().sum() == pytest.approx((momenta**2 - start**2).sum() / (2 * MASS * BEADS))


def ramped_drude_baths_with_twins(name, **times):
    baths = {"bath": "drude", "memory_time": 0.01, "ramp": 0.1}
    path = wire(name, forces="builtin", scheme="fast", timestep=0.0005, **baths, **times)
    return add(path, "<twins>True</twins>")


def ramped_quench(name, **times):
    ramp = "<quench units='kelvin'>150</quench><quench_time units='picosecond'>0.1</quench_time>"
    return add(chain(name, bath="pile", timestep=0.0001, **times), ramp)


CASES = {"drude, a ramp and twins": ramped_drude_baths_with_twins, "a ramped quench": ramped_quench}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_run_extends_bit_for_bit_and_books_all_energy(case):
    whole = CASES[case]("whole", branches=1, duration=0.15)
    parts = CASES[case]("parts", branches=1, duration=0.063)
    for path in (whole, parts):
        add(path, "<row_stride>10</row_stride>")
    run(parts)
    results = run(whole)
    extended = run(edit(parts, ">0.063<", ">0.15<"))
    assert outputs(extended.path) == outputs(results.path)
    blocks = rows(results.path)
    energy_put_in = blocks["heat"].sum(axis=(1, 2)) + blocks["work"]
    assert np.ptp(blocks["conserved"]) < 0.05 * np.ptp(energy_put_in)
    assert (results.summary["transport"]["conductance_W_per_K"] is None) == ("drude" in case)


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ("<variation shape='ramp'/>", "needs a <duration>"),
        (
            "<variation shape='step'><start>1</start><period>1</period></variation>",
            "<period> has no meaning",
        ),
        (
            "<variation shape='sine'><amplitude>1</amplitude><period>1</period></variation>",
            "must be below",
        ),
        ("<memory_time>1</memory_time>", "no other takes one"),
    ],
)
def test_settings_that_would_be_ignored_are_refused(tags, words, call):
    code, text = call("check", edit(chain(), "</bath>", f"{tags}</bath>"))
    assert code != 0, text
    assert words in text
