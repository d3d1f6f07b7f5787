"""Exact steady states of harmonic systems between Langevin baths: NPI's, and the quantum one.

Example:
    system = exact.chain(8, frequency_per_cm=500, hot_K=330, cold_K=280, tau_fs=50)
    exact.npi_steady_state(system, nbeads=64, temperature_K=300).power_W[0]  # 37.2e-9
    exact.landauer_power_W(system)[0]  # 3.01e-9

`system.py` describes a system and its baths, and `builders.py` makes particular ones.
`lyapunov.py` solves for the steady state of NPI, and `landauer.py` for the quantum one.
These are references for the simulations, so they share no physics code with them.
"""

from ipi_npi.exact.builders import chain
from ipi_npi.exact.landauer import landauer_power_W
from ipi_npi.exact.lyapunov import SteadyState, npi_steady_state
from ipi_npi.exact.system import Bath, HarmonicSystem

__all__ = ["Bath", "HarmonicSystem", "SteadyState", "chain", "landauer_power_W", "npi_steady_state"]
