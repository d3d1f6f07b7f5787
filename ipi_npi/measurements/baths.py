"""The heat that each bath gives, and the temperature of its atoms."""

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ELECTRONVOLT, KELVIN, WATT
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.measurement import Averages, Measurement, Section, labelled
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.statistics.estimates import Estimate, numbers
from ipi_npi.statistics.formatting import unbroken


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._baths = setup.baths
        count = len(setup.baths.baths) if setup.baths else 0
        self.shapes = {"bath_thermal": [count, 4], "heat": [count, 2]}

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        if self._baths:
            estimators.add_by_label(sums["bath_thermal"], self._baths.memory.labels, sample.thermal)

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        if self._baths:
            row["heat"][...] = self._baths.heat()


def power_W(means: Blocks) -> Floats:
    """Of each bath, positive into the system."""
    return means["power"].sum(axis=-1) / WATT


def centroid_power_W(means: Blocks) -> Floats:
    return means["power"][..., 0] / WATT


def internal_power_W(means: Blocks) -> Floats:
    return means["power"][..., 1] / WATT


def _estimates(averages: Averages, index: int) -> dict[str, Estimate]:
    power = averages(power_W)[index]
    share = averages(lambda means: 1 - centroid_power_W(means) / power_W(means))[index]
    return {
        "power_W": power,
        "centroid_power_W": averages(centroid_power_W)[index],
        "temperature_K": averages(
            lambda means: estimators.temperature(means["bath_thermal"]) / KELVIN
        )[index],
        "internal_share": share.only_if(power.is_clear_of_zero),
    }


class BathHeat(Measurement):
    recorder = _Recorder
    means = ("bath_thermal",)
    rates = {"power": "heat"}

    def courses(self, series: Blocks, blocks: Blocks) -> dict[str, Floats]:
        names, heat = (
            [bath.name for bath in self.manifest.baths],
            blocks["heat"].sum(axis=-1) / ELECTRONVOLT,
        )
        return labelled("bath_power_W", names, power_W(series)) | labelled(
            "bath_heat_eV", names, heat
        )

    def summary(self, averages: Averages) -> dict[str, object]:
        baths = {
            bath.name: {
                **numbers(_estimates(averages, index)),
                "target_temperature_K": bath.temperature_K,
            }
            for index, bath in enumerate(self.manifest.baths)
        }
        return {"baths": baths}

    def sections(self, averages: Averages) -> list[Section]:
        rows = []
        for index, bath in enumerate(self.manifest.baths):
            own = _estimates(averages, index)
            rows.append(
                [
                    bath.name,
                    f"{bath.settings}, τ = {bath.tau_fs:g} fs",
                    unbroken(own["temperature_K"], "K"),
                    *(unbroken(own[key], "W", True) for key in ("power_W", "centroid_power_W")),
                    unbroken(own["internal_share"]),
                ]
            )
        text = "Positive power flows into the system."
        if any(bath.mode == "quantum" for bath in self.manifest.baths):
            text += (
                " Temperatures are kinetic. Under a quantum bath they differ from the bath's own, because its modes "
                "do not each hold kT."
            )
        header = (
            "Bath",
            "Set to",
            "Temperature",
            "Power",
            "Into the centroids",
            "Internal modes' share",
        )
        return [Section("Baths", rows, header, text)] if rows else []
