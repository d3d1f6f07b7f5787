"""The tuned integrator from arrays and force functions, beside closed forms. Atomic units."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import assert_within_errors

from ipi_npi.dynamics.baths.regional import RegionalBaths
from ipi_npi.dynamics.baths.settings import Bath, Regions
from ipi_npi.dynamics.integrator import Integrator, Scheme
from ipi_npi.dynamics.langevin import GlobalLangevin
from ipi_npi.dynamics.levels import Term
from ipi_npi.dynamics.perturbations import Forcing
from ipi_npi.dynamics.pushes import Drive
from ipi_npi.rings.ring import Rings
from validation.common import estimate

MASS, OMEGA, TEMPERATURE, STEP = 1800.0, 3e-3, 1e-3, 15.0


class Well:
    def add(self, positions, totals, per_atom):
        totals.forces -= MASS * OMEGA**2 * positions
        totals.energy += MASS * OMEGA**2 * (positions**2).sum(axis=(0, 1)) / 2


def rings_of(natoms, nbeads):
    masses = np.full(natoms, MASS)
    return Rings.unconstrained(["H"] * natoms, masses, 100 * np.eye(3), nbeads, TEMPERATURE)


def at_rest_in_the_well(rings, scheme, positions, **options):
    momenta = np.zeros_like(positions)
    return Integrator(rings, scheme, [Term(Well())], positions, momenta, **options)


@pytest.mark.parametrize("propagator", ["exact", "cayley"])
def test_each_mode_swings_at_its_frequency_and_energy_is_conserved(propagator):
    start = np.random.default_rng(0).normal(size=(1, 3, 4))
    scheme = Scheme(1.0, propagator=propagator)
    integrator = at_rest_in_the_well(rings_of(1, 4), scheme, start.copy())
    before = integrator.frame().conserved
    integrator.advance(0, 1000, sample=True)
    frequencies = np.hypot(OMEGA, 8 * TEMPERATURE * np.sin(np.pi * np.arange(4) / 4))
    np.testing.assert_allclose(integrator.positions, start * np.cos(1000 * frequencies), atol=1e-4)
    assert integrator.frame().conserved == pytest.approx(before, rel=1e-5)


@pytest.mark.parametrize("splitting", ["obabo", "baoab"])
@pytest.mark.parametrize("thermostat", ["langevin", "pile_l", "regions"])
def test_a_thermostat_gives_the_variance_of_the_ring(thermostat, splitting):
    rings = rings_of(1000, 4)
    generator = np.random.default_rng(1)
    positions = np.zeros((1000, 3, 4))
    bath = Bath(name="all", temperature=TEMPERATURE, tau=200.0, atoms=np.arange(1000))
    heat_baths = {
        "langevin": GlobalLangevin(rings, generator, 200.0),
        "pile_l": GlobalLangevin(rings, generator, 200.0, pile_scale=1.0),
        "regions": RegionalBaths(Regions(baths=[bath]), rings, positions[..., 0], generator),
    }
    scheme = Scheme(STEP, splitting)
    integrator = at_rest_in_the_well(rings, scheme, positions, thermostat=heat_baths[thermostat])
    integrator.advance(0, 400, sample=True)
    frame = integrator.frame()
    variance = estimate((frame.positions**2).mean(axis=2).ravel())
    exact = (TEMPERATURE / MASS / (OMEGA**2 + rings.frequencies**2)).sum()
    assert_within_errors(variance, exact, resolution=exact / 8)
    assert abs(frame.conserved) < 0.01 * frame.potential


def test_a_constant_drive_shifts_the_well_and_its_work_is_booked():
    rings = rings_of(1, 3)
    force = 1e-3
    forcing = Forcing([Drive(force=np.array([0, 0, force])).at_each_step(rings, 1.0)])
    integrator = at_rest_in_the_well(rings, Scheme(1.0), np.zeros((1, 3, 3)), forcing=forcing)
    integrator.advance(0, 700, sample=True)
    frame = integrator.frame()
    height = force / (MASS * OMEGA**2) * (1 - np.cos(700 * OMEGA))
    assert frame.centroids[0] == pytest.approx([0, 0, height], rel=1e-5)
    assert forcing.work / rings.nbeads == pytest.approx(force * height, rel=1e-5)
    assert frame.conserved == pytest.approx(force * height, rel=1e-5)


def modules_loaded_by(*modules):
    code = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_dynamics_and_analysis_load_nothing_of_ipi():
    assert "ipi" not in modules_loaded_by("ipi_npi.dynamics.integrator", "ipi_npi.analysis.study")


def test_the_integrator_loads_nothing_of_water():
    loaded = modules_loaded_by("ipi_npi.dynamics.integrator")
    assert "ipi_npi.dynamics.levels" in loaded
    assert "ipi_npi.models.water" not in loaded


def test_the_catalogue_of_bath_modes_loads_nothing_slow():
    loaded = modules_loaded_by("ipi_npi.dynamics.baths.catalogue")
    assert "ipi_npi.dynamics.baths.drude" in loaded
    assert {"ipi", "numba", "scipy"}.isdisjoint(loaded)
