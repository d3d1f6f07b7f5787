import os
from importlib.util import find_spec
from pathlib import Path

import pytest

import ipi_npi

ipi_npi.register()
# Before any keeper starts, since keepers serve one test after another.
os.environ["LAMMPS_POTENTIALS"] = str(
    Path(find_spec("lammps").origin).parent / "share/lammps/potentials"
)


@pytest.fixture(autouse=True)
def _work_in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def call(capsys):
    """Runs a command in this process, where a traceback would fail the test, and returns its code and output."""
    from ipi_npi.cli.main import main

    def call(*words):
        code = main([str(word) for word in words])
        printed = capsys.readouterr()
        return code, printed.out + printed.err

    return call
