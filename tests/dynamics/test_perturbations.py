"""Kicks, drives, switched forces and other thermostats."""

import numpy as np
import pytest
from helpers import add, assert_within_errors, between, chain, rows, run, without_baths
from scipy.integrate import solve_ivp

from ipi_npi.base.units import ANGSTROM, DALTON, INVERSE_CM, PICOSECOND
from validation.common import variant

pytestmark = pytest.mark.slow

OMEGA = 500 * INVERSE_CM
FORCE = "<force>[0, 0, 1e-3]</force>"
# The tags, the force over FORCE as a function of time, and the momentum at time zero.
PUSHES = {
    "constant": (f"<drive>{FORCE}</drive>", lambda t: 1, 0),
    "window": (
        f"<drive>{FORCE}<start units='femtosecond'>20</start>"
        "<stop units='femtosecond'>50</stop></drive>",
        lambda t: 0.02 < t / PICOSECOND < 0.05,
        0,
    ),
    "pulse": (
        f"<drive shape='pulse'>{FORCE}<centre>2000</centre><width>600</width>"
        "<frequency>2e-3</frequency></drive>",
        lambda t: np.exp(-(((t - 2000) / 600) ** 2) / 2) * np.cos(2e-3 * (t - 2000)),
        0,
    ),
    "field and kick": (
        "<drive shape='oscillating'><field units='v/ang'>[0, 0, 0.1028441]</field>"
        "<charges>[0.5]</charges><frequency>1e-3</frequency><phase>1</phase></drive>"
        "<kick><momentum>[0, 0, 0.4]</momentum></kick>",
        lambda t: np.cos(1e-3 * t + 1),
        0.4,
    ),
    "some atoms": (
        f"<drive>{FORCE}<atoms>{list(range(25))}</atoms><species>[H]</species></drive>",
        lambda t: 0.25,
        0,
    ),
}


@pytest.mark.parametrize("case", PUSHES)
def test_a_harmonic_response_less_its_twin_solves_the_equation_of_motion(case, tmp_path):
    tags, shape, momentum = PUSHES[case]
    path = variant("twins.xml", tmp_path, quartic=0, branches=1, equilibration=0.01, duration=0.12)
    results = run(between(path, "<kick>", "</kick>", tags))
    time = results.time_ps * PICOSECOND

    def motion(t, state):
        position, velocity = state
        friction = velocity / (0.1 * PICOSECOND)
        return velocity, 1e-3 * shape(t) / DALTON - OMEGA**2 * position - friction

    solution = solve_ivp(motion, time[[0, -1]], [0, momentum / DALTON], t_eval=time, max_step=5)
    exact = solution.y[0] / ANGSTROM
    response = results.courses["response:observable[x_angstrom]"].mean
    np.testing.assert_allclose(response, exact, atol=0.01 * abs(exact).max())
    blocks = rows(results.path)
    assert np.ptp(blocks["conserved"]) < 0.1 * np.ptp(blocks["work"])


def test_a_force_component_that_is_switched_on_acts_in_the_branches_alone(tmp_path):
    path = variant("quench.xml", tmp_path, 1, quartic=0, branches=1, duration=4, discard=1)
    tags = "<switch_on><force forcefield='well' weight='3'/></switch_on><twins>True</twins>"
    summary = run(between(path, "<quench", "</quench>", tags)).summary
    before = 600 * 3.1668e-6 / (DALTON * OMEGA**2) / ANGSTROM**2
    after = summary["observables"]["x2_angstrom2"]
    response = summary["response"]["observables"]["x2_angstrom2"]
    assert_within_errors(after, before / 4, resolution=before / 10)
    assert_within_errors(response, -0.75 * before, resolution=before / 3)


def test_a_coupling_that_is_not_established_needs_the_opt_in_and_marks_the_results(call):
    svr = "<thermostat mode='svr'><tau units='femtosecond'>50</tau></thermostat>"
    path = without_baths(chain(), svr)
    code, text = call("check", path)
    assert code == 2
    assert "svr is not known to map onto a Lindblad equation" in text

    add(path, "<allow_not_established>True</allow_not_established>")
    _, text = call("check", path)
    assert "thermostat svr: not established (it rescales" in text
    results = run(path)
    results.write()
    assert not results.summary["lindblad"]["established"]
    report = (results.path / "report.html").read_text()
    assert "Lindblad mapping is not established for these results" in report

    # hbar / (50 fs k 330 K) = 0.463
    verdict = "Lindblad-mappable (local Langevin friction with white noise); hbar gamma / kT = 0.46"
    _, text = call("check", chain("b"))
    assert verdict in text
