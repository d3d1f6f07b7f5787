"""Where the energy goes: the work of the drives, the net power, and the drift of the conserved quantity."""

from collections.abc import Iterator

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import WATT
from ipi_npi.measurements import baths
from ipi_npi.measurements.kit.measurement import Averages, Measurement, Section
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.measurements.transport import Transport
from ipi_npi.statistics.estimates import Estimate, numbers
from ipi_npi.statistics.formatting import unbroken, with_error

_LARGE_SHARE = 0.05


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.shapes = {"work": [], "conserved": []}

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        row["work"][...] = sample.work
        row["conserved"][...] = sample.frame.conserved - sample.work


def _powers(averages: Averages) -> dict[str, Estimate]:
    return {
        "net": averages(lambda means: baths.power_W(means).sum(axis=-1) + means["driving"] / WATT),
        "driving": averages(lambda means: means["driving"] / WATT),
        "drift": averages(lambda means: means["drift"] / WATT),
    }


class EnergyBalance(Measurement):
    recorder = _Recorder
    rates = {"driving": "work", "drift": "conserved"}

    def summary(self, averages: Averages) -> dict[str, object]:
        return {"energy_balance_W": numbers(_powers(averages))}

    def warnings(self, averages: Averages) -> Iterator[str]:
        transport = Transport(self.manifest)
        if not (averages.known and transport.bias_K):
            return
        through = abs(averages(transport.bath_current_W).mean) * self.manifest.geometry.paths
        large = {
            name: f"{with_error(power, 'W', True)}, {abs(power.mean) / through:.0%} of the power that flows through"
            for name, power in _powers(averages).items()
            if averages.steady.resolves(power) and abs(power.mean) > _LARGE_SHARE * through
        }
        if "net" in large:
            yield (
                f"Source and sink disagree: the net power is {large['net']}. The state is not steady, or energy drifts."
            )
        if "drift" in large:
            yield (
                f"The conserved quantity drifts by {large['drift']}. Shorten <timestep>, or take the stiffest forces "
                "in sub-steps with <nmts>."
            )

    def sections(self, averages: Averages) -> list[Section]:
        net, _, drift = (unbroken(power, "W", True) for power in _powers(averages).values())
        text = (
            f"The net power of all baths and drives is {net}; it is zero in a steady state. Integration error adds "
            f"{drift}."
        )
        return [Section("Baths", [], text=text)] if self.manifest.baths else []
