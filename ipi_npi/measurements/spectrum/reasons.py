"""When a result of the spectrum does not hold. Each function returns the reason, or ""."""

from ipi_npi.base.units import FEMTOSECOND
from ipi_npi.measurements.baths import has_quantum_bath
from ipi_npi.measurements.kit.measurement import Run
from ipi_npi.measurements.transport.reasons import baths_vary

# A finite time step alone raises the forces' measure of the squared frequency by up to a sixth.
_LARGEST_MISSED_STIFFNESS = 1.25


def no_correction(
    run: Run,
    *,
    interval: float,
    longest_lag: float,
    cold: float,
    squared_force: float,
    sampled_squared_force: float,
) -> str:
    """The quantum weights need a classical steady state, with all of its spectrum resolved.

    Args:
        run: The run. The other arguments are in atomic units.
        interval: The time between two velocities.
        longest_lag: The longest lag that the branches have reached.
        cold: The cold baths' kT.
        squared_force: The mean of F² / m, which is that of w² p² / m however seldom it is sampled.
        sampled_squared_force: The same from the velocities' spectrum. It is lower if fast modes
            are folded onto slow ones.
    """
    if run.missing_per_atom:
        cause = run.missing_per_atom
    elif has_quantum_bath(run.manifest):
        cause = "a quantum bath has weighted the spectrum already"
    elif baths_vary(run.manifest):
        cause = "the baths' temperatures change within the averaged window"
    elif longest_lag < 1 / cold:
        cause = "the branches are shorter than ħ/kT"
    elif squared_force > _LARGEST_MISSED_STIFFNESS * sampled_squared_force:
        cause = (
            f"velocities {interval / FEMTOSECOND:.3g} fs apart do not resolve the fastest mode, "
            "which appears at a false frequency. Lower <stride> of <spectrum>, or the <timestep>"
        )
    else:
        return ""
    return f"There is no quantum-corrected current: {cause}."


def all_resolved(omitted_modes: int) -> str:
    """There is an unresolved current only if some internal modes are left out."""
    return "" if omitted_modes else "The spectrum resolves every mode."
