"""Every check, by the name of its figure."""

from validation import (
    argon,
    chains,
    crystals,
    liquid,
    memory,
    oscillators,
    spectra,
    steps,
    sweep,
    water,
)

CHECKS = {
    "driven": oscillators.driven,
    "quench": oscillators.quench,
    "ramp": oscillators.ramp,
    "correlation": oscillators.correlation,
    "twins": oscillators.twins,
    "sweep": sweep.options,
    "chain": chains.against_beads,
    "quantum": chains.quantum_baths,
    "drude": memory.drude,
    "transmission": spectra.transmission,
    "corrected": spectra.corrected,
    "green-kubo": liquid.argon,
    "wire": water.wire,
    "drift": steps.drift,
    "accuracy": steps.accuracy,
    "many-body": crystals.many_body,
    "argon": argon.tilted_cells,
    "coverage": chains.coverage,
}
