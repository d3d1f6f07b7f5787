"""The tutorial and every example, shortened, and the docs' links."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import SCRIPTS, add, run

from examples.paper import pure_lammps, runs
from ipi_npi.inputs.templates import TEMPLATES
from ipi_npi.plugin.reference import render
from validation.common import EXAMPLES, ROOT, variant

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
    assert len(tags) == 7
    results = run(add(shortened_tutorial(), "".join(tags)))
    results.write()
    assert {
        "response:observable[u_electronvolt]",
        "correlation[vv_angstrom_per_ps_angstrom_per_ps]",
    } <= results.courses.keys()
    assert (results.path / "report.html").read_text().count("data:image/png") == 5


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


@pytest.mark.parametrize("name", TEMPLATES)
def test_each_template_passes_check(name, call):
    assert name in call("init")[1]
    assert call("init", name, "made")[0] == 0
    code, text = call("check", "made/input.xml", "--beads", "1,64")
    assert (code, text.count("core-"), text.count("B on disk")) == (0, 2, 2)
    assert ("27 branches of 5000 ps, averaged after 2500 ps" in text) == (name == "paper")


def test_the_xml_reference_is_current():
    assert (ROOT / "docs/xml.md").read_text() == render() + "\n", "run `make reference`"


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", EXAMPLES / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists(), (page, target)
            if anchor:
                assert f"# {anchor.replace('-', ' ')}\n" in path.read_text().lower().replace("-", " "), (page, anchor)


def test_the_wheel_holds_every_module_and_data_file():
    names = ("ipi_npi", "drivers", "xml_templates")
    for name in names:
        shutil.copytree(ROOT / name, name, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {str(path) for name in names for path in Path(name).rglob("*") if path.is_file()}
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, name)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation"], check=True, capture_output=True)
    held = set(zipfile.ZipFile(next(Path("dist").glob("*.whl"))).namelist())
    assert {name if name.startswith("ipi_npi") else f"ipi_npi/{name}" for name in expected} <= held
