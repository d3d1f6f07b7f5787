"""
Solid argon's conductivity, from a scan over length
===================================================

A conductivity between two baths grows with the distance between them, since a short sample cuts off
the long mean free paths. This script runs three lengths, and extrapolates to the bulk.
"""

# %%
# The deck has no atoms, so it serves every length. Add ``beads=8`` and ``spectrum=True`` to the
# options for quantum nuclei.
from pathlib import Path

import matplotlib.pyplot as plt
from ase.build import bulk

import ipi_npi

Path("argon.lmp").write_text("""units metal
pair_style lj/smooth/linear 7.5
pair_coeff 1 1 0.0104 3.4
""")
options = {"deck": "argon.lmp", "timestep_fs": 10, "hot_K": 65, "cold_K": 45, "tau_ps": 0.5}
times = {"branches": 4, "equilibration_ps": 10, "spacing_ps": 5, "duration_ps": 150}
runs = []
for cells in (8, 12, 20):
    atoms = bulk("Ar", "fcc", a=5.36, cubic=True).repeat((3, 3, cells))
    path = ipi_npi.create(atoms, f"argon-{cells}", **options, **times)
    runs.append(ipi_npi.run(path))

# %%
# ``compare`` sees that the runs differ in their length. It fits a line to 1/k against 1/L, whose
# intercept gives the conductivity of an endless crystal.
scan = ipi_npi.compare(runs)
print(scan.bulk)
scan.plot()
plt.show()
