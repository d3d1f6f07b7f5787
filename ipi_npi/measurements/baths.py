"""The heat that each bath gives, and the temperature of its atoms."""

from dataclasses import dataclass

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ELECTRONVOLT, KELVIN, WATT
from ipi_npi.dynamics.baths.catalogue import BATH_MODES
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.measurement import BranchRows, Measurement, Reducer, Run, labelled
from ipi_npi.measurements.kit.presentation import Presentation, Section
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.statistics.formatting import unbroken
from ipi_npi.statistics.quantity import Quantity
from ipi_npi.store.manifest import BathRecord, Manifest

# The columns of the block "heat": what has gone into the centroids, and into the internal modes.
_CENTROID, _INTERNAL = range(2)


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._baths = setup.baths
        count = len(setup.baths.baths) if setup.baths else 0
        self.shapes = {"bath_thermal": [count, estimators.THERMAL_TERMS], "heat": [count, 2]}

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        if self._baths:
            estimators.add_by_label(sums["bath_thermal"], self._baths.memory.labels, sample.thermal)

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        if self._baths:
            row["heat"][...] = self._baths.heat()


def power_W(means: Blocks) -> Floats:
    """Return the power of each bath, which is positive into the system."""
    return means["power"].sum(axis=-1) / WATT


def centroid_power_W(means: Blocks) -> Floats:
    """Return the part of each bath's power that goes into the centroids."""
    return means["power"][..., _CENTROID] / WATT


def internal_power_W(means: Blocks) -> Floats:
    """Return the part of each bath's power that goes into the rings' internal modes."""
    return means["power"][..., _INTERNAL] / WATT


def _temperature_K(means: Blocks) -> Floats:
    return estimators.temperature(means["bath_thermal"]) / KELVIN


def has_quantum_bath(manifest: Manifest) -> bool:
    """Tell whether the noise of any of a run's baths has a Bose-Einstein spectrum."""
    return any(BATH_MODES[bath.mode].has_quantum_noise for bath in manifest.baths)


@dataclass(frozen=True)
class BathHeat:
    """What one bath did in the steady state.

    Attributes:
        bath: What it was set to.
        power_W: Its power, positive into the system.
        centroid_power_W: The part of that which goes into the centroids.
        temperature_K: The kinetic temperature of its atoms.
        internal_share: The share of its power that goes into the internal modes.
    """

    bath: BathRecord
    power_W: Quantity
    centroid_power_W: Quantity
    temperature_K: Quantity
    internal_share: Quantity


class _Reducer(Reducer[list[BathHeat]]):
    means = ("bath_thermal",)
    rates = {"power": "heat"}

    def courses(self, branch: BranchRows) -> dict[str, Floats]:
        names = [bath.name for bath in self.manifest.baths]
        heat_eV = branch.blocks["heat"].sum(axis=-1) / ELECTRONVOLT
        powers = labelled("bath_power_W", names, power_W(branch.series))
        return powers | labelled("bath_heat_eV", names, heat_eV)

    def reduce(self, run: Run) -> list[BathHeat]:
        powers = run.average(power_W)
        centroid_powers = run.average(centroid_power_W)
        temperatures = run.average(_temperature_K)
        internal_shares = 1 - centroid_powers / powers
        return [
            BathHeat(
                bath,
                powers[index],
                centroid_powers[index],
                temperatures[index],
                internal_shares[index].withheld_for(_why_no_share(bath, powers[index])),
            )
            for index, bath in enumerate(self.manifest.baths)
        ]


def _why_no_share(bath: BathRecord, power: Quantity) -> str:
    if power.is_clear_of_zero:
        return ""
    return f"The power of bath {bath.name!r} is within three standard errors of zero."


def _present(heats: list[BathHeat], run: Run) -> Presentation:
    by_name = {}
    for heat in heats:
        by_name[heat.bath.name] = {
            "power_W": heat.power_W,
            "centroid_power_W": heat.centroid_power_W,
            "temperature_K": heat.temperature_K,
            "internal_share": heat.internal_share,
            "target_temperature_K": heat.bath.temperature_K,
        }
    sections = [_section(heats, run.manifest)] if heats else []
    return Presentation(summary={"baths": by_name}, sections=sections)


def _section(heats: list[BathHeat], manifest: Manifest) -> Section:
    header = [
        "Bath",
        "Set to",
        "Temperature",
        "Power",
        "Into the centroids",
        "Internal modes' share",
    ]
    rows = [
        [
            heat.bath.name,
            f"{heat.bath.settings}, τ = {heat.bath.tau_fs:g} fs",
            unbroken(heat.temperature_K, "K"),
            unbroken(heat.power_W, "W", prefixed=True),
            unbroken(heat.centroid_power_W, "W", prefixed=True),
            unbroken(heat.internal_share),
        ]
        for heat in heats
    ]
    text = "Positive power flows into the system."
    if has_quantum_bath(manifest):
        text += (
            " Temperatures are kinetic. Under a quantum bath they differ from the bath's own, "
            "because its modes do not each hold kT."
        )
    return Section("Baths", rows, header, text)


MEASUREMENT = Measurement(recorder=_Recorder, reducer=_Reducer, present=_present)
