"""
The interface between silicon and germanium
===========================================

Where two crystals meet, some of their vibrations are reflected, and the temperature jumps. The heat
flux over that jump is the Kapitza conductance.
"""

# %%
# The two crystals are stacked along [001]. Both take the mean of their lattice constants across the
# axis, and relax along it. The cell is periodic, so it has two interfaces.
from pathlib import Path

import matplotlib.pyplot as plt
from ase import Atoms
from ase.build import bulk

import ipi_npi

ACROSS_ANGSTROM = 5.55
ALONG_ANGSTROM = {"Si": 5.34, "Ge": 5.75}
CELLS = 8  # of each crystal, along the axis

stack = Atoms(pbc=True)
height = 0.0
for element, along in ALONG_ANGSTROM.items():
    crystal = bulk(element, cubic=True)
    crystal.set_cell([ACROSS_ANGSTROM, ACROSS_ANGSTROM, along], scale_atoms=True)
    crystal = crystal.repeat((2, 2, CELLS))
    crystal.translate([0, 0, height + along / 8])
    stack += crystal
    height += CELLS * along
stack.cell = [2 * ACROSS_ANGSTROM, 2 * ACROSS_ANGSTROM, height]

# %%
# ``create`` finds the interfaces by itself, and puts a bath in the middle of each crystal.
Path("tersoff.lmp").write_text("""units metal
pair_style tersoff
pair_coeff * * SiCGe.tersoff Si(D) Ge
""")
path = ipi_npi.create(
    stack,
    "silicon-germanium",
    deck="tersoff.lmp",
    types=["Si", "Ge"],
    beads=1,
    timestep_fs=2,
    hot_K=400,
    cold_K=200,
    tau_ps=0.5,
    equilibration_ps=3,
    spacing_ps=1,
    branches=1,
    duration_ps=300,
    discard_ps=25,
    spectrum=True,
)
results = ipi_npi.run(path)
print(results)

# %%
# Each side has a line, and the jump is the gap between the two. The peaks in silicon's density only
# mark the bins that hold two of its planes.
results.plot("profile")
plt.show()
