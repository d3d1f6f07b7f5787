"""Which per-atom virials give the heat flux of many-body potentials, in a cluster and a wave."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from ase import Atoms
from ase.build import bulk

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.lammps.engine import LammpsEngine, load_deck
from ipi_npi.clients.lammps.flux import LARGEST_MISMATCH, pair_flux_mismatch
from validation.common import Finding, Outcome
from validation.crystals import MODELS, STILLINGER_WEBER, crystal, deck

WAVE_AMPLITUDE = 0.005  # bohr
WAVE_CELLS = 40


def many_body(folder: Path, quick: bool) -> Outcome:
    """Check each potential's flux in a cluster and in a wave. The quick form is the full one."""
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
