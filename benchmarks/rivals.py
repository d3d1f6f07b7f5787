"""The same water in LAMMPS and GROMACS, at 0.5 fs with a thermostat and no sampling.

Each rival takes a structure and a scratch folder, and gives a function that times a slice, in seconds per picosecond.
"""

import functools
import re
import shutil
import subprocess
import time

from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.lammps.engine import load_water, start_lammps, water_deck
from ipi_npi.models.water import qtip4pf

STEPS_PER_PICOSECOND = 2000
KJ_PER_KCAL = 4.184
HAS_GROMACS = shutil.which("gmx") is not None


def lammps(atoms, folder, cutoff):
    lmp = start_lammps()
    load_water(water_deck(coulomb_cutoff=cutoff))(
        lmp, atoms.positions * ANGSTROM, atoms.cell.lengths() * ANGSTROM
    )
    lmp.commands_string(
        "timestep 0.5\nvelocity all create 300 1\nfix 1 all nve\nfix 2 all langevin 300 300 100 1\nrun 20"
    )

    def seconds():
        start = time.perf_counter()
        lmp.command("run 30 pre no post no")
        return (time.perf_counter() - start) / 30 * STEPS_PER_PICOSECOND

    return seconds


def _topology(molecules):
    share, charge = (1 - qtip4pf.GAMMA) / 2, qtip4pf.CHARGE_M
    morse = (
        f"3 {qtip4pf.BOND_LENGTH / 10} {qtip4pf.BOND_DEPTH * KJ_PER_KCAL} {qtip4pf.BOND_ALPHA * 10}"
    )
    return f"""[ defaults ]
1 2
[ atomtypes ]
O 15.9994 0 A {qtip4pf.SIGMA / 10} {qtip4pf.EPSILON * KJ_PER_KCAL}
H 1.008 0 A 0 0
M 0 0 D 0 0
[ moleculetype ]
SOL 2
[ atoms ]
1 O 1 SOL O 1 0
2 H 1 SOL H1 1 {-charge / 2}
3 H 1 SOL H2 1 {-charge / 2}
4 M 1 SOL M 1 {charge}
[ bonds ]
1 2 {morse}
1 3 {morse}
[ angles ]
2 1 3 1 {qtip4pf.ANGLE_DEGREES} {qtip4pf.ANGLE_STIFFNESS * KJ_PER_KCAL}
[ virtual_sites3 ]
4 1 2 3 1 {share} {share}
[ exclusions ]
4 1 2 3
[ system ]
water
[ molecules ]
SOL {molecules}
"""


# Its usual thermostat, which is cheaper than its Langevin integrator.
_PARAMETERS = """integrator = md
dt = 0.0005
nsteps = 400
coulombtype = PME
rcoulomb = 0.9
rvdw = 0.9
tcoupl = v-rescale
tc-grps = System
tau-t = 0.1
ref-t = 300
gen-vel = yes
gen-seed = 1
"""


def _coordinates(atoms):
    lines = ["water", str(len(atoms) // 3 * 4)]
    for number, (oxygen, first, second) in enumerate(atoms.positions.reshape(-1, 3, 3) / 10, 1):
        m_site = qtip4pf.GAMMA * oxygen + (1 - qtip4pf.GAMMA) / 2 * (first + second)
        for name, place in {"O": oxygen, "H1": first, "H2": second, "M": m_site}.items():
            lines.append(
                f"{number:5d}SOL  {name:>5}{len(lines) - 1:5d}"
                + "".join(f"{x:8.3f}" for x in place)
            )
    return "\n".join([*lines, " ".join(f"{x:.5f}" for x in atoms.cell.lengths() / 10), ""])


def gromacs(atoms, folder):
    def gmx(words):
        subprocess.run(
            ["gmx", "-nobackup", *words.split()], cwd=folder, check=True, capture_output=True
        )

    (folder / "topol.top").write_text(_topology(len(atoms) // 3))
    (folder / "grompp.mdp").write_text(_PARAMETERS)
    (folder / "conf.gro").write_text(_coordinates(atoms))
    gmx("grompp")

    def seconds():
        # Its own clock leaves out the start and the first half of the steps.
        gmx("mdrun -nt 1 -pin off -resethway -noconfout")
        nanoseconds_a_day = float(
            re.search(r"Performance: +(\S+)", (folder / "md.log").read_text())[1]
        )
        return 86.4 / nanoseconds_a_day

    return seconds


RIVALS = {
    "LAMMPS, 9 Å": functools.partial(lammps, cutoff=9.0),
    "LAMMPS, 12 Å": functools.partial(lammps, cutoff=12.0),
    "GROMACS": gromacs,
}
