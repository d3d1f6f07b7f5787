"""The formulas of the spectral current, after Fan et al., Phys. Rev. B 99, 064308 (2019).

The cosine transform of K(t) shares the virial current K(0) out among the frequencies. The corrected
current weights each share by the heat capacity that a quantum oscillator has there.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import INVERSE_CM, KELVIN, WATT
from ipi_npi.dynamics.baths.quantum_noise import quantum_weights
from ipi_npi.measurements import energy_flux, membership, regions, transport
from ipi_npi.measurements.energy_flux.filters import frequencies_of
from ipi_npi.measurements.energy_flux.reduce import EnergyFlux
from ipi_npi.measurements.kit import carried
from ipi_npi.measurements.kit.estimators import VIRIAL
from ipi_npi.measurements.kit.measurement import BranchRows, Reducer, Run
from ipi_npi.measurements.kit.velocity_sampling import Sampling
from ipi_npi.measurements.spectrum import reasons
from ipi_npi.measurements.spectrum.forms import CorrectedForm, better_form
from ipi_npi.measurements.spectrum.record import (
    CENTROID,
    CONVECTION,
    COUNT,
    INTERNAL,
    SQUARED_FORCE,
    VELOCITY,
)
from ipi_npi.measurements.transport.paths import mean_over_paths, measured_paths
from ipi_npi.statistics.quantity import Quantity
from ipi_npi.store.manifest import Manifest


class Grid:
    """The lags and the frequencies of a run's spectrum, in atomic units.

    Attributes:
        sampling: The stride, the number of lags and the resolved internal modes.
        interval: The time between two lags.
        frequencies: Angular frequencies, from zero to Nyquist's.
        widths_per_cm: The range of frequencies that each stands for.
        omitted_modes: The number of internal modes that are not resolved.
    """

    def __init__(self, manifest: Manifest) -> None:
        (self.sampling,) = manifest.legend("spectrum", Sampling)
        lags = self.sampling.lags
        self.interval = self.sampling.stride * manifest.schedule.timestep
        self.frequencies = np.linspace(0, np.pi / self.interval, lags + 1)
        self.omitted_modes = manifest.nbeads - 1 - len(self.sampling.modes)
        self._hann_window = np.cos(np.linspace(0, np.pi / 2, lags + 1)) ** 2
        self._trapezoid = np.concatenate([[0.5], np.ones(lags - 1), [0.5]])
        self.widths_per_cm = self._trapezoid * self.frequencies[1] / INVERSE_CM

    def shares(self, correlation: Floats) -> Floats:
        """Return the part of lag zero that belongs to each frequency, by a cosine transform."""
        return fft.dct(correlation, 1) * self._trapezoid / self.sampling.lags

    def smooth_shares(self, correlation: Floats) -> Floats:
        """Return the same through a Hann window, which keeps the sum and removes the ripples."""
        return self.shares(correlation * self._hann_window)


def _correlation(means: Blocks, row: int) -> Floats:
    """Return one of the recorded correlations. Lags that the run has not reached count as zero."""
    sums = means["correlations"][..., row, :]
    counts = means["correlations"][..., COUNT, :]
    return sums / np.where(counts == 0, 1, counts)


def _per_path_W(total: Floats, run: Run) -> Floats:
    """Turn one of the recorder's sums over all stretches into the current of one path.

    The recorder divides by the stretches' widths in the starting cell, which a barostat changes.
    """
    geometry = run.manifest.geometry
    return total * (run.starting_length / geometry.length) / WATT / measured_paths(geometry)


def _centroid_correlation_W(means: Blocks, run: Run) -> Floats:
    """Return the centroids' K(t), less the constant that a flow under the mean stress adds."""
    correlation = _per_path_W(_correlation(means, CENTROID), run)
    if "carried" not in means:
        return correlation
    geometry = run.manifest.geometry
    work = regions.current_W(carried.work(means["carried"]), means, geometry)
    return correlation - mean_over_paths(work, geometry)[..., None]


def _internal_correlation_W(means: Blocks, run: Run) -> Floats:
    return _per_path_W(_correlation(means, INTERNAL), run)


def _centroid_convection_W(means: Blocks, run: Run) -> Floats:
    """Return the flow of the centroids' energies, each counted from the mean of its kind."""
    if "carried" not in means:
        return _per_path_W(means["spectrum_terms"][..., CONVECTION], run)
    geometry = run.manifest.geometry
    sums = means["carried"]
    flow = sums[..., carried.CENTROID_CONVECTION].sum(axis=-1)
    heat = flow - carried.enthalpy(sums, sums, carried.CENTROID_ENERGY, carried.CENTROID_PRESSURE)
    return mean_over_paths(regions.current_W(heat, means, geometry), geometry)


def _change_of_convection_W(means: Blocks, run: Run, grid: Grid, weights: Floats) -> Floats:
    """Return what the quantum weights change in the flow of the atoms' potential energy."""
    counts = means["correlations"][..., COUNT, :]
    correlation = means["potential_flow"] / np.where(counts == 0, 1, counts)
    return grid.shares(_per_path_W(correlation, run)) @ (weights - 1)


def _at_lag_zero(correlation: Floats) -> Floats:
    return correlation[..., 0]


@dataclass(frozen=True)
class _Interactions:
    """What the interactions carry, by one route. The attributes are those of `Spectrum`."""

    centroid_virial_W: Quantity
    internal_virial_W: Quantity
    weighted_W: Quantity
    shares_W: dict[str, Quantity]
    correlation_W: Quantity | None


@dataclass(frozen=True)
class Spectrum:
    """The spectral current of a run. Currents are per path, in watts.

    Attributes:
        grid: Its lags and frequencies.
        correlation_W: The centroids' K(t), or None if the spectrum is in bands, from the energies.
        centroid_virial_W: Its value at lag zero.
        centroid_convective_W: The flow of the energy that the centroids take along.
        internal_virial_W: K(0) of the internal modes that are resolved.
        unresolved_virial_W: What is left of the beads' virial current.
        classical_W: The centroids' virial and convective currents together.
        corrected_W: The same, with all but the flow of kinetic energy under `quantum_weights`.
        corrected_from_energies_W: The same by the other route, in a run that takes both.
        form: The form of the corrected current that gives its conductance and conductivity.
        shares_W: The virial current at each frequency: "centroid", and if the run has them
            "internal" and "quantum_corrected".
        states: The share of the centroids' vibrational states at each frequency.
    """

    grid: Grid
    correlation_W: Quantity | None
    centroid_virial_W: Quantity
    centroid_convective_W: Quantity
    internal_virial_W: Quantity
    unresolved_virial_W: Quantity
    classical_W: Quantity
    corrected_W: Quantity
    corrected_from_energies_W: Quantity | None
    form: CorrectedForm
    shares_W: dict[str, Quantity]
    states: Quantity


def _by_virials(run: Run, grid: Grid, weights: Floats) -> _Interactions:
    centroid = _between_baths(run.average(lambda means: _centroid_correlation_W(means, run)), run)
    internal = _between_baths(run.average(lambda means: _internal_correlation_W(means, run)), run)
    shares = {"centroid": centroid.then(grid.smooth_shares)}
    if grid.sampling.modes:
        shares["internal"] = internal.then(grid.smooth_shares)
    # The weights reach only a few hbar / kT in time. So the sum needs no window, which would
    # bias it.
    weighted = centroid.then(lambda correlation: grid.shares(correlation) @ weights)
    return _Interactions(
        centroid.then(_at_lag_zero), internal.then(_at_lag_zero), weighted, shares, centroid
    )


def _by_energies(run: Run, grid: Grid, flux: EnergyFlux) -> _Interactions:
    """Spread each band's current evenly over its frequencies."""
    assert flux.weighted_W is not None and flux.bands_W is not None
    spacing = frequencies_of(flux.origins, run.manifest.schedule.timestep)[1]
    inner_edges = (np.array(flux.origins.band_edges[1:-1]) - 0.5) * spacing
    bands = np.searchsorted(inner_edges, grid.frequencies)
    band_widths = np.bincount(bands, weights=grid.widths_per_cm)
    parts_of_bands = grid.widths_per_cm / band_widths[bands]
    shares = flux.bands_W.then(lambda watts: watts[..., bands] * parts_of_bands)
    return _Interactions(
        centroid_virial_W=_between_baths(flux.centroids_W, run),
        internal_virial_W=_between_baths(flux.beads_W - flux.centroids_W, run),
        weighted_W=_between_baths(flux.weighted_W, run),
        shares_W={"centroid": shares},
        correlation_W=None,
    )


class SpectrumReducer(Reducer[Spectrum]):
    """Transforms the recorded correlations, and weights them."""

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self.means = ("correlations", "spectrum_terms")
        # Rows of the first releases lack it, and their convective part stays unweighted.
        if "potential_flow" in manifest.layout:
            self.means += ("potential_flow",)
        self._with_full_history: dict[str, Floats] = {}

    def note_branch(self, branch: BranchRows) -> None:
        """Sum the rows in which every lag has all of its terms.

        Earlier rows count for more at lag zero than at the others. While the temperature drifts,
        that bends the velocities' correlation there, and looks like a mode that is not resolved.
        """
        counts = branch.blocks["correlations"][:, COUNT]
        is_full = np.isclose(counts[:, -1], 2 * counts[:, 0]) & (counts[:, 0] > 0)
        if not is_full.any():
            return
        for name in ("correlations", "spectrum_terms"):
            total = branch.blocks[name][is_full].sum(axis=0)
            self._with_full_history[name] = self._with_full_history.get(name, 0) + total

    def _squared_forces(self, run: Run, grid: Grid) -> tuple[float, float]:
        """Return the mean of F² / m from the forces, and the same from the velocities' spectrum."""
        sums = self._with_full_history
        if not sums:
            sums = {name: run.steady.means[name][0] for name in ("correlations", "spectrum_terms")}
        from_forces = sums["spectrum_terms"][SQUARED_FORCE] / sums["correlations"][COUNT, 0]
        from_velocities = grid.shares(_correlation(sums, VELOCITY)) @ grid.frequencies**2
        return float(from_forces), float(from_velocities)

    def reduce(self, run: Run) -> Spectrum:
        """Compute the spectra, the classical current and the corrected one."""
        grid = Grid(self.manifest)
        geometry = self.manifest.geometry
        hot = self.manifest.baths[geometry.hot[0]].temperature_K * KELVIN
        cold = self.manifest.baths[geometry.cold[0]].temperature_K * KELVIN
        weights = quantum_weights(grid.frequencies, hot, cold)

        flux = run.result_of(energy_flux.MEASUREMENT)
        if flux is not None and flux.is_the_route:
            interactions = _by_energies(run, grid, flux)
            no_data = ""
            omitted_modes = 0
        else:
            interactions = _by_virials(run, grid, weights)
            no_data = run.missing_per_atom
            omitted_modes = grid.omitted_modes
        convective = run.average(lambda means: _centroid_convection_W(means, run))
        convective = _between_baths(convective, run)
        weighted_convective = convective
        if "potential_flow" in self.means:
            change = run.average(lambda means: _change_of_convection_W(means, run, grid, weights))
            weighted_convective = convective + change

        velocity = run.average(lambda means: _correlation(means, VELOCITY))
        lags_reached = np.count_nonzero(run.steady.means["correlations"][0, COUNT])
        squared_force, sampled_squared_force = self._squared_forces(run, grid)
        obstacle = reasons.no_correction(
            run,
            no_data=no_data,
            interval=grid.interval,
            longest_lag=lags_reached * grid.interval,
            cold=cold,
            squared_force=squared_force,
            sampled_squared_force=sampled_squared_force,
        )
        corrected = (interactions.weighted_W + weighted_convective).withheld_for(obstacle)
        from_energies = None
        if flux is not None and flux.weighted_W is not None and not flux.is_the_route:
            from_energies = (flux.weighted_W + weighted_convective).withheld_for(obstacle)
        shares = interactions.shares_W
        if not obstacle:
            shares["quantum_corrected"] = shares["centroid"].then(lambda watts: watts * weights)

        beads_virial = run.result_of(transport.MEASUREMENT).currents.flux_parts[VIRIAL]
        resolved = interactions.centroid_virial_W + interactions.internal_virial_W
        unresolved = (beads_virial - resolved).withheld_for(reasons.all_resolved(omitted_modes))
        classical = interactions.centroid_virial_W + convective
        corrected = corrected.doubted(reasons.weights_misplaced(run))
        return Spectrum(
            grid=grid,
            correlation_W=interactions.correlation_W,
            centroid_virial_W=interactions.centroid_virial_W,
            centroid_convective_W=convective,
            internal_virial_W=interactions.internal_virial_W,
            unresolved_virial_W=unresolved,
            classical_W=classical,
            corrected_W=corrected,
            corrected_from_energies_W=from_energies,
            form=better_form(corrected, classical, run),
            shares_W=shares,
            states=velocity.then(lambda values: grid.smooth_shares(values) / values[..., :1]),
        )


def _between_baths(current: Quantity, run: Run) -> Quantity:
    """A current between the baths holds only as far as the Irving-Kirkwood current does."""
    current = current.withheld_for(run.result_of(membership.MEASUREMENT).why_no_slabs())
    return current.doubted(*run.result_of(transport.MEASUREMENT).currents.irving_kirkwood.doubts)
