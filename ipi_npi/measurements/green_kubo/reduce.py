"""Gives the formula each branch's fluxes, temperature and volume, and judges what comes out."""

from dataclasses import dataclass, replace

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM, KELVIN
from ipi_npi.measurements.green_kubo import doubts, reasons
from ipi_npi.measurements.green_kubo.formula import Autocorrelation, Fit, FluxSpectrum
from ipi_npi.measurements.green_kubo.record import BEADS, CENTROIDS, KINDS
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.measurement import BranchRows, Reducer, Run
from ipi_npi.rings.modes import spring_frequencies
from ipi_npi.rings.regions import Ruler
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.store.files import read_arrays
from ipi_npi.store.folder import START
from ipi_npi.store.manifest import Manifest

# The fastest vibration over the root-mean-square one of the stiffest kind of atom, as in water and
# in simple liquids.
_FASTEST_OVER_TYPICAL = 1.8
# The column of the thermal terms that has the temperature of what carries each flux.
_THERMAL_COLUMNS = {BEADS: estimators.BEADS, CENTROIDS: estimators.CENTROID}


@dataclass(frozen=True)
class GreenKubo:
    """The conductivity of a run in equilibrium.

    Attributes:
        conductivity_W_per_m_K: From the beads' flux.
        centroid_conductivity_W_per_m_K: From the centroids' flux.
        temperature_K: The branches' measured temperature, to which the conductivity belongs.
        volume_angstrom3: The mean of the volumes that went into the formula.
        fitted_range: The highest angular frequency of the fit, in atomic units; 0 without a fit.
        autocorrelation: That of the beads' flux, if there is a conductivity.
    """

    conductivity_W_per_m_K: Estimate
    centroid_conductivity_W_per_m_K: Estimate
    temperature_K: Estimate
    volume_angstrom3: float
    fitted_range: float
    autocorrelation: Autocorrelation | None


def _temperature(profile: Floats, flux: int) -> Floats:
    """Return the whole system's kT, from thermal terms shaped (..., species, bins, terms)."""
    return estimators.temperature(profile.sum(axis=(-3, -2)), _THERMAL_COLUMNS[flux])


class GreenKuboReducer(Reducer[GreenKubo]):
    """Keeps the spectra of the beads' flux and of the centroids'."""

    means = ("stiffness", "profile")

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        schedule = manifest.schedule
        samples_a_row, channels, directions = manifest.layout["flux_series"]
        samples = (schedule.rows - schedule.first_steady_row) * samples_a_row
        self._kind_channels = range(KINDS, channels)
        self._interval = schedule.sample_stride * schedule.timestep
        shape = (samples, 1 + len(self._kind_channels), directions)
        self._spectra = {
            flux: FluxSpectrum(shape, schedule.branches, self._interval)
            for flux in (BEADS, CENTROIDS)
        }
        self._volumes: list[float] = []

    def note_branch(self, branch: BranchRows) -> None:
        """Add a branch's fluxes, with the temperature and the volume that it had itself."""
        window = slice(self.manifest.schedule.first_steady_row, None)
        rows = branch.blocks["flux_series"][window]
        if len(rows) == 0:
            return
        series = np.concatenate(rows)
        profile = branch.blocks["profile"][window].mean(axis=0)
        volume = self._volume(branch)
        self._volumes.append(volume)
        for flux, spectrum in self._spectra.items():
            kT = float(_temperature(profile, flux))
            spectrum.add_branch(series[:, [flux, *self._kind_channels]], kT, volume)

    def _volume(self, branch: BranchRows) -> float:
        geometry = self.manifest.geometry
        if not geometry.cell_varies:
            return geometry.volume
        ruler = Ruler(read_arrays(branch.folder / START)["cell"], geometry.axis, np.ones(1))
        area = geometry.area if geometry.area_is_given else ruler.area
        return replace(geometry, length=ruler.length, area=area).volume

    def reduce(self, run: Run) -> GreenKubo:
        """Fit the spectra of both fluxes at zero frequency."""
        fit = self._spectra[BEADS].fit()
        beads = self._judged(run, BEADS, fit)
        centroids = self._judged(run, CENTROIDS, self._spectra[CENTROIDS].fit())
        # Where both have the same fault, one warning is enough.
        said = {doubt.label: doubt for doubt in beads.doubts if beads.is_known}
        shared = tuple(said.get(doubt.label, doubt) for doubt in centroids.doubts)

        autocorrelation = None
        if beads.is_known:
            autocorrelation = self._spectra[BEADS].autocorrelation(fit.limit)
        volume = np.mean(self._volumes or self.manifest.geometry.volume)
        return GreenKubo(
            conductivity_W_per_m_K=beads,
            centroid_conductivity_W_per_m_K=replace(centroids, doubts=shared),
            temperature_K=self._temperature_K(run, BEADS),
            volume_angstrom3=float(volume) / ANGSTROM**3,
            fitted_range=fit.fitted_range,
            autocorrelation=autocorrelation,
        )

    def _temperature_K(self, run: Run, flux: int) -> Estimate:
        return run.average(lambda means: _temperature(means["profile"], flux) / KELVIN)

    def _judged(self, run: Run, flux: int, fit: Fit) -> Estimate:
        """Return the fit's conductivity with the doubts on it, or withhold it."""
        manifest = self.manifest
        turns = self._turns(run, flux)
        conductivity = fit.conductivity_W_per_m_K.withheld_for(
            reasons.no_fit(run, fit.limit), reasons.folded(manifest, turns)
        )
        if not conductivity.is_known:
            return conductivity
        return conductivity.doubted(
            doubts.other_temperature(manifest, float(self._temperature_K(run, flux).mean)),
            doubts.too_short(manifest, fit.limit),
            doubts.nearly_folded(manifest, turns),
            doubts.damped(manifest, fit.fitted_range),
        )

    def _turns(self, run: Run, flux: int) -> float:
        """Return the share of its period by which the fastest vibration turns between two samples.

        A kind's mean squared frequency is <F²> / <p²>. The beads feel their springs as well.
        """
        squared_forces, squared_momenta = run.steady.means["stiffness"][0].T
        squared_frequencies = squared_forces / np.where(
            squared_momenta > 0, squared_momenta, np.inf
        )
        fastest = _FASTEST_OVER_TYPICAL * np.sqrt(squared_frequencies.max())
        if flux == BEADS:
            kT = self.manifest.temperature_K * KELVIN
            fastest = np.hypot(fastest, spring_frequencies(self.manifest.nbeads, kT).max())
        return float(fastest * self._interval / (2 * np.pi))
