"""Checks a plan's baths against its structure, and surveys its geometry."""

from dataclasses import replace

from ipi.engine.system import System

from ipi_npi.models.chain import ChainSettings
from ipi_npi.models.tube import TubeSettings
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.plugin.views import centroids_of, has_barostat, rings_of
from ipi_npi.rings.geometry import Geometry, Profile
from ipi_npi.rings.survey import survey


def lay_out(trunk: System, branch: System) -> tuple[Geometry, list[str]]:
    """With notes for the user. Both systems are bound, and stand at the start."""
    for system in (trunk, branch):
        if baths := bound_baths(system.motion.thermostat):
            baths.check_members(centroids_of(system.beads))
            baths.prepare(system.motion.thermostat.dt)
    settings, profile = (
        baths.settings if baths else None,
        trunk.motion.protocol.profile or Profile(),
    )
    geometry, notes = survey(
        rings_of(branch.nm), centroids_of(branch.beads), settings, profile, _ends(branch)
    )
    return replace(
        geometry, cell_varies=has_barostat(trunk.motion), area_is_given=bool(profile.area)
    ), notes


def _ends(system: System) -> str:
    """Those of the chains, if no other force joins the atoms."""
    models = [getattr(component.ff, "settings", None) for component in active_components(system)]
    ends = {
        model.ends if isinstance(model, ChainSettings) else ""
        for model in models
        if not isinstance(model, TubeSettings)
    }
    return "periodic" if "periodic" in ends else "walls" if ends == {"walls"} else ""
