"""When the Green-Kubo conductivity may be off by more than its error.

Each function tests one thing, and returns the doubt that goes with the result, or None.
"""

import math

from ipi_npi.base.units import KELVIN, PICOSECOND
from ipi_npi.measurements.green_kubo import reasons
from ipi_npi.statistics.doubts import Doubt, Severity
from ipi_npi.statistics.zero_frequency import Limit
from ipi_npi.store.manifest import Manifest

_LARGEST_FRICTION = 0.03  # of the fitted range of frequencies
_NOTABLE_OFFSET = 0.1  # of the ensemble's temperature
# A short run underrates the flux's memory, so the advice is for this much more than it needs.
_MARGIN = 2


def too_short(manifest: Manifest, limit: Limit) -> Doubt | None:
    """A slow part of the flux shows only in branches that are long, and that are enough."""
    if limit.is_resolved or not limit.frequencies:
        return None
    schedule = manifest.schedule
    factor = _MARGIN * max(limit.length_needed, limit.data_needed)
    steps = schedule.discard + factor * (schedule.duration - schedule.discard)
    advice = f"Raise <duration> to {math.ceil(steps * schedule.timestep / PICOSECOND)} ps or more"
    if limit.length_needed <= 1:
        branches = math.ceil(_MARGIN * limit.data_needed * schedule.branches)
        advice += f", or <branches> to {branches}"
    text = (
        "The branches are short beside the flux's memory, so the Green-Kubo conductivity may miss "
        f"a slow part of it, and be too low by more than its error. {advice}."
    )
    return Doubt(Severity.MAY_BE_WRONG, text, "the run is too short")


def other_temperature(manifest: Manifest, measured_K: float) -> Doubt | None:
    """Branches without a thermostat stay at whatever temperature they began with."""
    set_K = manifest.temperature_K
    if not abs(measured_K - set_K) > _NOTABLE_OFFSET * set_K:
        return None
    text = (
        f"The Green-Kubo conductivity is that at the branches' measured temperature, "
        f"{measured_K:.4g} K, which is far from the {set_K:g} K of <ensemble>. "
    )
    if manifest.nbeads > 1:
        text += f"The rings' springs are those of {set_K:g} K, so it holds for neither. "
    text += (
        "Each branch keeps the energy of its branch point: give the trunk a thermostat and enough "
        "<equilibration>, and run enough <branches> for their temperatures to average out."
    )
    return Doubt(Severity.MAY_BE_WRONG, text, "not at the set temperature")


def nearly_folded(manifest: Manifest, turns: float) -> Doubt | None:
    """Samples that are only just close enough fold the tails of fast vibrations onto zero."""
    if not turns > reasons.SAFE_TURNS:
        return None
    cause = reasons.folding_in_words(manifest, turns)
    text = f"The Green-Kubo conductivity may be too high: {cause}"
    return Doubt(Severity.MAY_BE_WRONG, text, "samples too far apart")


def damped(manifest: Manifest, fitted_range: float) -> Doubt | None:
    """Friction shortens the flux's memory, unless it is slow beside the fitted frequencies."""
    for coupling in manifest.couplings:
        if not (coupling.mappable and coupling.hbar_gamma_over_kT):
            continue
        friction = coupling.hbar_gamma_over_kT * manifest.temperature_K * KELVIN
        if friction > _LARGEST_FRICTION * fitted_range:
            text = (
                f"The friction of the {coupling.name} damps the flux, and lowers the Green-Kubo "
                "conductivity. <thermostat mode=''/> in <dnemd> takes it out of the branches."
            )
            return Doubt(Severity.MAY_BE_WRONG, text, "lowered by friction")
    return None
