"""Every check, by the name of its table and its figure in docs/validation.md."""

from validation import (
    argon,
    chains,
    closure,
    crystals,
    error_bars,
    flux_intervals,
    liquid,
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
    "drude": chains.drude_baths,
    "transmission": spectra.transmission,
    "corrected": spectra.corrected,
    "green-kubo": liquid.argon,
    "green-kubo-coverage": flux_intervals.coverage,
    "wire": water.wire,
    "closure": closure.water,
    "drift": steps.drift,
    "accuracy": steps.accuracy,
    "many-body": crystals.many_body,
    "argon": argon.tilted_cells,
    "coverage": error_bars.coverage,
}
