"""Warnings of time steps that resonate with the rings. docs/method.md gives the measurements behind the bounds."""

from collections.abc import Iterator

import numpy as np
from ipi.engine.system import System

from ipi_npi.plugin.components import acting_components
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.plugin.views import rings_of

# In radians. Outer levels hold the weaker forces.
_LARGEST_ANGLE, _LARGEST_OUTER_ANGLE = 1.5, 2.2
_LEAST_DETUNING = 0.01
_HARM = "resonances can heat the atoms outside the baths far more than the heat current does, or blow them up"


def resonance_notes(branch: System) -> Iterator[str]:
    rings, motion = rings_of(branch.nm), branch.motion
    frequencies, steps = (
        rings.frequencies / np.sqrt(rings.mass_factors),
        motion.dt / np.cumprod(np.asarray(motion.nmts)),
    )
    baths = baths_of(motion.thermostat)
    if baths and (angle := frequencies.max() * steps[-1]) >= _LARGEST_ANGLE:
        yield (
            f"The fastest internal mode turns {angle:.1f} rad in a time step. Above {_LARGEST_ANGLE}, {_HARM}. "
            "Shorten <timestep>."
        )
    if len(steps) == 1:
        return
    orders = np.minimum(np.arange(rings.nbeads), rings.nbeads - np.arange(rings.nbeads))
    components = acting_components(branch) if baths else []
    # What a correction leaves on its outer level is meant to be weak.
    is_corrected = np.any(
        [np.asarray(component.mts_weights) < 0 for component in components], axis=0
    )
    for component in components:
        level = next(
            iter(np.flatnonzero((np.asarray(component.mts_weights) != 0) & ~is_corrected)),
            len(steps) - 1,
        )
        angle = frequencies[2 * orders <= component.nbeads].max() * steps[level]
        if level < len(steps) - 1 and angle >= _LARGEST_OUTER_ANGLE:
            yield (
                f"The force {component.ffield!r} acts on an internal mode that turns {angle:.1f} rad between its "
                f"kicks. Above {_LARGEST_OUTER_ANGLE}, {_HARM}. Shorten <timestep>, or take that force more often."
            )
    half_turns = frequencies * motion.dt / np.pi
    if (
        motion.enstype != "nve"
        and (abs(half_turns - np.maximum(np.rint(half_turns), 1)) < _LEAST_DETUNING / np.pi).any()
    ):
        yield (
            "An internal mode makes a whole number of half turns in a time step, so the thermostat always meets it at "
            "the same phase and is slow to warm its positions. Change <timestep> by a few percent."
        )
    for mode in sorted({bath.mode for bath in baths} & {"pile", "drude"}):
        if frequencies.max() * motion.dt >= _LARGEST_OUTER_ANGLE:
            yield (
                f"A {mode} bath acts once in a time step, which is too seldom for its friction on the fastest internal "
                "modes. Their current then depends on <timestep>; shorten it."
            )
