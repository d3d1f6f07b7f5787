"""Small crystals on LAMMPS's potentials, and an input that puts one between two baths."""

from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import ase.io
from ase import Atoms
from ase.build import bulk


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
