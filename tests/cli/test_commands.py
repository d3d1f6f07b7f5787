"""What the commands print and leave."""

import json
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import COMMAND, chain

from ipi_npi.cli.commands import demo

pytestmark = pytest.mark.slow


def test_the_demo_shortened(call, monkeypatch):
    shorter = {"branches": 1, "equilibration_ps": 0.01, "duration_ps": 0.1, "discard_ps": 0.0}
    monkeypatch.setattr(demo, "DEMO", demo.DEMO | shorter)
    code, text = call("demo", "--out", "shown")
    assert code == 0
    assert "gradient is far larger" in text
    assert "P = 2: 100% of 27 time steps" in text
    assert "\x1b" not in text
    summary = json.loads(Path("shown/summary.json").read_text())
    assert (summary["format"], summary["nbeads"], summary["branches"]["completed"]) == (1, 2, 1)
    for estimate in (
        summary["baths"]["hot"]["power_W"],
        summary["heat_current_W"]["irving_kirkwood"],
    ):
        assert set(estimate) == {"mean", "sem"}
    assert len(summary["profile"]["position_angstrom"]) == len(summary["profile"]["sem_K"]) == 8
    files = {path.name for path in Path("shown").iterdir()}
    assert {"profile.png", "profile.csv", "time_course.csv", "input.xml"} <= files
    assert not re.search(r"(src|href)=\"(?!data:)", Path("shown/report.html").read_text())
    results = text[text.index("Heat current") :]
    _, text_of_a_second_call = call("demo", "--out", "shown")
    assert text_of_a_second_call.endswith(results)


def test_the_help_loads_nothing_that_is_slow():
    script = "import sys, ipi_npi.cli.parser as p; p.make_parser(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "ipi_npi.dynamics.baths.catalogue" in modules
    assert not {"numba", "ipi", "scipy", "matplotlib"} & set(modules)


@pytest.mark.long
def test_a_terminal_gets_a_bar_with_the_time_left():
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [COMMAND, "run", chain()], stdout=theirs, env={**os.environ, "TERM": "xterm"}
    )
    os.close(theirs)
    shown = b""
    while b"Report:" not in shown:
        shown += os.read(ours, 4096)
    assert process.wait() == 0
    assert "━" in shown.decode()
    assert "left:" in shown.decode()
