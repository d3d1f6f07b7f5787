"""
The water wire, against the number of beads
===========================================

The paper of the method sends heat along a single file of water molecules, and finds that the
current rises with the number of beads P. This script does the same with 16 molecules in place of
350. Its baths are 300 K apart, so that a minute resolves the current.
"""

# %%
# The wire is one of the templates of the command ``i-pi-npi init``. Its time step must suit the
# largest P. The built-in water model compiles at its first use, which takes about half a minute.
import subprocess
import sys

import matplotlib.pyplot as plt

import ipi_npi

command = (
    "init water-wire wire --forces builtin --molecules 16 --beads 8 --hot 450 --cold 150 "
    "--equilibration 2ps --spacing 2ps --duration 15ps --spectrum"
)
subprocess.run([sys.executable, "-m", "ipi_npi", *command.split()], check=True)
study = ipi_npi.run("wire/input.xml", beads=[1, 4, 8])

# %%
# The NPI current rises with P, because the rings' internal modes carry heat of their own. The
# quantum-corrected current does not, and it is the one to set beside experiment.
currents = {"NPI": "heat_current_W.baths", "quantum-corrected": "heat_current_W.quantum_corrected"}

figure, axis = plt.subplots(layout="constrained")
for label, key in currents.items():
    values = [results[key] for results in study.runs.values()]
    print(f"{label}: {values}")
    means_nW = [value.mean * 1e9 for value in values]
    errors_nW = [value.sem * 1e9 for value in values]
    axis.errorbar(list(study.runs), means_nW, errors_nW, marker="o", capsize=3, label=label)
axis.set(xlabel="Beads", ylabel="Heat current per path (nW)", ylim=(0, None))
axis.legend()
plt.show()
