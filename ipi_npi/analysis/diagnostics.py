"""The warnings of a report: what is missing, and what should not be trusted."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ipi_npi.analysis.quantities import Quantities
from ipi_npi.analysis.reduction import ENOUGH_BRANCHES, Reduction
from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements.kit.formatting import with_error
from ipi_npi.measurements.kit.statistics import (
    Blocks,
    Estimate,
    Jackknife,
    contrast,
    lag_one_correlation,
    student_factor,
)
from ipi_npi.store.folder import Manifest

# A sound run should rarely be warned, though it faces a dozen tests.
_CONFIDENCE = 0.999
_WHOLE_GAP, _TORN_GAP = 3.5 * ANGSTROM, 5.5 * ANGSTROM
_LARGE_SHARE = 0.1


def all_warnings(
    manifest: Manifest, quantities: Quantities, reduction: Reduction, summary: dict[str, Any]
) -> list[str]:
    texts = [
        *_coverage(manifest, reduction),
        *_couplings(manifest),
        *_branch_points(reduction),
        *_tear(manifest, reduction),
    ]
    if reduction.steady:
        texts += [
            *_steadiness(quantities, reduction),
            *_balance(quantities, reduction.steady),
            *_nulls(manifest, reduction, summary),
        ]
    return texts + manifest.notes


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
        if not coupling["mappable"]:
            yield f"Lindblad mapping is not established for {coupling['name']}: {coupling['reason']}."
        elif (coupling["hbar_gamma_over_kT"] or 0) > 1:
            yield (
                f"hbar gamma / kT is {coupling['hbar_gamma_over_kT']:.2g} for {coupling['name']}. The mapping onto a "
                "Lindblad equation assumes a value well below 1."
            )


def _branch_points(reduction: Reduction) -> Iterator[str]:
    correlations = {}  # each with the bound that chance rarely passes
    if reduction.start_overlaps:
        overlaps, products = np.transpose(reduction.start_overlaps)
        correlations["momenta"] = abs(overlaps.mean()), 3 / np.sqrt(max(products.sum(), 1))
    if len(reduction.start_potentials) >= ENOUGH_BRANCHES:
        potentials = np.array(reduction.start_potentials)
        correlations["potential energy"] = lag_one_correlation(potentials), 2 / np.sqrt(len(potentials))
    for what, (correlation, bound) in correlations.items():
        if correlation > max(0.2, bound):
            yield (
                f"Neighbouring branch points are correlated ({correlation:.2f} in their {what}), so the standard "
                "errors may be too small. Raise <spacing>, or <equilibration> if the trunk was still settling."
            )
            return


def _tear(manifest: Manifest, reduction: Reduction) -> Iterator[str]:
    torn = [gap for gap in reduction.largest_voids if gap > _TORN_GAP]
    if torn and manifest.geometry.largest_void < _WHOLE_GAP and manifest.geometry.regions:
        yield (
            f"The wire has torn in {len(torn)} of {len(reduction.largest_voids)} branches: a gap of up to "
            f"{max(torn) / ANGSTROM:.1f} angstrom opened along the axis. Little heat crosses such a gap."
        )


def _is_resolved(estimate: Estimate, units: Jackknife) -> Any:
    return (np.abs(estimate.mean) > student_factor(units.count - 1, _CONFIDENCE) * estimate.sem) & (estimate.sem > 0)


def _steadiness(quantities: Quantities, reduction: Reduction) -> Iterator[str]:
    def watched(means: Blocks) -> Floats:
        single = quantities.bath_current_W, quantities.temperature_K, quantities.potential_eV
        several = quantities.region_temperature_K, quantities.observables
        return np.column_stack([function(means) for function in (*single, *several)])

    def named(flags: Any) -> str:
        labels = ["the heat current", "the temperature", "the potential energy"]
        labels += [f"the temperature of {name}" for name in quantities.region_names] + quantities.observable_keys
        return ", ".join([label for label, flag in zip(labels, flags, strict=True) if flag][:4])

    steady, halves, fine = reduction.steady, reduction.halves, reduction.fine_blocks
    if halves and (drifting := named(_is_resolved(halves.estimate(contrast(watched)), halves))):
        yield (
            f"The averaged window still drifts: its two halves differ in {drifting}. For a steady state, raise "
            "<discard> and <duration>. Time courses are not affected."
        )
    # Blocks that are long enough give the same error as blocks a quarter as long.
    if steady and fine and (short := named(steady.estimate(watched).sem > 1.6 * fine.estimate(watched).sem)):
        yield (
            f"The errors come from blocks of time that are short beside the memory of {short}, so those errors may "
            f"be too small. Run {ENOUGH_BRANCHES} or more branches, or longer ones."
        )


def _balance(quantities: Quantities, steady: Jackknife) -> Iterator[str]:
    if not (quantities.has_current and quantities.bias_K):
        return
    through = abs(steady.estimate(quantities.bath_current_W).mean) * quantities.geometry.paths
    net, drift = steady.estimate(quantities.net_power_W), steady.estimate(quantities.drift_W)
    if _is_resolved(net, steady) and abs(net.mean) > _LARGE_SHARE / 2 * through:
        yield (
            f"Source and sink disagree: the net power is {with_error(net.to_json(), 'W', True)}, "
            f"{abs(net.mean) / through:.0%} of the power that flows through. The state is not steady, or energy drifts."
        )
    if _is_resolved(drift, steady) and abs(drift.mean) > _LARGE_SHARE / 2 * through:
        yield (
            f"The conserved quantity drifts by {with_error(drift.to_json(), 'W', True)}, "
            f"{abs(drift.mean) / through:.0%} of the power that flows through. Shorten <timestep>; with many beads, "
            "try <normal_modes propagator='cayley'>."
        )


def _nulls(manifest: Manifest, reduction: Reduction, summary: dict[str, Any]) -> Iterator[str]:
    geometry, transport = manifest.geometry, summary["transport"]
    if None in summary["profile"]["temperature_K"]:
        yield "Some bins of the profile held no atom that can move, so they have no temperature."
    for key in (key for key, estimate in summary["observables"].items() if estimate is None):
        yield f"{key} has no steady-state average, because it was not a number at some time, as in an empty slab."
    if not geometry.hot:
        yield "There is no heat current, because it needs two baths, or baths at exactly two temperatures."
        return
    if reduction.missing_per_atom:
        yield f"The Irving-Kirkwood current is missing: {reduction.missing_per_atom}. The bath current is not affected."
    elif summary["heat_current_W"]["irving_kirkwood"] is None:
        yield "The Irving-Kirkwood current is missing: no stretch of free atoms lies between the baths along the axis."
    if transport["conductance_W_per_K"] is None:
        yield "There is no conductance or conductivity, because the baths have the same temperature."
    elif transport["conductivity_W_per_m_K"] is None:
        yield "There is no conductivity, because the temperature gradient between the baths is not resolved."
    if transport["internal_share"] is None:
        yield "The heat current is within three standard errors of zero, so no ratio to it is given."
    elif summary["heat_current_W"]["irving_kirkwood"] and transport["irving_kirkwood_internal_share"] is None:
        yield "The Irving-Kirkwood current is within three standard errors of zero, so no share of it is given."
