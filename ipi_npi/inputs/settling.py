"""Estimates before a run how long its baths need to reach a steady state.

The rule is that of `measurements.transport.settling`, by which the report judges the run. Only the
time in which heat crosses the sample is guessed here, and measured there.
"""

import math

from ipi_npi.base.units import ANGSTROM, PICOSECOND
from ipi_npi.inputs.notes import Note, Weight
from ipi_npi.measurements.transport.settling import Settling
from ipi_npi.store.manifest import Manifest

# Classical liquid water has 20 and a long water wire 85. Crystals have more.
_DIFFUSIVITY_ANGSTROM2_PS = 50.0


def crossing_ps(stretch_angstrom: float, nbeads: int) -> float:
    """Return t = (L / 2 pi)^2 / D, in which heat evens out along a stretch of length L.

    P beads hold P times the heat, and conduct about sqrt(P) times as well, so the diffusivity D
    falls as 1 / sqrt(P). For the water and hydrogen of the examples, t is right to a factor of
    about three.
    """
    diffusivity = _DIFFUSIVITY_ANGSTROM2_PS / math.sqrt(nbeads)
    return (stretch_angstrom / (2 * math.pi)) ** 2 / diffusivity


def time_to_settle_ps(tau_ps: float, stretch_angstrom: float, nbeads: int) -> float:
    """Return how long after the baths reach their temperatures the averages may begin."""
    crossing = crossing_ps(stretch_angstrom, nbeads)
    settling = Settling(start_ps=0.0, waited_ps=0.0, baths_ps=tau_ps, crossing_ps=crossing)
    return settling.discard_needed_ps


def discard_forecast(manifest: Manifest, lengths_are_real: bool) -> list[Note]:
    """Note a <discard> that is likely to leave the transient in the averages.

    Args:
        manifest: The run.
        lengths_are_real: False for a model whose distances say nothing of how it conducts.
    """
    geometry = manifest.geometry
    step_ps = manifest.schedule.timestep / PICOSECOND
    duration_ps = manifest.schedule.duration * step_ps
    discard_ps = manifest.schedule.discard * step_ps
    ends_ps = [bath.settles_ps for bath in manifest.baths]
    # Baths that vary to the end ask for a time course, and not for a steady state.
    if not geometry.hot or any(end is None or end >= duration_ps for end in ends_ps):
        return []

    widths = [region.width for region in geometry.regions if region.direction]
    stretch_angstrom = 0.0
    if lengths_are_real:
        stretch_angstrom = max(widths, default=0.0) * geometry.length / ANGSTROM
    start_ps = max(end or 0.0 for end in ends_ps)
    settling = Settling(
        start_ps=start_ps,
        waited_ps=discard_ps - start_ps,
        baths_ps=max(bath.tau_fs for bath in manifest.baths) / 1000,
        crossing_ps=crossing_ps(stretch_angstrom, manifest.nbeads),
    )
    if settling.is_over:
        return []

    if settling.baths_ps >= settling.crossing_ps:
        cause = f"the baths' tau of {settling.baths_ps:.3g} ps"
    else:
        cause = (
            f"the {settling.crossing_ps:.3g} ps that heat may need to cross the "
            f"{stretch_angstrom:.0f} angstrom between the baths (a good conductor needs less)"
        )
    if start_ps:
        cause += f", counted from {start_ps:g} ps, when the baths reach their temperatures"
    text = (
        f"<discard> is {discard_ps:.3g} ps, which is short beside {cause}. The averages would be "
        "those of a transient, in which the current reads high. Raise <discard> to "
        f"{settling.discard_needed_ps:.3g} ps or more, and <duration> with it."
    )
    return [Note(Weight.FORECAST, text)]
