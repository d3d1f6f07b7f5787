"""Errors. validation/error_bars.py tests the coverage of real runs."""

import numpy as np
import pytest

from ipi_npi.statistics.estimates import Jackknife


def test_the_jackknife_gives_the_textbook_errors_of_a_mean_and_of_a_ratio():
    a, b = np.random.default_rng(0).normal([[10], [5]], 0.1, (2, 400))
    units = Jackknife({"a": a, "b": b}, np.ones(400))
    assert units.estimate(lambda means: means["a"]).sem == pytest.approx(a.std(ddof=1) / 20)
    linearised = (a - a.mean() / b.mean() * b) / b.mean()
    assert units.estimate(lambda means: means["a"] / means["b"]).sem == pytest.approx(
        linearised.std(ddof=1) / 20, rel=1e-3
    )
