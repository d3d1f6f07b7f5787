"""Where the energy goes: the drives' work, the net power, and the drift of the conserved energy."""

from dataclasses import dataclass

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import WATT
from ipi_npi.measurements import baths, transport
from ipi_npi.measurements.kit.measurement import Measurement, Reducer, Run
from ipi_npi.measurements.kit.presentation import Presentation, Section
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.statistics.doubts import Doubt, Severity
from ipi_npi.statistics.formatting import unbroken, with_error
from ipi_npi.statistics.quantity import Quantity

_LARGE_SHARE = 0.05  # of the power that flows through


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.shapes = {"work": [], "conserved": []}

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        row["work"][...] = sample.work
        row["conserved"][...] = sample.frame.conserved - sample.work


@dataclass(frozen=True)
class Balance:
    """The powers of the whole cell.

    Attributes:
        net_W: That of all baths and drives together. It is zero in a steady state.
        driving_W: That of the drives alone.
        drift_W: What the integrator's error adds.
        through_W: What flows from the hot baths to the cold ones on all paths, or 0 if the baths
            have no difference of temperature.
    """

    net_W: Quantity
    driving_W: Quantity
    drift_W: Quantity
    through_W: float


class _Reducer(Reducer[Balance]):
    rates = {"driving": "work", "drift": "conserved"}

    def reduce(self, run: Run) -> Balance:
        all_baths = run.average(lambda means: baths.power_W(means).sum(axis=-1))
        driving = run.average(lambda means: means["driving"] / WATT)
        drift = run.average(lambda means: means["drift"] / WATT)

        flow = run.result_of(transport.MEASUREMENT)
        through_W = 0.0
        if flow.conductor.bias_K:
            through_W = abs(float(flow.currents.baths.mean)) * self.manifest.geometry.paths
        return Balance(all_baths + driving, driving, drift, through_W)


def _present(balance: Balance, run: Run) -> Presentation:
    powers = {"net": balance.net_W, "driving": balance.driving_W, "drift": balance.drift_W}
    shown = Presentation(summary={"energy_balance_W": powers})
    if _is_large(balance.net_W, balance):
        text = (
            f"Source and sink disagree: the net power is {_as_share(balance.net_W, balance)}. "
            "The state is not steady, or energy drifts. Raise <discard>, and start the trunk at "
            "the baths' mean temperature."
        )
        shown.warnings.append(Doubt(Severity.MAY_BE_WRONG, text))
    if _is_large(balance.drift_W, balance):
        text = (
            f"The conserved quantity drifts by {_as_share(balance.drift_W, balance)}. Shorten "
            "<timestep>, or take the stiffest forces in sub-steps with <nmts>."
        )
        shown.warnings.append(Doubt(Severity.MAY_BE_WRONG, text))
    if run.manifest.baths:
        net = unbroken(balance.net_W, "W", prefixed=True)
        drift = unbroken(balance.drift_W, "W", prefixed=True)
        text = (
            f"The net power of all baths and drives is {net}; it is zero in a steady state. "
            f"Integration error adds {drift}."
        )
        shown.sections.append(Section("Baths", rows=[], text=text))
    return shown


def _is_large(power: Quantity, balance: Balance) -> bool:
    if not (balance.through_W and power.is_significant):
        return False
    return bool(abs(power.mean) > _LARGE_SHARE * balance.through_W)


def _as_share(power: Quantity, balance: Balance) -> str:
    share = abs(power.mean) / balance.through_W
    return f"{with_error(power, 'W', prefixed=True)}, {share:.0%} of the power that flows through"


MEASUREMENT = Measurement(recorder=_Recorder, reducer=_Reducer, present=_present)
