"""The sentence and the picture that open a report, on stored runs and made-up structures."""

import html
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA

import ipi_npi
from ipi_npi.analysis.convergence import Comparison, judge
from ipi_npi.analysis.report.opening import study_sentence
from ipi_npi.analysis.report.scene import read_scene, scene_of
from ipi_npi.analysis.report.system_figure import draw_system
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements import transport
from ipi_npi.measurements.kit.presentation import Answer
from ipi_npi.store.folder import RunFolder


def stored(name):
    return shutil.copytree(DATA / name / "input-run", Path("stored"))


def opening(folder):
    ipi_npi.load(folder)
    page = (folder / "report.html").read_text()
    return html.unescape(re.search('<p class="answer">([^<]*)</p>', page)[1]).replace("\xa0", " ")


def test_a_stored_run_with_twins_opens_with_the_response_of_its_summary():
    folder = stored("format-1")
    sentence = r"^At P = 2, .* 330 K to 280 K, less that of the twins, .*?(\S+) ± (\S+) nW per path"
    mean, sem = re.search(sentence, opening(folder)).groups()
    current = ipi_npi.load(folder, write=False).summary["response"]["bath_current_W"]
    expected = (1e9 * current["mean"], 1e9 * current["sem"])
    assert (float(mean), float(sem)) == pytest.approx(expected, rel=0.05)
    assert (folder / "system.png").stat().st_size


def test_a_partial_run_says_so():
    assert re.match(
        r"The run is partial, with \d of \d branches complete", opening(stored("stopped-tuned"))
    )


def test_a_run_without_branches_has_no_result_and_shows_its_trunk():
    folder = stored("format-1")
    shutil.rmtree(folder / "branches")
    assert opening(folder).startswith("There is no result yet")
    assert "at the start of the trunk" in (folder / "report.html").read_text()
    (folder / "trunk/start.npz").write_text("damaged")
    assert opening(folder).startswith("There is no result yet")


@pytest.mark.parametrize(
    ("sem", "words"),
    [(1e-9, "is 4.0 ± 1.0 nW per path"), (2e-9, "is not resolved"), (np.nan, "has no error bar")],
)
def test_a_current_counts_from_three_standard_errors(sem, words):
    run = ipi_npi.load(stored("format-1"), write=False).run
    run.twins = None
    result = run.result_of(transport.MEASUREMENT)
    current = replace(result.currents.baths, mean=np.array(4e-9), sem=np.array(sem))
    result = replace(result, currents=replace(result.currents, baths=current))
    answer = transport.MEASUREMENT.present(result, run).answer
    assert words in answer.text.replace("\xa0", " ")


@pytest.mark.parametrize(
    ("means", "sem", "words"),
    [
        ([1, 2, 2], 0.01, "has converged from P = 2 on"),
        ([1, 2, 3], 0.01, "has not"),
        ([1, 2, 2], 1, "cannot tell"),
    ],
)
def test_a_study_says_whether_its_answer_has_converged(means, sem, words):
    beads, sems = [1, 2, 4], [sem] * 3
    comparisons = {"x": Comparison(beads, means, sems, *judge(beads, means, sems, [9] * 3))}
    answers = {
        nbeads: Answer(f"x is {mean}", ["x"]) for nbeads, mean in zip(beads, means, strict=True)
    }
    sentence = study_sentence(answers, comparisons, is_partial=False)
    assert sentence.startswith(f"At P = 4, x is {means[-1]}; ")
    assert words in sentence
    assert study_sentence(answers | {8: None}, comparisons, True).startswith(
        "The study is partial: so far, at P = 4"
    )


def test_listed_atoms_are_those_of_the_input():
    folder = RunFolder(DATA / "format-1/input-run")
    scene = read_scene(folder, folder.manifest())
    assert scene.baths.tolist() == [0, -1, -1, 1]
    assert not scene.fixed.any()


def structure(cell, fractions):
    count, cell = len(fractions), np.array(cell, float) * ANGSTROM
    positions = (fractions @ cell.T).reshape(1, -1)
    momenta = np.ones_like(positions)
    momenta[0, :3] = 0
    return {
        "names": np.array(["$^"] * count),
        "masses": np.ones(count),
        "cell": cell,
        "q": positions,
        "p": momenta,
    }


def test_a_tilted_cell_is_drawn_from_its_own_vectors():
    manifest = RunFolder(DATA / "format-1/input-run").manifest()
    fractions = np.array([(x, 0.5, z) for x in (0.1, 0.6) for z in (-0.9, 0.5, 2.9)])
    start = structure([[10, 0, 6], [0, 4, 0], [0, 0, 30]], fractions)
    scene = scene_of(manifest, start, start | {"step": np.array(5)}, "")
    assert (scene.length, scene.height, scene.rise) == pytest.approx((30, 10, 6))
    assert scene.along == pytest.approx([0.1, 0.5, 0.9] * 2)
    assert scene.baths.tolist() == [0, -1, 1] * 2
    assert scene.fixed.tolist() == [True] + [False] * 5


@pytest.mark.parametrize(
    ("count", "length", "is_to_scale"), [(1, 10, True), (50, 900, False), (50, 2, False)]
)
def test_odd_shapes_and_names_are_drawn(count, length, is_to_scale):
    manifest = RunFolder(DATA / "format-1/input-run").manifest()
    manifest.baths[0] = replace(manifest.baths[0], name=r"_$\x$<b>熱")
    start = structure(np.diag([10, 10, length]), np.random.default_rng(1).random((count, 3)))
    picture = draw_system(scene_of(manifest, start, {}, "the start"), manifest)
    assert picture.png.startswith(b"\x89PNG")
    assert ("Heights are drawn" not in picture.caption) == is_to_scale
