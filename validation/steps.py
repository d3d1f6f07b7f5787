"""The water templates' sub-steps and single precision: their drift, and their accuracy.

The reference takes one small step, in double precision. Times are in picoseconds.
"""

import re
from pathlib import Path

from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.statistics.formatting import with_error
from validation.common import Finding, Outcome, agreement, edit, ratio, run

LARGEST_DRIFT_W = 0.4e-9
# These two are shares of the reference.
LARGEST_STATIC_ERROR = 0.005
LARGEST_CURRENT_ERROR = 0.05
REFERENCE_SCHEME = {"scheme": "plain", "timestep": 0.000125}
# The short wires take the far part of their forces on this many beads here, as long wires do.
WIRE_FAR_BEADS = 3

# i-PI's estimator has 3 kT / 2 for the centroids, and so less noise than ours.
OBSERVABLES = """\
<observable name='kinetic' kind='property'><property>kinetic_cv</property></observable>
<observable name='bond' kind='oh_length'/>"""
_OUTPUT = re.compile(r"<output.*</output>", re.DOTALL)
_BATHS = re.compile(r"<thermostat mode='regions'.*</thermostat>", re.DOTALL)
_TAU_VALUE = re.compile(r">[\d.]+</tau>")


def drift(folder: Path, quick: bool) -> Outcome:
    """Check that the short wire's conserved energy drifts by little beside its current."""
    protocol = {"branches": 8, "equilibration": 4.0, "spacing": 1.0, "discard": 0.0}
    if quick:
        summary = _run(folder, "water-wire", molecules=16, beads=32, duration=2.0, **protocol)
        return Outcome([_drift_is_below("Wire of 16, P = 32", summary, 2 * LARGEST_DRIFT_W)])

    findings = []
    for nbeads in (1, 16, 32, 64):
        place = folder / f"short-{nbeads}"
        summary = _run(place, "water-wire", beads=nbeads, duration=20.0, **protocol)
        findings.append(_drift_is_below(f"Wire of 48, P = {nbeads}", summary, LARGEST_DRIFT_W))
    return Outcome(findings)


def _drift_is_below(what: str, summary: dict, bound_W: float) -> Finding:
    """Pass if both the drift and two of its standard errors are below the bound."""
    power = summary["energy_balance_W"]["drift"]
    passed = abs(power["mean"]) < bound_W and 2 * power["sem"] < bound_W
    measured = with_error(power, "W", prefixed=True)
    return Finding(f"{what}: drift", measured, f"below {bound_W * 1e9:g} nW", bool(passed))


def accuracy(folder: Path, quick: bool) -> Outcome:
    """Check the fast scheme's currents and static averages against the reference's."""
    if quick:
        return Outcome(_compare_statics(folder, "Wire", molecules=16, nbeads=16, quick=True))
    return Outcome(
        [
            *_compare_currents(folder, nbeads=1, duration=40.0),
            *_compare_currents(folder, nbeads=32, duration=34.0),
            *_compare_statics(folder, "Wire", molecules=48, nbeads=32),
            *_compare_statics(folder, "Wire", molecules=48, nbeads=64),
            *_compare_statics(folder, "Bulk", molecules=64, nbeads=32),
        ]
    )


def _compare_currents(folder: Path, nbeads: int, duration: float) -> list[Finding]:
    options = {
        "template": "water-wire",
        "molecules": 16,
        "beads": nbeads,
        "hot": 450.0,
        "cold": 150.0,
        "equilibration": 2.0,
        "spacing": 1.0,
        "duration": duration,
        "discard": 4.0,
    }
    fast = _run(folder / f"wire-{nbeads}", far_beads=WIRE_FAR_BEADS, branches=24, **options)
    reference = _run(folder / f"wire-{nbeads}-reference", branches=8, **options, **REFERENCE_SCHEME)

    findings = []
    for name, key in (("bath", "baths"), ("Irving-Kirkwood", "irving_kirkwood")):
        share = ratio(fast["heat_current_W"][key], reference["heat_current_W"][key])
        what = f"Wire, P = {nbeads}, fast over reference: {name} current"
        finding = agreement(what, share, 1, "", errors=3)
        if key == "baths" and share["sem"] > LARGEST_CURRENT_ERROR:
            finding.passed = False
        findings.append(finding)
    return findings


def _compare_statics(
    folder: Path, system: str, molecules: int, nbeads: int, quick: bool = False
) -> list[Finding]:
    """Compare the kinetic energy and the bond length in equilibrium, of "Wire" or of "Bulk"."""
    template = {"Wire": "water-wire", "Bulk": "bulk-water"}[system]
    far_beads = WIRE_FAR_BEADS if system == "Wire" else 0
    options = {
        "template": template,
        "statics": True,
        "molecules": molecules,
        "beads": nbeads,
        "branches": 1,
        "equilibration": 0.3,
        "discard": 0.0,
    }
    place = folder / f"statics-{template}-{nbeads}"
    fast_ps = 96.0 if quick else 12.0
    reference_ps = 16.0 if quick else 1.5
    fast = _run(place, far_beads=far_beads, duration=fast_ps, **options)
    reference = _run(place / "reference", duration=reference_ps, **options, **REFERENCE_SCHEME)

    findings = []
    for name, key in (("kinetic energy", "kinetic_atomic_unit"), ("O-H length", "bond_angstrom")):
        share = ratio(fast["observables"][key], reference["observables"][key])
        agrees = abs(share["mean"] - 1) < LARGEST_STATIC_ERROR
        is_sharp = 2 * share["sem"] < LARGEST_STATIC_ERROR
        passed = bool(agrees and is_sharp)
        what = f"{system}, P = {nbeads}, fast over reference: {name}"
        findings.append(Finding(what, with_error(share), "1, within 0.5%", passed))
    return findings


def _run(
    folder: Path, template: str, far_beads: int = 0, statics: bool = False, **options: object
) -> dict:
    """Run a water template on the built-in forces, and return its summary.

    Args:
        folder: Where it runs, or resumes.
        template: Its name.
        far_beads: The beads for the far part of the forces, if not the template's own.
        statics: Whether to measure equilibrium averages in place of a current.
        **options: Those of `i-pi-npi init`.
    """
    path = folder / "input.xml"
    if not path.exists():
        write_template(template, folder, forces="builtin", **options)
        if statics:
            _keep_in_equilibrium(path)
        if far_beads:
            water = "terms='intermolecular' precision='single'"
            edit(path, f"{water}/>", f"{water}><far_beads>{far_beads}</far_beads></ffwater>")
    return run(path).summary


def _keep_in_equilibrium(path: Path) -> None:
    """Let the branches go on as the trunk does, under a thermostat that soon makes them forget."""
    text = path.read_text()
    text = _OUTPUT.sub("", text)
    text = _BATHS.sub("", text)
    text = _TAU_VALUE.sub(">0.02</tau>", text)
    text = text.replace("</dnemd>", f"{OBSERVABLES}</dnemd>")
    path.write_text(text)
