"""The heat current from per-atom energies, beside that of the baths and that from virials."""

from dataclasses import dataclass
from pathlib import Path

from ipi_npi.statistics.estimates import Number
from ipi_npi.statistics.formatting import with_error
from validation.common import Finding, Outcome, agreement, edit, run
from validation.crystals import MODELS, STILLINGER_WEBER, crystal, deck, write_input

GOLD = "EAM gold"
PAIR_POTENTIAL = "Lennard-Jones copper"
CURRENTS = {"irving_kirkwood": "Irving-Kirkwood current", "quantum_corrected": "corrected current"}
# How far the current from energies may lie from that of the baths, and from that of right virials.
FROM_BATHS = 0.03
FROM_VIRIALS = 0.01


@dataclass(frozen=True)
class Case:
    """One branch of a crystal between baths at 500 K and 100 K.

    Attributes:
        model: The name of the crystal and its potential.
        cells: Its length, in cubic cells.
        steps: The time steps of the branch.
        route: The route of <heat_flux>.
        beads: The number of beads.
        spectrum: Whether to measure the corrected current too.
        flags: Further flags for the LAMMPS client.
    """

    model: str
    cells: int
    steps: int
    route: str = "auto"
    beads: int = 1
    spectrum: bool = False
    flags: str = ""


def against_baths(folder: Path, quick: bool) -> Outcome:
    """Check that many-body potentials take the energies' route, and that it closes the balance."""
    if quick:
        cases = [Case(STILLINGER_WEBER, cells=4, steps=3000)]
    else:
        cases = [Case(STILLINGER_WEBER, cells=4, steps=40000), Case(GOLD, cells=6, steps=40000)]

    findings = []
    for case in cases:
        summary = _run(folder, case)
        route = summary["heat_flux"]["route"]
        what = f"{case.model}: the route that is chosen"
        findings.append(Finding(what, route, "energies", route == "energies"))

        closure = summary["transport"]["irving_kirkwood_over_baths"]
        what = f"{case.model}: Irving-Kirkwood over bath current"
        if quick:
            findings.append(agreement(what, closure, 1, ""))
        else:
            findings.append(close_to_one(what, closure, FROM_BATHS))
    return Outcome(findings)


def against_each_other(folder: Path, quick: bool) -> Outcome:
    """Compare both routes on one trajectory: a pair potential, and in full two many-body ones."""
    if quick:
        case = Case(PAIR_POTENTIAL, cells=6, steps=4000, route="both", spectrum=True)
        ratios = _energies_over_virials(folder, case)
        return Outcome([agreement(what, ratio, 1, "") for what, ratio in ratios.items()])

    findings = []
    case = Case(PAIR_POTENTIAL, cells=6, steps=60000, route="both", spectrum=True)
    for what, ratio in _energies_over_virials(folder, case).items():
        findings.append(close_to_one(what, ratio, FROM_VIRIALS))
    for case in (
        Case(GOLD, cells=6, steps=10000, route="both"),
        Case(STILLINGER_WEBER, cells=4, steps=10000, route="both", flags="--trust-virials"),
    ):
        for what, ratio in _energies_over_virials(folder, case).items():
            findings.append(Finding(what, with_error(ratio), "1, if the virials were right", None))
    return Outcome(findings)


def _energies_over_virials(folder: Path, case: Case) -> dict[str, Number]:
    """Return the ratio for each current that a case measures, by the title of its row."""
    measured = _run(folder, case)["heat_flux"]["energies_over_virials"]
    keys = list(CURRENTS) if case.spectrum else ["irving_kirkwood"]
    ratios = {}
    for key in keys:
        what = f"{case.model}, P = {case.beads}, energies over virials: {CURRENTS[key]}"
        ratios[what] = measured[key]
    return ratios


def close_to_one(what: str, ratio: Number, tolerance: float) -> Finding:
    """Pass a ratio that lies within the tolerance of 1, if two standard errors fit into that."""
    agrees = abs(ratio["mean"] - 1) <= tolerance
    is_sharp = 2 * ratio["sem"] <= tolerance
    return Finding(what, with_error(ratio), f"1, within {tolerance:.0%}", bool(agrees and is_sharp))


def _run(folder: Path, case: Case) -> dict:
    """Run a case in a folder of its own, with an origin at every sample, and return the summary."""
    atoms = crystal(case.model, case.cells)
    client = f"i-pi-npi lammps --deck in.lmp --address {{address}} {case.flags}"
    place = folder / f"{case.model.replace(' ', '-')}-{case.beads}"
    path = write_input(place, atoms, client, case.steps, MODELS[case.model].timestep_fs)
    (place / "in.lmp").write_text(deck(case.model, atoms))

    tags = f"<heat_flux route='{case.route}'><stride>5</stride></heat_flux>"
    if case.spectrum:
        tags += "<spectrum/>"
    edit(path, "</dnemd>", f"{tags}</dnemd>")
    edit(path, "nbeads='1'", f"nbeads='{case.beads}'")
    # Strong baths drive a large current through so short a crystal, which sharpens the ratios.
    edit(path, "<tau units='femtosecond'>300</tau>", "<tau units='femtosecond'>150</tau>")
    return run(path, workers=1).summary
