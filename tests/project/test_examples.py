"""The tutorial and every example, shortened."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import SCRIPTS, add, run

from examples.paper import pure_lammps, runs
from validation.common import EXAMPLES, ROOT, variant

pytestmark = pytest.mark.slow

TUTORIAL = (ROOT / "docs/tutorial.md").read_text()
SHORT = {"equilibration": 0.02, "spacing": 0.01, "branches": 1, "duration": 0.2}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def shortened_tutorial():
    shutil.copytree(EXAMPLES / "tutorial", ".", dirs_exist_ok=True)
    return variant("tutorial/dnemd.xml", Path(), **{**SHORT, "duration": 0.6, "discard": 0}).replace("dnemd.xml")


def test_the_tutorials_commands():
    for snippet in blocks("xml"):
        assert "".join(snippet.split()) in "".join((EXAMPLES / "tutorial/dnemd.xml").read_text().split())
    shortened_tutorial()
    environment = {**os.environ, "PATH": f"{SCRIPTS}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-e"], input="".join(blocks("bash")), text=True, env=environment, check=True)
    printed = subprocess.run([sys.executable, "-c", *blocks("python")], capture_output=True, text=True, check=True)
    assert printed.stdout.count("'sem': ") == 2
    assert "P = 8" in Path("neon-beads/report.html").read_text()


def test_the_tutorials_other_experiments_all_at_once():
    tags = re.findall(r"^\|[^|]*\| `(<.*>)` \|$", TUTORIAL, re.MULTILINE)
    assert len(tags) == 8
    results = run(add(shortened_tutorial(), "".join(tags)))
    results.write()
    assert {
        "response:observable[u_electronvolt]",
        "correlation[vv_angstrom_per_ps_angstrom_per_ps]",
    } <= results.courses.keys()
    assert (results.path / "report.html").read_text().count("data:image/png") == 7


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.xml")))
def test_each_example(name):
    discard = {"discard": 0} if "<discard" in (EXAMPLES / name).read_text() else {}
    assert run(variant(name, Path(), **SHORT, **discard)).summary["temperature_K"]["mean"] > 0
    assert f"`{name}`" in (EXAMPLES / "README.md").read_text()


@pytest.mark.parametrize("name", runs.RUNS)
def test_each_input_of_the_water_study(name):
    kept = EXAMPLES / "paper/inputs" / f"{name}.xml"
    assert runs.write_input(name, Path("renewed")).read_text() == kept.read_text()
    path = variant(kept, Path(), **{**SHORT, "equilibration": 0, "duration": 0.01, "discard": 0})
    path.write_text(re.sub("<row_stride>.*</row_stride>", "", path.read_text()))
    assert run(path).summary["heat_current_W"]["irving_kirkwood"]["mean"] != 0


def test_the_studys_run_in_lammps_alone():
    (replica,) = pure_lammps.run(Path("pure"), scale=0.005, replicas=1)
    assert 100 < sum(replica["temperature_K"]) / pure_lammps.BINS < 400
