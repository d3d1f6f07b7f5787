"""The content of summary.json."""

from collections.abc import Sequence
from dataclasses import asdict

from ipi_npi.analysis import order
from ipi_npi.analysis.reduction import Reduction
from ipi_npi.base.order import in_order
from ipi_npi.base.units import PICOSECOND
from ipi_npi.measurements.kit.measurement import Averages, Measurement
from ipi_npi.rings.schedule import Schedule
from ipi_npi.statistics.estimates import Jackknife, contrast, student_factor
from ipi_npi.store.manifest import FORMAT, Manifest


def window_ps(schedule: Schedule) -> tuple[float, float]:
    """The times between which the steady state is averaged."""
    row_ps = schedule.row_time / PICOSECOND
    return (schedule.first_steady_row - 1) * row_ps, (schedule.rows - 1) * row_ps


def summarise(
    manifest: Manifest,
    measurements: Sequence[Measurement],
    reduction: Reduction,
    averages: Averages,
) -> dict[str, object]:
    """Everything but the warnings."""
    units = averages.steady.count if averages.known else 0
    summary: dict[str, object] = {
        "format": FORMAT,
        "nbeads": manifest.nbeads,
        "branches": {
            "requested": manifest.schedule.branches,
            "completed": reduction.completed,
            "averaged": reduction.averaged,
            "failed": sum(name != "trunk" for name in reduction.failed),
        },
        "statistics": {
            "method": "blocks" if reduction.by_blocks else "branches",
            "units": units,
            "t95": student_factor(units - 1) if units > 1 else None,
            "window_ps": list(window_ps(manifest.schedule)),
        },
        "response": _response(measurements, averages, reduction.twins) if reduction.twins else None,
        "lindblad": {
            "established": all(coupling.mappable for coupling in manifest.couplings),
            "couplings": list(map(asdict, manifest.couplings)),
        },
    }
    for measurement in measurements:
        for key, value in measurement.summary(averages).items():
            # A measurement may add to another's group of keys.
            known = summary.get(key)
            summary[key] = (
                known | value if isinstance(known, dict) and isinstance(value, dict) else value
            )
    return in_order(summary, order.SUMMARY)


def _response(
    measurements: Sequence[Measurement], averages: Averages, twins: Jackknife
) -> dict[str, object]:
    response: dict[str, object] = {}
    for measurement in measurements:
        response |= measurement.response(
            averages, lambda quantity: twins.estimate(contrast(quantity))
        )
    return in_order(response, order.COLUMNS)
