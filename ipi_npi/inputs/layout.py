"""Finds the atoms of each bath in the starting structure, and surveys the sample's geometry."""

from dataclasses import dataclass, replace

from ipi.engine.system import System

from ipi_npi.models.chain import ChainSettings
from ipi_npi.models.tube import TubeSettings
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.plugin.views import centroids_of, has_barostat, rings_of
from ipi_npi.rings.geometry import Geometry, Profile
from ipi_npi.rings.survey import survey


@dataclass(frozen=True)
class SampleLayout:
    """A sample's geometry, with notes for the user on what the survey had to assume."""

    geometry: Geometry
    notes: list[str]


def lay_out(trunk: System, branch: System) -> SampleLayout:
    """Prepare the baths of two bound systems that stand at the start, and survey the branch.

    Raises:
        InputError: The baths do not fit the structure.
    """
    _prepare_baths(trunk)
    _prepare_baths(branch)
    baths = bound_baths(branch.motion.thermostat)
    regions = baths.settings if baths else None
    profile = trunk.motion.protocol.profile or Profile()
    geometry, notes = survey(
        rings_of(branch.nm), centroids_of(branch.beads), regions, profile, _chain_ends(branch)
    )
    geometry = replace(
        geometry, cell_varies=has_barostat(trunk.motion), area_is_given=bool(profile.area)
    )
    return SampleLayout(geometry, notes)


def _prepare_baths(system: System) -> None:
    thermostat = system.motion.thermostat
    baths = bound_baths(thermostat)
    if baths:
        baths.check_members(centroids_of(system.beads))
        baths.prepare(thermostat.dt)


def _chain_ends(system: System) -> str:
    """Return "periodic" if a chain crosses the cell's edge, "walls" if no force can, else ""."""
    ends: set[str] = set()
    for component in active_components(system):
        model = getattr(component.ff, "settings", None)
        if isinstance(model, ChainSettings):
            ends.add(model.ends)
        elif not isinstance(model, TubeSettings):  # A tube joins no atoms.
            ends.add("unknown")
    if "periodic" in ends:
        return "periodic"
    if ends == {"walls"}:
        return "walls"
    return ""
