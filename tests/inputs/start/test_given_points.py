"""Branch points from an earlier run."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import SCRIPTS, add, between, chain, edit, run

from ipi_npi import InputError
from ipi_npi.base.units import DALTON
from ipi_npi.store.states import bead_array

pytestmark = pytest.mark.slow


@pytest.fixture
def earlier_run():
    """Stock i-PI leaves four checkpoints, and four frames for each of 12 beads."""
    field = (
        "<ffdirect name='chain'><pes>harmonic</pes><parameters>{k1: 1e-5}</parameters></ffdirect>"
    )
    path = between(chain(beads=12), "<ffchain", "</ffchain>", field)
    outputs = "<checkpoint filename='chk' stride='10' overwrite='False'/>"
    outputs += "<trajectory filename='p' stride='10'>momenta</trajectory>"
    outputs += "<trajectory filename='q' stride='10'>positions{angstrom}</trajectory>"
    stock = path.with_name("stock.xml")
    stock.write_text(
        path.read_text()
        .replace("mode='dnemd'", "mode='dynamics'")
        .replace("<prng>", "<total_steps>30</total_steps><prng>")
    )
    between(between(stock, "<dnemd>", "</dnemd>"), "<properties", "</properties>", outputs)
    subprocess.run(
        [SCRIPTS / "i-pi", "stock.xml"], cwd=path.parent, check=True, capture_output=True
    )
    return between(path, "<equilibration", "</equilibration>")


def stored(path, name):
    text = re.search(rf"<{name} shape[^>]*>\s*\[(.*?)\]", Path(path).read_text(), re.DOTALL)[1]
    return np.array(text.split(","), float).reshape(12, -1)


def start_of(results, index, name):
    with np.load(results.path / f"branches/{index:04d}/start.npz") as start:
        return bead_array(start, name)


def test_branch_points_from_checkpoints_and_a_trunk_that_goes_on(earlier_run):
    path = add(earlier_run, "<branch_points><files>npi.chk_*</files></branch_points>")
    results = run(path)
    assert np.load(results.path / "trunk/checkpoint.npz")["step"] == 0
    results = run(edit(path, "<branches>2", "<branches>5"))
    for index, checkpoint in enumerate(sorted(path.parent.glob("npi.chk_*"))):
        for name in "qp":
            np.testing.assert_array_equal(start_of(results, index, name), stored(checkpoint, name))
    assert results.summary["branches"]["completed"] == 5
    assert np.load(results.path / "trunk/checkpoint.npz")["step"] == 20
    assert 0 < np.abs(start_of(results, 4, "q") - start_of(results, 3, "q")).max() < 2


@pytest.mark.parametrize("momenta", ["<momenta>npi.p_*.xyz</momenta>", ""])
def test_branch_points_from_a_bead_trajectory(earlier_run, momenta):
    choice = f"<files>npi.q_*.xyz</files>{momenta}<skip>1</skip><stride>2</stride>"
    tags = f"<branch_points mode='trajectory'>{choice}</branch_points>"
    results = run(between(add(earlier_run, tags), "<spacing units='picosecond'>", "</spacing>"))
    last = sorted(earlier_run.parent.glob("npi.chk_*"))[-1]
    np.testing.assert_allclose(start_of(results, 1, "q"), stored(last, "q"), rtol=1e-5, atol=1e-5)
    if momenta:
        np.testing.assert_allclose(start_of(results, 1, "p"), stored(last, "p"), rtol=1e-5)
    else:
        # 288 momenta give the temperature to 8%.
        hartree_per_kelvin = 3.1668e-6
        mean_square = (start_of(results, 1, "p") ** 2).mean()
        temperature = mean_square / (DALTON * 12 * hartree_per_kelvin)
        assert temperature == pytest.approx(300, rel=4 * 0.083)
    with pytest.raises(InputError, match="matches 12 files, but there are 6 beads"):
        run(edit(earlier_run, "nbeads='12'", "nbeads='6'"))
