"""The content of summary.json."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ipi_npi.analysis.quantities import Quantities
from ipi_npi.analysis.reduction import Reduction, series_of
from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM, PICOSECOND
from ipi_npi.measurements.kit.estimators import FLUX_PARTS
from ipi_npi.measurements.kit.statistics import Blocks, Estimate, Jackknife, contrast, student_factor, to_json
from ipi_npi.store.folder import FORMAT, Manifest
from ipi_npi.store.rows import Layout

Estimator = Callable[[Callable[[Blocks], Floats]], Estimate]


def _nothing_yet(manifest: Manifest) -> Jackknife:
    layout = Layout(manifest.layout)
    return Jackknife(series_of(layout.split(np.full((1, layout.size), np.nan)), 1.0), np.ones(1))


def summarise(manifest: Manifest, quantities: Quantities, reduction: Reduction) -> dict[str, Any]:
    """Everything but the warnings."""
    steady = reduction.steady or _nothing_yet(manifest)
    estimate, schedule = steady.estimate, manifest.schedule
    row_ps = schedule.row_stride * schedule.timestep / PICOSECOND
    return {
        "format": FORMAT,
        "nbeads": manifest.nbeads,
        "branches": {
            "requested": schedule.branches,
            "completed": reduction.completed,
            "averaged": reduction.averaged,
            "failed": sum(name != "trunk" for name in reduction.failed),
        },
        "statistics": {
            "method": "blocks" if reduction.by_blocks else "branches",
            "units": steady.count if reduction.steady else 0,
            "t95": to_json(student_factor(steady.count - 1)),
            "window_ps": [(schedule.first_steady_row - 1) * row_ps, (schedule.rows - 1) * row_ps],
        },
        "temperature_K": estimate(quantities.temperature_K).to_json(),
        "potential_eV": estimate(quantities.potential_eV).to_json(),
        "observables": _observables(quantities, estimate(quantities.observables)),
        "response": _response(quantities, reduction.twins) if reduction.twins else None,
        "lindblad": {
            "established": all(coupling["mappable"] for coupling in manifest.couplings),
            "couplings": manifest.couplings,
        },
        "baths": _baths(manifest, quantities, estimate),
        **_transport(quantities, estimate),
        "largest_gap_angstrom": max(reduction.largest_voids) / ANGSTROM if reduction.largest_voids else None,
        "regions": _regions(quantities, estimate),
        "profile": _profile(manifest, quantities, estimate),
    }


def _observables(quantities: Quantities, values: Estimate) -> dict[str, Any]:
    return {key: values[index].to_json() for index, key in enumerate(quantities.observable_keys)}


def _response(quantities: Quantities, twins: Jackknife) -> dict[str, Any]:
    names = ("temperature_K", "potential_eV", "bath_current_W", "irving_kirkwood_W")
    return {
        **{name: twins.estimate(contrast(getattr(quantities, name))).to_json() for name in names},
        "observables": _observables(quantities, twins.estimate(contrast(quantities.observables))),
    }


def _baths(manifest: Manifest, quantities: Quantities, estimate: Estimator) -> dict[str, Any]:
    power = estimate(quantities.bath_power_W)
    shares = estimate(lambda means: 1 - quantities.bath_centroid_power_W(means) / quantities.bath_power_W(means))
    columns = {
        "power_W": power,
        "centroid_power_W": estimate(quantities.bath_centroid_power_W),
        "temperature_K": estimate(quantities.bath_temperature_K),
    }
    return {
        bath["name"]: {
            **{key: column[index].to_json() for key, column in columns.items()},
            "internal_share": shares[index].to_json() if abs(power.mean[index]) > 3 * power.sem[index] else None,
            "target_temperature_K": bath["temperature_K"],
        }
        for index, bath in enumerate(manifest.baths)
    }


def _transport(quantities: Quantities, estimate: Estimator) -> dict[str, Any]:
    parts = estimate(quantities.path_flux_parts_W)
    gradient = estimate(quantities.gradient_K_per_m)
    # A ratio means nothing while its denominator may be zero.
    resolved = quantities.bias_K and gradient.mean > 3 * gradient.sem
    current = estimate(quantities.bath_current_W)
    flux = estimate(quantities.irving_kirkwood_W)
    flowing, flux_share = abs(current.mean) > 3 * current.sem, estimate(quantities.irving_kirkwood_internal_share)
    return {
        "heat_current_W": {
            "baths": current.to_json(),
            "irving_kirkwood": flux.to_json(),
            "centroid": estimate(quantities.centroid_current_W).to_json(),
            "internal_modes": estimate(quantities.internal_current_W).to_json(),
            **{part: parts[index].to_json() for index, part in enumerate(FLUX_PARTS)},
        },
        "transport": {
            "paths": quantities.geometry.paths,
            "area_angstrom2": quantities.geometry.area / ANGSTROM**2,
            "internal_share": estimate(quantities.internal_share).to_json() if flowing else None,
            "irving_kirkwood_internal_share": flux_share.to_json() if abs(flux.mean) > 3 * flux.sem else None,
            "irving_kirkwood_over_baths": estimate(quantities.closure).to_json() if flowing else None,
            "conductance_W_per_K": estimate(quantities.conductance_W_per_K).to_json(),
            "flux_W_per_m2": estimate(quantities.flux_W_per_m2).to_json(),
            "gradient_K_per_m": gradient.to_json(),
            "conductivity_W_per_m_K": estimate(quantities.conductivity_W_per_m_K).to_json() if resolved else None,
        },
        "energy_balance_W": {
            "net": estimate(quantities.net_power_W).to_json(),
            "driving": estimate(quantities.driving_W).to_json(),
            "drift": estimate(quantities.drift_W).to_json(),
        },
    }


def _regions(quantities: Quantities, estimate: Estimator) -> list[dict[str, Any]]:
    temperature, flux = estimate(quantities.region_temperature_K), estimate(quantities.region_flux_W)
    parts = estimate(quantities.region_flux_parts_W)
    length = quantities.geometry.length / ANGSTROM
    return [
        {
            "name": region.name,
            "start_angstrom": region.low * length,
            "width_angstrom": region.width * length,
            "direction": region.direction,
            "temperature_K": temperature[index].to_json(),
            "irving_kirkwood_W": flux[index].to_json(),
            **{f"{part}_W": parts[index, column].to_json() for column, part in enumerate(FLUX_PARTS)},
        }
        for index, region in enumerate(quantities.geometry.regions)
    ]


def _columns(beads: Estimate, centroid: Estimate, density: Estimate) -> dict[str, Any]:
    return {
        "temperature_K": to_json(beads.mean),
        "sem_K": to_json(beads.sem),
        "centroid_temperature_K": to_json(centroid.mean),
        "centroid_sem_K": to_json(centroid.sem),
        "atoms_per_angstrom": to_json(density.mean),
        "atoms_sem_per_angstrom": to_json(density.sem),
    }


def _profile(manifest: Manifest, quantities: Quantities, estimate: Estimator) -> dict[str, Any]:
    whole = quantities.profile_K, quantities.centroid_profile_K, quantities.density_per_angstrom
    each = (
        quantities.species_profile_K,
        quantities.species_centroid_profile_K,
        quantities.species_density_per_angstrom,
    )
    by_species = [estimate(function) for function in each]
    return {
        "axis": quantities.geometry.axis,
        "position_angstrom": quantities.positions_angstrom.tolist(),
        **_columns(*map(estimate, whole)),
        "species": {
            name: _columns(*(column[index] for column in by_species)) for index, name in enumerate(manifest.species)
        },
    }
