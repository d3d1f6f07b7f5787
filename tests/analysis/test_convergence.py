"""The verdict on convergence in the number of beads."""

import pytest

from ipi_npi.analysis.convergence import judge


@pytest.mark.parametrize(
    ("means", "sem", "start", "words"),
    [
        ([5, 9, 9.9, 10], 0.1, 32, "agrees from P = 32 on"),
        ([10, 10, 10, 10], 0.1, 1, "agrees from P = 1 on"),
        ([5, 7, 9, 10], 0.1, None, "not converged"),
        ([5, 7, 9, 10], 3, None, "too large to tell"),
    ],
)
def test_the_verdict_on_convergence(means, sem, start, words):
    converged_from, verdict = judge([1, 16, 32, 64], means, [sem] * 4, [15] * 4)
    assert converged_from == start
    assert words in verdict
