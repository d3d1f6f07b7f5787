"""The water templates' sub-steps and single precision: their drift, and their accuracy beside one small double step."""

from ipi_npi.inputs.templates import write_template
from ipi_npi.measurements.kit.formatting import with_error
from validation.common import Finding, Outcome, agreement, edit, ratio, run

OBSERVABLES = "<observable name='kinetic' kind='kinetic_cv'/><observable name='bond' kind='oh_length'/>"
LARGEST_DRIFT_W = 0.4e-9
LARGEST_STATIC_ERROR = 0.005
LARGEST_CURRENT_ERROR = 0.05
SMALL_STEP_PS = 0.000125


def _summary(folder, template, far_beads=0, **options):
    path = folder / "input.xml"
    if not path.exists():
        write_template(template, folder, forces="builtin", **options)
        edit(path, "</dnemd>", f"{OBSERVABLES}</dnemd>")
        if far_beads:
            water = "terms='intermolecular' precision='single'"
            edit(path, f"{water}/>", f"{water}><far_beads>{far_beads}</far_beads></ffwater>")
    return run(path).summary


def drift(folder, quick):
    findings, protocol = [], {"branches": 8, "equilibration": 4.0, "spacing": 1.0, "duration": 20.0, "discard": 0.0}
    if quick:
        # A drift grows with the length, so a shorter wire has a lower bound.
        summary = _summary(folder, "water-wire", molecules=16, beads=32, **{**protocol, "duration": 2.0})
        return Outcome([_drift("Wire of 16, P = 32", summary, 2 * LARGEST_DRIFT_W)])
    for nbeads in (1, 16, 32, 64):
        summary = _summary(folder / f"short-{nbeads}", "water-wire", beads=nbeads, **protocol)
        findings.append(_drift(f"Wire of 48, P = {nbeads}", summary, LARGEST_DRIFT_W))
    return Outcome(findings)


def _drift(what, summary, bound):
    power = summary["energy_balance_W"]["drift"]
    passed = max(abs(power["mean"]), 2 * power["sem"]) < bound
    return Finding(f"{what}: drift", with_error(power, "W", True), f"below {bound * 1e9:g} nW", bool(passed))


def _statics(what, fast, reference):
    for name, key in (("kinetic energy", "kinetic_eV"), ("O-H length", "bond_angstrom")):
        share = ratio(fast["observables"][key], reference["observables"][key])
        passed = max(abs(share["mean"] - 1), 2 * share["sem"]) < LARGEST_STATIC_ERROR
        yield Finding(f"{what}: {name}", with_error(share), "1, within 0.5%", bool(passed))


def accuracy(folder, quick):
    """The short wire takes its far part on 3 beads here, as long wires do."""
    small, findings = {"scheme": "plain", "timestep": SMALL_STEP_PS}, []
    wire = {"molecules": 16, "hot": 450.0, "cold": 150.0, "branches": 8, "spacing": 1.0, "equilibration": 2.0}
    for nbeads, duration in () if quick else ((1, 40.0), (32, 14.0)):
        options = {**wire, "beads": nbeads, "duration": duration, "discard": 4.0}
        fast = _summary(folder / f"wire-{nbeads}", "water-wire", 3, **{**options, "branches": 24})
        reference = _summary(folder / f"wire-{nbeads}-reference", "water-wire", **options, **small)
        what = f"Wire, P = {nbeads}, fast over reference"
        for name, key in (("bath", "baths"), ("Irving-Kirkwood", "irving_kirkwood")):
            share = ratio(fast["heat_current_W"][key], reference["heat_current_W"][key])
            findings.append(agreement(f"{what}: {name} current", share, 1, "", errors=3))
            findings[-1].passed &= bool(share["sem"] <= LARGEST_CURRENT_ERROR or key != "baths")
        if nbeads > 1:
            findings += _statics(what, fast, reference)
    # Rings relax within femtoseconds under the trunk's thermostat, so short branches with equal baths serve.
    even = {"hot": 300.0, "cold": 300.0, "branches": 8, "equilibration": 0.3, "spacing": 0.1, "discard": 0.0}
    cases = [("Wire", "water-wire", 16, 16, 0.2)] if quick else [("Wire", "water-wire", 48, 64, 0.2)]
    for name, template, molecules, nbeads, duration in cases + [("Bulk", "bulk-water", 64, 32, 0.1)] * (not quick):
        options = {**even, "molecules": molecules, "beads": nbeads, "duration": duration}
        fast = _summary(folder / f"{template}-{nbeads}", template, 3 * (name == "Wire"), **options)
        reference = _summary(folder / f"{template}-{nbeads}-reference", template, **options, **small)
        findings += _statics(f"{name}, P = {nbeads}, fast over reference", fast, reference)
    return Outcome(findings)
