"""Diffusion of free Langevin particles, which cross the cell's edge."""

import numpy as np
import pytest
from helpers import add, assert_within_errors, chain, edit, run
from scipy import constants

from ipi_npi.base.errors import InputError
from validation.common import STANDARD_ERRORS_OVER_TIME, variant

pytestmark = pytest.mark.slow
TAU_PS = 0.05


@pytest.mark.parametrize(("nbeads", "branches", "duration"), [(1, 5, 1.5), (4, 12, 1.5)])
def test_free_particles_diffuse_as_kT_tau_over_m(nbeads, branches, duration, tmp_path):
    path = variant("diffusion.xml", tmp_path, nbeads, branches=branches, duration=duration)
    results = run(
        add(path, "<observable name='light' kind='msd'><species>[He]</species></observable>")
    )
    coefficients, time = results.summary["diffusion_m2_per_s"], results.time_ps[1:]
    assert coefficients["light"] == {"He": coefficients["msd"]["He"]}
    for species, daltons in (("He", 4.002602), ("Ne", 20.1797)):
        mass, thermal = daltons * constants.atomic_mass, constants.k * 300
        exact = thermal * TAU_PS * 1e-12 / mass
        assert_within_errors(coefficients["msd"][species], exact, resolution=exact / 2)
        if branches > 8:
            # A bead also forgets its place on the ring, which adds twice the ring's squared radius.
            ring = 2e20 * constants.hbar**2 / (4 * mass * thermal) * (1 - nbeads**-2)
            expected = 6e8 * exact * (time - TAU_PS * (1 - np.exp(-time / TAU_PS))) + ring
            course = results.courses[f"observable[msd_angstrom2.{species}]"]
            measured = {"mean": course.mean[3:], "sem": course.sem[3:]}
            assert_within_errors(
                measured, expected[2:], expected[2:] / 2, STANDARD_ERRORS_OVER_TIME
            )
            assert course.mean[0] == 0
    results.write()
    assert (results.path / "msd.png").stat().st_size > 0
    assert "diffusion coefficient of He in light" in (results.path / "report.html").read_text()


def test_the_origin_survives_a_resume_and_twins_and_fixed_atoms_are_served():
    tags = "<twins>True</twins><observable name='m' kind='msd'/><row_stride>10</row_stride>"
    first, whole = (
        edit(add(chain(name), tags), "<fixcom>", "<fixatoms>[3]</fixatoms><fixcom>")
        for name in "ab"
    )
    run(first)
    extended, expected = (
        run(edit(path, ">0.05</duration>", ">0.1</duration>")).courses for path in (first, whole)
    )
    for column in ("observable[m_angstrom2.H]", "response:observable[m_angstrom2.H]"):
        assert extended[column].mean.tolist() == expected[column].mean.tolist()
    with pytest.raises(InputError, match="the chosen ones are fixed"):
        run(edit(whole, "kind='msd'/>", "kind='msd'><atoms>[3]</atoms></observable>"))
