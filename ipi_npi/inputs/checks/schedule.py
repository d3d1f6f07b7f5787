"""Refusals of times that leave no distinct branch points, or no samples."""

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.bound_run import BoundRun


def check_spacing(run: BoundRun) -> None:
    """Refuse a trunk that must make several branch points, and does not move between them."""
    schedule = run.schedule
    points_at_hand = max(schedule.given, 1)
    if schedule.spacing < 1 and schedule.branches > points_at_hand:
        raise InputError(
            "the trunk needs a <spacing> of at least one time step between branch points; "
            "is it or its unit missing?",
            "dnemd",
            "spacing",
        )


def check_discard(run: BoundRun) -> None:
    """Refuse branches that would have nothing to average."""
    if run.schedule.first_steady_row >= run.schedule.rows:
        message = "<discard> leaves no whole row of samples before the end of <duration>"
        raise InputError(message, "discard")
