"""How many steps a task may take between two looks at the clock and at requests to stop."""

_LEG_SECONDS = 0.1
# One quick leg proves little, so a leg grows to at most this many times the last one's steps.
_GROWTH = 4
_SHORTEST_SECONDS = 1e-9  # in the place of a time that the clock could not resolve


class Pace:
    """Keeps each *leg*, a run of time steps without a pause, near a tenth of a second.

    Attributes:
        leg: The most steps that the next leg may have.
        step_seconds: The wall-clock time of one step in the last leg.
    """

    def __init__(self) -> None:
        self.leg = 1
        self.step_seconds = 0.0

    def note(self, steps: int, seconds: float) -> None:
        """Learn from the leg that has just ended, which an event may have cut short."""
        self.step_seconds = max(seconds, _SHORTEST_SECONDS) / steps
        grown = max(self.leg, _GROWTH * steps)
        affordable = int(_LEG_SECONDS / self.step_seconds)
        self.leg = max(1, min(grown, affordable))
