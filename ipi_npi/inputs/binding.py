"""Has i-PI bind the trunk and one branch of a completed input, without computing a force."""

from dataclasses import replace
from pathlib import Path

from ipi.engine.simulation import Simulation

from ipi_npi.base.arrays import Arrays
from ipi_npi.base.errors import InputError
from ipi_npi.inputs import assembly
from ipi_npi.inputs.bound_run import BoundRun
from ipi_npi.inputs.checks.simulation import check_unbound
from ipi_npi.inputs.provenance.resolve import Attachments
from ipi_npi.inputs.start.given_points import GivenPoints
from ipi_npi.inputs.start.split_rings import join_split_rings
from ipi_npi.inputs.xml.document import Document
from ipi_npi.plugin import state
from ipi_npi.plugin.views import has_barostat, rings_of


def bind(document: Document, folder: Path, attachments: Attachments) -> BoundRun:
    """Bind the trunk, find the point that it starts from, and bind a branch there.

    Args:
        document: The completed input, which has passed `check_document`.
        folder: The folder of the input file.
        attachments: The files that the input names. They must lie in the current folder.
    """
    seed = int(document.root.findtext("prng/seed", ""))
    trunk_simulation = _bind_trunk(document, folder)
    trunk = trunk_simulation.syslist[0]
    notes = attachments.notes + join_split_rings(trunk)
    start = state.capture(trunk)
    schedule = trunk.motion.schedule

    given_points = None
    settings = trunk.motion.protocol.branch_points
    if settings:
        cell_varies = has_barostat(trunk.motion)
        given_points = GivenPoints(settings, folder, rings_of(trunk.nm), seed, cell_varies)
        count, start = _count_and_last(given_points)
        schedule = replace(schedule, given=count)
        notes += given_points.notes

    return BoundRun(
        document=document,
        folder=folder,
        attachments=attachments,
        seed=seed,
        trunk_simulation=trunk_simulation,
        branch_simulation=_bind_branch(document, folder, start, seed),
        start=start,
        schedule=schedule,
        given_points=given_points,
        start_notes=list(dict.fromkeys(notes)),
    )


def _bind_trunk(document: Document, folder: Path) -> Simulation:
    simulation = assembly.build(document, folder)
    # Binding would fail on these faults without naming them, or hide them.
    check_unbound(simulation)
    simulation.bind(read_only=True)
    return simulation


def _bind_branch(document: Document, folder: Path, start: Arrays, seed: int) -> Simulation:
    simulation = assembly.build(document, folder, start)
    assembly.make_branch(simulation, seed, index=0)
    simulation.bind(read_only=True)
    state.set_phase_point(simulation.syslist[0], start)
    return simulation


def _count_and_last(points: GivenPoints) -> tuple[int, Arrays]:
    """Read the points one by one, since together they may not fit into memory."""
    count = 0
    last = None
    for point in points:
        count += 1
        last = point
    if last is None:
        raise InputError("<branch_points> gives no point; is <skip> too large?", "branch_points")
    return count, last
