"""The potential energy of the whole system, averaged over the beads."""

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ELECTRONVOLT
from ipi_npi.measurements.kit.measurement import BranchRows, Measurement, Reducer, Run
from ipi_npi.measurements.kit.presentation import Presentation
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.statistics.quantity import Quantity


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.shapes = {"potential": []}

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        sums["potential"] += sample.frame.potential


def _potential_eV(means: Blocks) -> Floats:
    return means["potential"] / ELECTRONVOLT


class _Reducer(Reducer[Quantity]):
    means = ("potential",)

    def courses(self, branch: BranchRows) -> dict[str, Floats]:
        return {"potential_eV": _potential_eV(branch.series)}

    def reduce(self, run: Run) -> Quantity:
        return run.average(_potential_eV)


def _present(potential_eV: Quantity, run: Run) -> Presentation:
    return Presentation(
        summary={"potential_eV": potential_eV},
        response={"potential_eV": potential_eV},
        compared={"potential_eV": potential_eV},
    )


MEASUREMENT = Measurement(recorder=_Recorder, reducer=_Reducer, present=_present)
