"""The heat current per path, from the baths and from Irving-Kirkwood, and what follows from it. It samples nothing."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ANGSTROM, METRE, PICOSECOND
from ipi_npi.measurements import baths
from ipi_npi.measurements.gaps import Gaps
from ipi_npi.measurements.kit.estimators import FLUX_PARTS
from ipi_npi.measurements.kit.measurement import Answer, Averages, Measurement, Quantity, Section
from ipi_npi.measurements.membership import Membership
from ipi_npi.measurements.regions import RegionFlux
from ipi_npi.measurements.temperature import Temperature
from ipi_npi.statistics.estimates import Estimate, numbers
from ipi_npi.statistics.formatting import unbroken, with_error
from ipi_npi.store.manifest import Manifest

_NOTABLE_SHARE = 0.2
_UNEVEN = 1.1
_DISAGREEMENT = 0.1


class Transport(Measurement):
    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._geometry = geometry = manifest.geometry
        self._regions, self._temperature = RegionFlux(manifest), Temperature(manifest)
        self._directions = np.array([region.direction for region in geometry.regions])
        self._members, self._gaps = Membership(manifest), Gaps(manifest)
        targets = [bath.temperature_K for bath in manifest.baths]
        self.bias_K = targets[geometry.hot[0]] - targets[geometry.cold[0]] if geometry.hot else 0
        window_start_ps = manifest.schedule.discard * manifest.schedule.timestep / PICOSECOND
        self.baths_vary = any(bath.varies_after(window_start_ps) for bath in manifest.baths)

    def _per_path(self, power: Floats) -> Floats:
        return self._through(power) * (np.nan if self._members.a_bath_is_empty else 1)

    def _through(self, power: Floats) -> Floats:
        geometry = self._geometry
        through = (
            power[..., geometry.hot].sum(axis=-1) - power[..., geometry.cold].sum(axis=-1)
        ) / 2
        return through / geometry.paths if geometry.hot else through * np.nan

    def bath_current_W(self, means: Blocks) -> Floats:
        """The mean of what the source gives and the sink takes."""
        return self._per_path(baths.power_W(means))

    def _internal_current_W(self, means: Blocks) -> Floats:
        return self._per_path(baths.internal_power_W(means))

    def _flux_parts_W(self, means: Blocks) -> Floats:
        return self._parts_in_stretches_W(means) * (np.nan if self._members.has_mixed else 1)

    def _parts_in_stretches_W(self, means: Blocks) -> Floats:
        """(parts,), from hot to cold, averaged over the paths on which atoms lie between the baths."""
        return (self._regions.parts_W(means) * self._directions[:, None]).sum(
            axis=-2
        ) / self._measured_paths

    @property
    def _measured_paths(self) -> float:
        measured = int(np.count_nonzero(self._directions))
        return (
            self._geometry.paths * measured / (measured + self._geometry.touching)
            if measured
            else np.nan
        )

    def along_paths(self, total: Floats) -> Floats:
        """A sum over the stretches, from hot to cold, as a value per path."""
        return total / (np.nan if self._members.has_mixed else self._measured_paths)

    def virial_W(self, means: Blocks) -> Floats:
        return self._flux_parts_W(means)[..., 1]

    def irving_kirkwood_W(self, means: Blocks) -> Floats:
        return self._flux_parts_W(means)[..., :2].sum(axis=-1)

    @property
    def _area_m2(self) -> float:
        has_section = self._geometry.paths_known and not self._members.has_mixed
        return self._geometry.area / METRE**2 if has_section else np.nan

    def _falls_K_per_m(self, means: Blocks) -> list[Floats]:
        """Of the temperature from hot to cold: a line through the bins that lie wholly in each path that has two."""
        geometry, profile = self._geometry, self._temperature.profile_K(means)
        half_bin = 0.5 / geometry.bins - 1e-9
        falls = []
        for region in geometry.regions:
            offsets = (self._temperature.bin_fractions - region.low) % 1
            inside = (offsets >= half_bin) & (offsets <= region.width - half_bin)
            inside &= np.isfinite(profile).reshape(-1, len(offsets)).all(axis=0)
            if region.direction and inside.sum() >= 2:
                x = (offsets[inside] - offsets[inside].mean()) * geometry.length / METRE
                falls.append(-region.direction * (profile[..., inside] @ x) / (x @ x))
        return falls

    def _gradient_K_per_m(self, means: Blocks) -> Floats:
        falls = self._falls_K_per_m(means)
        return np.mean(falls, axis=0) if falls else means["potential"] * np.nan

    @property
    def _paths_are_alike(self) -> bool:
        widths = [region.width for region in self._geometry.regions if region.direction]
        return not widths or (not self._geometry.touching and max(widths) < _UNEVEN * min(widths))

    def _gradient_stands_for_all_paths(self, averages: Averages) -> bool:
        """The mean current over the mean gradient is the conductivity, however the paths differ."""
        fitted = len(self._falls_K_per_m(averages.steady.means))
        return (
            self._paths_are_alike
            or fitted == np.count_nonzero(self._directions) + self._geometry.touching
        )

    def note_branch(self, blocks: Blocks, task: Path) -> None:
        self._members.note_branch(blocks, task)
        self._gaps.note_branch(blocks, task)

    def _currents(self, averages: Averages) -> dict[str, Estimate]:
        parts = averages(self._flux_parts_W)
        return {
            "baths": averages(self.bath_current_W),
            "irving_kirkwood": averages(self.irving_kirkwood_W),
            "centroid": averages(lambda means: self._per_path(baths.centroid_power_W(means))),
            "internal_modes": averages(self._internal_current_W),
            **{part: parts[index] for index, part in enumerate(FLUX_PARTS)},
        }

    def _derived(self, averages: Averages) -> dict[str, Estimate]:
        def ratio(numerator: Quantity, denominator: Quantity) -> Estimate:
            return averages(lambda x: numerator(x) / denominator(x)).only_if(
                averages(denominator).is_clear_of_zero
            )

        current, flux, gradient = (
            self.bath_current_W,
            self.irving_kirkwood_W,
            averages(self._gradient_K_per_m),
        )
        flux_share = averages(lambda means: 1 - self._flux_parts_W(means)[..., 3] / flux(means))
        conductance, conductivity = self.following_from(current, averages).values()
        return {
            "internal_share": ratio(self._internal_current_W, current),
            "irving_kirkwood_internal_share": flux_share.only_if(averages(flux).is_clear_of_zero),
            "irving_kirkwood_over_baths": ratio(flux, current).only_if(not self._geometry.touching),
            "conductance_W_per_K": conductance,
            "flux_W_per_m2": averages(lambda means: current(means) / self._area_m2),
            "gradient_K_per_m": gradient,
            "conductivity_W_per_m_K": conductivity,
        }

    def following_from(self, current: Quantity, averages: Averages) -> dict[str, Estimate]:
        """The conductance and the conductivity that a current per path gives."""
        gradient, bias = averages(self._gradient_K_per_m), 0 if self.baths_vary else self.bias_K
        conductivity = averages(
            lambda means: current(means) / self._area_m2 / self._gradient_K_per_m(means)
        )
        is_known = (
            gradient.is_clear_of_zero
            and gradient.mean > 0
            and self._gradient_stands_for_all_paths(averages)
        )
        return {
            "conductance_W_per_K": averages(lambda means: current(means) / (bias or np.nan)),
            "conductivity_W_per_m_K": conductivity.only_if(
                bias and is_known and not self._gaps.stays_torn
            ),
        }

    def courses(self, series: Blocks, blocks: Blocks) -> dict[str, Floats]:
        flux = self._parts_in_stretches_W(series)[..., :2].sum(axis=-1)
        return {"bath_current_W": self._through(baths.power_W(series)), "irving_kirkwood_W": flux}

    def watched(self) -> list[tuple[Sequence[str], Quantity]]:
        return [(["the heat current"], self.bath_current_W)]

    def summary(self, averages: Averages) -> dict[str, object]:
        given = {"paths": self._geometry.paths, "area_angstrom2": self._geometry.area / ANGSTROM**2}
        return {
            "heat_current_W": numbers(self._currents(averages)),
            "transport": {**given, **numbers(self._derived(averages))},
        }

    def response(
        self, averages: Averages, difference: Callable[[Quantity], Estimate]
    ) -> dict[str, object]:
        return {
            name: difference(getattr(self, name)).to_json()
            for name in ("bath_current_W", "irving_kirkwood_W")
        }

    def compared(self, averages: Averages) -> dict[str, Estimate]:
        currents = self._currents(averages)
        return {
            f"heat_current_W.{name}": currents[name]
            for name in ("baths", "irving_kirkwood", "centroid")
        }

    def warnings(self, averages: Averages) -> Iterator[str]:
        if not averages.known or "green_kubo" in self.manifest.legends:
            return
        yield from self._members.warnings()
        if not self._geometry.hot:
            yield "There is no heat current, because it needs two baths, or baths at exactly two temperatures."
        elif not self._members.a_bath_is_empty:
            yield from self._doubts_on_paths(averages)
            yield from self._nulls(averages)

    def _doubts_on_paths(self, averages: Averages) -> Iterator[str]:
        geometry = self._geometry

        def stands_out(quantity: Quantity) -> bool:
            value = averages(quantity)
            large = np.abs(value.mean) > _DISAGREEMENT * abs(averages(self.bath_current_W).mean)
            return bool((averages.steady.resolves(value) & large).any())

        def from_the_mean(means: Blocks) -> Floats:
            each = (self._regions.parts_W(means)[..., :2].sum(axis=-1) * self._directions)[
                ..., self._directions != 0
            ]
            return each - each.mean(axis=-1, keepdims=True)

        if not geometry.paths_known:
            yield (
                "No path from hot to cold could be counted along the axis, so the current is the baths' whole power, "
                "and there is no flux or conductivity. If you know their number, give <paths> in <profile>."
            )
        elif geometry.touching and self._directions.any():
            yield (
                f"The baths touch, so {geometry.touching} of the paths has no stretch of free atoms, and is likely to "
                "carry more heat than the rest. The bath current is the mean over all paths, and the Irving-Kirkwood "
                "current that over the paths with a stretch, so there is no ratio of the two."
            )
        elif not self._paths_are_alike or (self._directions.any() and stands_out(from_the_mean)):
            yield "The paths differ, and each current per path is their mean. The regions give each path's own."
        if not geometry.touching and stands_out(
            lambda means: self.irving_kirkwood_W(means) - self.bath_current_W(means)
        ):
            yield (
                "The Irving-Kirkwood and bath currents disagree. Either the state is not steady, or heat takes a path "
                "that was not counted, or the force field's per-atom virials do not give its heat flux."
            )

    def _nulls(self, averages: Averages) -> Iterator[str]:
        flux, derived = averages(self.irving_kirkwood_W), self._derived(averages)
        if averages.missing_per_atom:
            yield (
                f"The Irving-Kirkwood current is missing: {averages.missing_per_atom}. The bath current is not "
                "affected."
            )
        elif not self._directions.any():
            yield (
                "The Irving-Kirkwood current is missing: no stretch of free atoms lies between the baths along the "
                "axis."
            )
        if self.baths_vary:
            yield (
                "The baths' temperatures change within the averaged window, so the averages are not those of a steady "
                "state, and there is no conductance or conductivity. The time course shows the response."
            )
        elif not derived["conductance_W_per_K"]:
            yield "There is no conductance or conductivity, because the baths have the same temperature."
        elif not self._gradient_stands_for_all_paths(averages):
            yield "There is no conductivity, because the paths differ and some have too few bins for a gradient."
        elif derived["flux_W_per_m2"] and not (
            derived["conductivity_W_per_m_K"] or self._gaps.stays_torn
        ):
            yield "There is no conductivity, because the temperature gradient between the baths is not resolved."
        if not derived["internal_share"]:
            yield "The heat current is within three standard errors of zero, so no ratio to it is given."
        elif flux and not derived["irving_kirkwood_internal_share"]:
            yield "The Irving-Kirkwood current is within three standard errors of zero, so no share of it is given."

    def answer(self, averages: Averages) -> Answer | None:
        geometry, current = self._geometry, averages(self.bath_current_W)
        if not geometry.hot:
            return None
        hot, cold = (
            f"{self.manifest.baths[side[0]].temperature_K:g}\xa0K"
            for side in (geometry.hot, geometry.cold)
        )
        what = (
            f"the heat current from {hot} to {cold}"
            if self.bias_K
            else f"the heat current between baths at {hot}"
        )
        what = "the mean heat current between the varying baths" if self.baths_vary else what
        value = f"{unbroken(current, 'W', True)} {'per path' if geometry.paths_known else 'in all'}"
        if not current:
            reason = ", because a bath was empty" * self._members.a_bath_is_empty
            return Answer(f"{what} could not be measured{reason}")
        if not np.isfinite(current.sem):
            text = f"{what} is not resolved: {value} has no error bar"
        elif not current.is_clear_of_zero:
            text = f"{what} is not resolved: {value} is within three standard errors of zero"
        elif conductivity := self._derived(averages)["conductivity_W_per_m_K"]:
            # Around a wire, most of the cell's cross-section is empty.
            section = f"for a cross-section of {geometry.area / ANGSTROM**2:.4g}\xa0Å²"
            text = f"{what} is {value}, and the conductivity is {unbroken(conductivity, 'W/(m K)')} {section}"
        else:
            text = f"{what} is {value}"
        return Answer(text, ["heat_current_W.baths"], "the current")

    def headline(self, averages: Averages) -> list[tuple[str, str]]:
        currents, conductance = (
            self._currents(averages),
            self._derived(averages)["conductance_W_per_K"],
        )
        if not currents["baths"]:
            return []
        labels = {
            "baths": "Heat current per path, from the baths",
            "irving_kirkwood": "Heat current per path, Irving-Kirkwood",
        }
        if self.manifest.nbeads > 1:
            labels["centroid"] = "Bath current carried by the centroids"
            labels["internal_modes"] = "Bath current carried by internal modes"
        rows = [(label, with_error(currents[key], "W", True)) for key, label in labels.items()]
        return rows + [("Conductance per path", with_error(conductance, "W/K", True))] * bool(
            conductance
        )

    def remarks(self, averages: Averages) -> list[str]:
        share = self._derived(averages)["internal_share"]
        if not abs(share.mean) > _NOTABLE_SHARE:
            return []
        return [
            f"The rings' internal modes carry {100 * share.mean:.0f} ± {100 * share.sem:.0f}% of the heat "
            "current. Their "
            "motion is a device for sampling, not real dynamics, so this share is not a quantum effect in itself. In a "
            "harmonic system it grows with P, depends on the friction that the baths put on those modes, and takes the "
            "current away from the exact quantum value. Compare with baths of mode pile, and of mode quantum at P = 1, "
            "before you interpret it."
        ]

    def sections(self, averages: Averages) -> list[Section]:
        derived = self._derived(averages)
        rows = [
            ("Paths from hot to cold", str(self._geometry.paths)),
            (
                "Irving-Kirkwood current over bath current",
                unbroken(derived["irving_kirkwood_over_baths"]),
            ),
            ("Internal modes' share of the bath current", unbroken(derived["internal_share"])),
            (
                "Internal modes' share of the Irving-Kirkwood current",
                unbroken(derived["irving_kirkwood_internal_share"]),
            ),
            (
                "Temperature gradient between the baths",
                unbroken(derived["gradient_K_per_m"], "K/m", True),
            ),
            ("Cross-section used below", f"{self._geometry.area / ANGSTROM**2:.4g} Å²"),
            ("Heat flux", unbroken(derived["flux_W_per_m2"], "W/m²", True)),
            ("Conductivity", unbroken(derived["conductivity_W_per_m_K"], "W/(m K)")),
        ]
        return [Section("Transport", rows)] if averages(self.bath_current_W) else []
