"""Perturbations, observables and given branch points."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import SCRIPTS, add, assert_within_errors, between, chain, edit, rows, run, wire, without_baths
from scipy.integrate import solve_ivp

from ipi_npi import InputError, NPIError
from ipi_npi.base.units import ANGSTROM, DALTON, INVERSE_CM, PICOSECOND
from ipi_npi.store.states import bead_array
from validation.common import variant

OMEGA = 500 * INVERSE_CM
FORCE = "<force>[0, 0, 1e-3]</force>"
PUSHES = {
    "constant": (f"<drive>{FORCE}</drive>", lambda t: 1, 0),
    "window": (
        f"<drive>{FORCE}<start units='femtosecond'>20</start><stop units='femtosecond'>50</stop></drive>",
        lambda t: 0.02 < t / PICOSECOND < 0.05,
        0,
    ),
    "pulse": (
        f"<drive shape='pulse'>{FORCE}<centre>2000</centre><width>600</width><frequency>2e-3</frequency></drive>",
        lambda t: np.exp(-(((t - 2000) / 600) ** 2) / 2) * np.cos(2e-3 * (t - 2000)),
        0,
    ),
    "field and kick": (
        "<drive shape='oscillating'><field units='v/ang'>[0, 0, 0.1028441]</field><charges>[0.5]</charges>"
        "<frequency>1e-3</frequency><phase>1</phase></drive><kick><momentum>[0, 0, 0.4]</momentum></kick>",
        lambda t: np.cos(1e-3 * t + 1),
        0.4,
    ),
    "some atoms": (f"<drive>{FORCE}<atoms>{list(range(25))}</atoms><species>[H]</species></drive>", lambda t: 0.25, 0),
}


@pytest.mark.parametrize("case", PUSHES)
def test_a_harmonic_response_less_its_twin_solves_the_equation_of_motion(case, tmp_path):
    tags, shape, momentum = PUSHES[case]
    path = variant("twins.xml", tmp_path, quartic=0, branches=1, equilibration=0.01, duration=0.12)
    results = run(between(path, "<kick>", "</kick>", tags))
    time = results.time_ps * PICOSECOND

    def motion(t, state):
        return state[1], 1e-3 * shape(t) / DALTON - OMEGA**2 * state[0] - state[1] / (0.1 * PICOSECOND)

    exact = solve_ivp(motion, time[[0, -1]], [0, momentum / DALTON], t_eval=time, max_step=5).y[0] / ANGSTROM
    np.testing.assert_allclose(
        results.courses["response:observable[x_angstrom]"].mean, exact, atol=0.01 * abs(exact).max()
    )
    blocks = rows(results.path)
    assert np.ptp(blocks["conserved"]) < 0.1 * np.ptp(blocks["work"])


def test_a_force_component_that_is_switched_on_acts_in_the_branches_alone(tmp_path):
    path = variant("quench.xml", tmp_path, 1, quartic=0, branches=1, duration=4, discard=1)
    results = run(
        between(
            path,
            "<quench",
            "</quench>",
            "<switch_on><force forcefield='well' weight='3'/></switch_on><twins>True</twins>",
        )
    )
    before = 600 * 3.1668e-6 / (DALTON * OMEGA**2) / ANGSTROM**2
    assert_within_errors(results.summary["observables"]["x2_angstrom2"], before / 4, resolution=before / 10)
    assert_within_errors(
        results.summary["response"]["observables"]["x2_angstrom2"], -0.75 * before, resolution=before / 3
    )


OWN = """from ase import Atoms
def bonds(atoms):
    assert isinstance(atoms, Atoms)
    return sum(atoms.get_distance(i - i % 3, i, mic=True) for i in range(6) if i % 3) / 4
def dipole(atoms):
    return [-0.8, 0.4, 0.4] * 8 @ atoms.positions / 0.2081943
def square(atoms):
    return ((atoms.positions[::3, 0] - 8) ** 2).mean()
"""


def test_built_in_observables_agree_with_ipi_and_with_python_functions():
    path = wire(forces="builtin", beads=4, branches=1)
    path.with_name("own.py").write_text(OWN)
    edit(path, "baoab", "obabo")
    properties = {
        "rg": "r_gyration{angstrom}",
        "kcv": "kinetic_cv{electronvolt}",
        "u": "potential{electronvolt}",
        "vir": "virial_md",
    }
    add(
        path,
        """<observable name='oh' kind='oh_length'><atoms>[0, 1, 2, 3, 4, 5]</atoms></observable>
        <observable name='r' kind='gyration'/><observable name='k' kind='kinetic_cv'/>
        <observable name='half' kind='kinetic_cv'><slab>[0, 0.5]</slab></observable>
        <observable name='rest' kind='kinetic_cv'><slab>[0.5, 1]</slab></observable>
        <observable name='mu' kind='dipole'><charges>[-0.8, 0.4, 0.4]</charges></observable>
        <observable name='v' kind='velocity' axis='x'><atoms>[1]</atoms></observable>
        <observable name='vi' kind='property'><property>atom_v{m/s}(1)</property></observable>
        <observable name='x' kind='position' axis='x'><species>[O]</species>
          <power>2</power><origin units='angstrom'>8</origin></observable>
        <correlation name='c' first='mu' second='mu'/>"""
        + "".join(
            f"<observable name='{k}' kind='property'><property>{v}</property></observable>"
            for k, v in properties.items()
        )
        + "".join(
            f"<observable name='{f}' kind='python' unit='u'><file>own.py</file><function>{f}</function></observable>"
            for f in ("bonds", "dipole", "square")
        ),
    )
    results = run(path)
    got = {name.removeprefix("observable[").rstrip("]"): course.mean for name, course in results.courses.items()}
    dipoles = np.array([got[f"mu_debye.{axis}"] for axis in "xyz"])
    thermal = rows(results.path)["profile"].sum(axis=(1, 2))
    # i-PI takes 3 kT / 2 where we take the centroids' own kinetic energy.
    excess = (thermal[:, 1] - 72 * 300 * 3.1668152e-6) / 2 * 27.211386
    for ours, theirs in (
        (got["oh_angstrom"], got["bonds_u"]),
        (got["r_angstrom"], got["rg_angstrom"]),
        (24 * got["k_eV"] - excess, got["kcv_electronvolt"]),
        (got["k_eV"][0], (got["half_eV"][0] + got["rest_eV"][0]) / 2),
        (got["potential_eV"], got["u_electronvolt"]),
        (100 * got["v_angstrom_per_ps"], got["vi_m_per_s.0"]),
        (got["x_angstrom2"], got["square_u"]),
        (dipoles, [got[f"dipole_u.{index}"] for index in range(3)]),
        (results.courses["correlation[c_debye_debye]"].mean, dipoles[:, 0] @ dipoles),
    ):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)
    assert "vir_atomic_unit.5" in got


def test_a_function_that_fails_is_named():
    path = add(chain(), "<observable name='f' kind='python'><file>f.py</file><function>f</function></observable>")
    path.with_name("f.py").write_text("def f(atoms):\n    return 1 / 0\n")
    with pytest.raises(NPIError, match="function f of observable 'f' failed: ZeroDivisionError"):
        run(path)


@pytest.fixture
def earlier_run():
    """Stock i-PI leaves four checkpoints, and four frames for each of 12 beads."""
    field = "<ffdirect name='chain'><pes>harmonic</pes><parameters>{k1: 1e-5}</parameters></ffdirect>"
    path = between(chain(beads=12), "<ffchain", "</ffchain>", field)
    outputs = "<checkpoint filename='chk' stride='10' overwrite='False'/>"
    outputs += "<trajectory filename='p' stride='10'>momenta</trajectory>"
    outputs += "<trajectory filename='q' stride='10'>positions{angstrom}</trajectory>"
    stock = path.with_name("stock.xml")
    stock.write_text(
        path.read_text()
        .replace("mode='dnemd'", "mode='dynamics'")
        .replace("<prng>", "<total_steps>30</total_steps><prng>")
    )
    between(between(stock, "<dnemd>", "</dnemd>"), "<properties", "</properties>", outputs)
    subprocess.run([SCRIPTS / "i-pi", "stock.xml"], cwd=path.parent, check=True, capture_output=True)
    return between(path, "<equilibration", "</equilibration>")


def stored(path, name):
    text = re.search(rf"<{name} shape[^>]*>\s*\[(.*?)\]", Path(path).read_text(), re.DOTALL)[1]
    return np.array(text.split(","), float).reshape(12, -1)


def start_of(results, index, name):
    with np.load(results.path / f"branches/{index:04d}/start.npz") as start:
        return bead_array(start, name)


def test_branch_points_from_checkpoints_and_a_trunk_that_goes_on(earlier_run):
    path = add(earlier_run, "<branch_points><files>npi.chk_*</files></branch_points>")
    results = run(path)
    assert np.load(results.path / "trunk/checkpoint.npz")["step"] == 0
    results = run(edit(path, "<branches>2", "<branches>5"))
    for index, checkpoint in enumerate(sorted(path.parent.glob("npi.chk_*"))):
        for name in "qp":
            np.testing.assert_array_equal(start_of(results, index, name), stored(checkpoint, name))
    assert results.summary["branches"]["completed"] == 5
    assert np.load(results.path / "trunk/checkpoint.npz")["step"] == 20
    assert 0 < np.abs(start_of(results, 4, "q") - start_of(results, 3, "q")).max() < 2


@pytest.mark.parametrize("momenta", ["<momenta>npi.p_*.xyz</momenta>", ""])
def test_branch_points_from_a_bead_trajectory(earlier_run, momenta):
    choice = f"<files>npi.q_*.xyz</files>{momenta}<skip>1</skip><stride>2</stride>"
    tags = f"<branch_points mode='trajectory'>{choice}</branch_points>"
    results = run(between(add(earlier_run, tags), "<spacing units='picosecond'>", "</spacing>"))
    last = sorted(earlier_run.parent.glob("npi.chk_*"))[-1]
    np.testing.assert_allclose(start_of(results, 1, "q"), stored(last, "q"), rtol=1e-5, atol=1e-5)
    if momenta:
        np.testing.assert_allclose(start_of(results, 1, "p"), stored(last, "p"), rtol=1e-5)
    else:
        # 288 momenta give the temperature to 8%.
        assert (start_of(results, 1, "p") ** 2).mean() / (DALTON * 12 * 3.1668e-6) == pytest.approx(300, rel=4 * 0.083)
    with pytest.raises(InputError, match="matches 12 files, but there are 6 beads"):
        run(edit(earlier_run, "nbeads='12'", "nbeads='6'"))


def test_a_coupling_that_is_not_established_needs_the_opt_in_and_marks_the_results(call):
    path = without_baths(chain(), "<thermostat mode='svr'><tau units='femtosecond'>50</tau></thermostat>")
    code, text = call("check", path)
    assert code == 2
    assert "svr is not known to map onto a Lindblad equation" in text
    add(path, "<allow_not_established>True</allow_not_established>")
    assert "thermostat svr: not established (it rescales" in call("check", path)[1]
    results = run(path)
    results.write()
    assert not results.summary["lindblad"]["established"]
    assert "Lindblad mapping is not established for these results" in (results.path / "report.html").read_text()
    # hbar / (50 fs k 330 K) = 0.463
    assert (
        "Lindblad-mappable (local Langevin friction with white noise); hbar gamma / kT = 0.46"
        in call("check", chain("b"))[1]
    )
