"""
A weak response, with twins
===========================

One atom of an argon crystal gets a kick of 5 m/s, which is a twentieth of its thermal speed. A
plain average would need thousands of branches to show what becomes of it. So each branch has a
*twin*, which starts from the same point and gets the same random numbers, but no kick. The thermal
motion cancels from their difference.
"""

# %%
# With no baths, ``create`` writes an input whose branches only continue the trunk.
from pathlib import Path

import matplotlib.pyplot as plt
from ase.build import bulk

import ipi_npi

Path("argon.lmp").write_text("""units metal
pair_style lj/smooth/linear 7.5
pair_coeff 1 1 0.0104 3.4
""")
path = ipi_npi.create(
    bulk("Ar", "fcc", a=5.30, cubic=True).repeat(3),
    "kick",
    deck="argon.lmp",
    beads=4,
    temperature_K=40,
    timestep_fs=5,
    equilibration_ps=5,
    spacing_ps=2,
    branches=16,
    duration_ps=2,
)

# %%
# The input is ordinary XML, and any perturbation can be added to its ``<dnemd>``.
tags = """
  <twins>True</twins>
  <kick><velocity units='m/s'>[0, 0, 5]</velocity><atoms>[0]</atoms></kick>
  <observable name='v' kind='velocity' axis='z'><atoms>[0]</atoms></observable>
"""
path.write_text(path.read_text().replace("</dnemd>", tags + "</dnemd>"))
results = ipi_npi.run(path)

# %%
# The branches alone show nothing but noise. With the twins taken off, the atom starts at
# 0.05 Å/ps, bounces off its neighbours, and hands its momentum on to the crystal.
column = "observable[v_angstrom_per_ps]"
curves = {"Branches alone": column, "Branches less their twins": f"response:{column}"}

figure, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
for axis, (title, name) in zip(axes, curves.items(), strict=True):
    course = results.courses[name]
    low = course.mean - course.sem
    high = course.mean + course.sem
    axis.plot(results.time_ps, course.mean)
    axis.fill_between(results.time_ps, low, high, alpha=0.3)
    axis.set(title=title, xlabel="Time (ps)", ylabel="Velocity (Å/ps)")
plt.show()
