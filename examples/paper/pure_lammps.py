"""The classical short wire in LAMMPS alone: its integrator, its `fix langevin`, its tally.

    python -m examples.paper.pure_lammps runs/paper/pure-lammps

Each replica leaves a JSON file, and the same command skips those that are there.
"""

import json
import sys
from pathlib import Path

import numpy as np
from lammps import LMP_STYLE_GLOBAL, LMP_TYPE_ARRAY, LMP_TYPE_SCALAR

from ipi_npi.base.units import ANGSTROM, KCAL_PER_MOL, PICOSECOND, WATT
from ipi_npi.clients.lammps.library import start_lammps
from ipi_npi.clients.lammps.water import load_water, water_deck
from ipi_npi.inputs.generate.builders import water_wire
from ipi_npi.statistics.formatting import with_error
from validation.common import estimate

REPLICAS = 8
MOLECULES = 48
BINS = 24
BATH_NAMES = ("hot", "cold")
EQUILIBRATION_PS = 10
DISCARD_PS = 30
AVERAGED_PS = 120
STEPS_PER_PS = 2000
PROFILE_STRIDE = 10
# The columns of `fix ave/chunk` are a bin's position, its atoms, and its temperature.
TEMPERATURE_COLUMN = 2

TRUNK = """
timestep 0.5
group oxygen type 1
variable tube_x atom -10*(x-lx/2)
variable tube_y atom -10*(y-ly/2)
fix tube oxygen addforce v_tube_x v_tube_y 0
fix move all nve
velocity all create 300 {seed}1
fix trunk all langevin 300 300 1000 {seed}2
"""
BATHS = """
unfix trunk
compute molecule all chunk/atom molecule nchunk once ids once
compute centres all com/chunk molecule
compute centre all chunk/spread/atom molecule c_centres[3]
variable quarter atom floor(4*(c_centre/lz+0.125-floor(c_centre/lz+0.125)))
variable is_hot atom v_quarter==0
variable is_cold atom v_quarter==2
group hot dynamic all var is_hot every 10
group cold dynamic all var is_cold every 10
fix hot hot langevin 330 330 100 {seed}3 tally yes
fix cold cold langevin 280 280 100 {seed}4 tally yes
"""
PROFILE = """
reset_timestep 0
compute bin all chunk/atom bin/1d z lower {width} units reduced
fix profile all ave/chunk {stride} {samples} {steps} bin temp
"""


def replica(seed: int, equilibration_ps: float, discard_ps: float, averaged_ps: float) -> dict:
    """Run one wire, and return its current_W per path and each bin's temperature_K."""
    atoms = water_wire(MOLECULES)
    lmp = start_lammps()
    load = load_water(water_deck())
    load(lmp, atoms.positions * ANGSTROM, atoms.cell.lengths() * ANGSTROM)

    def heat_given() -> np.ndarray:
        # The tally counts what a bath has taken.
        tallies = [lmp.extract_fix(name, LMP_STYLE_GLOBAL, LMP_TYPE_SCALAR) for name in BATH_NAMES]
        return -np.array(tallies) * KCAL_PER_MOL

    lmp.commands_string(TRUNK.format(seed=seed))
    lmp.command(f"run {round(equilibration_ps * STEPS_PER_PS)}")
    lmp.commands_string(BATHS.format(seed=seed))
    lmp.command(f"run {round(discard_ps * STEPS_PER_PS)}")

    heat_before = heat_given()
    steps = round(averaged_ps * STEPS_PER_PS)
    samples = steps // PROFILE_STRIDE
    lmp.commands_string(
        PROFILE.format(width=1 / BINS, stride=PROFILE_STRIDE, samples=samples, steps=steps)
    )
    lmp.command(f"run {steps}")
    hot_W, cold_W = (heat_given() - heat_before) / (averaged_ps * PICOSECOND * WATT)
    profile = [
        lmp.extract_fix("profile", LMP_STYLE_GLOBAL, LMP_TYPE_ARRAY, row, TEMPERATURE_COLUMN)
        for row in range(BINS)
    ]
    lmp.close()
    # The mean of source and sink, shared by two paths.
    return {"current_W": (hot_W - cold_W) / 4, "temperature_K": profile}


def run(folder: Path, scale: float = 1.0, replicas: int = REPLICAS) -> list[dict]:
    """Run the replicas that `folder` lacks, and return all. `scale` multiplies every time."""
    folder.mkdir(parents=True, exist_ok=True)
    results = []
    for seed in range(1, replicas + 1):
        path = folder / f"replica-{seed}.json"
        if not path.exists():
            result = replica(
                seed, scale * EQUILIBRATION_PS, scale * DISCARD_PS, scale * AVERAGED_PS
            )
            path.write_text(json.dumps(result))
        results.append(json.loads(path.read_text()))
    return results


if __name__ == "__main__":
    currents = [result["current_W"] for result in run(Path(sys.argv[1]))]
    print("Current per path:", with_error(estimate(currents), "W", prefixed=True))
