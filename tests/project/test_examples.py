"""The tutorial and every example, shortened."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import SCRIPTS, add, chain, run

from examples import structures
from examples.paper import collect, pages, pure_lammps, runs
from validation.common import EXAMPLES, ROOT, variant

pytestmark = pytest.mark.slow

TUTORIAL = (ROOT / "docs/tutorial.md").read_text()
SHORT = {"equilibration": 0.02, "spacing": 0.01, "branches": 1, "duration": 0.2}
BRIEFLY = "--equilibration 20fs --spacing 10fs --branches 1 --duration 0.6ps --discard 0ps"
CONVERTED = dict(
    re.findall(
        r"^\| `(\w+)/` \|.*\| `(--.*)` \|$", (EXAMPLES / "README.md").read_text(), re.MULTILINE
    )
)


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def converting_command():
    return shlex.split(blocks("bash")[0].replace("\\\n", ""))[1:]


def test_the_tutorial_shows_what_convert_writes(call):
    shutil.copytree(EXAMPLES / "tutorial", ".", dirs_exist_ok=True)
    assert call(*converting_command())[0] == 0
    for snippet in blocks("xml"):
        assert "".join(snippet.split()) in "".join(Path("input.xml").read_text().split())


@pytest.mark.long
def test_the_tutorials_commands():
    shutil.copytree(EXAMPLES / "tutorial", ".", dirs_exist_ok=True)
    first, *others = blocks("bash")
    script = "".join([f"{first.rstrip()} {BRIEFLY}\n", *others])
    environment = {**os.environ, "PATH": f"{SCRIPTS}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-e"], input=script, text=True, env=environment, check=True)
    printed = subprocess.run(
        [sys.executable, "-c", *blocks("python")], capture_output=True, text=True, check=True
    )
    assert printed.stdout.count("'sem': ") == 2
    assert "P = 8" in Path("neon-beads/report.html").read_text()


def test_the_tutorials_other_experiments_all_at_once(call):
    tags = re.findall(r"^\|[^|]*\| `(<.*>)` \|$", TUTORIAL, re.MULTILINE)
    assert len(tags) == 10
    shutil.copytree(EXAMPLES / "tutorial", ".", dirs_exist_ok=True)
    assert call(*converting_command(), *BRIEFLY.split())[0] == 0
    results = run(add(Path("input.xml"), "".join(tags)))
    results.write()
    assert {
        "response:observable[u_electronvolt]",
        "correlation[vv_angstrom_per_ps_angstrom_per_ps]",
    } <= results.courses.keys()
    assert (results.path / "report.html").read_text().count("data:image/png") == 8


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.xml")))
def test_each_example(name):
    discard = {"discard": 0} if "<discard" in (EXAMPLES / name).read_text() else {}
    assert run(variant(name, Path(), **SHORT, **discard)).summary["temperature_K"]["mean"] > 0
    assert f"`{name}`" in (EXAMPLES / "README.md").read_text()


@pytest.mark.parametrize("name", ["ice", "silicon", "copper", "sevennet"])
def test_convert_remakes_each_of_its_examples(name, call):
    shutil.copytree(
        EXAMPLES / name, ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("input*")
    )
    code, text = call(
        "convert", "equilibrium.xml", "--out", "input.xml", *shlex.split(CONVERTED[name])
    )
    assert code == 0, text
    assert Path("input.xml").read_text() == (EXAMPLES / name / "input.xml").read_text()
    if name != "sevennet":
        short = variant(
            Path("input.xml").resolve(), Path(), **{**SHORT, "duration": 0.1, "discard": 0}
        )
        assert run(short).summary["heat_current_W"]["baths"]["mean"] != 0


def test_the_ice_obeys_the_ice_rules():
    ice = structures.CRYSTALS["ice/ice.xyz"]()
    kept = np.loadtxt(EXAMPLES / "ice/ice.xyz", skiprows=2, usecols=(1, 2, 3))
    assert np.allclose(kept, ice.positions)
    distances = ice.get_all_distances(mic=True)[::3][:, ice.numbers == 1]
    assert set((distances < 1.1).sum(axis=1)) == {2}
    assert set(((distances > 1.1) & (distances < 2)).sum(axis=1)) == {2}
    assert np.allclose(ice.cell.angles(), [90, 90, 120])


@pytest.mark.parametrize("name", runs.RUNS)
def test_each_input_of_the_studies_is_current_and_valid(name, call):
    kept = runs.INPUTS / f"{name}.xml"
    assert runs.write_input(name, Path("renewed")).read_text() == kept.read_text()
    assert call("check", kept)[0] == 0


def test_a_studys_result_is_kept_unless_a_longer_one_is_there(monkeypatch, tmp_path):
    monkeypatch.setattr(collect, "RESULTS", tmp_path / "results")
    for name, duration in (("first", 0.5), ("shorter", 0.3)):
        results = run(chain(name, spectrum=True, duration=duration))
        results.write()
        collect.keep("chain", results)
    kept = collect.kept_results()["chain"]
    assert (kept["averaged_ps"], len(kept["cumulative"]["frequency_per_cm"]) > 50) == (0.98, True)


def test_the_studys_tables_are_those_of_its_results(monkeypatch, tmp_path):
    shutil.copytree(ROOT / "docs", "docs")
    monkeypatch.setattr(pages, "ROOT", tmp_path)
    pages.renew(collect.kept_results())
    assert Path("docs/study.md").read_text() == (ROOT / "docs/study.md").read_text()


def test_the_studys_run_in_lammps_alone():
    (replica,) = pure_lammps.run(Path("pure"), scale=0.005, replicas=1)
    assert 100 < sum(replica["temperature_K"]) / pure_lammps.BINS < 400
