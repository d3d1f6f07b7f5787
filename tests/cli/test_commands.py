"""What the commands print and leave."""

import json
import os
import pty
import re
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, chain

from ipi_npi.cli.commands import demo

pytestmark = pytest.mark.slow


def test_the_demo_shortened(call, monkeypatch):
    monkeypatch.setattr(
        demo,
        "DEMO",
        {**demo.DEMO, "branches": 1, "equilibration": 0.01, "duration": 0.1, "discard": 0.0},
    )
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
    assert {"profile.png", "profile.csv", "time_course.csv", "input.xml"} <= {
        path.name for path in Path("shown").iterdir()
    }
    assert not re.search(r"(src|href)=\"(?!data:)", Path("shown/report.html").read_text())
    assert call("demo", "--out", "shown")[1].endswith(text[text.index("Heat current") :])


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
