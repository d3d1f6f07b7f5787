"""Small inputs, and ways to run them and read what they leave."""

import json
import subprocess
import sysconfig
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.store.rows import Layout
from validation import common
from validation.common import STANDARD_ERRORS, edit

SCRIPTS = Path(sysconfig.get_path("scripts"))
COMMAND = str(SCRIPTS / "i-pi-npi")
DATA = Path(__file__).with_name("data")
# The times of a short run, in picoseconds.
BRIEF = {"branches": 2, "equilibration": 0.01, "spacing": 0.01, "duration": 0.05, "discard": 0.01}


def marking_long(names, *long):
    """Return the parameters of a test, of which only `make test-all` runs those in `long`."""
    assert set(long) <= set(names)
    return [pytest.param(name, marks=pytest.mark.long if name in long else ()) for name in names]


# Writing inputs. Each function returns the input's path.


def chain(folder="chain", **options):
    """Write a brief run of the harmonic chain between two baths."""
    return write_template("harmonic-chain", Path(folder).resolve(), **(BRIEF | options))


def wire(folder="wire", template="water-wire", **options):
    """Write a brief run of a few water molecules, with a single time step."""
    small = {"molecules": 8, "beads": 2, "scheme": "plain"}
    return write_template(template, Path(folder).resolve(), **(BRIEF | small | options))


def add(path, tags):
    """Put tags into <dnemd>."""
    return edit(path, "</dnemd>", f"{tags}</dnemd>")


def between(path, start, end, new=""):
    """Replace the first stretch from `start` to `end`, both included."""
    text = path.read_text()
    first = text.index(start)
    last = text.index(end, first) + len(end)
    path.write_text(text[:first] + new + text[last:])
    return path


def without_baths(path, thermostat=""):
    """Replace the baths by another thermostat or by none, and drop the outputs that name them."""
    between(path, "<output", "</output>")
    return between(path, "<thermostat mode='regions'", "</thermostat>", thermostat)


def with_ipi_integrator(path):
    return edit(path, "<dnemd>", "<dnemd integrator='ipi'>")


def with_force_field(path, force_field):
    """Take a chain's forces from another force field, which must be named chain."""
    return between(path, "<ffchain", "</ffchain>", force_field)


def with_client(path, command, attributes=""):
    """Take a chain's forces from a socket instead."""
    client = f"<client {attributes}>{command}</client>"
    socket = f"<ffsocket name='chain' mode='unix'><address>t</address>{client}</ffsocket>"
    return with_force_field(path, socket)


def harmonic_well(name="chain", stiffness=1e-5):
    """Return the tag of a force field that stock i-PI has too: springs to the origin."""
    parameters = f"<parameters>{{k1: {stiffness}}}</parameters>"
    return f"<ffdirect name='{name}'><pes>harmonic</pes>{parameters}</ffdirect>"


# Running them


def run(path):
    """Run an input on one worker, and return its results."""
    return common.run(Path(path).resolve(), workers=1)


def start(*words, **options):
    """Start `i-pi-npi` with these arguments, in a process of its own."""
    command = [COMMAND, *map(str, words)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def finish(process):
    """Wait for a process from `start`, and return its exit code and its output."""
    text, _ = process.communicate(timeout=600)
    assert "Traceback" not in text, text
    return process.returncode, text


def wait_for(condition, seconds=240):
    """Return as soon as `condition()` is true, and fail if that takes longer than `seconds`."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


def step_of(task):
    """Return the step that a task's folder reports, or -1 before its first report."""
    path = Path(task) / "status.json"
    if not path.exists():
        return -1
    return json.loads(path.read_text())["step"]


def processes_in(folder):
    """Return the processes that work in or below a folder, as a run's tasks and clients do."""
    folder = Path(folder).resolve()
    found = []
    for process in psutil.process_iter(["cwd"]):
        working_folder = process.info["cwd"] or "/"
        if Path(working_folder).is_relative_to(folder):
            found.append(process)
    return found


# Reading what they leave


def rows(folder, task="branches/0000"):
    """Return all the stored rows of a task, as arrays by the names of their blocks."""
    manifest = json.loads((Path(folder) / "run.json").read_text())
    layout = Layout(manifest["layout"])
    more_rows_than_any_has = 10**9
    return layout.split(layout.read(Path(folder) / task / "samples.f64", more_rows_than_any_has))


def outputs(folder):
    """Return the bytes of every file that holds results, by its path in the run folder."""
    files = [*Path(folder).rglob("samples.f64"), *Path(folder).rglob("npi.*")]
    assert files
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def assert_within_errors(estimate, exact, resolution, errors=STANDARD_ERRORS):
    """Assert that an estimate is within some standard errors of the exact value.

    `resolution` is the smallest mistake that the test must be able to see.
    """
    mean = np.array(estimate["mean"], float)
    sem = np.array(estimate["sem"], float)
    assert (np.abs(mean - exact) < errors * sem).all(), (mean, sem, exact)
    assert (errors * sem < resolution).all(), (sem, resolution)
