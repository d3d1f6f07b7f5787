"""An input as i-PI has bound it. The checks and the manifest read this."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ipi.engine.simulation import Simulation
from ipi.engine.system import System

from ipi_npi.base.arrays import Arrays, Floats
from ipi_npi.inputs.layout import SampleLayout, lay_out
from ipi_npi.inputs.provenance.resolve import Attachments
from ipi_npi.inputs.start.given_points import GivenPoints
from ipi_npi.inputs.xml.document import Document
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.views import centroids_of, rings_of
from ipi_npi.rings.ring import Rings
from ipi_npi.rings.schedule import Schedule


@dataclass
class BoundRun:
    """The trunk and the first branch of an input, bound and not yet moved.

    Attributes:
        document: The completed input.
        folder: The folder of the input file.
        attachments: The files that the input names.
        seed: The seed of all random streams.
        trunk_simulation: i-PI's simulation of the trunk.
        branch_simulation: i-PI's simulation of a branch, which stands at `start`.
        start: The phase point that the trunk starts from: the last given one, if there are any.
        schedule: The lengths of the trunk and the branches, in time steps.
        given_points: The branch points from an earlier run, if the input names any.
        start_notes: What reading the structure and the given points had to assume or repair.
    """

    document: Document
    folder: Path
    attachments: Attachments
    seed: int
    trunk_simulation: Simulation
    branch_simulation: Simulation
    start: Arrays
    schedule: Schedule
    given_points: GivenPoints | None
    start_notes: list[str]

    @property
    def trunk(self) -> System:
        """The trunk's one system."""
        return self.trunk_simulation.syslist[0]

    @property
    def branch(self) -> System:
        """The branch's one system, with its perturbations set up."""
        return self.branch_simulation.syslist[0]

    @property
    def protocol(self) -> Protocol:
        """The content of <dnemd>."""
        return self.trunk.motion.protocol

    @cached_property
    def rings(self) -> Rings:
        """The atoms, cell, temperature and normal modes of the branch."""
        return rings_of(self.branch.nm)

    @cached_property
    def centroids(self) -> Floats:
        """The (atoms, 3) centroids at the start, in bohr."""
        return centroids_of(self.branch.beads)

    @cached_property
    def layout(self) -> SampleLayout:
        """The geometry of the sample and its baths.

        It is surveyed at first use, and that refuses baths that are empty or overlap. A fault in
        the structure would show as one of those, so the structure is checked before.
        """
        return lay_out(self.trunk, self.branch, self.folder, self.attachments.structure_pbc)
