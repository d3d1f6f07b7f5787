"""The scripts in drivers/, each by itself."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.calculators.socketio import SocketIOCalculator

DRIVERS = Path(__file__).parents[2] / "drivers"


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        (["my run"], "branch|my run|7|"),
        (["RUN", "1000"], "branch|RUN|1007|"),
        (["RUN", "0100"], "branch|RUN|107|"),
        (["RUN", "1e3"], ""),
        ([], ""),
    ],
)
def test_the_array_script_adds_an_offset(tmp_path, words, printed):
    program = tmp_path / "i-pi-npi"
    program.write_text("#!/bin/sh\nprintf '%s|' \"$@\"\n")
    program.chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_ARRAY_TASK_ID": "7"}
    command = ["bash", DRIVERS / "slurm_array.sh", *words]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.stdout, result.returncode) == (printed, 0 if printed else 2)


@pytest.mark.slow
def test_ases_own_client_sends_the_stress():
    atoms = bulk("Cu", a=3.5, cubic=True)
    atoms.write("structure.xyz")
    address = f"npi-stress-{os.getpid()}"
    command = [sys.executable, DRIVERS / "ase_client.py", "structure.xyz", address]
    with SocketIOCalculator(unixsocket=address, timeout=120) as server:
        client = subprocess.Popen(command)
        stress = server.get_stress(atoms)
    client.wait()
    np.testing.assert_allclose(stress, EMT().get_stress(atoms), atol=1e-9)
