"""What the checks tell the user, and where each kind of note is shown."""

from dataclasses import dataclass
from enum import IntEnum, auto


class Weight(IntEnum):
    """How much a note matters. Notes are shown the worst first, which is the order here.

    `check` shows all of them, `run` all but remarks, and the report mistakes and advice.
    """

    MISTAKE = auto()  # the input is probably not what the user meant
    FORECAST = auto()  # an estimate of what the run goes on to measure, and the report to judge
    ADVICE = auto()  # a result may be affected
    REMARK = auto()  # how the input was read; there is nothing to do


@dataclass(frozen=True)
class Note:
    """Whole sentences for the user. Unless it is a remark, a note says what to do."""

    weight: Weight
    text: str

    @property
    def is_for_the_report(self) -> bool:
        """Whether the run keeps it as a warning."""
        return self.weight in (Weight.MISTAKE, Weight.ADVICE)


def mistake(text: str) -> Note:
    """Return a note on something that the user probably did not mean."""
    return Note(Weight.MISTAKE, text)


def advice(text: str) -> Note:
    """Return a note on something that may affect a result."""
    return Note(Weight.ADVICE, text)


def remark(text: str) -> Note:
    """Return a note that only informs."""
    return Note(Weight.REMARK, text)
