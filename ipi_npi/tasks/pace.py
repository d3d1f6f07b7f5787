"""How many steps a task may take between two looks at the clock and at requests to stop."""

_LEG_SECONDS = 0.1
# One quick leg proves little, so legs grow by stages.
_GROWTH = 4


class Pace:
    def __init__(self) -> None:
        self.leg = 1
        self.step_seconds = 0.0

    def note(self, steps: int, seconds: float) -> None:
        """Learn from the leg that has just ended, which an event may have cut short."""
        self.step_seconds = max(seconds, 1e-9) / steps
        self.leg = max(
            1, min(max(self.leg, _GROWTH * steps), int(_LEG_SECONDS / self.step_seconds))
        )
