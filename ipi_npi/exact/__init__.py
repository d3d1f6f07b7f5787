"""Exact steady states of harmonic systems between Langevin baths: that of NPI, and the quantum one.

system = exact.chain(8, frequency_per_cm=500, hot_K=330, cold_K=280, tau_fs=50)
exact.npi_steady_state(system, nbeads=64, temperature_K=300).power_W[0]  # 37.2e-9
exact.landauer_power_W(system)[0]  # 3.01e-9
"""

from ipi_npi.exact.harmonic import (
    Bath,
    HarmonicSystem,
    SteadyState,
    chain,
    landauer_power_W,
    npi_steady_state,
)

__all__ = ["Bath", "HarmonicSystem", "SteadyState", "chain", "landauer_power_W", "npi_steady_state"]
