"""The compiled innermost level against the general steps."""

import numpy as np
import pytest
import structures

from ipi_npi.base.units import DALTON, FEMTOSECOND, KELVIN
from ipi_npi.dynamics.integrator import Integrator, Scheme
from ipi_npi.dynamics.langevin import GlobalLangevin
from ipi_npi.dynamics.levels import Term
from ipi_npi.rings.modes import resampling_matrix
from ipi_npi.rings.ring import Rings

pytestmark = pytest.mark.slow
SHARES = {"intermolecular": (1, 0, 0), "close": (-1, 1, 0), "intramolecular": (0, 0, 1)}


@pytest.mark.parametrize(
    ("nbeads", "splitting"), [(1, "baoab"), (5, "obabo"), (16, "obabo"), (32, "baoab")]
)
def test_it_follows_double_precision_with_cut_molecules_and_unequal_masses(nbeads, splitting):
    cell, beads = structures.thermal("water-wire", 16, 8)
    beads = structures.wrapped(cell, beads) @ resampling_matrix(8, nbeads).T
    masses = np.tile([16.0, 1.0, 2.0], 16) * DALTON
    rings, ends = Rings.unconstrained(list("OHH" * 16), masses, cell, nbeads, 300 * KELVIN), []
    for precision in ("single", "double"):
        terms = [
            Term(structures.builtin_model(cell, beads, terms=name, precision=precision), shares)
            for name, shares in SHARES.items()
        ]
        bath, modes = (
            GlobalLangevin(rings, np.random.default_rng(0), 100 * FEMTOSECOND),
            beads @ rings.to_modes,
        )
        scheme = Scheme(2 * FEMTOSECOND, splitting, substeps=(1, 5, 3))
        integrator = Integrator(rings, scheme, terms, modes, 0 * modes, bath)
        integrator.advance(0, 10, sample=True)
        assert (integrator._water is not None) == (precision == "single")
        ends.append(integrator.frame())
    single, double = ends
    assert np.abs(double.positions - beads).max() > 0.1
    np.testing.assert_allclose(single.positions, double.positions, atol=1e-5)
    assert single.conserved == pytest.approx(double.conserved, abs=1e-6)
    np.testing.assert_allclose(single.atom_virials, double.atom_virials, atol=1e-5)
