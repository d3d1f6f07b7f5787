"""Live sampling: estimators are summed over the samples of a row, so that no trajectory is stored."""

from typing import Any

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.dynamics.baths import RegionsThermostat
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.probes import Observable, make_probe
from ipi_npi.rings.geometry import Geometry
from ipi_npi.rings.regions import NOWHERE, Ruler, label_by_slab, voids
from ipi_npi.rings.ring import Frame
from ipi_npi.store.rows import Layout


class Sampler:
    """Builds the rows of a branch that stands at its start. `sums` is its whole state."""

    def __init__(self, system: Any, geometry: Geometry, observables: list[Observable]) -> None:
        start, thermostat = Frame.of(system), system.motion.thermostat
        rings = start.rings
        self._geometry = geometry
        self._baths = thermostat if isinstance(thermostat, RegionsThermostat) else None
        self._atom_ruler = Ruler(rings.cell, geometry.axis, rings.masses)
        self._region_ruler = self._baths.make_ruler(geometry.axis, start.centroids) if self._baths else self._atom_ruler
        self._regions = geometry.region_table()
        self.species = list(dict.fromkeys(rings.names))
        self._first_bin = np.array([self.species.index(name) for name in rings.names]) * geometry.bins
        self._mobile = rings.free.any(axis=1)
        self.probes = [make_probe(observable, start, system) for observable in observables]
        nbaths, nvalues = len(self._baths.baths) if self._baths else 0, sum(len(p.components) for p in self.probes)
        # docs/outputs.md describes the blocks.
        self.layout = Layout(
            {
                "profile": [len(self.species), geometry.bins, 4],
                "bath_thermal": [nbaths, 4],
                "region_thermal": [len(geometry.regions), 4],
                "flux": [len(geometry.regions), len(estimators.FLUX_PARTS)],
                "potential": [],
                "observables": [nvalues],
                "instant": [nvalues],
                "heat": [nbaths, 2],
                "work": [],
                "conserved": [],
                "void": [],
            }
        )
        self.sums = np.zeros(self.layout.size)
        self._blocks = self.layout.split(self.sums)

    def add(self, frame: Frame) -> None:
        blocks = self._blocks
        thermal = estimators.thermal_terms(frame)
        bins = estimators.bin_labels(self._atom_ruler.fractions(frame.centroids), self._geometry.bins)
        estimators.add_by_label(blocks["profile"].reshape(-1, 4), self._first_bin + bins, thermal)
        blocks["potential"] += frame.potential
        if self._baths:
            estimators.add_by_label(blocks["bath_thermal"], self._baths.memory.labels, thermal)
        if len(self._regions):
            labels = np.full(len(thermal), NOWHERE)
            label_by_slab(self._region_ruler.fractions(frame.centroids), self._regions, labels)
            estimators.add_by_label(blocks["region_thermal"], labels, thermal)
            estimators.add_by_label(blocks["flux"], labels, estimators.flux_terms(frame, self._atom_ruler.normal))
        if self.probes:
            blocks["instant"][:] = np.concatenate([probe.measure(frame) for probe in self.probes])
            blocks["observables"] += blocks["instant"]

    def finish_row(self, frame: Frame, samples: int, work: float) -> Floats:
        """The means over the last `samples` samples, with the values at `frame`, the last of them."""
        row = self.sums / samples
        blocks = self.layout.split(row)
        blocks["instant"][:] = self._blocks["instant"]
        self.sums[:] = 0
        if self._baths:
            blocks["heat"][...] = self._baths.heat()
        blocks["work"][...] = work
        blocks["conserved"][...] = frame.conserved - work
        fractions = self._atom_ruler.fractions(frame.centroids)[self._mobile]
        blocks["void"][...] = voids(fractions)[1].max() * self._geometry.length
        return row
