"""The classical short wire in LAMMPS alone: its integrator, its `fix langevin`, its tally.

    python -m examples.paper.pure_lammps runs/paper/pure-lammps

Each replica leaves a JSON file, and the same command skips those that are there.
"""

import json
import sys
from pathlib import Path

import numpy as np

from ipi_npi.base.units import ANGSTROM, KCAL_PER_MOL, PICOSECOND, WATT
from ipi_npi.clients.lammps.engine import load_water, start_lammps, water_deck
from ipi_npi.inputs.generate.builders import water_wire
from ipi_npi.statistics.formatting import with_error
from validation.common import estimate

REPLICAS, MOLECULES, BINS = 8, 48, 24
EQUILIBRATION_PS, DISCARD_PS, AVERAGED_PS = 10, 30, 120
STEPS_PER_PS = 2000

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
fix profile all ave/chunk 10 {samples} {steps} bin temp
"""


def replica(seed: int, equilibration_ps: float, discard_ps: float, averaged_ps: float) -> dict:
    atoms = water_wire(MOLECULES)
    lmp = start_lammps()
    load_water(water_deck())(lmp, atoms.positions * ANGSTROM, atoms.cell.lengths() * ANGSTROM)
    lmp.commands_string(TRUNK.format(seed=seed) + f"run {round(equilibration_ps * STEPS_PER_PS)}")
    lmp.commands_string(BATHS.format(seed=seed) + f"run {round(discard_ps * STEPS_PER_PS)}")

    def heat_given() -> np.ndarray:
        # The tally counts what the bath has taken.
        return -np.array([lmp.extract_fix(name, 0, 0) for name in ("hot", "cold")]) * KCAL_PER_MOL

    before, steps = heat_given(), round(averaged_ps * STEPS_PER_PS)
    lmp.commands_string(
        PROFILE.format(width=1 / BINS, samples=steps // 10, steps=steps) + f"run {steps}"
    )
    hot, cold = (heat_given() - before) / (averaged_ps * PICOSECOND * WATT)
    profile = [lmp.extract_fix("profile", 0, 2, row, 2) for row in range(BINS)]
    lmp.close()
    return {"current_W": (hot - cold) / 4, "temperature_K": profile}


def run(folder: Path, scale: float = 1.0, replicas: int = REPLICAS) -> list[dict]:
    """`scale` shortens every time."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"replica-{seed}.json" for seed in range(1, replicas + 1)]
    for seed, path in enumerate(paths, start=1):
        if not path.exists():
            times = (scale * time for time in (EQUILIBRATION_PS, DISCARD_PS, AVERAGED_PS))
            path.write_text(json.dumps(replica(seed, *times)))
    return [json.loads(path.read_text()) for path in paths]


if __name__ == "__main__":
    print(
        "Current per path:",
        with_error(estimate([item["current_W"] for item in run(Path(sys.argv[1]))]), "W", True),
    )
