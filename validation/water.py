"""A wire of 16 molecules between 450 K and 150 K: two currents against each other, and two force codes."""

import numpy as np

from ipi_npi.analysis.report.study_figures import draw_profile
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.measurements.kit.plotting import new_figure, shade_baths
from ipi_npi.statistics.formatting import with_error
from validation.common import (
    STANDARD_ERRORS,
    Finding,
    Outcome,
    agreement,
    agreement_over_time,
    edit,
    run,
)

KINETIC = "<observable name='kinetic' kind='kinetic_cv'/>"


def _results(folder, forces, nbeads, quick):
    # Classical O-H stretches keep their energy for tens of picoseconds, which blocks of one branch would not see.
    protocol = {
        "branches": 8 if forces == "lammps" or quick else 16,
        "duration": 6.0,
        "spacing": 1.0,
    }
    path = folder / f"{forces}-{nbeads}" / "input.xml"
    if not path.exists():
        wire = {
            "molecules": 16,
            "beads": nbeads,
            "forces": forces,
            "scheme": "plain",
            "hot": 450.0,
            "cold": 150.0,
        }
        write_template(
            "water-wire", path.parent, equilibration=2.0, discard=2.0, **wire, **protocol
        )
        edit(path, "</dnemd>", f"{KINETIC}</dnemd>")
    return run(path)


def _same(what, first, second, unit, prefixed=False):
    tolerance = STANDARD_ERRORS * np.hypot(first["sem"], second["sem"])
    passed = abs(first["mean"] - second["mean"]) < tolerance < abs(second["mean"]) / 2
    return Finding(
        what, with_error(first, unit, prefixed), with_error(second, unit, prefixed), bool(passed)
    )


def _closure(name, summary):
    what = f"Wire, {name}, P = {summary['nbeads']}: Irving-Kirkwood over bath current"
    return agreement(what, summary["transport"]["irving_kirkwood_over_baths"], 1, "")


def wire(folder, quick):
    if quick:
        # LAMMPS takes minutes to resolve a current. The tests compare with it step by step instead.
        return Outcome([_closure("built-in", _results(folder, "builtin", 2, quick).summary)])
    findings, beads = [], (1, 2)
    figure, axes = new_figure(len(beads), columns=len(beads), height=3)
    for axis, nbeads in zip(axes, beads, strict=True):
        runs = [_results(folder, forces, nbeads, quick) for forces in ("lammps", "builtin")]
        lammps, builtin = (results.summary for results in runs)
        for name, results in zip(("LAMMPS", "built-in"), runs, strict=True):
            summary = results.summary
            findings.append(_closure(name, summary))
            findings[-1].passed &= summary["transport"]["irving_kirkwood_over_baths"]["sem"] <= 0.1
            draw_profile(axis, results, name)
        what = f"Wire, P = {nbeads}, built-in against LAMMPS"
        means, sems = (
            [np.array(s["profile"][key]) for s in (builtin, lammps)]
            for key in ("temperature_K", "sem_K")
        )
        findings += [
            _same(
                f"{what}: bath current",
                *(s["heat_current_W"]["baths"] for s in (builtin, lammps)),
                "W",
                True,
            ),
            _same(
                f"{what}: kinetic energy per atom",
                *(s["observables"]["kinetic_eV"] for s in (builtin, lammps)),
                "eV",
                True,
            ),
            agreement_over_time(f"{what}: profile", means[0], np.hypot(*sems), means[1]),
        ]
        shade_baths(axis, results.manifest)
        axis.set(xlabel="z (Å)", ylabel="Temperature (K)", title=f"P = {nbeads}")
        axis.legend(frameon=False)
    return Outcome(findings, figure)
