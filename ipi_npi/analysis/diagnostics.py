"""The warnings that concern a run as a whole. Each measurement adds its own."""

from collections.abc import Mapping, Sequence

import numpy as np

from ipi_npi.analysis.reduction import ENOUGH_BRANCHES, BranchPoints, Reduction
from ipi_npi.measurements.kit.measurement import NOTHING_AVERAGED
from ipi_npi.measurements.kit.presentation import Presentation
from ipi_npi.statistics.blocking import BlockJackknife
from ipi_npi.statistics.estimates import lag_one_correlation
from ipi_npi.statistics.quantity import Quantity
from ipi_npi.store.manifest import Manifest

_SMALLEST_NOTABLE_CORRELATION = 0.2
_MOST_NAMED = 4


def all_warnings(reduction: Reduction, presentations: Sequence[Presentation]) -> list[str]:
    """Return what is missing from a run's results, and what should not be trusted, each once."""
    manifest = reduction.run.manifest
    watched: dict[str, Quantity] = {}
    for presentation in presentations:
        watched |= {name: value for name, value in presentation.watched.items() if not value.reason}

    warnings = _on_coverage(reduction)
    warnings += _on_couplings(manifest)
    warnings.append(_on_branch_points(reduction.branch_points))
    warnings.append(_on_drift(reduction, watched))
    warnings.append(_on_memory(reduction, watched))
    for presentation in presentations:
        warnings += presentation.warnings
    warnings += manifest.notes
    return [text for text in dict.fromkeys(warnings) if text]


def _first_line(text: str) -> str:
    return text.splitlines()[0]


def _on_coverage(reduction: Reduction) -> list[str]:
    run = reduction.run
    errors = reduction.coverage.failed
    requested = run.manifest.schedule.branches
    completed = len(reduction.coverage.complete)
    failed = [name for name in errors if name != "trunk"]
    # A branch and its twin, "branches/0003" and "twins/0003", are one loss.
    lost = len({name.rpartition("/")[2] for name in failed})

    warnings = []
    if "trunk" in errors:
        warnings.append(f"The trunk failed: {_first_line(errors['trunk'])}")
    if failed:
        warnings.append(
            f"{lost} of {requested} branches failed and are missing from the averages. This may "
            f"bias the results, since branches do not fail at random. {failed[0]}: "
            f"{_first_line(errors[failed[0]])}"
        )
    if not run.has_averages:
        warnings.append(NOTHING_AVERAGED)
    elif completed + lost < requested:
        warnings.append(f"The run is partial: {completed} of {requested} branches are complete.")
    if run.has_averages and run.steady.count < 2:
        warnings.append(
            "There is only one row of samples to average, so there are no standard errors."
        )
    return warnings


def _on_couplings(manifest: Manifest) -> list[str]:
    warnings = []
    for coupling in manifest.couplings:
        ratio = coupling.hbar_gamma_over_kT
        if not coupling.mappable:
            warnings.append(
                f"Lindblad mapping is not established for {coupling.name}: {coupling.reason}."
            )
        elif ratio is not None and ratio > 1:
            warnings.append(
                f"hbar gamma / kT is {ratio:.2g} for {coupling.name}. The mapping onto a Lindblad "
                "equation assumes a value well below 1."
            )
    return warnings


def _on_branch_points(points: BranchPoints) -> str:
    if points.overlaps:
        correlation = abs(float(np.mean(points.overlaps)))
        by_chance = 3 / np.sqrt(max(points.products, 1))
        if correlation > max(_SMALLEST_NOTABLE_CORRELATION, by_chance):
            return _correlated_points(correlation, "momenta")
    if len(points.potentials) >= ENOUGH_BRANCHES:
        correlation = lag_one_correlation(np.array(points.potentials))
        by_chance = 2 / np.sqrt(len(points.potentials))
        if correlation > max(_SMALLEST_NOTABLE_CORRELATION, by_chance):
            return _correlated_points(correlation, "potential energy")
    return ""


def _correlated_points(correlation: float, quantity: str) -> str:
    return (
        f"Neighbouring branch points are correlated ({correlation:.2f} in their {quantity}), so "
        "the standard errors may be too small. Raise <spacing>, or <equilibration> if the trunk "
        "was still settling."
    )


def _on_drift(reduction: Reduction, watched: Mapping[str, Quantity]) -> str:
    halves = reduction.halves
    if halves is None:
        return ""
    names = [name for name in watched if halves.resolves(watched[name].change_between(halves))]
    if not names:
        return ""
    return (
        f"The averaged window still drifts: its two halves differ in "
        f"{', '.join(names[:_MOST_NAMED])}. For a steady state, raise <discard> and <duration>. "
        "Time courses are not affected."
    )


def _on_memory(reduction: Reduction, watched: Mapping[str, Quantity]) -> str:
    steady = reduction.run.steady
    if not isinstance(steady, BlockJackknife):
        return ""
    names = [name for name in watched if steady.is_too_short(watched[name].formula)]
    if not names:
        return ""
    return (
        f"The run is too short to know the error of {', '.join(names[:_MOST_NAMED])}: even the "
        "longest blocks of time are short beside its memory, so that error may be too small. Run "
        f"{ENOUGH_BRANCHES} or more branches, or longer ones."
    )
