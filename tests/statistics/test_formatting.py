"""Estimates as text."""

import pytest

from ipi_npi.statistics.formatting import with_error


@pytest.mark.parametrize(
    ("mean", "sem", "text"),
    [
        (3.5172, 0.213, "3.52 ± 0.21"),
        (1434.4, 39.2, "1434 ± 39"),
        (419025795382.0, 129949894702.0, "4.19e+11 ± 1.3e+11"),
        (1.23456e12, 2.1e8, "1.23456e+12 ± 2.1e+08"),
        (1.23456e-10, 2.1e-14, "1.23456e-10 ± 2.1e-14"),
        (0.0, 2.1e8, "0 ± 2.1e+08"),
    ],
)
def test_a_mean_has_the_digits_that_its_error_allows(mean, sem, text):
    assert with_error({"mean": mean, "sem": sem}) == text
