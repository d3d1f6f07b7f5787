"""Every check, by the name of its figure."""

from validation import argon, chains, crystals, oscillators, steps, sweep, water

CHECKS = {
    "driven": oscillators.driven,
    "quench": oscillators.quench,
    "correlation": oscillators.correlation,
    "twins": oscillators.twins,
    "sweep": sweep.options,
    "chain": chains.against_beads,
    "quantum": chains.quantum_baths,
    "wire": water.wire,
    "drift": steps.drift,
    "accuracy": steps.accuracy,
    "many-body": crystals.many_body,
    "argon": argon.tilted_cells,
    "coverage": chains.coverage,
}
