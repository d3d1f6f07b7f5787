"""A run that `srun` or `mpirun` starts: our LAMMPS is alone, and a client's launcher is served."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from helpers import edit

import ipi_npi
from ipi_npi.clients.launchers import hidden_launcher, without_rank

CASE = Path(__file__).parents[1] / "data" / "cases" / "lammps-under-a-launcher"
OF_A_RANK = """PMI_FD PMI_PORT PMI_RANK PMIX_NAMESPACE PMIX_SERVER_URI41 HYDI_CONTROL_FD
    OMPI_COMM_WORLD_SIZE OMPI_UNIVERSE_SIZE OMPI_MCA_ess OMPI_MCA_orte_hnp_uri SLURM_STEP_ID"""
OF_THE_JOB = """SLURM_JOB_ID SLURM_NODELIST SLURM_MPI_TYPE PMIX_MCA_gds OMPI_MCA_btl PMI_NO_FORK
    HYDRA_HOST_FILE I_MPI_PMI_LIBRARY CUDA_VISIBLE_DEVICES"""


def test_a_child_loses_the_rank_and_keeps_the_job():
    environment = dict.fromkeys(OF_A_RANK.split() + OF_THE_JOB.split(), "1")
    assert list(without_rank(environment)) == OF_THE_JOB.split()


def test_the_launcher_is_hidden_for_a_block_only(monkeypatch):
    monkeypatch.setenv("PMI_FD", "9")
    with hidden_launcher():
        assert "PMI_FD" not in os.environ
    assert os.environ["PMI_FD"] == "9"


def under_a_launcher(*words):
    launcher = Path(sysconfig.get_path("scripts"), "mpiexec.gforker")
    command = [launcher, "-n", "1", sys.executable, "-m", "ipi_npi", *words]
    return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)


@pytest.mark.slow
@pytest.mark.long
def test_a_deck_is_checked_under_a_launcher():
    shutil.copytree(CASE, ".", dirs_exist_ok=True)
    edit(Path("argon.lmp"), "0 3 0 3 0 3", "0 3 0 3 0 4")
    result = under_a_launcher("check", "input.xml")
    assert result.returncode == 2
    assert "144" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("stock", [False, pytest.param(True, marks=pytest.mark.long)])
def test_lammps_gives_its_forces_under_a_launcher(stock):
    shutil.copytree(CASE, ".", dirs_exist_ok=True)
    if stock:
        ending = "fix 1 all ipi ${address} 0 unix\nrun 100000\n"
        Path("argon.lmp").write_text(
            "atom_modify map yes\n" + Path("argon.lmp").read_text() + ending
        )
        ours = "i-pi-npi lammps --deck argon.lmp --address"
        edit(Path("input.xml"), ours, "lmp -in argon.lmp -log none -var address")
    result = under_a_launcher("run", "input.xml", "--workers", "1")
    assert result.returncode == 0, result.stderr
    assert " +/- " in result.stdout
    first_energy = ipi_npi.load("input-run").courses["potential_eV"].mean[0]
    assert first_energy == pytest.approx(lattice_sum_eV(), rel=1e-6)


def lattice_sum_eV():
    """The energy of the case's 108 atoms: three shells of a force-shifted Lennard-Jones pair."""

    def pair(r):
        return 4 * 0.0104 * ((3.4 / r) ** 12 - (3.4 / r) ** 6)

    slope = (pair(7 + 1e-6) - pair(7 - 1e-6)) / 2e-6
    shells = {5.3 * 0.5**0.5: 12, 5.3: 6, 5.3 * 1.5**0.5: 24}
    return 54 * sum(n * (pair(r) - pair(7) - (r - 7) * slope) for r, n in shells.items())
