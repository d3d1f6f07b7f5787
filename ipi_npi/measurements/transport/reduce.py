"""The formulas of heat transport. Currents are per path, and positive from hot to cold."""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import METRE
from ipi_npi.measurements import baths, gaps, membership, regions, temperature
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.measurement import BranchRows, Reducer, Run
from ipi_npi.measurements.transport import reasons
from ipi_npi.measurements.transport.paths import measured_paths
from ipi_npi.rings.geometry import Geometry, Region
from ipi_npi.statistics.quantity import Quantity


@dataclass(frozen=True)
class Currents:
    """The heat current of one path, in watts.

    Attributes:
        baths: From the baths' tallies.
        centroid: The part of that which the baths exchange with the centroids.
        internal_modes: The part that they exchange with the rings' internal modes.
        irving_kirkwood: From the energy flux of the atoms between the baths.
        flux_parts: The parts of that, in the order of `estimators.FLUX_PARTS`.
    """

    baths: Quantity
    centroid: Quantity
    internal_modes: Quantity
    irving_kirkwood: Quantity
    flux_parts: Quantity


@dataclass(frozen=True)
class Conductor:
    """What lies between the baths. It turns any current per path into what follows from it.

    Attributes:
        bias_K: The hot baths' set temperature less the cold baths'.
        area_m2: The cross-section.
        gradient_K_per_m: The fall of the temperature from hot to cold.
        no_bias: Why the bias cannot be used, or "".
        no_area: The same for the cross-section.
        no_conductivity: Why there is no conductivity, or "".
    """

    bias_K: float
    area_m2: float
    gradient_K_per_m: Quantity
    no_bias: str
    no_area: str
    no_conductivity: str

    def conductance_W_per_K(self, current_W: Quantity) -> Quantity:
        """Return G = J / (T_hot - T_cold)."""
        return current_W.withheld_for(self.no_bias) / self.bias_K

    def flux_W_per_m2(self, current_W: Quantity) -> Quantity:
        """Return the current per cross-section, J / A."""
        return current_W.withheld_for(self.no_area) / self.area_m2

    def conductivity_W_per_m_K(self, current_W: Quantity) -> Quantity:
        """Return k = J / (A |dT/dz|), by Fourier's law."""
        return current_W.withheld_for(self.no_conductivity) / self.area_m2 / self.gradient_K_per_m


@dataclass(frozen=True)
class Transport:
    """The heat transport between a run's baths.

    Attributes:
        currents: The current by each route.
        conductor: What turns a current into the next three.
        conductance_W_per_K: From the baths' current.
        flux_W_per_m2: From the baths' current.
        conductivity_W_per_m_K: From the baths' current.
        internal_share: The internal modes' share of the baths' current.
        irving_kirkwood_internal_share: Their share of the Irving-Kirkwood current.
        irving_kirkwood_over_baths: The ratio of the two currents, which is 1 in a steady state.
        path_deviations_W: Each path's Irving-Kirkwood current, less the mean of all paths.
    """

    currents: Currents
    conductor: Conductor
    conductance_W_per_K: Quantity
    flux_W_per_m2: Quantity
    conductivity_W_per_m_K: Quantity
    internal_share: Quantity
    irving_kirkwood_internal_share: Quantity
    irving_kirkwood_over_baths: Quantity
    path_deviations_W: list[Quantity]


def bath_current(powers: Floats, geometry: Geometry) -> Floats:
    """Return J = (P_hot - P_cold) / (2 paths): the mean of what source gives and sink takes.

    Args:
        powers: Each bath's power into the system, on the last axis.
        geometry: Says which baths are hot and which are cold.
    """
    source = powers[..., geometry.hot].sum(axis=-1)
    sink = powers[..., geometry.cold].sum(axis=-1)
    return (source - sink) / 2 / geometry.paths


def flux_parts_W(means: Blocks, geometry: Geometry) -> Floats:
    """Return the parts of the Irving-Kirkwood current, averaged over the paths' stretches."""
    directions = np.array([region.direction for region in geometry.regions])
    from_hot_to_cold = regions.flux_parts_W(means, geometry) * directions[:, None]
    return from_hot_to_cold.sum(axis=-2) / measured_paths(geometry)


def fall_K_per_m(
    temperatures: temperature.Temperatures, path: Region, geometry: Geometry
) -> Quantity | None:
    """Return the slope of the least-squares line through a path's bins, from hot to cold.

    A bin counts if it lies wholly in the path and has a temperature. Under two bins give None.
    """
    profile = temperatures.profile.beads_K
    offsets = (temperatures.bin_fractions - path.low) % 1
    half_bin = 0.5 / geometry.bins - 1e-9
    inside = (offsets >= half_bin) & (offsets <= path.width - half_bin)
    inside &= profile.is_always_finite()
    if inside.sum() < 2:
        return None
    z = (offsets[inside] - offsets[inside].mean()) * geometry.length / METRE
    return profile.then(lambda kelvin: -path.direction * (kelvin[..., inside] @ z) / (z @ z))


def _currents(run: Run) -> Currents:
    geometry = run.manifest.geometry
    members = run.result_of(membership.MEASUREMENT)

    def per_path(powers: Quantity) -> Quantity:
        current = powers.then(lambda watts: bath_current(watts, geometry))
        return current.withheld_for(reasons.no_source_and_sink(geometry), members.why_no_current())

    parts = run.average(lambda means: flux_parts_W(means, geometry))
    parts = parts.withheld_for(reasons.no_irving_kirkwood(run), members.why_no_slabs())
    return Currents(
        baths=per_path(run.average(baths.power_W)),
        centroid=per_path(run.average(baths.centroid_power_W)),
        internal_modes=per_path(run.average(baths.internal_power_W)),
        irving_kirkwood=parts.then(estimators.irving_kirkwood),
        flux_parts=parts,
    )


def _conductor(run: Run) -> Conductor:
    manifest = run.manifest
    geometry = manifest.geometry
    bias_K = 0.0
    if geometry.hot:
        hot = manifest.baths[geometry.hot[0]]
        cold = manifest.baths[geometry.cold[0]]
        bias_K = hot.temperature_K - cold.temperature_K

    # The mean current over the mean gradient is the conductivity, however the paths differ.
    temperatures = run.result_of(temperature.MEASUREMENT)
    paths = [region for region in geometry.regions if region.direction]
    fits = [fall_K_per_m(temperatures, path, geometry) for path in paths]
    falls = [fall for fall in fits if fall is not None]
    if falls:
        gradient = sum(falls[1:], start=falls[0]) / len(falls)
    else:
        gradient = run.withheld(reasons.UNRESOLVED_GRADIENT)

    no_bias = reasons.no_bias(manifest, bias_K)
    no_area = (
        reasons.unknown_paths(geometry) or run.result_of(membership.MEASUREMENT).why_no_slabs()
    )
    no_conductivity = (
        no_bias
        or reasons.unfitted_paths(geometry, fitted=len(falls))
        or no_area
        or run.result_of(gaps.MEASUREMENT).why_no_conductivity()
        or reasons.unresolved_gradient(gradient)
    )
    return Conductor(bias_K, geometry.area / METRE**2, gradient, no_bias, no_area, no_conductivity)


def _path_deviations_W(run: Run) -> list[Quantity]:
    fluxes = run.result_of(regions.MEASUREMENT)
    currents = [
        flux.irving_kirkwood_W * flux.region.direction for flux in fluxes if flux.region.direction
    ]
    if not currents:
        return []
    mean = sum(currents[1:], start=currents[0]) / len(currents)
    return [current - mean for current in currents]


class TransportReducer(Reducer[Transport]):
    """Derives the transport from the results of the baths, the regions and the profile."""

    def courses(self, branch: BranchRows) -> dict[str, Floats]:
        """Return both currents against time, if the run has a source and a sink."""
        geometry = self.manifest.geometry
        if not geometry.hot:
            return {}
        return {
            "bath_current_W": bath_current(baths.power_W(branch.series), geometry),
            "irving_kirkwood_W": estimators.irving_kirkwood(flux_parts_W(branch.series, geometry)),
        }

    def reduce(self, run: Run) -> Transport:
        """Compute the currents, and the ratios that follow from them."""
        currents = _currents(run)
        conductor = _conductor(run)

        # A ratio means nothing while its denominator may be zero.
        from_baths = currents.baths.withheld_for(reasons.current_near_zero(currents.baths))
        from_flux = currents.irving_kirkwood
        from_flux = from_flux.withheld_for(reasons.irving_kirkwood_near_zero(from_flux))
        centroid_flux = currents.flux_parts[estimators.CENTROID_FLUX]
        closure = currents.irving_kirkwood / from_baths

        return Transport(
            currents=currents,
            conductor=conductor,
            conductance_W_per_K=conductor.conductance_W_per_K(currents.baths),
            flux_W_per_m2=conductor.flux_W_per_m2(currents.baths),
            conductivity_W_per_m_K=conductor.conductivity_W_per_m_K(currents.baths),
            internal_share=currents.internal_modes / from_baths,
            irving_kirkwood_internal_share=1 - centroid_flux / from_flux,
            irving_kirkwood_over_baths=closure.withheld_for(
                reasons.touching(run.manifest.geometry)
            ),
            path_deviations_W=_path_deviations_W(run),
        )
