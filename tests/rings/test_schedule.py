"""Where the branches leave the trunk."""

import pytest

from ipi_npi.rings.schedule import Schedule


@pytest.mark.parametrize(
    ("given", "expected"), [(0, {7: 0, 10: 1, 13: 2, 16: 3}), (2, {10: 2, 13: 3})]
)
def test_the_trunk_makes_each_branch_that_is_not_given(given, expected):
    schedule = Schedule(
        timestep=1.0,
        equilibration=7,
        spacing=3,
        branches=4,
        duration=100,
        discard=0,
        sample_stride=10,
        row_stride=10,
        given=given,
    )
    made = {}
    for step in range(schedule.trunk_steps + 1):
        index = schedule.branch_at(step)
        if index is not None:
            made[step] = index
    assert made == expected
    assert [schedule.next_branch_point(step) for step in (0, 7, 9, 10)] == [7, 10, 10, 13]
