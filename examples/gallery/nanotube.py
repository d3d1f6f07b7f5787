"""
Which vibrations carry a nanotube's heat
========================================

Carbon's bonds are so stiff that many of a nanotube's vibrations are frozen at room temperature.
Classical dynamics lets them all carry heat. This script resolves the classical current by
frequency, and weights each part as quantum statistics would.
"""

# %%
# The template brings its own LAMMPS deck, with Tersoff's potential. Its baths are at 360 and 240 K.
import subprocess
import sys

import matplotlib.pyplot as plt

import ipi_npi

command = "init nanotube tube --chirality 4,4 --length 30 --duration 6ps --spectrum"
subprocess.run([sys.executable, "-m", "ipi_npi", *command.split()], check=True)
results = ipi_npi.run("tube/input.xml")

# %%
# Heat crosses so short a tube almost without scattering, so it has a conductance, but no
# conductivity that would hold for another length.
print("classical:", results["transport.conductance_W_per_K"])
print("corrected:", results["transport.quantum_corrected_conductance_W_per_K"])

# %%
# The two spectra agree at low frequencies, and part above kT/ħ, which is 210 /cm.
results.plot("spectrum")
plt.show()
