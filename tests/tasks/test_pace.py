"""The length of the legs between two looks at the clock."""

import pytest

from ipi_npi.tasks.pace import Pace


@pytest.mark.parametrize(("step_seconds", "leg"), [(2.0, 1), (0.011, 9), (1.1e-6, 90909)])
def test_legs_take_a_tenth_of_a_second_or_one_step(step_seconds, leg):
    pace = Pace()
    assert pace.leg == 1
    for _ in range(10):
        pace.note(pace.leg, pace.leg * step_seconds)
    assert pace.leg == leg


def test_a_leg_that_an_event_cuts_short_does_not_shorten_the_next_but_a_slow_one_does():
    pace = Pace()
    pace.note(1000, 1e-3)
    pace.note(1, 1e-5)
    assert pace.leg == 4000
    pace.note(2, 1.0)
    assert pace.leg == 1
