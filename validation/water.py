"""A wire of 16 molecules between 450 and 150 K: two currents and two force codes, side by side."""

from pathlib import Path

import numpy as np

from ipi_npi.analysis.report.study_figures import draw_profile
from ipi_npi.analysis.results import Results
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.measurements.kit.plotting import new_figure, shade_baths
from validation.common import (
    Finding,
    Outcome,
    agreement,
    agreement_over_time,
    edit,
    mutual_agreement,
    run,
)

KINETIC = "<observable name='kinetic' kind='kinetic_cv'/>"
LARGEST_CLOSURE_ERROR = 0.1


def wire(folder: Path, quick: bool) -> Outcome:
    """Check Irving-Kirkwood against the baths, and the built-in forces against LAMMPS."""
    if quick:
        # LAMMPS takes minutes to resolve a current. The tests compare with it step by step instead.
        results = _run_wire(folder, "builtin", nbeads=2, branches=8)
        return Outcome([_closure("built-in", results.summary)])

    findings = []
    figure, axes = new_figure(2, columns=2, height=3)
    for axis, nbeads in zip(axes, (1, 2), strict=True):
        lammps = _run_wire(folder, "lammps", nbeads, branches=8)
        builtin = _run_wire(folder, "builtin", nbeads, branches=16)
        for name, results in (("LAMMPS", lammps), ("built-in", builtin)):
            findings.append(_closure(name, results.summary, LARGEST_CLOSURE_ERROR))
            draw_profile(axis, results, name)
        findings += _builtin_against_lammps(builtin.summary, lammps.summary)
        shade_baths(axis, builtin.manifest)
        axis.set(xlabel="z (Å)", ylabel="Temperature (K)", title=f"P = {nbeads}")
        axis.legend(frameon=False)
    return Outcome(findings, figure)


def _run_wire(folder: Path, forces: str, nbeads: int, branches: int) -> Results:
    # The errors come from many short branches. Classical O-H stretches keep their energy for tens
    # of picoseconds, which blocks of one branch would not see.
    path = folder / f"{forces}-{nbeads}" / "input.xml"
    if not path.exists():
        write_template(
            "water-wire",
            path.parent,
            molecules=16,
            beads=nbeads,
            forces=forces,
            scheme="plain",
            hot=450.0,
            cold=150.0,
            branches=branches,
            equilibration=2.0,
            spacing=1.0,
            duration=6.0,
            discard=2.0,
        )
        edit(path, "</dnemd>", f"{KINETIC}</dnemd>")
    return run(path)


def _closure(name: str, summary: dict, largest_error: float = np.inf) -> Finding:
    closure = summary["transport"]["irving_kirkwood_over_baths"]
    what = f"Wire, {name}, P = {summary['nbeads']}: Irving-Kirkwood over bath current"
    finding = agreement(what, closure, 1, "")
    if closure["sem"] > largest_error:
        finding.passed = False
    return finding


def _builtin_against_lammps(builtin: dict, lammps: dict) -> list[Finding]:
    what = f"Wire, P = {builtin['nbeads']}, built-in against LAMMPS"
    current = mutual_agreement(
        f"{what}: bath current",
        builtin["heat_current_W"]["baths"],
        lammps["heat_current_W"]["baths"],
        "W",
    )
    kinetic_energy = mutual_agreement(
        f"{what}: kinetic energy per atom",
        builtin["observables"]["kinetic_eV"],
        lammps["observables"]["kinetic_eV"],
        "eV",
    )
    profile = agreement_over_time(
        f"{what}: profile",
        mean=np.array(builtin["profile"]["temperature_K"]),
        sem=np.hypot(builtin["profile"]["sem_K"], lammps["profile"]["sem_K"]),
        exact=np.array(lammps["profile"]["temperature_K"]),
    )
    return [current, kinetic_energy, profile]
