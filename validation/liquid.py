"""Liquid argon at 100 K on LAMMPS: Green-Kubo beside the baths, LAMMPS's own Green-Kubo, and SporTran."""

import contextlib
import io
import json
import shlex
import warnings
from unittest import mock

import ase.io
import numpy as np
from ase.build import bulk
from scipy import constants

from ipi_npi.cli.main import main
from ipi_npi.clients.lammps.engine import start_lammps
from ipi_npi.statistics.formatting import with_error
from ipi_npi.store.rows import Layout
from validation.common import Finding, Outcome, agreement, estimate, ratio, run

KELVIN, LATTICE, STEP_PS = 100, 5.8, 0.016
DECK = "units metal\nread_data argon.data\npair_style lj/smooth/linear 6.8\npair_coeff 1 1 0.0104 3.4\n"
EQUILIBRIUM = f"""<simulation><prng><seed>31415</seed></prng>
<ffsocket name='argon' mode='unix'><address>argon</address></ffsocket>
<system><initialize nbeads='1'><file mode='xyz'>argon.xyz</file>
<velocities mode='thermal' units='kelvin'>400</velocities></initialize>
<forces><force forcefield='argon'/></forces><ensemble><temperature units='kelvin'>{KELVIN}</temperature></ensemble>
<motion mode='dynamics'><dynamics mode='nvt'><timestep units='picosecond'>{STEP_PS}</timestep>
<thermostat mode='langevin'><tau units='picosecond'>1</tau></thermostat></dynamics></motion></system></simulation>"""
CLIENT = '--client "i-pi-npi lammps --deck argon.lmp --address {address}" --equilibration 16ps --spacing 4ps'


def converted(folder, cells, flags):
    if not (folder / "input.xml").exists():
        folder.mkdir(parents=True, exist_ok=True)
        atoms = bulk("Ar", a=LATTICE, cubic=True).repeat(cells)
        ase.io.write(folder / "argon.xyz", atoms)
        ase.io.write(folder / "argon.data", atoms, format="lammps-data", masses=True)
        (folder / "argon.lmp").write_text(DECK)
        (folder / "eq.xml").write_text(EQUILIBRIUM)
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
            assert main(shlex.split(f"convert eq.xml --out input.xml {CLIENT} {flags}")) == 0
    return folder / "input.xml"


def _in_lammps_alone(folder, replicas, steps):
    """compute heat/flux and fix ave/correlate, integrated to 2 ps, in runs at constant energy."""
    saved = folder / "alone.json"
    if not saved.exists():
        lmp, values = start_lammps(), []
        with contextlib.chdir(folder):
            lmp.commands_string(DECK)
        lmp.commands_string(f"""timestep {STEP_PS}
            velocity all create 400 1 mom yes
            fix move all nve
            compute ke all ke/atom
            compute pe all pe/atom
            compute stress all stress/atom NULL virial
            compute flux all heat/flux ke pe stress""")
        for replica in range(replicas):
            lmp.commands_string(f"""fix bath all langevin {KELVIN} {KELVIN} 1 {replica + 1} zero yes
                run 1000
                unfix bath
                reset_timestep 0
                fix acf all ave/correlate 4 32 {steps} c_flux[1] c_flux[2] c_flux[3] type auto ave running
                run {steps}""")
            acf = [
                sum(lmp.extract_fix("acf", 0, 2, lag, column) for column in (2, 3, 4)) / 3
                for lag in range(32)
            ]
            flux_squared = (constants.e * 1e-10 / 1e-12) ** 2
            volume = lmp.get_thermo("vol") * 1e-30
            values.append(
                np.trapezoid(acf)
                * 4e-12
                * STEP_PS
                * flux_squared
                / (volume * constants.k * KELVIN**2)
            )
            lmp.command("unfix acf")
        saved.write_text(json.dumps(values))
    return estimate(json.loads(saved.read_text()))


def by_sportran(results):
    """Its cepstral estimate from the stored series, with every branch and direction as a component."""
    with warnings.catch_warnings(action="ignore"):
        import sportran

    manifest, layout = results.manifest, Layout(results.manifest.layout)
    files = sorted(results.path.glob("branches/*/samples.f64"))
    rows = np.array([layout.split(layout.read(path, 10**9))["flux_series"][1:] for path in files])
    energy, _, momentum = rows.transpose(3, 1, 2, 0, 4).reshape(3, -1, 3 * len(files))
    # Each branch drifts as a whole, and carries its enthalpy along.
    series = energy - momentum * (energy * momentum).sum() / (momentum**2).sum()
    hartree_eV, bohr, time_fs = (
        constants.value(name)
        for name in ("Hartree energy in eV", "Bohr radius", "atomic unit of time")
    )
    bohr, time_fs = bohr * 1e10, time_fs * 1e15
    flux = series * hartree_eV * bohr / (time_fs / 1000)
    volume, interval = (
        manifest.geometry.length * manifest.geometry.area * bohr**3,
        manifest.schedule.sample_stride * STEP_PS,
    )
    # It calls a function by the name that NumPy 1 had.
    with (
        contextlib.redirect_stdout(io.StringIO()),
        mock.patch.object(np, "trapz", np.trapezoid, create=True),
    ):
        current = sportran.HeatCurrent(
            flux, UNITS="metal", DT_FS=1000 * interval, TEMPERATURE=KELVIN, VOLUME=volume
        )
        current.cepstral_analysis()
    return {"mean": float(current.kappa), "sem": float(current.kappa_std)}


def argon(folder, quick):
    unit, cube = "W/(m K)", (3, 3, 3) if quick else (4, 4, 4)
    results = run(
        converted(
            folder / "green-kubo",
            cube,
            f"--green-kubo --branches {2 if quick else 16} --duration 96ps",
        )
    )
    ours = results.summary["green_kubo"]["conductivity_W_per_m_K"]
    others = {
        "LAMMPS's own": _in_lammps_alone(
            folder / "green-kubo", *((12, 3200) if quick else (32, 6400))
        )
    }
    if not quick:
        flags = "--hot 120 --cold 80 --tau 1ps --duration 160ps --discard 16ps"
        others["the baths'"] = run(converted(folder / "baths", (3, 3, 10), flags)).summary[
            "transport"
        ]["conductivity_W_per_m_K"]
    others["SporTran's"] = by_sportran(results)
    findings = [Finding("Liquid argon: Green-Kubo conductivity", with_error(ours, unit), "", None)]
    for name, other in others.items():
        what, tolerance = (
            f"The same over {name}, {with_error(other, unit)}",
            {"errors": 3} if quick else {"errors": 0, "relative": 0.1},
        )
        findings.append(agreement(what, ratio(ours, other), 1, "", **tolerance))
    return Outcome(findings)
