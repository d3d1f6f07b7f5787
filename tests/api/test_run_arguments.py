"""What `run` and `load` make of wrong arguments, and how their notes reach the user."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from helpers import chain, with_client

import ipi_npi
from ipi_npi import InputError, NPIWarning
from ipi_npi.api.progress import notebook_display
from ipi_npi.api.run_request import RunRequest
from ipi_npi.base.errors import Spelling
from ipi_npi.execution.backlog import Tally
from ipi_npi.execution.endings import stopped
from ipi_npi.execution.stopping import HOURS


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("out", 3),
        ("workers", "4"),
        ("workers", 2.5),
        ("workers", True),
        ("beads", 8),
        ("beads", "1,4"),
        ("beads", [1, 2.5]),
        ("scheduler", 8786),
        ("executor", "dask"),
        ("trunk_only", "False"),
        ("until", [0.05]),
        ("hours", "2"),
        ("progress", True),
        ("notify", "print"),
    ],
)
def test_a_wrong_type_is_refused_by_its_keyword(name, value):
    with pytest.raises(InputError, match=f"^{name} (must be|takes)"):
        ipi_npi.run("input.xml", **{name: value})


def test_what_is_no_path():
    with pytest.raises(InputError, match="ipi_npi.create"):
        ipi_npi.run(bulk("Cu"))
    with pytest.raises(InputError, match="input_file must be a path, not None"):
        ipi_npi.run(None)
    with pytest.raises(InputError, match="run_folder must be a path, not 3"):
        ipi_npi.load(3)


def test_beads_may_be_any_collection_of_whole_numbers():
    for beads in (np.array([1, 4]), (count for count in (1, 4)), range(1, 5, 3)):
        assert RunRequest("input.xml", beads=beads, workers=np.int64(2)).beads == [1, 4]


def test_a_note_is_a_warning_at_the_users_line():
    path = with_client(chain(), "", "count='0'")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The socket .* has no <client>", NPIWarning, __name__)
        with pytest.raises(NPIWarning, match="has no <client>"):
            ipi_npi.run(path, hours=1e-6)


def test_a_stop_names_the_keyword_in_python_and_the_flag_on_the_command_line():
    error = stopped(HOURS, Path("{run}"), Tally())
    assert str(error) == "stopped on request (hours); the same command goes on with {run}"
    assert "(--hours)" in error.spelled(Spelling.FLAG)


def test_a_script_shows_no_progress():
    assert notebook_display() is None


@pytest.mark.parametrize("beads", [2.5, "4", True, [1, 4]])
def test_check_takes_one_whole_number_of_beads(beads):
    with pytest.raises(InputError, match="beads must be one whole number"):
        ipi_npi.check(chain("chain"), beads=beads)
