"""Branch points from a run with other ring masses, or at another temperature."""

import shutil
import subprocess

import numpy as np
import pytest
from helpers import DATA, SCRIPTS, between, edit

from ipi_npi import InputError
from ipi_npi.base.units import KELVIN
from ipi_npi.inputs.plan import make_plan
from ipi_npi.rings.modes import mode_matrix

pytestmark = pytest.mark.slow

BEADS = 8
CMD = "<frequencies style='pa-cmd' units='inversecm'>[8000]</frequencies>"


@pytest.fixture(scope="module")
def equilibrium_run(tmp_path_factory):
    """Stock i-PI's checkpoints and trajectories of a chain at 300 K, with scaled ring masses."""
    folder = tmp_path_factory.mktemp("equilibrium")
    shutil.copytree(DATA / "cases/checkpoints-with-ring-masses", folder, dirs_exist_ok=True)
    outputs = "<trajectory filename='p' stride='400'>momenta</trajectory>"
    outputs += "<trajectory filename='q' stride='400'>positions</trajectory></output>"
    edit(folder / "equilibrium.xml", "</output>", outputs)
    edit(folder / "equilibrium.xml", "stride='400'", "stride='150'")
    edit(folder / "equilibrium.xml", "<total_steps>2000", "<total_steps>750")
    command = [SCRIPTS / "i-pi-npi", "run", "equilibrium.xml"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def path(equilibrium_run, tmp_path):
    return shutil.copytree(equilibrium_run, tmp_path / "case") / "input.xml"


def from_trajectories(path, momenta=""):
    files = f"<files>eq.q_*.xyz</files>{momenta}<skip>1</skip>"
    tags = f"<branch_points mode='trajectory'>{files}</branch_points>"
    return between(path, "<branch_points", "</branch_points>", tags)


def at(kelvin, path):
    return edit(path, "300</temperature>", f"{kelvin}</temperature>")


def test_momenta_are_rescaled_to_the_inputs_ring_masses(path):
    plan = make_plan(path)
    momenta = np.array([mode_matrix(BEADS) @ point["p"] for point in plan.given_points])
    kelvins = momenta**2 / (plan.start["masses"][0] * BEADS * KELVIN)
    for modes in (kelvins[:, :1], kelvins[:, 1:]):
        standard_error = 300 * np.sqrt(2 / modes.size)
        assert modes.mean() == pytest.approx(300, abs=4 * standard_error)
    assert "rescaled" in plan.remarks[0]


def test_a_checkpoint_of_another_temperature_is_refused(path):
    with pytest.raises(InputError, match="temperature 300 K, but the input has 310 K"):
        make_plan(at(310, path))


def test_trajectories_of_momenta_must_fit_the_ring_masses_and_the_temperature(path):
    from_trajectories(path, "<momenta>eq.p_*.xyz</momenta>")
    with pytest.raises(InputError, match=r"put the internal modes at .* other ring masses"):
        make_plan(path)
    edit(path, "<motion", f"<normal_modes>{CMD}</normal_modes><motion")
    assert make_plan(path).manifest.schedule.given == 5
    with pytest.raises(InputError, match="not 200 K"):
        make_plan(at(200, path))


def test_positions_alone_need_no_ring_masses_but_show_a_colder_run(path):
    assert make_plan(from_trajectories(path)).manifest.schedule.given == 5
    with pytest.raises(InputError, match="too wide for 500 K"):
        make_plan(at(500, path))
