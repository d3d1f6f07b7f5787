"""The conductivity from the autocorrelation of the energy flux. docs/method.md has the formulas."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import fft

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import FEMTOSECOND, INVERSE_CM, KELVIN, METRE, PICOSECOND, WATT
from ipi_npi.measurements.flux_series import (
    BEADS,
    CENTROIDS,
    SPECIES,
    FluxSeries,
    GreenKuboSettings,
)
from ipi_npi.measurements.kit.measurement import Answer, Averages, Measurement
from ipi_npi.measurements.kit.plotting import Picture, band, new_figure, to_png
from ipi_npi.rings.modes import spring_frequencies
from ipi_npi.statistics.estimates import Estimate, numbers, to_list
from ipi_npi.statistics.formatting import unbroken, with_error
from ipi_npi.statistics.zero_frequency import CrossPeriodogram, Limit, limit_at_zero
from ipi_npi.store.manifest import Manifest

_KEYS = {BEADS: "conductivity_W_per_m_K", CENTROIDS: "centroid_conductivity_W_per_m_K"}
_SPARE_PIECES = 5
# The fastest vibration over the root-mean-square one of the stiffest species, as in water and simple liquids.
_FASTEST_OVER_TYPICAL = 1.8
# In turns of the fastest vibration between samples. The flux holds twice its frequency, which must not fold onto zero.
_SAFE_TURNS, _MOST_TURNS = 0.55, 0.85
_LARGEST_FRICTION = 0.03  # of the fitted range of frequencies
_SHOWN_PERIODS = 2


class GreenKubo(Measurement):
    recorder = FluxSeries
    means = ("stiffness",)

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        schedule, geometry, (samples, _, axes) = (
            manifest.schedule,
            manifest.geometry,
            manifest.layout["flux_series"],
        )
        self._interval = schedule.sample_stride * schedule.timestep
        cuts = -(-(len(manifest.species) + _SPARE_PIECES) // (axes * schedule.branches))
        self._length = max((schedule.rows - schedule.first_steady_row) * samples // cuts, 1)
        self._periodograms = {
            channel: CrossPeriodogram(self._length, 1 + len(manifest.species)) for channel in _KEYS
        }
        # Takes a sum of the autocorrelation over lags to a conductivity.
        scale = self._interval / (
            geometry.length * geometry.area * (manifest.temperature_K * KELVIN) ** 2
        )
        self._scale = scale * METRE * KELVIN / WATT

    @classmethod
    def is_in(cls, manifest: Manifest) -> bool:
        return "green_kubo" in manifest.legends

    def planned(self) -> list[str]:
        (settings,) = self.manifest.legend("green_kubo", GreenKuboSettings)
        direction = "the mean of x, y and z" if settings.axis == "all" else f"along {settings.axis}"
        return [
            f"Green-Kubo conductivity: {direction}, from the flux every {self._interval / FEMTOSECOND:.3g} fs"
        ]

    def note_branch(self, blocks: Blocks, task: Path) -> None:
        rows = blocks["flux_series"][self.manifest.schedule.first_steady_row :]
        series = rows.reshape(-1, *rows.shape[2:])
        for start in (
            range(0, len(series) - self._length + 1, self._length)
            if np.isfinite(series).all()
            else ()
        ):
            for channel, periodogram in self._periodograms.items():
                periodogram.add(
                    series[
                        start : start + self._length, [channel, *range(SPECIES, series.shape[1])]
                    ]
                )

    @cached_property
    def _spectra(self) -> dict[int, tuple[Floats, int]]:
        return {
            channel: periodogram.reduced() for channel, periodogram in self._periodograms.items()
        }

    @cached_property
    def _limits(self) -> dict[int, Limit]:
        return {
            key: limit_at_zero(*spectrum, self._periodograms[key].inflation)
            for key, spectrum in self._spectra.items()
        }

    @property
    def _fitted_range(self) -> float:
        return 2 * np.pi * self._limits[BEADS].frequencies / (self._length * self._interval)

    def _turns(self, averages: Averages, channel: int) -> float:
        forces, momenta = averages.steady.means["stiffness"][0].T
        fastest = _FASTEST_OVER_TYPICAL * np.sqrt(
            (forces / np.where(momenta > 0, momenta, np.inf)).max()
        )
        pins = spring_frequencies(self.manifest.nbeads, self.manifest.temperature_K * KELVIN)
        pin = pins.max() if channel == BEADS else 0.0
        return float(np.hypot(fastest, pin) * self._interval / (2 * np.pi))

    def _conductivities(self, averages: Averages) -> dict[str, Estimate]:
        found = {}
        for channel, limit in self._limits.items():
            mean = np.array(self._scale * limit.value / 2)
            found[_KEYS[channel]] = Estimate(mean, mean * limit.relative_error).only_if(
                self._turns(averages, channel) < _MOST_TURNS
            )
        return found

    def _in_time(self) -> tuple[Floats, dict[str, Estimate]]:
        (spectrum, freedoms), limit = self._spectra[BEADS], self._limits[BEADS]
        # Each piece has lost its mean, so the fit stands in at zero frequency.
        correlation = fft.irfft(np.append(limit.value, spectrum[1:]), self._length)
        lags = np.arange(min(_SHOWN_PERIODS * self._length // limit.frequencies, self._length // 4))
        integral = self._scale * (correlation.cumsum() - (correlation[0] + correlation) / 2)[lags]
        points = freedoms * self._length
        noise = np.sqrt(np.mean(spectrum**2) * (1 + (lags == 0)) / points)
        columns = {
            "autocorrelation_W_per_m_K_ps": Estimate(correlation[lags], noise).times(
                self._scale * PICOSECOND / self._interval
            ),
            "integral_W_per_m_K": Estimate(
                integral, self._scale * limit.value * np.sqrt(lags / points)
            ),
        }
        return lags * self._interval / PICOSECOND, columns

    def summary(self, averages: Averages) -> dict[str, object]:
        fitted = {"fitted_range_per_cm": self._fitted_range / INVERSE_CM or None}
        return {"green_kubo": {**numbers(self._conductivities(averages)), **fitted}}

    def compared(self, averages: Averages) -> dict[str, Estimate]:
        return {f"green_kubo.{key}": value for key, value in self._conductivities(averages).items()}

    def warnings(self, averages: Averages) -> Iterator[str]:
        limit, turns, manifest = self._limits[BEADS], self._turns(averages, BEADS), self.manifest
        if averages.missing_per_atom or not limit.frequencies:
            yield f"There is no Green-Kubo conductivity: {averages.missing_per_atom or 'there are too few samples'}."
            return
        if turns > _SAFE_TURNS:
            effect = (
                "There is no Green-Kubo conductivity"
                if turns >= _MOST_TURNS
                else "The conductivity may be too high"
            )
            stride = max(1, int(manifest.schedule.sample_stride * _SAFE_TURNS / turns))
            yield f"{effect}: samples this far apart fold fast vibrations into it. Take a <sample_stride> of {stride}."
        if not limit.is_resolved:
            yield "The branches are short beside the flux's memory, so the conductivity may miss a slow part of it."
        for coupling in manifest.couplings:
            friction = (
                coupling.mappable
                * (coupling.hbar_gamma_over_kT or 0)
                * manifest.temperature_K
                * KELVIN
            )
            if friction > _LARGEST_FRICTION * self._fitted_range:
                yield (
                    f"The friction of the {coupling.name} damps the flux, and lowers the Green-Kubo conductivity. "
                    "<thermostat mode=''/> in <dnemd> takes it out of the branches."
                )

    def answer(self, averages: Averages) -> Answer | None:
        value = self._conductivities(averages)[_KEYS[BEADS]]
        text = f"the Green-Kubo conductivity is {unbroken(value, 'W/(m K)')}"
        return Answer(text, [f"green_kubo.{_KEYS[BEADS]}"], "the conductivity") if value else None

    def headline(self, averages: Averages) -> list[tuple[str, str]]:
        labels = ["Green-Kubo conductivity", "The same, from the centroids' flux"][
            : 1 + (self.manifest.nbeads > 1)
        ]
        values = self._conductivities(averages).values()
        return [
            (label, with_error(value, "W/(m K)"))
            for label, value in zip(labels, values, strict=False)
            if value
        ]

    def tables(self, averages: Averages) -> dict[str, Mapping[str, Sequence[object]]]:
        if not self._conductivities(averages)[_KEYS[BEADS]]:
            return {}
        lag_ps, columns = self._in_time()
        table = {"lag_ps": to_list(lag_ps)}
        for name, column in columns.items():
            table |= {name: to_list(column.mean), f"sem_{name}": to_list(column.sem)}
        return {"green_kubo.csv": table}

    def pictures(self, averages: Averages) -> list[Picture]:
        if not (value := self._conductivities(averages)[_KEYS[BEADS]]):
            return []
        (lag_ps, columns), (figure, axes) = self._in_time(), new_figure(2)
        for axis, column, label in zip(
            axes, columns.values(), ("Autocorrelation (W/m/K/ps)", "Integral (W/m/K)"), strict=True
        ):
            band(axis, lag_ps, column, linewidth=1)
            axis.set_ylabel(label)
        axes[1].axhspan(
            float(value.mean - value.sem),
            float(value.mean + value.sem),
            color="black",
            alpha=0.2,
            linewidth=0,
        )
        axes[1].set(xlabel="Lag (ps)", xlim=(0, None))
        caption = (
            "The autocorrelation of the energy flux, without its convective gauge, and its running integral. The grey "
            "band is the conductivity, from the spectrum's limit at zero frequency. Bands are one standard error."
        )
        return [Picture("green_kubo", caption, to_png(figure))]
