"""The spectral heat current, and the current with Bose-Einstein weights. docs/method.md has the formulas."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import FEMTOSECOND, INVERSE_CM, KELVIN, PICOSECOND, WATT
from ipi_npi.dynamics.baths.quantum_noise import mode_energy
from ipi_npi.measurements.kit.measurement import Averages, Measurement, Quantity, Section
from ipi_npi.measurements.kit.plotting import Picture, band, legend_beside, new_figure, to_png
from ipi_npi.measurements.transport import Transport
from ipi_npi.measurements.virial_correlation import (
    CENTROID,
    CONVECTION,
    COUNT,
    INTERNAL,
    SQUARED_FORCE,
    VELOCITY,
    Sampling,
    VirialCorrelation,
)
from ipi_npi.rings.modes import spring_frequencies
from ipi_npi.statistics.estimates import Estimate, numbers, to_list
from ipi_npi.statistics.formatting import prefix_for, unbroken, with_error
from ipi_npi.store.manifest import Manifest

WHEN_EACH_HOLDS = (
    "The classical current holds where the modes that carry heat are soft beside kT. NPI's is the paper's estimator: "
    "it has quantum structure, but adds the heat of the rings' internal modes. The corrected current is exact for "
    "harmonic systems, and otherwise assumes that each frequency scatters as it does in this run."
)
# A finite time step alone raises the forces' measure of the squared frequency by up to a sixth.
_LARGEST_MISSED_STIFFNESS = 1.25
_LARGEST_TAIL = 0.1
_SHOWN_STATES = 0.995


class Spectrum(Measurement):
    recorder = VirialCorrelation

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        (self._sampling,), self._transport = (
            manifest.legend("spectrum", Sampling),
            Transport(manifest),
        )
        self.means, lags = ("correlations", "spectrum_terms"), self._sampling.lags
        self._interval = self._sampling.stride * manifest.schedule.timestep
        self._frequencies = np.linspace(0, np.pi / self._interval, lags + 1)
        self._taper = np.cos(np.linspace(0, np.pi / 2, lags + 1)) ** 2
        self._trapezoid = np.concatenate([[0.5], np.ones(lags - 1), [0.5]])
        hot, cold = (
            manifest.baths[side[0]].temperature_K * KELVIN
            for side in (manifest.geometry.hot, manifest.geometry.cold)
        )
        cold = min(cold, hot * (1 - 1e-6))
        self._weights = (
            mode_energy(self._frequencies, hot) - mode_energy(self._frequencies, cold)
        ) / (hot - cold)
        self._shortest_lag = 1 / cold

    @classmethod
    def is_in(cls, manifest: Manifest) -> bool:
        return "spectrum" in manifest.legends

    def _correlation(self, means: Blocks, row: int) -> Floats:
        """Lags that the run has not reached count as zero."""
        sums, counts = means["correlations"][..., row, :], means["correlations"][..., COUNT, :]
        values = sums / np.where(counts == 0, 1, counts)
        return values if row == VELOCITY else self._transport.along_paths(values / WATT)

    def _shares(self, means: Blocks, row: int, tapered: bool = True) -> Floats:
        """The part of lag zero at each frequency."""
        correlation = self._correlation(means, row) * (self._taper if tapered else 1)
        return fft.dct(correlation, 1) * self._trapezoid / self._sampling.lags

    def _states(self, means: Blocks) -> Floats:
        return self._shares(means, VELOCITY) / self._correlation(means, VELOCITY)[..., :1]

    def _convection_W(self, means: Blocks) -> Floats:
        return self._transport.along_paths(means["spectrum_terms"][..., CONVECTION] / WATT)

    def _classical_W(self, means: Blocks) -> Floats:
        return self._correlation(means, CENTROID)[..., 0] + self._convection_W(means)

    def _corrected_W(self, means: Blocks) -> Floats:
        # The weights reach only a few hbar / kT in time, so they need no taper, which would bias the sum.
        return self._shares(means, CENTROID, tapered=False) @ self._weights + self._convection_W(
            means
        )

    def _unresolved_W(self, means: Blocks) -> Floats:
        resolved = sum(self._correlation(means, row)[..., 0] for row in (CENTROID, INTERNAL))
        return self._transport.virial_W(means) - resolved

    def _is_aliased(self, averages: Averages) -> bool:
        """The forces give the mean squared frequency of the motion, however seldom it is sampled."""
        means = averages.steady.means
        sampled = self._shares(means, VELOCITY, tapered=False)[0] @ self._frequencies**2
        return bool(means["spectrum_terms"][0, SQUARED_FORCE] > _LARGEST_MISSED_STIFFNESS * sampled)

    def _obstacle(self, averages: Averages) -> str:
        """Why there is no corrected current."""
        reached = np.count_nonzero(averages.steady.means["correlations"][0, COUNT]) * self._interval
        obstacles = {
            averages.missing_per_atom: bool(averages.missing_per_atom),
            "a quantum bath has weighted the spectrum already": any(
                bath.mode == "quantum" for bath in self.manifest.baths
            ),
            "the baths' temperatures change within the averaged window": self._transport.baths_vary,
            "the branches are shorter than ħ/kT": reached < self._shortest_lag,
            f"velocities {self._interval / FEMTOSECOND:.3g} fs apart do not resolve the fastest mode, which appears at "
            "a false frequency. Lower <stride> of <spectrum>, or the <timestep>": self._is_aliased(
                averages
            ),
        }
        return next((reason for reason, is_present in obstacles.items() if is_present), "")

    def _corrected(self, averages: Averages) -> Estimate:
        return averages(self._corrected_W).only_if(not self._obstacle(averages))

    def _derived(self, averages: Averages) -> dict[str, Estimate]:
        derived = self._transport.following_from(self._corrected_W, averages)
        return {
            f"quantum_corrected_{key}": value.only_if(not self._obstacle(averages))
            for key, value in derived.items()
        }

    def _columns(self, averages: Averages) -> dict[str, Estimate]:
        """Densities are per reciprocal centimetre."""
        widths = self._trapezoid * self._frequencies[1] / INVERSE_CM
        parts: dict[str, Quantity] = {"centroid": partial(self._shares, row=CENTROID)}
        if self._sampling.modes:
            parts["internal"] = partial(self._shares, row=INTERNAL)
        if not self._obstacle(averages):
            parts["quantum_corrected"] = lambda means: self._shares(means, CENTROID) * self._weights

        def both(name: str, shares: Quantity) -> dict[str, Estimate]:
            return {
                f"{name}_W_cm": averages(lambda means: shares(means) / widths),
                f"cumulative_{name}_W": averages(lambda means: shares(means).cumsum(axis=-1)),
            }

        columns = {
            key: value
            for name, shares in parts.items()
            for key, value in both(name, shares).items()
        }
        return columns | {
            "density_of_states_cm": averages(lambda means: self._states(means) / widths)
        }

    def planned(self) -> list[str]:
        sampling, internal = self._sampling, self.manifest.nbeads - 1
        return [
            f"spectrum: up to {self._frequencies[-1] / INVERSE_CM:.0f} /cm, from velocities every "
            f"{sampling.stride} steps over {sampling.lags * self._interval / PICOSECOND:.3g} ps"
            + f", with {len(sampling.modes)} of the {internal} internal modes"
            * bool(internal)
        ]

    def note_branch(self, blocks: Blocks, task: Path) -> None:
        self._transport.note_branch(blocks, task)

    def summary(self, averages: Averages) -> dict[str, object]:
        parts = {
            "centroid_virial_W": averages(lambda means: self._correlation(means, CENTROID)[..., 0]),
            "centroid_convective_W": averages(self._convection_W),
            "internal_virial_W": averages(lambda means: self._correlation(means, INTERNAL)[..., 0]),
            "unresolved_virial_W": averages(self._unresolved_W).only_if(self._omitted_modes),
        }
        sampling = {
            "interval_fs": self._interval / FEMTOSECOND,
            "length_ps": self._sampling.lags * self._interval / PICOSECOND,
        }
        return {
            "heat_current_W": numbers(
                {
                    "quantum_corrected": self._corrected(averages),
                    "classical": averages(self._classical_W),
                }
            ),
            "transport": numbers(self._derived(averages)),
            "spectrum": {**sampling, **numbers(parts)},
        }

    @property
    def _omitted_modes(self) -> int:
        return self.manifest.nbeads - 1 - len(self._sampling.modes)

    def response(
        self, averages: Averages, difference: Callable[[Quantity], Estimate]
    ) -> dict[str, object]:
        return {
            "quantum_corrected_W": difference(self._corrected_W)
            .only_if(not self._obstacle(averages))
            .to_json()
        }

    def compared(self, averages: Averages) -> dict[str, Estimate]:
        return {
            "heat_current_W.classical": averages(self._classical_W),
            "heat_current_W.quantum_corrected": self._corrected(averages),
        }

    def warnings(self, averages: Averages) -> Iterator[str]:
        if not averages.known:
            return
        if obstacle := self._obstacle(averages):
            yield f"There is no quantum-corrected current: {obstacle}."
        if self._omitted_modes and not averages.missing_per_atom:
            yield (
                f"The spectrum does not resolve the {self._omitted_modes} fastest internal modes, which carry "
                f"{with_error(averages(self._unresolved_W), 'W', True)}. The corrected current does not need them."
            )
        correlation = averages(partial(self._correlation, row=CENTROID))
        tail, noise = (
            np.mean(values[3 * len(values) // 4 :] ** 2)
            for values in (correlation.mean, correlation.sem)
        )
        if tail > max(4 * noise, noise + (_LARGEST_TAIL * correlation.mean[0]) ** 2):
            yield (
                "The spectrum's correlation has not decayed within its <length>, so its peaks are broadened. The "
                "currents are not affected."
            )

    def headline(self, averages: Averages) -> list[tuple[str, str]]:
        current = self._corrected(averages)
        return [("Quantum-corrected current per path", with_error(current, "W", True))] * bool(
            current
        )

    def sections(self, averages: Averages) -> list[Section]:
        currents = {
            "Classical" + ", from the centroids" * (self.manifest.nbeads > 1): self._classical_W,
            f"NPI, P = {self.manifest.nbeads}, from the baths": self._transport.bath_current_W,
            "Quantum-corrected": self._corrected_W,
        }
        rows = []
        for name, current in currents.items() if self._corrected(averages) else ():
            conductance, conductivity = self._transport.following_from(current, averages).values()
            values = (
                unbroken(averages(current), "W", True),
                unbroken(conductance, "W/K", True),
                unbroken(conductivity, "W/(m K)"),
            )
            rows.append([name, *values])
        header = "Route", "Current per path", "Conductance", "Conductivity"
        return [Section("Three currents", rows, header, WHEN_EACH_HOLDS)] if rows else []

    def tables(self, averages: Averages) -> dict[str, Mapping[str, Sequence[object]]]:
        table = {"frequency_per_cm": to_list(self._frequencies / INVERSE_CM)}
        for name, column in self._columns(averages).items():
            table |= {name: to_list(column.mean), f"sem_{name}": to_list(column.sem)}
        return {"spectrum.csv": table}

    def pictures(self, averages: Averages) -> list[Picture]:
        columns, x = self._columns(averages), self._frequencies / INVERSE_CM
        if not columns["centroid_W_cm"]:
            return []
        figure, (spectral, cumulative, states) = new_figure(3, height=2.2)
        scale, prefix = prefix_for(
            max(abs(value.mean).max() for key, value in columns.items() if key.endswith("_W"))
        )
        classical = "centroids" if self.manifest.nbeads > 1 else "classical"
        for name, label, colour in (
            ("centroid", classical, "C0"),
            ("internal", "internal modes", "C1"),
            ("quantum_corrected", "quantum-corrected", "C2"),
        ):
            if f"{name}_W_cm" in columns:
                band(spectral, x, columns[f"{name}_W_cm"], label, scale, colour)
                band(cumulative, x, columns[f"cumulative_{name}_W"], None, scale, colour)
        band(states, x, columns["density_of_states_cm"], None, 1e-3, "black")
        spectral.set_ylabel(f"Current ({prefix}W cm)")
        cumulative.set_ylabel(f"Cumulative ({prefix}W)")
        states.set(
            xlabel="Frequency (1/cm)",
            ylabel="States (0.001 cm)",
            xlim=(0, self._top_shown(averages) / INVERSE_CM),
        )
        legend_beside(spectral)
        caption = (
            "The virial part of the current per path, by frequency and summed up to it, and the centroids' vibrational "
            "density of states between the baths. Bands are one standard error."
        )
        return [Picture("spectrum", caption, to_png(figure))]

    def _top_shown(self, averages: Averages) -> float:
        top = self._frequencies[np.argmax(averages(self._states).mean.cumsum() > _SHOWN_STATES)]
        pins = spring_frequencies(self.manifest.nbeads, self.manifest.temperature_K * KELVIN)[
            self._sampling.modes
        ]
        return float(
            min(1.2 * np.hypot(top, pins.max(initial=0)), self._frequencies[-1])
            or self._frequencies[-1]
        )
