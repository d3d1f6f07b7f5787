"""Every command and snippet of the manual's first pages and how-to pages, as it is printed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest
from distributed import LocalCluster
from helpers import SCRIPTS
from manual import DOCS, assert_is_shown, blocks_of, follow, pages_under, run_commands

import ipi_npi
from ipi_npi import exact
from validation.common import EXAMPLES, ROOT

pytestmark = pytest.mark.slow

INSTALL, *FIRST_RUN = blocks_of("getting-started.md")
WITH_THEIR_OWN_TEST = ("getting-started.md", "results.md", "compare.md", "clusters.md")
PAGES = pages_under("Getting started") + pages_under("How to")
# Runs the jobs of `sbatch --wait --array=FIRST-LAST SCRIPT ...` in turn.
SBATCH = """#!/bin/bash -e
indices=${2#--array=}
for index in $(seq ${indices%-*} ${indices#*-}); do
    SLURM_ARRAY_TASK_ID=$index bash "${@:3}"
done
"""


@pytest.fixture(autouse=True)
def _sit_where_the_reader_does(monkeypatch):
    """With the environment activated, and with the files that pages ask the reader to copy."""
    monkeypatch.setenv("PATH", f"{Path.cwd()}:{SCRIPTS}:{os.environ['PATH']}")
    shutil.copytree(EXAMPLES / "tutorial", ".", dirs_exist_ok=True)
    shutil.copytree(ROOT / "drivers", ".", dirs_exist_ok=True)
    matplotlib.use("Agg")
    yield
    plt.close("all")


def test_getting_started_and_reading_its_results():
    follow(FIRST_RUN + blocks_of("results.md"))
    for name in ("profile.png", "neon.png", "neon/input-run/report.html"):
        assert Path(name).stat().st_size > 10_000


@pytest.mark.parametrize("page", [page for page in PAGES if page not in WITH_THEIR_OWN_TEST])
def test_a_page_does_what_it_shows(page):
    follow(blocks_of(page))


@pytest.mark.long
def test_comparing_runs():
    follow(blocks_of("compare.md"))
    assert "P = 2" in Path("beads/report.html").read_text()


@pytest.mark.long
def test_every_way_to_run_on_a_cluster_gives_the_same_samples(monkeypatch):
    Path("sbatch").write_text(SBATCH)
    Path("sbatch").chmod(0o755)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as dask:
        blocks = []
        for language, text in blocks_of("clusters.md"):
            blocks.append((language, text.replace("tcp://127.0.0.1:8786", dask.scheduler_address)))
        follow(blocks)

    folders = ("input-run", "array-run", "dask-run", "gpu-run")
    samples = {Path(folder, "branches/0001/samples.f64").read_bytes() for folder in folders}
    assert len(samples) == 1
    assert len(list(Path("input-run/branches").iterdir())) >= 16


@pytest.mark.long
def test_installing_and_the_readmes_example():
    listed = subprocess.run(["git", "ls-files"], cwd=ROOT, capture_output=True, text=True)
    for name in listed.stdout.splitlines():
        Path("clone", name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, Path("clone", name))
    readme = dict(reversed(blocks_of("../README.md")))
    Path("example.py").write_text(readme["python"])
    _, install = INSTALL
    printed = run_commands(f"cd clone\n{install}cd ..\nMPLBACKEND=Agg python example.py")
    assert_is_shown(readme["text"], printed)


@pytest.mark.parametrize(
    "shown",
    ["current 8.6 ± 0.1 nW", "current 4.3 ± 0.1 pW", "flux 4.3 ± 0.1 nW", "done\ncurrent ..."],
)
def test_output_that_is_not_what_a_page_shows_is_noticed(shown):
    printed = "current 4.31 ± 0.13 nW\ndone\n"
    assert_is_shown("current 4200 ± 100 pW\ndone", printed)
    with pytest.raises(AssertionError):
        assert_is_shown(shown, printed)


def test_the_site_builds_without_a_warning_and_has_every_public_name():
    shutil.copytree(DOCS, "docs", ignore=shutil.ignore_patterns("gallery"))
    for linked in ("examples", "drivers", "validation"):
        Path(linked).symlink_to(ROOT / linked)
    options = ["--fail-on-warning", "--quiet", "--define", "plot_gallery=0"]
    subprocess.run([sys.executable, "-m", "sphinx", *options, "docs", "site"], check=True)

    python_reference = Path("site/api.html").read_text()
    for module in (ipi_npi, exact):
        for name in module.__all__:
            assert f'id="{module.__name__}.{name}"' in python_reference
