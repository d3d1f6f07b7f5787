"""Gathers a run's warnings, and has those that concern the run as a whole."""

from collections.abc import Iterable, Sequence

import numpy as np

from ipi_npi.analysis.reduction import ENOUGH_BRANCHES, BranchPoints, Reduction
from ipi_npi.measurements.baths import has_quantum_bath
from ipi_npi.measurements.kit.measurement import NOTHING_AVERAGED
from ipi_npi.measurements.kit.presentation import Presentation
from ipi_npi.statistics.doubts import Doubt, Severity
from ipi_npi.statistics.estimates import lag_one_correlation
from ipi_npi.store.manifest import Manifest

_SMALLEST_NOTABLE_CORRELATION = 0.2


def all_warnings(
    reduction: Reduction, presentations: Sequence[Presentation], on_clients: Iterable[str]
) -> list[str]:
    """Return what is missing or doubtful in the results that were asked for, the worst first.

    Args:
        reduction: The run's averages.
        presentations: What each measurement says.
        on_clients: What the tasks saw their force clients do.
    """
    run = reduction.run
    warnings = _on_coverage(reduction)
    notes = run.manifest.notes
    mistakes = run.manifest.mistakes
    warnings += [Doubt(Severity.MAY_BE_WRONG, text) for text in (*notes[:mistakes], *on_clients)]
    for presentation in presentations:
        for line in presentation.headline:
            warnings += line.warnings
        warnings += presentation.warnings
    warnings += _on_branch_points(reduction.branch_points)
    warnings += _on_couplings(run.manifest)
    warnings += [Doubt(Severity.ADVICE, note) for note in notes[mistakes:]]

    warnings.sort(key=lambda doubt: doubt.severity)
    return list(dict.fromkeys(doubt.text for doubt in warnings if doubt.text))


def _first_line(text: str) -> str:
    return text.splitlines()[0]


def _on_coverage(reduction: Reduction) -> list[Doubt]:
    run = reduction.run
    errors = reduction.coverage.failed
    requested = run.manifest.schedule.branches
    completed = len(reduction.coverage.complete)
    failed = [name for name in errors if name != "trunk"]
    # A branch and its twin, "branches/0003" and "twins/0003", are one loss.
    lost = len({name.rpartition("/")[2] for name in failed})

    texts = []
    if "trunk" in errors:
        texts.append(f"The trunk failed: {_first_line(errors['trunk'])}")
    if failed:
        texts.append(
            f"{lost} of {requested} branches failed and are missing from the averages. This may "
            f"bias the results, since branches do not fail at random. {failed[0]}: "
            f"{_first_line(errors[failed[0]])}"
        )
    if not run.has_averages:
        texts.append(NOTHING_AVERAGED)
    elif completed + lost < requested:
        texts.append(
            f"The run is partial: {completed} of {requested} branches are complete. The command "
            "that started it goes on with it."
        )
    if run.has_averages and run.steady.count < 2:
        texts.append(
            "There is only one row of samples to average, so there are no standard errors. Raise "
            "<duration> or <branches>."
        )
    return [Doubt(Severity.FAILED, text) for text in texts]


def _on_couplings(manifest: Manifest) -> list[Doubt]:
    texts = []
    for coupling in manifest.couplings:
        # Whoever chose a quantum bath has nothing to change. The headline marks such a run.
        if not coupling.mappable and not has_quantum_bath(manifest):
            texts.append(
                f"Lindblad mapping is not established for {coupling.name}: {coupling.reason}. It "
                "is for a thermostat of mode langevin or pile_l."
            )
    ratios = {
        item.name: item.hbar_gamma_over_kT or 0.0 for item in manifest.couplings if item.mappable
    }
    if round(max(ratios.values(), default=0), 1) > 1:
        strongest = max(ratios, key=lambda name: ratios[name])
        texts.append(
            f"hbar gamma / kT is {ratios[strongest]:.2g} for {strongest}. The mapping onto a "
            "Lindblad equation assumes a value well below 1. If you rely on it, lengthen <tau>."
        )
    return [Doubt(Severity.ADVICE, text) for text in texts]


def _on_branch_points(points: BranchPoints) -> list[Doubt]:
    if points.overlaps:
        correlation = abs(float(np.mean(points.overlaps)))
        by_chance = 3 / np.sqrt(max(points.products, 1))
        if correlation > max(_SMALLEST_NOTABLE_CORRELATION, by_chance):
            return [_correlated_points(correlation, "momenta")]
    if len(points.potentials) >= ENOUGH_BRANCHES:
        correlation = lag_one_correlation(np.array(points.potentials))
        by_chance = 2 / np.sqrt(len(points.potentials))
        if correlation > max(_SMALLEST_NOTABLE_CORRELATION, by_chance):
            return [_correlated_points(correlation, "potential energy")]
    return []


def _correlated_points(correlation: float, quantity: str) -> Doubt:
    text = (
        f"Neighbouring branch points are correlated ({correlation:.2f} in their {quantity}), so "
        "the standard errors may be too small. Raise <spacing>, or <equilibration> if the trunk "
        "was still settling."
    )
    return Doubt(Severity.ERROR_TOO_SMALL, text)
