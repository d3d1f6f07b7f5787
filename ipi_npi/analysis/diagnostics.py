"""The warnings of a report: what is missing, and what should not be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np

from ipi_npi.analysis.reduction import ENOUGH_BRANCHES, Reduction
from ipi_npi.base.arrays import Blocks, Floats, Mask
from ipi_npi.measurements.kit.measurement import Averages, Measurement
from ipi_npi.statistics.blocking import BlockJackknife
from ipi_npi.statistics.estimates import contrast, lag_one_correlation
from ipi_npi.store.manifest import Manifest


def all_warnings(
    manifest: Manifest,
    measurements: Sequence[Measurement],
    reduction: Reduction,
    averages: Averages,
) -> list[str]:
    return [
        *_coverage(manifest, reduction),
        *_couplings(manifest),
        *_branch_points(reduction),
        *_steadiness(measurements, reduction),
        *(text for measurement in measurements for text in measurement.warnings(averages)),
        *manifest.notes,
    ]


def _coverage(manifest: Manifest, reduction: Reduction) -> Iterator[str]:
    requested = manifest.schedule.branches
    failed = [name for name in reduction.failed if name != "trunk"]
    lost = len({name.rpartition("/")[2] for name in failed})
    if "trunk" in reduction.failed:
        yield f"The trunk failed: {reduction.failed['trunk'].splitlines()[0]}"
    if failed:
        yield (
            f"{lost} of {requested} branches failed and are missing from the averages. This may bias the "
            f"results, since branches do not fail at random. {failed[0]}: {reduction.failed[failed[0]].splitlines()[0]}"
        )
    if reduction.steady is None:
        yield "No branch has run past <discard> yet, so there are no steady-state averages."
    elif reduction.completed + lost < requested:
        yield f"The run is partial: {reduction.completed} of {requested} branches are complete."
    if reduction.steady and reduction.steady.count < 2:
        yield "There is only one row of samples to average, so there are no standard errors."


def _couplings(manifest: Manifest) -> Iterator[str]:
    for coupling in manifest.couplings:
        if not coupling.mappable:
            yield f"Lindblad mapping is not established for {coupling.name}: {coupling.reason}."
        elif (coupling.hbar_gamma_over_kT or 0) > 1:
            yield (
                f"hbar gamma / kT is {coupling.hbar_gamma_over_kT:.2g} for {coupling.name}. The mapping onto a "
                "Lindblad equation assumes a value well below 1."
            )


def _branch_points(reduction: Reduction) -> Iterator[str]:
    correlations = {}  # each with the bound that chance rarely passes
    if reduction.start_overlaps:
        overlaps, products = np.transpose(reduction.start_overlaps)
        correlations["momenta"] = abs(overlaps.mean()), 3 / np.sqrt(max(products.sum(), 1))
    if len(reduction.start_potentials) >= ENOUGH_BRANCHES:
        potentials = np.array(reduction.start_potentials)
        correlations["potential energy"] = (
            lag_one_correlation(potentials),
            2 / np.sqrt(len(potentials)),
        )
    for what, (correlation, bound) in correlations.items():
        if correlation > max(0.2, bound):
            yield (
                f"Neighbouring branch points are correlated ({correlation:.2f} in their {what}), so the standard "
                "errors may be too small. Raise <spacing>, or <equilibration> if the trunk was still settling."
            )
            return


def _steadiness(measurements: Sequence[Measurement], reduction: Reduction) -> Iterator[str]:
    groups = [group for measurement in measurements for group in measurement.watched()]

    def watched(means: Blocks) -> Floats:
        return np.column_stack([quantity(means) for _, quantity in groups])

    def named(flags: Mask) -> str:
        labels = [label for names, _ in groups for label in names]
        return ", ".join([label for label, flag in zip(labels, flags, strict=True) if flag][:4])

    steady, halves = reduction.steady, reduction.halves
    if halves and (drifting := named(halves.resolves(halves.estimate(contrast(watched))))):
        yield (
            f"The averaged window still drifts: its two halves differ in {drifting}. For a steady state, raise "
            "<discard> and <duration>. Time courses are not affected."
        )
    if isinstance(steady, BlockJackknife) and (short := named(steady.is_too_short(watched))):
        yield (
            f"The run is too short to know the error of {short}: even the longest blocks of time are short beside its "
            f"memory, so that error may be too small. Run {ENOUGH_BRANCHES} or more branches, or longer ones."
        )
