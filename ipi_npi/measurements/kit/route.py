"""Whether the heat flux comes from per-atom virials or from per-atom energies."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from ipi_npi.base import limits, validate
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Tag, Value
from ipi_npi.measurements.kit.recording import Setup
from ipi_npi.rings.ring import Frame

AUTO = "auto"
VIRIALS = "virials"
ENERGIES = "energies"
BOTH = "both"
# A run can take the energies' route only if its manifest has this legend.
LEGEND = "heat_flux"


@dataclass(kw_only=True)
class HeatFluxSettings(Tag):
    """How the heat flux between the baths is measured."""

    route: Annotated[
        Literal["auto", "virials", "energies", "both"],
        Attribute(
            "auto takes per-atom virials if the forces come with right ones, and else per-atom "
            "energies. both reports the virials' results, and sets the energies' beside them."
        ),
    ] = "auto"
    stride: Annotated[
        int,
        Value(
            "Time steps between evaluations at displaced positions, a multiple of <sample_stride>. "
            "0 keeps their cost under a quarter of the run's; with both, it takes every sample.",
            check=validate.between(0, limits.STEPS),
        ),
    ] = 0


def route_of(setup: Setup) -> str:
    """Return a run's route. AUTO means that its first forces decide.

    Raises:
        InputError: If the input asks for the energies where they cannot give a current.
    """
    if setup.stored is not None:
        entries = setup.stored.legends.get(LEGEND)
        return str(entries[0]["route"]) if entries else VIRIALS
    asked = (setup.requested(HeatFluxSettings) or HeatFluxSettings()).route
    if not _energies_can_serve(setup):
        if asked in (ENERGIES, BOTH):
            raise InputError(
                f"<heat_flux route='{asked}'> needs a hot and a cold bath, with a stretch of free "
                "atoms on every path between them",
                "heat_flux",
            )
        return VIRIALS
    if asked == AUTO and setup.has_only_built_in_forces:
        return VIRIALS
    return asked


def _energies_can_serve(setup: Setup) -> bool:
    geometry = setup.geometry
    has_stretch = any(region.direction for region in geometry.regions)
    return bool(geometry.hot) and has_stretch and not geometry.touching


def on_route(frame: Frame, route: str) -> Frame:
    """Return the frame with only the per-atom data that the route uses.

    To the recorders, energies without virials then mean that the flux comes from the energies.
    """
    if route == ENERGIES and frame.atom_virials is not None:
        return replace(frame, atom_virials=None)
    if route in (VIRIALS, BOTH) and frame.atom_virials is None:
        return replace(frame, atom_energies=None)
    return frame
