"""The studies' quantities, from the summaries that results/ holds.

Each is a number of the `uncertainties` package, which propagates standard errors to first order.
Two entries of a summary are taken as independent, since their covariance is not kept. A quantity
that a run does not give is None.
"""

from typing import Any

import numpy as np
from scipy import constants
from uncertainties import UFloat, ufloat

from ipi_npi.statistics.estimates import Number

Summary = dict[str, Any]

BEADS = [1, 16, 32, 64]
# The wires' titles, by the first word of their runs' names.
WIRES = {"full": "350 molecules", "short": "48 molecules"}


def runs_by_beads(results: dict[str, Summary], prefix: str) -> dict[int, Summary]:
    """Return the results of the runs named `prefix`-P, by their number of beads P."""
    runs = {}
    for nbeads in BEADS:
        name = f"{prefix}-{nbeads}"
        if name in results:
            runs[nbeads] = results[name]
    return runs


def measured(number: Number | None, unit: float = 1.0) -> UFloat | None:
    """Return a summary's mean and standard error as one number, in multiples of `unit`."""
    if number is None:
        return None
    return ufloat(number["mean"], number["sem"]) / unit


def current_nW(summary: Summary, key: str) -> UFloat | None:
    """Return one of the heat currents per path."""
    return measured(summary["heat_current_W"].get(key), constants.nano)


def middle_temperature_K(summary: Summary) -> UFloat:
    """Return the mean temperature of the two stretches between the baths."""
    first, second = stretches(summary)
    return (measured(first["temperature_K"]) + measured(second["temperature_K"])) / 2


def temperature_fall_K(summary: Summary) -> UFloat | None:
    """Return the fall along a stretch between the baths, from the line through its bins."""
    gradient = measured(summary["transport"]["gradient_K_per_m"])
    if gradient is None:
        return None
    width_m = stretches(summary)[0]["width_angstrom"] * constants.angstrom
    return gradient * width_m


def stretches(summary: Summary) -> list[dict[str, Any]]:
    """Return the regions between the baths."""
    return [region for region in summary["regions"] if region["direction"]]


def conductivity_of_current(summary: Summary, key: str) -> UFloat | None:
    """Return J / (A dT/dz) in W/(m K), for one of the currents J and the same run's gradient."""
    transport = summary["transport"]
    current = measured(summary["heat_current_W"][key])
    # A run that withholds its own conductivity has no gradient to divide by.
    if current is None or transport["conductivity_W_per_m_K"] is None:
        return None
    area_m2 = transport["area_angstrom2"] * constants.angstrom**2
    return current / (area_m2 * measured(transport["gradient_K_per_m"]))


def corrected_bulk_conductivity(summary: Summary) -> UFloat | None:
    """Return the corrected conductivity at P = 1, free of the flux that per-atom virials lose.

    That is the corrected current's share of the flux times the baths' conductivity.
    """
    transport = summary["transport"]
    corrected = measured(transport["quantum_corrected_conductivity_W_per_m_K"])
    is_a_share = transport.get("quantum_corrected_form") == "share_of_baths"
    if corrected is None or is_a_share:
        return corrected
    closure = measured(transport["irving_kirkwood_over_baths"])
    return None if closure is None else corrected / closure


def conductivities(summary: Summary) -> dict[str, UFloat | None]:
    """Return the conductivity by each of three routes, in W/(m K)."""
    transport = summary["transport"]
    return {
        "NPI": measured(transport["conductivity_W_per_m_K"]),
        "centroids": conductivity_of_current(summary, "classical"),
        "quantum-corrected": measured(transport["quantum_corrected_conductivity_W_per_m_K"]),
    }


def hydrogen_diffusion_m2_per_s(summary: Summary) -> UFloat | None:
    """Return the molecules' diffusion coefficient, from their mean square displacement."""
    return measured(summary["diffusion_m2_per_s"]["msd"]["H2"])


def carried_conductivity(summary: Summary) -> UFloat:
    """Return the heat that internal modes take along as molecules diffuse, as a conductivity.

    A ring's 3 (P - 1) internal modes add that many k to the heat capacity of a molecule. With n
    molecules per volume and the diffusion coefficient D, that gives 3 (P - 1) n k D, in W/(m K).
    """
    per_angstrom = np.mean(summary["profile"]["atoms_per_angstrom"])
    per_m3 = per_angstrom / summary["transport"]["area_angstrom2"] / constants.angstrom**3
    internal_modes = 3 * (summary["nbeads"] - 1)
    return internal_modes * per_m3 * constants.k * hydrogen_diffusion_m2_per_s(summary)
