"""Water's heat flux by both routes on one trajectory, and beside the baths' current.

The flux swings at the frequencies of the bend and the stretch. Samples 20 fs apart fold both onto
zero, where they do not average out. So these runs sample more often, and have a wide bias.
"""

from pathlib import Path

import numpy as np

from ipi_npi.statistics.estimates import Number
from ipi_npi.statistics.formatting import with_error
from validation.common import EXAMPLES, Finding, Outcome, agreement, edit, run, variant

INPUTS = EXAMPLES / "paper" / "inputs"
BOTH_ROUTES = "<heat_flux route='both'/>"


def water(folder: Path, quick: bool) -> Outcome:
    """Check that the energies close the balance, and measure what the virials miss."""
    wire = _run_wire(folder / "wire", duration_ps=12 if quick else 110)
    name = "Wire of 48"
    findings = [
        agreement(f"{name}: energies over virials", _over_virials(wire, "irving_kirkwood"), 1, "")
    ]
    if quick:
        return Outcome(findings)
    findings += [
        agreement(
            f"{name}: the same, quantum-corrected", _over_virials(wire, "quantum_corrected"), 1, ""
        ),
        agreement(f"{name}: energies over baths", _energies_over_baths(wire), 1, ""),
    ]

    bulk = _run_bulk(folder / "bulk")
    name = "Bulk water, stretches of 9.3 Å"
    findings += [
        _measured(f"{name}: energies over virials", _over_virials(bulk, "irving_kirkwood")),
        _measured(f"{name}: the same, quantum-corrected", _over_virials(bulk, "quantum_corrected")),
        agreement(f"{name}: energies over baths", _energies_over_baths(bulk), 1, ""),
    ]
    return Outcome(findings)


def _run_wire(folder: Path, duration_ps: float) -> dict:
    path = variant(
        INPUTS / "short-1.xml",
        folder,
        branches=1,
        equilibration=2,
        spacing=1,
        duration=duration_ps,
        discard=duration_ps / 10,
        sample_stride=1,
    )
    edit(path, ">330<", ">400<")
    edit(path, ">280<", ">200<")
    return _run_both_routes(path)


def _run_bulk(folder: Path) -> dict:
    path = variant(
        INPUTS / "bulk-432.xml",
        folder,
        branches=1,
        equilibration=1,
        spacing=0.5,
        duration=45,
        discard=6,
        sample_stride=5,
    )
    edit(path, ">330<", ">450<")
    edit(path, ">270<", ">250<")
    return _run_both_routes(path)


def _run_both_routes(path: Path) -> dict:
    edit(path, "</dnemd>", f"{BOTH_ROUTES}</dnemd>")
    return run(path, workers=1).summary


def _over_virials(summary: dict, current: str) -> Number:
    return summary["heat_flux"]["energies_over_virials"][current]


def _energies_over_baths(summary: dict) -> Number:
    """Multiply two ratios, each free of the noise that its currents share, as if independent."""
    first = _over_virials(summary, "irving_kirkwood")
    second = summary["transport"]["irving_kirkwood_over_baths"]
    mean = first["mean"] * second["mean"]
    relative_error = np.hypot(first["sem"] / first["mean"], second["sem"] / second["mean"])
    return {"mean": mean, "sem": mean * relative_error}


def _measured(what: str, ratio: Number) -> Finding:
    return Finding(what, with_error(ratio), "above 1 where forces reach into the baths", None)
