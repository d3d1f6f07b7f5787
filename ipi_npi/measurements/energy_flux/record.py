"""Records the heat that the interactions carry from the hot baths to the cold ones.

Let s be 1 in a hot bath, 0 in a cold one, and linear between. For velocities u, that heat is

    J[u] = - sum_i s_i (dU_i[u] + F_i . u_i),

as a mean over the beads and a sum over the paths. The bracket is the power that the interactions
give to atom i. dU_i[u] is the derivative of its energy along u, which a central difference of two
more evaluations gives. This is Hardy's flux, and holds for any way of sharing out the energy.
"""

from dataclasses import asdict

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements.energy_flux.filters import band_filters, quantum_filter
from ipi_npi.measurements.energy_flux.sampling import choose_origins, origins_of
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.measurements.kit.route import BOTH, LEGEND, VIRIALS, route_of
from ipi_npi.rings.geometry import Geometry

# The rows of the block "energy_flux". From BANDS on, each band has one.
BEADS, CENTROIDS, CORRECTED, BANDS = range(4)
# Its columns. Not every sample is an origin, so a mean is the one over the other.
SUM, COUNT = range(2)
# The block "energy_sums" has the products of each two of these rates of change of the energy.
OF_ATOMS, OF_WHOLE, BY_FORCES = range(3)

# The root mean square. Ten times less is lost in single precision, and more feels the curvature.
_DISPLACEMENT = 0.003 * ANGSTROM
# Baths may meet at a wall, where s jumps. Each keeps its own side of that edge.
_INSIDE = 1e-9


class Hotness:
    """The function s along the axis: 1 in the hot baths, 0 in the cold ones, and linear between."""

    def __init__(self, geometry: Geometry, hot_names: set[str], cold_names: set[str]) -> None:
        self._edges = []
        self._values = []
        for region in geometry.regions:
            if not region.direction and region.name in hot_names | cold_names:
                self._edges += [region.low + _INSIDE, region.low + region.width - _INSIDE]
                self._values += 2 * [1.0 if region.name in hot_names else 0.0]
        slopes = [-region.direction / region.width for region in geometry.regions]
        # NOWHERE is -1, so the last entry serves the atoms that are in no region.
        self._slopes = np.array([*slopes, 0.0])

    def of_beads(self, sample: Sample) -> Floats:
        """Return s for each bead, (atoms, beads).

        A ring or a molecule is in one region as a whole. On a path, s follows each of its beads.
        """
        frame = sample.frame
        ruler = sample.setup.ruler
        of_groups = np.interp(sample.region_fractions, self._edges, self._values, period=1)
        atom_offsets = (sample.fractions - sample.region_fractions + 0.5) % 1 - 0.5
        arms = frame.positions - frame.centroids[:, :, None]
        offsets = atom_offsets[:, None] + ruler.normal @ arms / ruler.length
        return of_groups[:, None] + self._slopes[sample.region_labels, None] * offsets


class DisplacedEnergies(Recorder):
    """Fills "energy_flux" and "energy_sums", in a run that may take its flux from the energies.

    A filter needs the velocities after an origin too. So the latest origins wait in a ring buffer,
    and each is evaluated when its filters have passed it.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        route = route_of(setup)
        if route == VIRIALS:
            return
        stored = origins_of(setup.stored) if setup.stored else None
        self._origins = origins = stored or choose_origins(setup, route)
        self._evaluate = setup.evaluate_energies
        self._samples_an_origin = origins.stride // setup.schedule.sample_stride
        self._masses = setup.start.rings.masses
        assert setup.baths is not None
        names = [bath.name for bath in setup.baths.baths]
        hot_names = {names[index] for index in setup.geometry.hot}
        self._hotness = Hotness(setup.geometry, hot_names, set(names) - hot_names)

        self._samples = np.zeros((), np.int64)
        self.state = {"energy_flux.samples": self._samples}
        rows = CORRECTED
        if origins.reach:
            self._prepare_filters(setup)
            rows = BANDS + len(self._band_filters)
        self.shapes = {"energy_flux": [rows, 2], "energy_sums": [3, 3]}
        self.legends = {LEGEND: [asdict(origins)]}

    def _prepare_filters(self, setup: Setup) -> None:
        origins = self._origins
        natoms, _, nbeads = setup.start.mode_positions.shape
        self.glance_stride = origins.velocity_stride
        self._quantum_filter = quantum_filter(origins, setup.schedule.timestep)
        self._band_filters = band_filters(origins)

        waiting = origins.reach * origins.velocity_stride // origins.stride
        self._history = np.zeros((2 * origins.reach + 1, natoms, 3), np.float32)
        self._glances = np.zeros((), np.int64)
        self._waiting_positions = np.zeros((waiting, natoms, 3, nbeads))
        self._waiting_hotness = np.zeros((waiting, natoms, nbeads))
        self.state |= {
            "energy_flux.history": self._history,
            "energy_flux.glances": self._glances,
            "energy_flux.positions": self._waiting_positions,
            "energy_flux.hotness": self._waiting_hotness,
        }

    def glance(self, mode_momenta: Floats) -> None:
        """Put the centroids' velocities into the history, in the place of the oldest."""
        nbeads = mode_momenta.shape[2]
        velocities = mode_momenta[:, :, 0] / (self._masses[:, None] * np.sqrt(nbeads))
        self._history[self._glances % len(self._history)] = velocities
        self._glances += 1

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        """At an origin, measure the plain fluxes, and the filtered ones of an earlier origin."""
        frame = sample.frame
        has_virials = frame.atom_virials is not None
        if frame.atom_energies is None or (has_virials and self._origins.route != BOTH):
            self.glance_stride = 0
            return
        if self._origins.reach:
            self.glance(frame.mode_momenta)
        origin, samples_since = divmod(int(self._samples), self._samples_an_origin)
        self._samples += 1
        if samples_since != 0:
            return

        fluxes = sums["energy_flux"]
        hotness = self._hotness.of_beads(sample)
        velocities = frame.mass_velocities / self._masses[:, None, None]
        flux, rates = self._flux(frame.positions, hotness, velocities)
        fluxes[BEADS] += flux, 1
        sums["energy_sums"] += np.outer(rates, rates)
        if frame.rings.nbeads > 1:
            flux, _ = self._flux(frame.positions, hotness, frame.centroid_velocities[:, :, None])
        fluxes[CENTROIDS] += flux, 1

        if self._origins.reach:
            slot = origin % len(self._waiting_positions)
            if self._glances >= len(self._history):
                self._add_filtered(slot, band=origin % len(self._band_filters), fluxes=fluxes)
            self._waiting_positions[slot] = frame.positions
            self._waiting_hotness[slot] = hotness

    def _add_filtered(self, slot: int, band: int, fluxes: Floats) -> None:
        """Measure the corrected flux at the waiting origin, and that of one band."""
        positions = self._waiting_positions[slot]
        hotness = self._waiting_hotness[slot]
        filters = {CORRECTED: self._quantum_filter, BANDS + band: self._band_filters[band]}
        for row, factors in filters.items():
            # The oldest velocities are in the slot that is written next.
            by_slot = np.roll(factors, int(self._glances))
            velocities = np.tensordot(by_slot, self._history, axes=1)
            flux, _ = self._flux(positions, hotness, velocities[:, :, None])
            fluxes[row] += flux, 1

    def _flux(self, positions: Floats, hotness: Floats, velocities: Floats) -> tuple[float, Floats]:
        """Return J[u], and the rate of change of the whole energy in three ways.

        Args:
            positions: The beads', (atoms, 3, beads).
            hotness: Their s, (atoms, beads).
            velocities: u, for each bead or with one for the whole ring on the last axis.
        """
        speed = np.sqrt((velocities**2).sum(axis=1).mean())
        if not speed > 0:
            return 0.0, np.zeros(3)
        time = _DISPLACEMENT / speed
        ahead = self._evaluate(positions + time * velocities)
        behind = self._evaluate(positions - time * velocities)
        if ahead.lacks_energies or behind.lacks_energies:
            return np.nan, np.full(3, np.nan)

        potential_rates = (ahead.atom_energies - behind.atom_energies) / (2 * time)
        kinetic_rates = ((ahead.forces + behind.forces) / 2 * velocities).sum(axis=1)
        # The powers add up to zero. With s counted from its middle, their rounding matters least.
        powers = potential_rates + kinetic_rates
        flux = -((hotness - 0.5) * powers).sum() / positions.shape[2]

        rates = np.zeros(3)
        rates[OF_ATOMS] = potential_rates.sum()
        rates[OF_WHOLE] = (ahead.energy - behind.energy).sum() / (2 * time)
        rates[BY_FORCES] = -kinetic_rates.sum()
        return float(flux), rates
