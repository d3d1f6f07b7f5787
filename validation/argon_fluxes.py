"""Energy fluxes of 108 atoms of argon, solid or liquid, from LAMMPS's own dynamics.

Each replica starts from a canonical state and then keeps its energy, as a branch does.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.clients.lammps.library import in_scratch_folder, start_lammps

SAMPLE_PS = 0.04
REPLICA_PS = 200
_STEP_PS = 0.02
_CELLS = 3


@dataclass(frozen=True)
class Phase:
    """A state of argon. The lattice starts at `start_K`, which melts it if it is to be a liquid."""

    name: str
    kelvin: float
    start_K: float
    lattice_angstrom: float
    cutoff_angstrom: float

    @property
    def volume_angstrom3(self) -> float:
        """The volume of the cell."""
        return (_CELLS * self.lattice_angstrom) ** 3


SOLID = Phase("solid", kelvin=59, start_K=118, lattice_angstrom=5.4, cutoff_angstrom=7.0)
LIQUID = Phase("liquid", kelvin=100, start_K=400, lattice_angstrom=5.8, cutoff_angstrom=6.8)

_COMMANDS = """units metal
lattice fcc {phase.lattice_angstrom}
region box block 0 {cells} 0 {cells} 0 {cells}
create_box 1 box
create_atoms 1 box
mass 1 39.948
pair_style lj/smooth/linear {phase.cutoff_angstrom}
pair_coeff 1 1 0.0104 3.4
neighbor 0.8 bin
neigh_modify delay 0 every 2
timestep {step}
velocity all create {phase.start_K} {seed} mom yes dist gaussian
fix move all nve
run 200
fix bath all langevin {phase.kelvin} {phase.kelvin} 0.5 {seed} zero yes
run 500
unfix bath
reset_timestep 0
compute ke all ke/atom
compute pe all pe/atom
compute stress all stress/atom NULL virial
compute flux all heat/flux ke pe stress
compute flow all reduce sum vx vy vz
fix out all ave/time {every} 1 {every} c_flux[1] c_flux[2] c_flux[3] c_flow[*] c_thermo_temp &
    file flux.txt format " %.8g"
run {steps}
unfix out"""


@dataclass(frozen=True)
class Replica:
    """A run at constant energy.

    Attributes:
        flux: The whole cell's energy flux in eV Å/ps, with the shape (samples, 3).
        flow: The sum of the atoms' velocities in Å/ps, in the same shape.
        kelvin: The kinetic temperature at each sample.
    """

    flux: Floats
    flow: Floats
    kelvin: Floats


def replica(folder: Path, phase: Phase, seed: int) -> Replica:
    """Return the replica with this seed. It is run once, and kept in the folder."""
    saved = folder / f"{phase.name}-{seed}.npy"
    if not saved.exists():
        folder.mkdir(parents=True, exist_ok=True)
        unfinished = folder / "unfinished.npy"
        np.save(unfinished, _run(phase, seed))
        unfinished.rename(saved)
    columns = np.load(saved)
    return Replica(flux=columns[:, 0:3], flow=columns[:, 3:6], kelvin=columns[:, 6])


def _run(phase: Phase, seed: int) -> Floats:
    commands = _COMMANDS.format(
        phase=phase,
        seed=seed,
        cells=_CELLS,
        step=_STEP_PS,
        every=round(SAMPLE_PS / _STEP_PS),
        steps=round(REPLICA_PS / _STEP_PS),
    )
    with in_scratch_folder():
        lmp = start_lammps()
        lmp.commands_string(commands)
        lmp.close()
        # The first row is time zero, and the first column is the step.
        return np.loadtxt("flux.txt")[1:, 1:]
