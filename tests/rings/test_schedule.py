"""Where the branches leave the trunk."""

import pytest

from ipi_npi.rings.schedule import Schedule


@pytest.mark.parametrize(
    ("given", "expected"), [(0, {7: 0, 10: 1, 13: 2, 16: 3}), (2, {10: 2, 13: 3})]
)
def test_the_trunk_makes_each_branch_that_is_not_given(given, expected):
    schedule = Schedule(1.0, 7, 3, 4, 100, 0, 10, 10, given)
    made = {
        step: index
        for step in range(schedule.trunk_steps + 1)
        if (index := schedule.branch_at(step)) is not None
    }
    assert made == expected
    assert [schedule.next_branch_point(step) for step in (0, 7, 9, 10)] == [7, 10, 10, 13]
