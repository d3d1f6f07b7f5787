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
BRIEF = {"branches": 2, "equilibration": 0.01, "spacing": 0.01, "duration": 0.05, "discard": 0.01}


def marking_long(names, *long):
    """Parameters of a test, of which only `make test-all` runs some."""
    assert set(long) <= set(names)
    return [pytest.param(name, marks=[pytest.mark.long] * (name in long)) for name in names]


def run(path):
    return common.run(Path(path).resolve(), workers=1)


def chain(folder="chain", **options):
    return write_template("harmonic-chain", Path(folder).resolve(), **{**BRIEF, **options})


def wire(folder="wire", template="water-wire", **options):
    return write_template(
        template,
        Path(folder).resolve(),
        **{**BRIEF, "molecules": 8, "beads": 2, "scheme": "plain", **options},
    )


def add(path, tags):
    """Put tags into <dnemd>."""
    return edit(path, "</dnemd>", f"{tags}</dnemd>")


def between(path, start, end, new=""):
    """Replace the first stretch from `start` to `end`, both included."""
    text = path.read_text()
    first = text.index(start)
    path.write_text(text[:first] + new + text[text.index(end, first) + len(end) :])
    return path


def without_baths(path, thermostat=""):
    between(path, "<output", "</output>")
    return between(path, "<thermostat mode='regions'", "</thermostat>", thermostat)


def with_ipi_integrator(path):
    return edit(path, "<dnemd>", "<dnemd integrator='ipi'>")


def with_client(path, command, attributes=""):
    """Take a chain's forces from a socket instead."""
    client = f"<client {attributes}>{command}</client>"
    return between(
        path,
        "<ffchain",
        "</ffchain>",
        f"<ffsocket name='chain' mode='unix'><address>t</address>{client}</ffsocket>",
    )


def rows(folder, task="branches/0000"):
    layout = Layout(json.loads((Path(folder) / "run.json").read_text())["layout"])
    return layout.split(layout.read(Path(folder) / task / "samples.f64", 10**9))


def outputs(folder):
    """The bytes of every file that holds results."""
    files = [path for pattern in ("samples.f64", "npi.*") for path in Path(folder).rglob(pattern)]
    assert files
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def assert_within_errors(estimate, exact, resolution, errors=STANDARD_ERRORS):
    """`resolution` is the smallest mistake that the test must be able to see."""
    mean, sem = np.array(estimate["mean"], float), np.array(estimate["sem"], float)
    assert (np.abs(mean - exact) < errors * sem).all(), (mean, sem, exact)
    assert (errors * sem < resolution).all(), (sem, resolution)


def start(*words, **options):
    words = [COMMAND, *map(str, words)]
    return subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def finish(process):
    text = process.communicate(timeout=600)[0]
    assert "Traceback" not in text, text
    return process.returncode, text


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


def step_of(task):
    path = Path(task) / "status.json"
    return json.loads(path.read_text())["step"] if path.exists() else -1


def processes_in(folder):
    """Tasks work in their folders, and clients in the input's."""
    found = psutil.process_iter(["cwd"])
    return [
        process
        for process in found
        if Path(process.info["cwd"] or "/").is_relative_to(Path(folder).resolve())
    ]
