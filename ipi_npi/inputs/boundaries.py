"""Tells along which cell vectors the forces cross the cell's edge.

The force server decides that: a deck by its `boundary`, and an ASE client by the `pbc` of its
atoms. Of a server that cannot be asked, the structure's `pbc` is believed.
"""

from dataclasses import dataclass
from pathlib import Path

from ipi.engine.forcefields import ForceField
from ipi.engine.system import System

from ipi_npi.clients.ase.client import AseClient
from ipi_npi.clients.kinds import ClientKind, StockDriver
from ipi_npi.clients.lammps.client import DeckClient, LammpsWater, StockLammps
from ipi_npi.models.chain import ChainSettings
from ipi_npi.models.tube import TubeSettings
from ipi_npi.plugin.components import active_components
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.views import with_members
from ipi_npi.rings.shape import ALL_PERIODIC, Periodic


@dataclass(frozen=True)
class Boundaries:
    """What the forces do at the cell's edges.

    Attributes:
        periodic: Whether any of them crosses the edge, for each cell vector.
        are_assumed: Whether some server could not be asked.
    """

    periodic: Periodic
    are_assumed: bool


def boundaries_of(system: System, folder: Path, structure_pbc: Periodic) -> Boundaries:
    """Ask each force field of a bound system, whose clients run in `folder`."""
    answers: list[Periodic | None] = []
    for field in with_members(component.ff for component in active_components(system)):
        answers += _answers_of(field, folder, structure_pbc)
    stated = [answer or structure_pbc for answer in answers] or [structure_pbc]
    periodic = tuple(any(along_axis) for along_axis in zip(*stated, strict=True))
    return Boundaries(periodic, are_assumed=None in answers)


def _answers_of(field: ForceField, folder: Path, structure_pbc: Periodic) -> list[Periodic | None]:
    """Return the periodicity of each part of a force field that joins atoms; None if unknown."""
    # The checks read the layout that is made from this.
    from ipi_npi.inputs.checks.force_fields import clients_of

    if isinstance(field, ModelField):
        if isinstance(field.settings, TubeSettings):
            return []
        if isinstance(field.settings, ChainSettings):
            return [(True, True, field.settings.ends == "periodic")]
        return [ALL_PERIODIC]
    if hasattr(field, "fflist"):  # a committee, whose members are asked
        return []
    if not hasattr(field, "socket"):
        return [None]
    # Of the programs in a script, those that are not recognised only prepare files.
    answers = [_answer_of(client, structure_pbc) for client in clients_of(field, folder)]
    recognised: list[Periodic | None] = [answer for answer in answers if answer]
    return recognised or [None]


def _answer_of(client: ClientKind, structure_pbc: Periodic) -> Periodic | None:
    if isinstance(client, DeckClient):
        contents = client.survey.contents
        only_prepares = isinstance(client, StockLammps) and not client.has_fix_ipi
        if contents is None or only_prepares:
            return None
        return tuple(contents.periodic.tolist())
    if isinstance(client, AseClient):
        from ipi_npi.clients.ase.loading import read_structure

        if client.structure is None:
            return structure_pbc
        if client.known_structure is None:
            return None
        return tuple(read_structure(client.known_structure).pbc.tolist())
    if isinstance(client, LammpsWater | StockDriver):
        return ALL_PERIODIC
    return None
