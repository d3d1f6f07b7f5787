"""Where the energy goes: the drives' work, the net power, and the drift of the conserved energy."""

from dataclasses import dataclass

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import WATT
from ipi_npi.measurements import baths
from ipi_npi.measurements.kit.measurement import Measurement, Reducer, Run
from ipi_npi.measurements.kit.presentation import Presentation, Section
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.statistics.formatting import unbroken
from ipi_npi.statistics.quantity import Quantity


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
    """

    net_W: Quantity
    driving_W: Quantity
    drift_W: Quantity


class _Reducer(Reducer[Balance]):
    rates = {"driving": "work", "drift": "conserved"}

    def reduce(self, run: Run) -> Balance:
        all_baths = run.average(lambda means: baths.power_W(means).sum(axis=-1))
        driving = run.average(lambda means: means["driving"] / WATT)
        drift = run.average(lambda means: means["drift"] / WATT)
        return Balance(all_baths + driving, driving, drift)


def _present(balance: Balance, run: Run) -> Presentation:
    powers = {"net": balance.net_W, "driving": balance.driving_W, "drift": balance.drift_W}
    shown = Presentation(summary={"energy_balance_W": powers})
    if run.manifest.baths:
        net = unbroken(balance.net_W, "W", prefixed=True)
        drift = unbroken(balance.drift_W, "W", prefixed=True)
        text = (
            f"The net power of all baths and drives is {net}; it is zero in a steady state. "
            f"Integration error adds {drift}."
        )
        shown.sections.append(Section("Baths", rows=[], text=text))
    return shown


MEASUREMENT = Measurement(recorder=_Recorder, reducer=_Reducer, present=_present)
