"""Exact steady states of harmonic systems between Langevin baths: NPI's, and the quantum one.

Example:
    system = exact.chain(8, frequency_per_cm=500, hot_K=330, cold_K=280, tau_fs=50)
    exact.npi_steady_state(system, nbeads=64, temperature_K=300).power_W[0]  # 37.2e-9
    exact.landauer_power_W(system)[0]  # 3.01e-9
    exact.landauer_conductance_W_per_K(system, [100, 200, 300])

`system.py` describes a system and its baths, and `builders.py` makes particular ones, with
`hessian.py` for real structures. `motion.py` has the equations of motion. `lyapunov.py` solves
them for the steady state of NPI, and `landauer.py`, with `poles.py`, for the quantum one.
These are references for the simulations, so they share no physics code with them.
"""

from ipi_npi.exact.builders import chain, from_atoms
from ipi_npi.exact.landauer import landauer_conductance_W_per_K, landauer_power_W
from ipi_npi.exact.lyapunov import SteadyState, npi_steady_state
from ipi_npi.exact.system import Bath, HarmonicSystem

__all__ = [
    "Bath",
    "HarmonicSystem",
    "SteadyState",
    "chain",
    "from_atoms",
    "landauer_conductance_W_per_K",
    "landauer_power_W",
    "npi_steady_state",
]
