"""Solid argon on LAMMPS: a constant-pressure trunk in a tilted cell, and a crystal in two cells."""

from pathlib import Path

import ase.io
from ase import Atoms
from ase.build import bulk, fcc111

from validation.common import Finding, Outcome, agreement, mutual_agreement, run

LATTICE = 5.4  # angstrom
PLANES = 18
DECK = """units metal
read_data argon.data
pair_style lj/smooth/linear 6.2
pair_coeff 1 1 0.0104 3.4
"""
THERMOSTAT = "<thermostat mode='langevin'><tau units='picosecond'>0.5</tau></thermostat>"
BAROSTAT = f"<barostat mode='isotropic'><tau units='picosecond'>0.5</tau>{THERMOSTAT}</barostat>"
PRESSURE = "<pressure units='bar'>1</pressure>"
BATH = """<bath name='{name}'>
  <slab>{slab}</slab>
  <temperature units='kelvin'>{kelvin}</temperature>
  <tau units='picosecond'>0.5</tau>
</bath>"""
INPUT = """<simulation>
  <prng><seed>31415</seed></prng>
  <ffsocket name='argon' mode='unix'>
    <address>argon</address>
    <client>i-pi-npi lammps --deck argon.lmp --address {{address}}</client>
  </ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='xyz'>argon.xyz</file>
      <velocities mode='thermal' units='kelvin'>80</velocities>
    </initialize>
    <forces><force forcefield='argon'/></forces>
    <ensemble><temperature units='kelvin'>40</temperature>{pressure}</ensemble>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='{mode}'>
        <timestep units='femtosecond'>20</timestep>
        {thermostat}{barostat}
      </dynamics>
      <dnemd>
        <equilibration units='picosecond'>{equilibration}</equilibration>
        <spacing units='picosecond'>1</spacing>
        <branches>{branches}</branches>
        <duration units='picosecond'>{duration}</duration>
        <discard units='picosecond'>{discard}</discard>
        <sample_stride>5</sample_stride>
        <thermostat mode='regions' membership='frozen'>{hot}{cold}</thermostat>
        <profile><bins>18</bins></profile>
      </dnemd>
    </motion>
  </system>
</simulation>"""


def primitive() -> Atoms:
    """Build eighteen (111) planes of 12 atoms from primitive cells, so that the cell is tilted."""
    return bulk("Ar", a=LATTICE).repeat((3, 4, PLANES))


def rectangular() -> Atoms:
    """Build the same planes in a rectangular cell."""
    return fcc111("Ar", (3, 4, PLANES), LATTICE, orthogonal=True, periodic=True)


def write_input(
    folder: Path,
    atoms: Atoms,
    barostat: str = "",
    branches: int = 1,
    duration: float = 20,
    discard: float = 10,
    equilibration: float = 3,
) -> Path:
    """Write a crystal between baths of 60 and 20 K, and return its input. Times are in ps."""
    atoms = atoms.copy()
    atoms.translate(atoms.cell[2] / (2 * PLANES))  # no plane of atoms on a slab's edge
    atoms.arrays.pop("tags", None)
    atoms.info.clear()
    folder.mkdir(parents=True, exist_ok=True)
    ase.io.write(folder / "argon.xyz", atoms)
    ase.io.write(folder / "argon.data", atoms, format="lammps-data", masses=True, reduce_cell=True)
    (folder / "argon.lmp").write_text(DECK)
    text = INPUT.format(
        mode="npt" if barostat else "nvt",
        pressure=PRESSURE if barostat else "",
        thermostat=THERMOSTAT,
        barostat=barostat,
        hot=BATH.format(name="hot", slab=[0, 1 / 6], kelvin=60),
        cold=BATH.format(name="cold", slab=[0.5, 2 / 3], kelvin=20),
        branches=branches,
        duration=duration,
        discard=discard,
        equilibration=equilibration,
    )
    (folder / "input.xml").write_text(text)
    return folder / "input.xml"


def tilted_cells(folder: Path, quick: bool) -> Outcome:
    """Check that a tilted cell's currents agree with each other, and with a rectangular cell's."""
    findings = [_closure_after_barostat(folder / "npt", quick)]
    if quick:
        return Outcome(findings)

    tilted = _transport(folder / "primitive", primitive())
    upright = _transport(folder / "rectangular", rectangular())
    for key, name, unit in (
        ("flux_W_per_m2", "heat flux", "W/m²"),
        ("conductivity_W_per_m_K", "conductivity", "W/m/K"),
    ):
        what = f"Argon along [111], primitive against rectangular cell: {name}"
        findings.append(mutual_agreement(what, tilted[key], upright[key], unit))
    return Outcome(findings)


def _closure_after_barostat(folder: Path, quick: bool) -> Finding:
    if quick:
        path = write_input(folder, primitive(), BAROSTAT, branches=1, duration=130, equilibration=2)
    else:
        path = write_input(folder, primitive(), BAROSTAT, branches=8, duration=40)
    closure = run(path).summary["transport"]["irving_kirkwood_over_baths"]
    what = "Argon, NPT trunk, tilted cell: Irving-Kirkwood over bath current"
    finding = agreement(what, closure, 1, "")
    if not quick and abs(closure["mean"] - 1) >= 0.1:
        finding.passed = False
    return finding


def _transport(folder: Path, atoms: Atoms) -> dict:
    return run(write_input(folder, atoms, branches=8, duration=70)).summary["transport"]
