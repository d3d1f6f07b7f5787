"""Checks of where the trunk and the branches start: the structure, and given branch points."""

import numpy as np

from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM
from ipi_npi.formats.snapshot import Guess
from ipi_npi.inputs.bound_run import BoundRun
from ipi_npi.inputs.checks.thermostat_parts import acting_parts
from ipi_npi.inputs.notes import Note, advice, remark
from ipi_npi.inputs.xml.bare_numbers import has_no_unit, missing_unit
from ipi_npi.inputs.xml.document import text_of
from ipi_npi.plugin.admissibility import mode_of

_SAME_DISTANCE = 0.15  # relative


def reading_notes(run: BoundRun) -> list[Note]:
    """Return what reading the structure and the given points had to assume or repair."""
    return [advice(text) if isinstance(text, Guess) else remark(text) for text in run.start_notes]


def check_chain_spacing(run: BoundRun) -> None:
    """Refuse a chain's <spacing> that has no unit, and fits the structure only in angstrom."""
    distances_angstrom = np.diff(run.centroids[:, 2]) / ANGSTROM
    for element in run.document.root.findall("ffchain/spacing"):
        if not has_no_unit(element) or len(distances_angstrom) == 0:
            continue
        spacing = float(text_of(element))
        if abs(np.median(distances_angstrom) - spacing) < _SAME_DISTANCE * spacing:
            fault = missing_unit("spacing", spacing, "length")
            message = f"the atoms start about {spacing:g} angstrom apart, but {fault}"
            raise run.document.error(element, message)


def check_given_points(run: BoundRun) -> None:
    """Refuse branch points that belong to another ensemble than the input's."""
    points = run.given_points
    if points is None:
        return
    fault = points.stated_mismatch
    # A GLE may keep the modes hotter than the ensemble on purpose, as PIGLET does.
    has_gle = any("gle" in mode_of(part) for part in acting_parts(run.trunk))
    if not fault and not has_gle:
        fault = points.measured_mismatch
    if fault:
        raise InputError(fault, "branch_points")
