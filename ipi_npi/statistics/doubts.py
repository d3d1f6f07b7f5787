"""What should make a reader hesitate over a result."""

from dataclasses import dataclass
from enum import IntEnum, auto


class Severity(IntEnum):
    """How much a doubt matters. A report lists the worst first, which is the order here."""

    FAILED = auto()  # a part of the run is lost
    MAY_BE_WRONG = auto()  # a number is given, and may be off by more than its error
    ERROR_TOO_SMALL = auto()
    WITHHELD = auto()
    ADVICE = auto()


@dataclass(frozen=True)
class Doubt:
    """One warning.

    Attributes:
        severity: How much it matters.
        text: Whole sentences that say what was seen, and what to do about it. If it is empty, the
            label stands alone.
        label: A few words that stand beside each number that it concerns, such as "not steady".
    """

    severity: Severity
    text: str
    label: str = ""
