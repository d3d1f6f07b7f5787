"""The water templates' sub-steps and single precision: their drift, and their accuracy beside one small double step."""

import re

from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.statistics.formatting import with_error
from validation.common import Finding, Outcome, agreement, edit, ratio, run

# i-PI's estimator has 3 kT / 2 for the centroids, and so less noise than ours.
OBSERVABLES = """<observable name='kinetic' kind='property'><property>kinetic_cv</property></observable>
<observable name='bond' kind='oh_length'/>"""
LARGEST_DRIFT_W = 0.4e-9
LARGEST_STATIC_ERROR = 0.005
LARGEST_CURRENT_ERROR = 0.05
SMALL_STEP_PS = 0.000125


def _summary(folder, template, far_beads=0, statics=False, **options):
    path = folder / "input.xml"
    if not path.exists():
        write_template(template, folder, forces="builtin", **options)
        if statics:
            # The branches go on as the trunk does, under a thermostat that makes them forget quickly.
            text = re.sub(
                r"<output.*</output>|<thermostat mode='regions'.*</thermostat>",
                "",
                path.read_text(),
                flags=re.S,
            )
            path.write_text(
                re.sub(r">[\d.]+</tau>", ">0.02</tau>", text).replace(
                    "</dnemd>", f"{OBSERVABLES}</dnemd>"
                )
            )
        if far_beads:
            water = "terms='intermolecular' precision='single'"
            edit(path, f"{water}/>", f"{water}><far_beads>{far_beads}</far_beads></ffwater>")
    return run(path).summary


def drift(folder, quick):
    findings, protocol = (
        [],
        {"branches": 8, "equilibration": 4.0, "spacing": 1.0, "duration": 20.0, "discard": 0.0},
    )
    if quick:
        # A drift grows with the length, so a shorter wire has a lower bound.
        summary = _summary(
            folder, "water-wire", molecules=16, beads=32, **{**protocol, "duration": 2.0}
        )
        return Outcome([_drift("Wire of 16, P = 32", summary, 2 * LARGEST_DRIFT_W)])
    for nbeads in (1, 16, 32, 64):
        summary = _summary(folder / f"short-{nbeads}", "water-wire", beads=nbeads, **protocol)
        findings.append(_drift(f"Wire of 48, P = {nbeads}", summary, LARGEST_DRIFT_W))
    return Outcome(findings)


def _drift(what, summary, bound):
    power = summary["energy_balance_W"]["drift"]
    passed = max(abs(power["mean"]), 2 * power["sem"]) < bound
    return Finding(
        f"{what}: drift", with_error(power, "W", True), f"below {bound * 1e9:g} nW", bool(passed)
    )


def _statics(what, fast, reference):
    for name, key in (("kinetic energy", "kinetic_atomic_unit"), ("O-H length", "bond_angstrom")):
        share = ratio(fast["observables"][key], reference["observables"][key])
        passed = max(abs(share["mean"] - 1), 2 * share["sem"]) < LARGEST_STATIC_ERROR
        yield Finding(f"{what}: {name}", with_error(share), "1, within 0.5%", bool(passed))


def accuracy(folder, quick):
    """The short wire takes its far part on 3 beads here, as long wires do."""
    small, findings = {"scheme": "plain", "timestep": SMALL_STEP_PS}, []
    wire = {
        "molecules": 16,
        "hot": 450.0,
        "cold": 150.0,
        "branches": 8,
        "spacing": 1.0,
        "equilibration": 2.0,
    }
    for nbeads, duration in () if quick else ((1, 40.0), (32, 34.0)):
        options = {**wire, "beads": nbeads, "duration": duration, "discard": 4.0}
        fast = _summary(folder / f"wire-{nbeads}", "water-wire", 3, **{**options, "branches": 24})
        reference = _summary(folder / f"wire-{nbeads}-reference", "water-wire", **options, **small)
        what = f"Wire, P = {nbeads}, fast over reference"
        for name, key in (("bath", "baths"), ("Irving-Kirkwood", "irving_kirkwood")):
            share = ratio(fast["heat_current_W"][key], reference["heat_current_W"][key])
            findings.append(agreement(f"{what}: {name} current", share, 1, "", errors=3))
            findings[-1].passed &= bool(share["sem"] <= LARGEST_CURRENT_ERROR or key != "baths")
    cases = [
        ("Wire", "water-wire", 48, 32),
        ("Wire", "water-wire", 48, 64),
        ("Bulk", "bulk-water", 64, 32),
    ]
    for name, template, molecules, nbeads in [("Wire", "water-wire", 16, 16)] if quick else cases:
        options = {
            "molecules": molecules,
            "beads": nbeads,
            "branches": 1,
            "equilibration": 0.3,
            "discard": 0.0,
        }
        place, far_beads = folder / f"statics-{template}-{nbeads}", 3 * (name == "Wire")
        fast = _summary(
            place, template, far_beads, True, duration=96.0 if quick else 12.0, **options
        )
        reference = _summary(
            place / "reference",
            template,
            0,
            True,
            duration=16.0 if quick else 1.5,
            **options,
            **small,
        )
        findings += _statics(f"{name}, P = {nbeads}, fast over reference", fast, reference)
    return Outcome(findings)
