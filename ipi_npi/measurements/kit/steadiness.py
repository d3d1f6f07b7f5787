"""Two tests that any steady-state average can be put to. Each returns a doubt, or None."""

from ipi_npi.measurements.kit.measurement import Run
from ipi_npi.statistics.blocking import BlockJackknife
from ipi_npi.statistics.doubts import Doubt, Severity
from ipi_npi.statistics.quantity import Quantity

NOT_STEADY = "not steady"


def tested(quantity: Quantity, run: Run) -> Quantity:
    """Return a scalar with the doubts that both tests raise."""
    return quantity.doubted(drifting(quantity, run), too_short(quantity, run))


def drifting(quantity: Quantity, run: Run) -> Doubt | None:
    """Both halves of the averaged window should give the same value."""
    if not run.drifts(quantity):
        return None
    # An input that discards nothing is after the time course, so the label is enough.
    if not run.manifest.schedule.discard:
        return Doubt(Severity.MAY_BE_WRONG, text="", label=NOT_STEADY)
    text = (
        f"The averaged window still drifts: its two halves differ in the results that are marked "
        f"'{NOT_STEADY}'. For a steady state, raise <discard> and <duration>. Time courses are not "
        "affected."
    )
    return Doubt(Severity.MAY_BE_WRONG, text, NOT_STEADY)


def too_short(quantity: Quantity, run: Run) -> Doubt | None:
    """Errors from blocks of time need blocks that outlast the quantity's memory."""
    if not (isinstance(run.steady, BlockJackknife) and quantity.is_known):
        return None
    if not run.steady.is_too_short(quantity.formula):
        return None
    text = (
        "The run is too short to know the errors of the results that are marked so: even the "
        "longest blocks of time are short beside their memory. Run more branches, or longer ones."
    )
    return Doubt(Severity.ERROR_TOO_SMALL, text, "the error may be too small")
