"""Runs with calorine's NEP, whose nine-component stresses give the heat flux."""

from pathlib import Path

import numpy as np
import pytest
from helpers import between, rows, run

from validation.nep import write_crystal_run

pytestmark = pytest.mark.slow


def test_green_kubo_gets_its_flux():
    closed = "<thermostat mode=''/><green_kubo/></dnemd>"
    path = write_crystal_run(Path("nep"), cells=(1, 1, 4), steps=100)
    between(path, "<thermostat mode='regions'>", "</dnemd>", closed)
    results = run(path)
    series = rows(results.path)["flux_series"]
    assert np.isfinite(series).all()
    assert series.any()
    assert "per-atom" not in str(results.summary["warnings"])
