"""Baths with memory, and temperatures that change in time. Atomic units."""

import numpy as np
import pytest
from helpers import add, assert_within_errors, chain, edit, outputs, rows, run, wire
from scipy.integrate import solve_ivp

from ipi_npi.dynamics.baths.regional import RegionalBaths
from ipi_npi.dynamics.baths.settings import Bath, Regions, Variation
from ipi_npi.rings.regions import Slab
from ipi_npi.rings.ring import Rings
from validation.common import estimate

ATOMS, BEADS, MASS, COOL, TAU, STEP = 3000, 2, 1800.0, 1e-3, 400.0, 10.0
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


def free_particles(bath):
    rings, generator = (
        Rings.unconstrained(["H"] * ATOMS, np.full(ATOMS, MASS), np.eye(3), BEADS, COOL),
        np.random.default_rng(0),
    )
    baths = RegionalBaths(
        Regions(baths=[bath]), rings, np.full((ATOMS, 3), 0.25 / BEADS**0.5), generator
    )
    baths.prepare(STEP)
    return baths, generator.normal(0, (MASS * BEADS * COOL) ** 0.5, (ATOMS, 3, BEADS))


@pytest.mark.parametrize("shape", SHAPES)
def test_free_particles_follow_the_bath_with_its_lag(shape):
    parts, target = SHAPES[shape]
    baths, momenta = free_particles(
        Bath(
            name="a",
            temperature=3 * COOL,
            tau=TAU,
            atoms=np.arange(ATOMS),
            variation=Variation(shape=shape, **parts),
        )
    )
    times = 300.0 * np.arange(1, 6)
    lagging = solve_ivp(
        lambda t, y: 2 * (target(t) - y) / TAU, (0, 1500), [COOL], t_eval=times, max_step=5
    ).y[0]
    for expected in lagging:
        for _ in range(30):
            baths.act(np.zeros((ATOMS, 3)), momenta)
        assert_within_errors(
            estimate(momenta.ravel() ** 2 / (MASS * BEADS)), expected, resolution=expected / 10
        )


def test_a_drude_bath_has_its_memory_and_its_temperature_also_for_newcomers():
    memory = 300.0
    baths, momenta = free_particles(
        Bath(
            name="a",
            mode="drude",
            temperature=COOL,
            tau=TAU,
            memory_time=memory,
            slab=Slab("z", 0.5, 1),
        )
    )
    start, inside = momenta.copy(), np.full((ATOMS, 3), 0.75 * BEADS**0.5)
    baths.act(inside / 3, momenta)
    assert np.array_equal(momenta, start)
    frequency = np.sqrt(1 / (TAU * memory) - 0.25 / memory**2)
    for time in 300.0 * np.arange(1, 5):
        for _ in range(30):
            baths.act(inside, momenta)
        expected = np.exp(-time / (2 * memory)) * (
            np.cos(frequency * time) + np.sin(frequency * time) / (2 * memory * frequency)
        )
        for other, value in ((start, expected), (momenta, 1)):
            assert_within_errors(
                estimate((momenta * other).ravel() / (MASS * BEADS * COOL)), value, resolution=0.06
            )
    assert baths.heat().sum() == pytest.approx((momenta**2 - start**2).sum() / (2 * MASS * BEADS))


RAMP = "<quench units='kelvin'>150</quench><quench_time units='picosecond'>0.1</quench_time>"
CASES = {
    "drude, a ramp and twins": lambda name, **times: add(
        wire(
            name,
            forces="builtin",
            scheme="fast",
            bath="drude",
            memory_time=0.01,
            ramp=0.1,
            timestep=0.0005,
            **times,
        ),
        "<twins>True</twins>",
    ),
    "a ramped quench": lambda name, **times: add(
        chain(name, bath="pile", timestep=0.0001, **times), RAMP
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_run_extends_bit_for_bit_and_books_all_energy(case):
    whole, parts = (
        CASES[case](name, branches=1, duration=time)
        for name, time in (("whole", 0.15), ("parts", 0.063))
    )
    for path in (whole, parts):
        add(path, "<row_stride>10</row_stride>")
    run(parts)
    results = run(whole)
    assert outputs(run(edit(parts, ">0.063<", ">0.15<")).path) == outputs(results.path)
    blocks = rows(results.path)
    assert np.ptp(blocks["conserved"]) < 0.05 * np.ptp(
        blocks["heat"].sum(axis=(1, 2)) + blocks["work"]
    )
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
    assert (code != 0, words in text) == (True, True), text
