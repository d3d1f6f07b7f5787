"""Temperatures with the centre of mass held still."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, assert_within_errors, edit, run

from ipi_npi.base.errors import InputError
from ipi_npi.dynamics.integrator import Integrator, Scheme
from ipi_npi.dynamics.langevin import GlobalLangevin
from ipi_npi.inputs.plan import make_plan
from ipi_npi.measurements.kit import estimators
from ipi_npi.rings.ring import Rings
from validation.common import estimate


def one_atom():
    return Path(shutil.copytree(DATA / "cases/default-fixcom", "case")) / "input.xml"


@pytest.mark.parametrize("nbeads", [1, 3])
def test_each_atom_of_a_free_pair_has_the_thermostats_temperature(nbeads):
    """The heavy atom keeps only a fifth of its centroid's kinetic energy."""
    temperature = 1e-3
    masses = np.array([2000.0, 8000.0])
    rings = Rings.unconstrained(["H", "He"], masses, np.identity(3), nbeads, temperature)
    rings.fixcom = True
    positions = np.zeros((2, 3, nbeads))
    momenta = np.zeros((2, 3, nbeads))
    bath = GlobalLangevin(rings, np.random.default_rng(0), tau=1.0)
    scheme = Scheme(20.0, "baoab", fixcom=True)
    integrator = Integrator(rings, scheme, [], positions, momenta, bath)
    samples = []
    for step in range(2000):
        integrator.advance(step, step + 1, sample=True)
        frame = integrator.frame()
        terms = estimators.thermal_terms(frame)
        of_all_modes = estimators.temperature(terms)
        of_centroids = estimators.temperature(terms, estimators.CENTROID)
        of_kinetic_energy = estimators.centroid_virial_energies(frame) / 1.5
        samples.append([*of_all_modes, *of_centroids, *of_kinetic_energy])
    for column in np.transpose(samples):
        assert_within_errors(estimate(column), temperature, resolution=0.1 * temperature)


@pytest.mark.slow
def test_one_ring_with_the_default_has_the_right_temperature_and_a_warning():
    summary = run(one_atom()).summary
    assert_within_errors(summary["temperature_K"], 200, resolution=50)
    warnings = [text for text in summary["warnings"] if "<fixcom> is on by default" in text]
    assert len(warnings) == 1
    warning = warnings[0]
    assert "cancels the net force of 'f'" in warning
    assert "3 of the centroids' 3 degrees" in warning


def test_one_classical_atom_is_refused():
    with pytest.raises(InputError, match="no freedom to move"):
        make_plan(edit(one_atom(), "nbeads='2'", "nbeads='1'"))
