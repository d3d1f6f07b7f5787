"""A measurement's side in a running branch."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from ipi_npi.base.arrays import Arrays, Floats, Ints
from ipi_npi.dynamics.baths.regional import RegionalBaths
from ipi_npi.measurements.kit import estimators
from ipi_npi.rings.geometry import Geometry, bath_regions, edge_window, filled_widths, group_offset
from ipi_npi.rings.observables import Correlation, Observable
from ipi_npi.rings.regions import NOWHERE, Ruler, label_by_slab
from ipi_npi.rings.ring import Frame
from ipi_npi.rings.schedule import Schedule

Request = TypeVar("Request")


@dataclass
class Probe:
    """An observable, ready to measure one system."""

    unit: str
    components: list[str]  # a single value has one empty label
    measure: Callable[[Frame], Floats]


@dataclass
class Setup:
    """A branch at its start. `start` has no forces."""

    start: Frame
    geometry: Geometry
    baths: RegionalBaths | None
    observables: Sequence[Observable]
    correlations: Sequence[Correlation]
    property_probe: Callable[[Observable], Probe]  # reads one of i-PI's properties
    schedule: Schedule
    finest_step: float  # of the innermost level
    requests: Sequence[object]  # the tags of measurements that have their own

    @cached_property
    def ruler(self) -> Ruler:
        return Ruler(self.start.rings.cell, self.geometry.axis, self.start.rings.masses)

    @cached_property
    def region_ruler(self) -> Ruler:
        """Places atoms as the baths do, one by one or by molecule."""
        return (
            self.baths.make_ruler(self.geometry.axis, self.start.centroids)
            if self.baths
            else self.ruler
        )

    def requested(self, kind: type[Request]) -> Request | None:
        return next((tag for tag in self.requests if isinstance(tag, kind)), None)

    def slide(self, fractions: Floats) -> float:
        """How far baths that keep their atoms have moved along the axis. Nothing holds a crystal in its cell."""
        if self.geometry.anchor is None or self.baths is None:
            return 0.0
        return (
            group_offset(fractions, self.baths.memory.labels, self._bath_centres)
            - self.geometry.anchor
        )

    @cached_property
    def _bath_centres(self) -> Floats:
        return bath_regions(
            self.geometry.regions, [bath.name for bath in self.baths.baths] if self.baths else []
        )[:, 0]

    def of_kind(self, kinds: Collection[str]) -> list[Observable]:
        return [observable for observable in self.observables if observable.kind in kinds]


@dataclass
class Sample:
    """One instant, with what several measurements need of it."""

    frame: Frame
    setup: Setup
    work: float  # of the drives so far

    @cached_property
    def thermal(self) -> Floats:
        return estimators.thermal_terms(self.frame)

    @cached_property
    def fractions(self) -> Floats:
        """Each atom's place along the axis, as the regions see it."""
        return self.fractions_by(self.setup.ruler)

    @cached_property
    def _region_fractions(self) -> Floats:
        return self.fractions_by(self.setup.region_ruler)

    @cached_property
    def region_labels(self) -> Ints:
        labels = np.full(len(self.frame.rings.masses), NOWHERE)
        label_by_slab(self._region_fractions, self.setup.geometry.region_table(), labels)
        return labels

    @cached_property
    def region_widths(self) -> Floats:
        """The cell fraction that each region's atoms stand for."""
        geometry = self.setup.geometry
        if not geometry.layered:
            return geometry.region_table()[:, 1]
        mobile = self._region_fractions[self.frame.rings.mobile]
        return filled_widths(mobile, geometry.regions, edge_window(mobile, geometry.regions))

    def fractions_by(self, ruler: Ruler) -> Floats:
        fractions = ruler.fractions(self.frame.centroids)
        if self.setup.geometry.anchor is None:
            return fractions
        return (fractions - self.setup.slide(self.setup.ruler.fractions(self.frame.centroids))) % 1


class Recorder:
    """Fills the blocks of a row that it names in `shapes`. It keeps no state beyond them and `state`."""

    glance_stride = 0  # time steps between calls of `glance`; it divides those between samples

    def __init__(self, setup: Setup) -> None:
        self.shapes: dict[str, list[int]] = {}
        self.legends: dict[
            str, list[dict[str, object]]
        ] = {}  # kept in the manifest, for the analysis
        self.state: Arrays = {}  # checkpoints save these arrays, and restore them in place

    def glance(self, mode_momenta: Floats) -> None:
        """Between samples, where it costs no forces."""

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        """At each sample. The row gets the mean of what is added."""

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        """At a row's last sample: set the blocks that hold values at that time."""
