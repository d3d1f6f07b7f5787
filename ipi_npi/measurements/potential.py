"""The bead-averaged potential energy."""

from collections.abc import Callable, Sequence

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ELECTRONVOLT
from ipi_npi.measurements.kit.measurement import Averages, Measurement, Quantity
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.statistics.estimates import Estimate


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.shapes = {"potential": []}

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        sums["potential"] += sample.frame.potential


def _potential_eV(means: Blocks) -> Floats:
    return means["potential"] / ELECTRONVOLT


class Potential(Measurement):
    recorder = _Recorder
    means = ("potential",)

    def courses(self, series: Blocks, blocks: Blocks) -> dict[str, Floats]:
        return {"potential_eV": _potential_eV(series)}

    def watched(self) -> list[tuple[Sequence[str], Quantity]]:
        return [(["the potential energy"], _potential_eV)]

    def summary(self, averages: Averages) -> dict[str, object]:
        return self.response(averages, averages)

    def response(
        self, averages: Averages, difference: Callable[[Quantity], Estimate]
    ) -> dict[str, object]:
        return {"potential_eV": difference(_potential_eV).to_json()}

    def compared(self, averages: Averages) -> dict[str, Estimate]:
        return {"potential_eV": averages(_potential_eV)}
