"""Which per-atom virials give the heat current of many-body potentials, in small crystals."""

from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import ase.io
import numpy as np
from ase import Atoms
from ase.build import bulk

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.lammps.engine import LammpsEngine, load_deck
from ipi_npi.clients.lammps.flux import LARGEST_MISMATCH, pair_flux_mismatch
from ipi_npi.statistics.estimates import Number
from ipi_npi.statistics.formatting import with_error
from validation.common import Finding, Outcome, agreement, run


class Model(NamedTuple):
    """A cubic crystal of one element, and its potential in LAMMPS."""

    element: str
    cells: int  # along the current
    timestep_fs: int
    pair_style: str
    pair_coeff: str


POTENTIALS = metadata.distribution("lammps").locate_file("lammps/share/lammps/potentials")
STILLINGER_WEBER = "Stillinger-Weber silicon"
MODELS = {
    "Lennard-Jones copper": Model("Cu", 10, 4, "lj/cut 4.9", "0.409 2.338"),
    "EAM copper": Model("Cu", 10, 5, "eam", f'"{POTENTIALS}/Cu_u3.eam"'),
    "EAM gold": Model("Au", 10, 8, "eam", f'"{POTENTIALS}/Au_u3.eam"'),
    "UF3 niobium": Model("Nb", 12, 5, "uf3 3", f'"{POTENTIALS}/Nb.uf3" Nb'),
    STILLINGER_WEBER: Model("Si", 8, 2, "sw", f'"{POTENTIALS}/Si.sw" Si'),
    "Tersoff silicon": Model("Si", 8, 2, "tersoff", f'"{POTENTIALS}/Si.tersoff" Si'),
}
WAVE_AMPLITUDE = 0.005  # bohr
WAVE_CELLS = 40
INPUT = """<simulation verbosity='quiet'>
  <prng><seed>1</seed></prng>
  <ffsocket name='crystal' mode='unix' pbc='False'>
    <address>crystal</address><client>{client}</client>
  </ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='ase'>crystal.extxyz</file>
      <velocities mode='thermal' units='kelvin'>600</velocities>
    </initialize>
    <forces><force forcefield='crystal'/></forces>
    <ensemble><temperature units='kelvin'>300</temperature></ensemble>
    <motion mode='dnemd'>
      <fixcom>False</fixcom>
      <dynamics mode='nvt' splitting='baoab'>
        <timestep units='femtosecond'>{timestep}</timestep>
        <thermostat mode='langevin'><tau units='femtosecond'>100</tau></thermostat>
      </dynamics>
      <dnemd>
        <equilibration units='femtosecond'>{start}</equilibration>
        <spacing units='femtosecond'>{start}</spacing>
        <branches>1</branches><sample_stride>5</sample_stride>
        <duration units='femtosecond'>{duration}</duration>
        <discard units='femtosecond'>{discard}</discard>
        <thermostat mode='regions'>
          <bath name='hot'>
            <slab axis='z'>[0, 0.25]</slab>
            <temperature units='kelvin'>500</temperature><tau units='femtosecond'>300</tau>
          </bath>
          <bath name='cold'>
            <slab axis='z'>[0.5, 0.75]</slab>
            <temperature units='kelvin'>100</temperature><tau units='femtosecond'>300</tau>
          </bath>
        </thermostat>
      </dnemd>
    </motion>
  </system>
</simulation>
"""


def crystal(name: str, cells: int | None = None) -> Atoms:
    """Build a model's crystal, two cells wide and as long as usual or as `cells`."""
    model = MODELS[name]
    atoms = bulk(model.element, cubic=True).repeat((2, 2, cells or model.cells))
    atoms.translate([0, 0, 0.4])  # no plane of atoms on a slab's edge
    return atoms


def deck(name: str, atoms: Atoms) -> str:
    """Return a model's LAMMPS deck. Its positions are placeholders, since i-PI sends its own."""
    model = MODELS[name]
    return f"""units metal
atom_modify map yes
region box block 0 30 0 30 0 30
create_box 1 box
create_atoms 1 random {len(atoms)} 1 box
mass 1 {atoms.get_masses()[0]}
pair_style {model.pair_style}
pair_coeff * * {model.pair_coeff}
"""


def write_input(folder: Path, atoms: Atoms, client: str, steps: int, timestep: float = 2) -> Path:
    """Write one branch between 500 and 100 K, with a time step in fs, and return its input."""
    folder.mkdir(parents=True, exist_ok=True)
    ase.io.write(folder / "crystal.extxyz", atoms)
    text = INPUT.format(
        client=client,
        timestep=timestep,
        start=steps // 50 * timestep,
        duration=steps * timestep,
        discard=steps // 10 * timestep,
    )
    (folder / "input.xml").write_text(text)
    return folder / "input.xml"


def many_body(folder: Path, quick: bool) -> Outcome:
    """Check each potential's flux in a cluster and in a wave, and in full also between baths."""
    findings = [
        _flux_in_cluster("Lennard-Jones copper", "stress/atom", is_right=True),
        _flux_in_cluster("EAM copper", "stress/atom", is_right=None),
        _flux_in_cluster("UF3 niobium", "centroid/stress/atom", is_right=True),
        _flux_in_cluster("UF3 niobium", "stress/atom", is_right=False),
        _flux_in_cluster(STILLINGER_WEBER, "stress/atom", is_right=False),
        _flux_in_cluster("Tersoff silicon", "stress/atom", is_right=False),
        _flux_of_wave("Lennard-Jones copper", must_hold=True),
        _flux_of_wave("EAM copper", must_hold=False),
        _flux_of_wave("EAM gold", must_hold=False),
        _flux_of_wave("UF3 niobium", must_hold=True),
    ]
    if quick:
        return Outcome(findings)

    findings.append(_wrong_flux_is_withheld(folder))
    silicon = with_error(_closure(folder, STILLINGER_WEBER, "--trust-virials"))
    copper = _closure(folder, "EAM copper")
    gold = with_error(_closure(folder, "EAM gold"))
    what = "Irving-Kirkwood over bath current"
    findings += [
        agreement(f"EAM copper: {what}", copper, 1, ""),
        Finding(f"EAM gold: {what}", gold, "1", None),
        Finding(f"{STILLINGER_WEBER}, with stress/atom trusted: {what}", silicon, "1", None),
    ]
    return Outcome(findings)


def _flux_in_cluster(name: str, compute: str, is_right: bool | None) -> Finding:
    """Check that the cluster test tells right virials from wrong ones. None expects neither."""
    atoms = crystal(name, cells=2)
    is_centroid = compute == "centroid/stress/atom"
    load = load_deck(deck(name, atoms))
    mismatch = pair_flux_mismatch(load, atoms.positions * ANGSTROM, is_centroid)

    what = f"{name}, {compute}: error of the flux in a cluster"
    if is_right is None:
        return Finding(what, f"{mismatch:.2%}", "none", None)
    side = "below" if is_right else "above"
    passed = (mismatch < LARGEST_MISMATCH) == is_right
    return Finding(what, f"{mismatch:.2%}", f"{side} {LARGEST_MISMATCH:.0%}", passed)


class _Wave(NamedTuple):
    """A longitudinal wave along z, in atomic units and for atoms of mass 1."""

    wavenumber: float
    frequency: float
    velocities: Floats
    flux: float


def _travelling_wave(engine: LammpsEngine, atoms: Atoms, periods: int) -> _Wave:
    """Evaluate the wave u = A cos(k z - omega t) at t = 0, with so many periods in the cell."""
    cell = atoms.cell.array.T * ANGSTROM
    sites = atoms.positions * ANGSTROM
    wavenumber = 2 * np.pi * periods / cell[2, 2]
    phases = wavenumber * sites[:, 2]
    shifts = WAVE_AMPLITUDE * np.cos(phases)
    result = engine.evaluate(cell, sites + np.outer(shifts, [0, 0, 1]), True)

    # The force is -omega^2 u.
    frequency = np.sqrt(-result.forces[:, 2] @ shifts / (shifts @ shifts))
    velocities = WAVE_AMPLITUDE * frequency * np.sin(phases)
    flux = (result.atom_virials[:, 2, 2] + result.atom_energies) @ velocities
    return _Wave(wavenumber, frequency, velocities, flux)


def _flux_of_wave(name: str, must_hold: bool) -> Finding:
    """Check that a wave carries its energy at the group velocity, d omega / d k.

    That holds however the energy is shared among the atoms.
    """
    atoms = bulk(MODELS[name].element, cubic=True).repeat((1, 1, WAVE_CELLS))
    engine = LammpsEngine(load_deck(deck(name, atoms)))
    periods = WAVE_CELLS // 2
    longer = _travelling_wave(engine, atoms, periods - 1)
    wave = _travelling_wave(engine, atoms, periods)
    shorter = _travelling_wave(engine, atoms, periods + 1)

    frequency_step = shorter.frequency - longer.frequency
    group_velocity = frequency_step / (shorter.wavenumber - longer.wavenumber)
    energy = wave.velocities @ wave.velocities  # twice the kinetic energy
    ratio = wave.flux / (energy * group_velocity)
    what = (
        f"{name}, longitudinal wave halfway to the zone's edge: "
        "flux over energy times group velocity"
    )
    passed = bool(abs(ratio - 1) < 0.01) if must_hold else None
    return Finding(what, f"{ratio:.3f}", "1", passed)


def _wrong_flux_is_withheld(folder: Path) -> Finding:
    summary = _run_between_baths(folder, STILLINGER_WEBER, steps=50, cells=4)
    currents = summary["heat_current_W"]
    is_explained = any("pair style sw" in warning for warning in summary["warnings"])
    passed = currents["irving_kirkwood"] is None and currents["baths"] is not None and is_explained
    if passed:
        measured = "null, with the reason"
    else:
        measured = with_error(currents["irving_kirkwood"], "W", prefixed=True)
    return Finding(f"{STILLINGER_WEBER}: Irving-Kirkwood current", measured, "null", passed)


def _closure(folder: Path, name: str, flags: str = "") -> Number:
    summary = _run_between_baths(folder, name, steps=20000, flags=flags)
    return summary["transport"]["irving_kirkwood_over_baths"]


def _run_between_baths(
    folder: Path, name: str, steps: int, flags: str = "", cells: int | None = None
) -> dict:
    """Run a model's crystal with these flags for its client, and return the summary."""
    atoms = crystal(name, cells)
    client = f"i-pi-npi lammps --deck in.lmp --address {{address}} {flags}"
    place = folder / (name.replace(" ", "-") + flags)
    path = write_input(place, atoms, client, steps, MODELS[name].timestep_fs)
    (place / "in.lmp").write_text(deck(name, atoms))
    return run(path, workers=1).summary
