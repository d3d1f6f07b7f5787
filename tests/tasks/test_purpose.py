"""A Green-Kubo run whose forces come without per-atom data stops before its trunk."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, between, edit, rows, run, step_of, with_ipi_integrator

from ipi_npi.inputs.plan import make_plan

pytestmark = pytest.mark.slow

NEED = "<green_kubo> needs per-atom energies and virials"
OWN_CLIENT = """import sys
from ipi_npi.clients.socket_client import Client, Result, connect
def evaluate(cell, positions, per_atom):
    return Result(0.0, 0 * positions + 1e-6, 0 * cell)
Client(connect("/tmp/ipi_" + sys.argv[1], 10), evaluate).serve()
"""


@pytest.fixture
def diamond():
    shutil.copytree(DATA / "cases/green-kubo-no-result-late", ".", dirs_exist_ok=True)
    return Path("input.xml")


def test_check_refuses_a_deck_without_a_flux(diamond, call):
    code, text = call("check", diamond)
    assert code == 2
    assert NEED in text
    assert "pair style rebo" in text


def test_a_spectrum_of_that_deck_is_not_refused(diamond):
    baths = ""
    for name, slab, kelvin in [("hot", [0, 0.25], 400), ("cold", [0.5, 0.75], 200)]:
        baths += f"""<bath name='{name}' mode='langevin'><slab axis='z'>{slab}</slab>
            <temperature units='kelvin'>{kelvin}</temperature>
            <tau units='femtosecond'>100</tau></bath>"""
    tags = f"<thermostat mode='regions'>{baths}</thermostat><spectrum/>"
    between(diamond, "<thermostat mode=''/>", "<green_kubo/>", tags)
    edit(diamond, ">0.04<", ">4<")
    assert len(make_plan(diamond).manifest.baths) == 2


def test_a_client_that_cannot_be_asked_is_caught_at_its_first_forces(diamond, call):
    Path("own.py").write_text(OWN_CLIENT)
    between(diamond, "<client>", "--address", f"<client>{sys.executable} own.py")
    for words in (["check", "--forces"], ["run", "--workers", 1]):
        code, text = call(*words, diamond)
        assert code != 0
        assert NEED in text
    assert step_of("input-run/trunk") <= 0
    assert not list(Path("input-run").glob("branches/*"))


@pytest.mark.parametrize(
    "prepare", [Path, pytest.param(with_ipi_integrator, marks=pytest.mark.long)]
)
def test_a_deck_with_a_flux_runs(diamond, prepare):
    between(Path("in.lmp"), "rebo", "CH.rebo C", "morse 3\npair_coeff * * 1 2 1.6")
    series = rows(run(prepare(diamond)).path)["flux_series"]
    assert np.isfinite(series).all()
    assert series.any()
