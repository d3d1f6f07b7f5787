"""Every example, shortened."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import add, assert_within_errors, chain, run
from manual import blocks_of
from scipy import constants
from scipy.integrate import odeint

from examples import structures
from examples.paper import collect, pages, pure_lammps, runs
from ipi_npi import exact
from validation.common import EXAMPLES, ROOT, STANDARD_ERRORS_OVER_TIME, variant

pytestmark = pytest.mark.slow

RESPONSES = (ROOT / "docs/responses.md").read_text()
EXAMPLES_PAGE = (ROOT / "docs/examples.md").read_text()
BRIEFLY = "--equilibration 20fs --spacing 10fs --branches 1 --duration 0.6ps --discard 0ps"
# Rows of the examples' table, such as: | `ice/` | its system | `--hot 200 ...` |
FOLDER_AND_FLAGS = re.compile(r"^\| `(\w+)/` \|.*\| `(--.*)` \|$", re.MULTILINE)
# Rows of the experiments' table, such as: | its purpose | `<spectrum/>` |
TAGS_OF_AN_EXPERIMENT = re.compile(r"^\|[^|]*\| `(<.*>)` \|$", re.MULTILINE)


def test_the_manuals_other_experiments_all_at_once(call):
    tags = TAGS_OF_AN_EXPERIMENT.findall(RESPONSES)
    assert len(tags) == 10
    shutil.copytree(EXAMPLES / "tutorial", ".", dirs_exist_ok=True)
    _, converting = blocks_of("tutorial.md")[0]
    _program, *arguments = shlex.split(converting.replace("\\\n", ""))
    assert call(*arguments, *BRIEFLY.split())[0] == 0
    results = run(add(Path("input.xml"), "".join(tags)))
    results.write()
    assert (results.path / "report.html").read_text().count("data:image/png") == 8

    # At time zero, a tenth more of the force field is a tenth more of the twin's energy.
    energy = results.courses["observable[u_electronvolt]"].mean[0]
    added = results.courses["response:observable[u_electronvolt]"].mean[0]
    assert added == pytest.approx(0.1 * (energy - added), rel=1e-6)
    assert "correlation[vv_angstrom_per_ps_angstrom_per_ps]" in results.courses


def run_one_branch(name, **settings):
    """Run an example from a trunk that lasts six times its thermostat's tau or more."""
    return run(variant(name, Path(), equilibration=0.6, spacing=0.01, branches=1, **settings))


# The exact mean temperature in K, and the settings. That of a symmetric chain is its baths' mean.
TEMPERATURES = {
    "chain.xml": (305, {"timestep": 0.5, "duration": 5, "discard": 1}),
    "correlation.xml": (300, {"duration": 2}),
    "diffusion.xml": (300, {"duration": 1.5}),
    "pump.xml": (300, {"duration": 4, "discard": 1}),
    "quench.xml": (150, {"duration": 3}),
    "twins.xml": (300, {"duration": 2, "sample_stride": 20}),
}


def test_every_example_is_listed_and_has_a_test_below():
    names = {path.name for path in EXAMPLES.glob("*.xml")}
    assert names == {*TEMPERATURES, "coverage.xml", "quantum-bath.xml", "driven-oscillator.xml"}
    for name in names:
        assert f"`{name}`" in EXAMPLES_PAGE


@pytest.mark.parametrize("name", TEMPERATURES)
def test_an_example_has_its_exact_temperature(name):
    kelvin, settings = TEMPERATURES[name]
    summary = run_one_branch(name, **settings).summary
    assert_within_errors(summary["temperature_K"], kelvin, resolution=0.15 * kelvin)


def test_the_pair_of_atoms_carries_its_exact_current():
    summary = run_one_branch("coverage.xml", duration=20).summary
    pair = exact.chain(2, 500, hot_K=500, cold_K=100, tau_fs=50)
    exact_W = 3 * exact.npi_steady_state(pair, 1, 300).power_W[0]
    assert_within_errors(summary["heat_current_W"]["baths"], exact_W, resolution=exact_W / 2)


def test_the_quantum_baths_give_landauers_current():
    summary = run_one_branch("quantum-bath.xml", timestep=0.5, duration=15).summary
    system = exact.chain(8, 500, hot_K=330, cold_K=280, tau_fs=50)
    exact_W = 3 * exact.landauer_power_W(system)[0]
    assert_within_errors(summary["response"]["bath_current_W"], exact_W, resolution=exact_W / 2)


def test_the_driven_oscillators_follow_newtons_equation():
    """In SI units. The standard error is that of the mean of 100 thermal centroids."""
    results = run_one_branch("driven-oscillator.xml", duration=0.5)
    per_cm = 2 * np.pi * constants.c * 100
    mass = constants.atomic_mass
    spring = mass * (500 * per_cm) ** 2
    drive = 0.02 * constants.e / constants.angstrom
    tau = 0.5 * constants.pico

    def rates(state, t):
        x, velocity = state
        force = drive * np.cos(460 * per_cm * t) - spring * x
        return velocity, force / mass - velocity / tau

    times = results.time_ps * constants.pico
    exact_x, _ = odeint(rates, [0, 0], times, atol=[1e-18, 1e-4]).T
    measured = {
        "mean": results.courses["observable[x_angstrom]"].mean * constants.angstrom,
        "sem": np.sqrt(constants.k * 300 / spring / 100),
    }
    assert_within_errors(measured, exact_x, abs(exact_x).max() / 2, STANDARD_ERRORS_OVER_TIME)


# Per atom, as the potentials were fitted.
COHESIVE_ENERGY_EV = {"silicon": 4.3366, "copper": 3.54}


@pytest.mark.parametrize("name", ["ice", "silicon", "copper", "sevennet"])
def test_convert_remakes_each_of_its_examples(name, call):
    inputs = shutil.ignore_patterns("input*")
    shutil.copytree(EXAMPLES / name, ".", dirs_exist_ok=True, ignore=inputs)
    flags = dict(FOLDER_AND_FLAGS.findall(EXAMPLES_PAGE))[name]
    code, text = call("convert", "equilibrium.xml", "--out", "input.xml", *shlex.split(flags))
    assert code == 0, text
    kept = (EXAMPLES / name / "input.xml").read_text()
    # The manual names the one tag that an example adds by hand.
    assert Path("input.xml").read_text() == re.sub(" *<heat_flux><stride>.*\n", "", kept)
    if name == "sevennet":
        return  # its package is not among the tests' dependencies

    times = {"equilibration": 0.02, "spacing": 0.01, "duration": 0.1, "discard": 0}
    results = run(variant(Path("input.xml").resolve(), Path(), branches=1, **times))
    assert results.summary["heat_current_W"]["baths"]["mean"] != 0

    # The heat that the baths tally is the energy that the crystal gains.
    balance = results.summary["energy_balance_W"]
    assert_within_errors(balance["drift"], 0, resolution=abs(balance["net"]["mean"]) / 2)

    if name in COHESIVE_ENERGY_EV:
        atoms = int(Path(f"{name}.xyz").read_text().split()[0])
        properties = np.loadtxt(results.path / f"trunk/{name}.out", ndmin=2)
        _step, _time, _temperature, lattice_energy_eV = properties[0]
        assert -lattice_energy_eV / atoms == pytest.approx(COHESIVE_ENERGY_EV[name], abs=0.005)


@pytest.mark.parametrize("name", ["silicon", "copper"])
def test_the_many_body_examples_give_a_corrected_current_from_energies(name):
    """So short a run shows that there is one. Its value is tested in validation/routes.py.

    The crystal warms up within the window, which must not pass for a mode that is not resolved.
    """
    shutil.copytree(EXAMPLES / name, ".", dirs_exist_ok=True)
    times = {"equilibration": 0.02, "spacing": 0.01, "duration": 3.6, "discard": 0}
    summary = run(variant(Path("input.xml").resolve(), Path(), branches=1, **times)).summary
    assert summary["heat_flux"]["route"] == "energies"
    assert np.isfinite(summary["heat_current_W"]["quantum_corrected"]["mean"])


def test_the_ice_obeys_the_ice_rules():
    ice = structures.CRYSTALS["ice/ice.xyz"]()
    kept = np.loadtxt(EXAMPLES / "ice/ice.xyz", skiprows=2, usecols=(1, 2, 3))
    assert np.allclose(kept, ice.positions)
    from_oxygens = ice.get_all_distances(mic=True)[ice.numbers == 8]
    distances = from_oxygens[:, ice.numbers == 1]
    assert set((distances < 1.1).sum(axis=1)) == {2}
    assert set(((distances > 1.1) & (distances < 2)).sum(axis=1)) == {2}
    assert np.allclose(ice.cell.angles(), [90, 90, 120])


@pytest.mark.parametrize("name", runs.RUNS)
def test_each_input_of_the_studies_is_current_and_valid(name, call):
    kept = runs.INPUTS / f"{name}.xml"
    assert runs.write_input(name, Path("renewed")).read_text() == kept.read_text()
    assert call("check", kept)[0] == 0


def test_a_studys_result_is_kept_unless_a_longer_one_is_there(monkeypatch, tmp_path):
    monkeypatch.setattr(collect, "RESULTS", tmp_path / "results")
    first = run(chain("first", spectrum=True, duration=0.5))
    shorter = run(chain("shorter", spectrum=True, duration=0.3))
    for results in (first, shorter):
        results.write()
        collect.keep("chain", results)
    kept = collect.kept_results()["chain"]
    assert kept["averaged_ps"] == 0.98  # two branches, less 0.01 ps of each
    current = first.summary["heat_current_W"]["baths"]
    assert kept["heat_current_W"]["baths"] == pytest.approx(current, rel=1e-4, abs=0)
    assert len(kept["cumulative"]["frequency_per_cm"]) > 50


def test_the_studys_tables_are_those_of_its_results(monkeypatch, tmp_path):
    shutil.copytree(ROOT / "docs", "docs")
    monkeypatch.setattr(pages, "ROOT", tmp_path)
    pages.renew(collect.kept_results())
    assert Path("docs/study.md").read_text() == (ROOT / "docs/study.md").read_text()


def test_the_studys_run_in_lammps_alone():
    """The baths hold half of the wire, at 330 and 280 K.

    The standard error is that of one instant's temperature, which a mean over time cannot exceed.
    """
    (replica,) = pure_lammps.run(Path("pure"), scale=0.005, replicas=1)
    profile = np.array(replica["temperature_K"])
    assert 100 < profile.mean() < 400

    eighths = profile.reshape(8, -1).mean(axis=1)
    hot = eighths[[7, 0]].mean()
    cold = eighths[[3, 4]].mean()
    freedoms = 9 * pure_lammps.MOLECULES / 2
    measured = {"mean": (hot + cold) / 2, "sem": 305 * np.sqrt(2 / freedoms)}
    assert_within_errors(measured, 305, resolution=305 / 2)
