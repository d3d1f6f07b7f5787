"""The physical quantities of a run, in the units of their names, as functions of row means.

Each function keeps any leading axes, so that it serves time courses and jackknife samples alike.
"""

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT, KELVIN, METRE, WATT
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.statistics import Blocks
from ipi_npi.store.folder import Manifest


class Quantities:
    def __init__(self, manifest: Manifest) -> None:
        self.geometry = geometry = manifest.geometry
        self._hot, self._cold = geometry.hot, geometry.cold
        self._widths = np.array([region.width for region in geometry.regions]) * geometry.length
        self._directions = np.array([region.direction for region in geometry.regions])
        self._bin_fractions = (np.arange(geometry.bins) + 0.5) / geometry.bins
        self.positions_angstrom = self._bin_fractions * geometry.length / ANGSTROM
        self.has_current = bool(geometry.hot)
        self.has_paths = bool(self._directions.any())
        self.region_names = [region.name for region in geometry.regions]
        self._observables = manifest.observables
        self.observable_keys = [
            f"{item['key']}.{label}" if label else item["key"]
            for item in self._observables
            for label in item["components"]
        ]
        baths = manifest.baths
        self.bias_K = baths[self._hot[0]]["temperature_K"] - baths[self._cold[0]]["temperature_K"] if self._hot else 0

    def bath_power_W(self, means: Blocks) -> Floats:
        return means["power"].sum(axis=-1) / WATT

    def bath_centroid_power_W(self, means: Blocks) -> Floats:
        return means["power"][..., 0] / WATT

    def bath_temperature_K(self, means: Blocks) -> Floats:
        return estimators.temperature(means["bath_thermal"]) / KELVIN

    def region_temperature_K(self, means: Blocks) -> Floats:
        return estimators.temperature(means["region_thermal"]) / KELVIN

    def _per_path(self, power: Floats) -> Floats:
        through = (power[..., self._hot].sum(axis=-1) - power[..., self._cold].sum(axis=-1)) / 2
        return through / self.geometry.paths if self.has_current else through * np.nan

    def bath_current_W(self, means: Blocks) -> Floats:
        """The mean of what the source gives and the sink takes, per path."""
        return self._per_path(self.bath_power_W(means))

    def centroid_current_W(self, means: Blocks) -> Floats:
        return self._per_path(self.bath_centroid_power_W(means))

    def internal_current_W(self, means: Blocks) -> Floats:
        return self._per_path(means["power"][..., 1] / WATT)

    def internal_share(self, means: Blocks) -> Floats:
        return self.internal_current_W(means) / self.bath_current_W(means)

    def region_flux_parts_W(self, means: Blocks) -> Floats:
        """(regions, parts), positive along the axis."""
        return means["flux"] / self._widths[:, None] / WATT

    def region_flux_W(self, means: Blocks) -> Floats:
        return self.region_flux_parts_W(means)[..., :2].sum(axis=-1)

    def path_flux_parts_W(self, means: Blocks) -> Floats:
        """(parts,), from hot to cold, averaged over the paths."""
        parts = (self.region_flux_parts_W(means) * self._directions[:, None]).sum(axis=-2)
        return parts / self.geometry.paths if self.has_paths else parts * np.nan

    def irving_kirkwood_W(self, means: Blocks) -> Floats:
        return self.path_flux_parts_W(means)[..., :2].sum(axis=-1)

    def irving_kirkwood_internal_share(self, means: Blocks) -> Floats:
        return 1 - self.path_flux_parts_W(means)[..., 3] / self.irving_kirkwood_W(means)

    def closure(self, means: Blocks) -> Floats:
        return self.irving_kirkwood_W(means) / self.bath_current_W(means)

    def net_power_W(self, means: Blocks) -> Floats:
        return self.bath_power_W(means).sum(axis=-1) + self.driving_W(means)

    def driving_W(self, means: Blocks) -> Floats:
        return means["driving"] / WATT

    def observables(self, means: Blocks) -> Floats:
        """In the order of `observable_keys`."""
        columns = [means["observables"][..., :0]]
        for item in self._observables:
            values = means["observables"][..., slice(*item["columns"])]
            columns.append(values.mean(axis=-1, keepdims=True) if item["each"] else values)
        return np.concatenate(columns, axis=-1)

    def drift_W(self, means: Blocks) -> Floats:
        return means["drift"] / WATT

    def potential_eV(self, means: Blocks) -> Floats:
        return means["potential"] / ELECTRONVOLT

    def temperature_K(self, means: Blocks) -> Floats:
        return estimators.temperature(means["profile"].sum(axis=(-3, -2))) / KELVIN

    def profile_K(self, means: Blocks) -> Floats:
        return estimators.temperature(means["profile"].sum(axis=-3)) / KELVIN

    def centroid_profile_K(self, means: Blocks) -> Floats:
        return estimators.temperature(means["profile"].sum(axis=-3), estimators.CENTROID) / KELVIN

    def species_profile_K(self, means: Blocks) -> Floats:
        return estimators.temperature(means["profile"]) / KELVIN

    def species_centroid_profile_K(self, means: Blocks) -> Floats:
        return estimators.temperature(means["profile"], estimators.CENTROID) / KELVIN

    def species_density_per_angstrom(self, means: Blocks) -> Floats:
        return means["profile"][..., estimators.ATOMS] * self.geometry.bins * ANGSTROM / self.geometry.length

    def density_per_angstrom(self, means: Blocks) -> Floats:
        return self.species_density_per_angstrom(means).sum(axis=-2)

    def conductance_W_per_K(self, means: Blocks) -> Floats:
        return self.bath_current_W(means) / (self.bias_K or np.nan)

    def flux_W_per_m2(self, means: Blocks) -> Floats:
        return self.bath_current_W(means) / (self.geometry.area / METRE**2)

    def gradient_K_per_m(self, means: Blocks) -> Floats:
        """The fall of the temperature from hot to cold: a line through the bins that lie wholly in each path."""
        profile = self.profile_K(means)
        half_bin = 0.5 / self.geometry.bins - 1e-9
        falls = []
        for region in self.geometry.regions:
            offsets = (self._bin_fractions - region.low) % 1
            inside = (offsets >= half_bin) & (offsets <= region.width - half_bin)
            inside &= np.isfinite(profile).reshape(-1, len(offsets)).all(axis=0)
            if region.direction and inside.sum() >= 2:
                x = (offsets[inside] - offsets[inside].mean()) * self.geometry.length / METRE
                falls.append(-region.direction * (profile[..., inside] @ x) / (x @ x))
        return np.mean(falls, axis=0) if falls else profile[..., 0] * np.nan

    def conductivity_W_per_m_K(self, means: Blocks) -> Floats:
        return self.flux_W_per_m2(means) / self.gradient_K_per_m(means)
