"""
Copper on an ASE calculator
===========================

Any ASE calculator can give the forces. This script takes ASE's own EMT potential, and a
machine-learned calculator would go in the same place.
"""

# %%
# With no deck, ``create`` leaves the forces open, and ``run`` takes the calculator.
import matplotlib.pyplot as plt
from ase.build import bulk
from ase.calculators.emt import EMT

import ipi_npi

path = ipi_npi.create(
    bulk("Cu", a=3.61, cubic=True).repeat((2, 2, 8)),
    "copper",
    timestep_fs=8,
    hot_K=450,
    cold_K=150,
    tau_ps=0.2,
    equilibration_ps=2,
    spacing_ps=1,
    branches=1,
    duration_ps=28,
    discard_ps=4,
)
results = ipi_npi.run(path, calculator=EMT())

# %%
# EMT is a many-body potential, so the Irving-Kirkwood current comes from its per-atom energies. In
# a steady state it agrees with the heat that the baths pass. This is the heat of the lattice alone;
# in real copper the electrons carry far more.
print("route:", results.summary["heat_flux"]["route"])
print("baths:", results["heat_current_W.baths"])
print("Irving-Kirkwood:", results["heat_current_W.irving_kirkwood"])
results.plot("profile")
plt.show()
