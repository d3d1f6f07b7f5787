"""Solid argon on LAMMPS: a constant-pressure trunk in a tilted cell, and one crystal in two cells."""

import ase.io
import numpy as np
from ase.build import bulk, fcc111

from ipi_npi.statistics.formatting import with_error
from validation.common import STANDARD_ERRORS, Finding, Outcome, agreement, run

LATTICE = 5.4
DECK = "units metal\nread_data argon.data\npair_style lj/smooth/linear 6.2\npair_coeff 1 1 0.0104 3.4\n"
THERMOSTAT = "<thermostat mode='langevin'><tau units='picosecond'>0.5</tau></thermostat>"
BAROSTAT = f"<barostat mode='isotropic'><tau units='picosecond'>0.5</tau>{THERMOSTAT}</barostat>"
BATH = """<bath name='{}'><slab>{}</slab><temperature units='kelvin'>{}</temperature>
<tau units='picosecond'>0.5</tau></bath>"""
INPUT = """<simulation><prng><seed>31415</seed></prng>
<ffsocket name='argon' mode='unix'><address>argon</address>
<client>i-pi-npi lammps --deck argon.lmp --address {{address}}</client></ffsocket>
<system><initialize nbeads='1'><file mode='xyz'>argon.xyz</file>
<velocities mode='thermal' units='kelvin'>80</velocities></initialize>
<forces><force forcefield='argon'/></forces>
<ensemble><temperature units='kelvin'>40</temperature>{pressure}</ensemble>
<motion mode='dnemd'><fixcom>False</fixcom>
<dynamics mode='{mode}'><timestep units='femtosecond'>20</timestep>{thermostats}</dynamics>
<dnemd><equilibration units='picosecond'>{equilibration}</equilibration><spacing units='picosecond'>1</spacing>
<branches>{branches}</branches><duration units='picosecond'>{duration}</duration>
<discard units='picosecond'>{discard}</discard><sample_stride>5</sample_stride>
<thermostat mode='regions' membership='frozen'>{baths}</thermostat><profile><bins>18</bins></profile>
</dnemd></motion></system></simulation>"""


def primitive():
    """Eighteen (111) planes of 12 atoms."""
    return bulk("Ar", a=LATTICE).repeat((3, 4, 18))


def rectangular():
    return fcc111("Ar", (3, 4, 18), LATTICE, orthogonal=True, periodic=True)


def write_input(folder, atoms, barostat="", branches=1, duration=20, discard=10, equilibration=3):
    folder.mkdir(parents=True, exist_ok=True)
    atoms = atoms.copy()
    atoms.translate(atoms.cell[2] / 36)
    atoms.arrays.pop("tags", None)
    atoms.info.clear()
    ase.io.write(folder / "argon.xyz", atoms)
    ase.io.write(folder / "argon.data", atoms, format="lammps-data", masses=True, reduce_cell=True)
    (folder / "argon.lmp").write_text(DECK)
    text = INPUT.format(
        mode="npt" if barostat else "nvt",
        pressure="<pressure units='bar'>1</pressure>" * bool(barostat),
        thermostats=THERMOSTAT + barostat,
        baths=BATH.format("hot", [0, 1 / 6], 60) + BATH.format("cold", [0.5, 2 / 3], 20),
        **{
            "branches": branches,
            "duration": duration,
            "discard": discard,
            "equilibration": equilibration,
        },
    )
    (folder / "input.xml").write_text(text)
    return folder / "input.xml"


def tilted_cells(folder, quick):
    length = (
        {"branches": 1, "duration": 130, "equilibration": 2}
        if quick
        else {"branches": 8, "duration": 40}
    )
    summary = run(write_input(folder / "npt", primitive(), BAROSTAT, **length)).summary
    closure = summary["transport"]["irving_kirkwood_over_baths"]
    findings = [
        agreement(
            "Argon, NPT trunk, tilted cell: Irving-Kirkwood over bath current", closure, 1, ""
        )
    ]
    if quick:
        return Outcome(findings)
    findings[0].passed &= abs(closure["mean"] - 1) < 0.1
    tilted, square = (
        run(write_input(folder / make.__name__, make(), branches=8, duration=70)).summary[
            "transport"
        ]
        for make in (primitive, rectangular)
    )
    for key, name, unit in (
        ("flux_W_per_m2", "heat flux", "W/m²"),
        ("conductivity_W_per_m_K", "conductivity", "W/m/K"),
    ):
        first, second = tilted[key], square[key]
        tolerance = STANDARD_ERRORS * np.hypot(first["sem"], second["sem"])
        passed = abs(first["mean"] - second["mean"]) < tolerance < second["mean"] / 2
        texts = (with_error(value, unit, True) for value in (first, second))
        findings.append(
            Finding(
                f"Argon along [111], primitive against rectangular cell: {name}",
                *texts,
                bool(passed),
            )
        )
    return Outcome(findings)
