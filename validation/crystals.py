"""Many-body potentials in small crystals between 500 K and 100 K: which per-atom virials give the heat current."""

from importlib import metadata

import numpy as np
from ase.build import bulk
from ase.io import write

from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.lammps.engine import LammpsEngine, load_deck, pair_flux_mismatch
from ipi_npi.clients.lammps.flux import LARGEST_MISMATCH
from ipi_npi.statistics.formatting import with_error
from validation.common import Finding, Outcome, agreement, run

POTENTIALS = metadata.distribution("lammps").locate_file("lammps/share/lammps/potentials")
# The element, its cubic cells along the current, the time step in fs, the pair style and its coefficients.
MODELS = {
    "Lennard-Jones copper": ("Cu", 10, 4, "lj/cut 4.9", "0.409 2.338"),
    "EAM copper": ("Cu", 10, 5, "eam", f'"{POTENTIALS}/Cu_u3.eam"'),
    "EAM gold": ("Au", 10, 8, "eam", f'"{POTENTIALS}/Au_u3.eam"'),
    "UF3 niobium": ("Nb", 12, 5, "uf3 3", f'"{POTENTIALS}/Nb.uf3" Nb'),
    "Stillinger-Weber silicon": ("Si", 8, 2, "sw", f'"{POTENTIALS}/Si.sw" Si'),
    "Tersoff silicon": ("Si", 8, 2, "tersoff", f'"{POTENTIALS}/Si.tersoff" Si'),
}
INPUT = """<simulation verbosity='quiet'>
  <prng><seed>1</seed></prng>
  <ffsocket name='crystal' mode='unix' pbc='False'><address>crystal</address><client>{client}</client></ffsocket>
  <system>
    <initialize nbeads='1'>
      <file mode='ase'>crystal.extxyz</file><velocities mode='thermal' units='kelvin'>600</velocities>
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
        <equilibration units='femtosecond'>{start}</equilibration><spacing units='femtosecond'>{start}</spacing>
        <branches>1</branches><sample_stride>5</sample_stride>
        <duration units='femtosecond'>{duration}</duration><discard units='femtosecond'>{discard}</discard>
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


def crystal(name, cells=None):
    atoms = bulk(MODELS[name][0], cubic=True).repeat((2, 2, cells or MODELS[name][1]))
    atoms.translate([0, 0, 0.4])  # no plane of atoms on a slab's edge
    return atoms


def deck(name, atoms):
    """The positions are placeholders, since i-PI sends its own."""
    *_, style, coefficients = MODELS[name]
    return (
        "units metal\natom_modify map yes\nregion box block 0 30 0 30 0 30\ncreate_box 1 box\ncreate_atoms 1 "
        f"random {len(atoms)} 1 box\n"
        f"mass 1 {atoms.get_masses()[0]}\npair_style {style}\npair_coeff * * {coefficients}\n"
    )


def write_input(folder, atoms, client, steps, timestep=2):
    folder.mkdir(parents=True, exist_ok=True)
    write(folder / "crystal.extxyz", atoms)
    times = {
        "start": steps // 50 * timestep,
        "duration": steps * timestep,
        "discard": steps // 10 * timestep,
    }
    (folder / "input.xml").write_text(INPUT.format(client=client, timestep=timestep, **times))
    return folder / "input.xml"


def summary_of(folder, name, steps, flags="", cells=None):
    atoms, client = (
        crystal(name, cells),
        f"i-pi-npi lammps --deck in.lmp --address {{address}} {flags}",
    )
    path = write_input(
        folder / f"{name.replace(' ', '-')}{flags}", atoms, client, steps, MODELS[name][2]
    )
    path.with_name("in.lmp").write_text(deck(name, atoms))
    return run(path, workers=1).summary


def _identity(name, centroid, holds):
    atoms = crystal(name, 2)
    mismatch = pair_flux_mismatch(
        load_deck(deck(name, atoms)), atoms.positions * ANGSTROM, centroid
    )
    what = f"{name}, {'centroid/' * centroid}stress/atom: error of the flux in a cluster"
    reference = {
        True: f"below {LARGEST_MISMATCH:.0%}",
        False: f"above {LARGEST_MISMATCH:.0%}",
        None: "none",
    }[holds]
    passed = None if holds is None else (mismatch < LARGEST_MISMATCH) == holds
    return Finding(what, f"{mismatch:.2%}", reference, passed)


def _wave(name, must_hold):
    """A travelling wave carries its energy at the group velocity, however that energy is shared among the atoms."""
    atoms, amplitude = bulk(MODELS[name][0], cubic=True).repeat((1, 1, 40)), 0.005
    engine = LammpsEngine(load_deck(deck(name, atoms)))
    cell, lattice = atoms.cell.array.T * ANGSTROM, atoms.positions * ANGSTROM

    def wave(periods):
        number = 2 * np.pi * periods / cell[2, 2]
        shifts = amplitude * np.cos(number * lattice[:, 2])
        result = engine.evaluate(cell, lattice + np.outer(shifts, [0, 0, 1]), True)
        return (
            number,
            np.sqrt(-result.forces[:, 2] @ shifts / (shifts @ shifts)),
            result,
        )  # for a mass of 1

    longer, (number, frequency, result), shorter = map(wave, (19, 20, 21))
    group_velocity = (shorter[1] - longer[1]) / (shorter[0] - longer[0])
    velocities = amplitude * frequency * np.sin(number * lattice[:, 2])
    flux = (result.atom_virials[:, 2, 2] + result.atom_energies) @ velocities
    ratio = flux / (velocities @ velocities * group_velocity)
    what = f"{name}, longitudinal wave halfway to the zone's edge: flux over energy times group velocity"
    return Finding(what, f"{ratio:.3f}", "1", bool(abs(ratio - 1) < 0.01) if must_hold else None)


def _withheld(folder):
    summary = summary_of(folder, "Stillinger-Weber silicon", 50, cells=4)
    currents, is_said = (
        summary["heat_current_W"],
        any("pair style sw" in text for text in summary["warnings"]),
    )
    passed = currents["irving_kirkwood"] is None and currents["baths"] is not None and is_said
    measured = (
        "null, with the reason" if passed else with_error(currents["irving_kirkwood"], "W", True)
    )
    return Finding("Stillinger-Weber silicon: Irving-Kirkwood current", measured, "null", passed)


def many_body(folder, quick):
    silicon = ("Stillinger-Weber silicon", "Tersoff silicon")
    findings = [
        _identity("Lennard-Jones copper", False, True),
        _identity("EAM copper", False, None),
    ]
    findings += [_identity("UF3 niobium", True, True), _identity("UF3 niobium", False, False)]
    findings += [_identity(name, False, False) for name in silicon]
    findings += [_wave(name, "EAM" not in name) for name in MODELS if name not in silicon]
    if quick:
        return Outcome(findings)
    findings.append(_withheld(folder))

    def closure(name, flags=""):
        return summary_of(folder, name, 20000, flags)["transport"]["irving_kirkwood_over_baths"]

    what, trusted = "Irving-Kirkwood over bath current", closure(silicon[0], "--trust-virials")
    findings += [
        agreement(f"EAM copper: {what}", closure("EAM copper"), 1, ""),
        Finding(f"EAM gold: {what}", with_error(closure("EAM gold")), "1", None),
        Finding(f"{silicon[0]}, with stress/atom trusted: {what}", with_error(trusted), "1", None),
    ]
    return Outcome(findings)
