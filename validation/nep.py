"""Both routes to the heat flux with the real calorine, on a small NEP with random weights."""

from pathlib import Path

import numpy as np
from ase.build import bulk

from validation.common import Outcome, agreement, edit, run
from validation.crystals import write_input
from validation.routes import CURRENTS, FROM_VIRIALS, close_to_one

CLIENT = "i-pi-npi ase calorine.calculators:CPUNEP model_filename=nep.txt --address {address}"
HEADER = """nep4_zbl 1 C
zbl 1.0 2.0
cutoff 3 3 60 60
n_max 1 1
basis_size 2 2
l_max 4 0 0
ANN 4 0
"""
DESCRIPTORS = 2 + 2 * 4
NEURONS = 4
BASIS_WEIGHTS = 2 * 3 + 2 * 3


def both_routes(folder: Path, quick: bool) -> Outcome:
    """Compare the flux from NEP's energies with that from its virials, on one trajectory."""
    path = write_crystal_run(folder, cells=(1, 1, 12), steps=10000 if quick else 90000)
    if not quick:
        # The corrected currents' ratio needs this long for an error of half a per cent.
        edit(path, ">180000</duration>", ">400000</duration>")
    # The crystal is under a high pressure, whose work averages out only between close samples.
    edit(path, "<sample_stride>5<", "<sample_stride>2<")
    spectrum = "<spectrum><length units='femtosecond'>320</length></spectrum>"
    edit(path, "</dnemd>", f"<heat_flux route='both'/>{spectrum}</dnemd>")
    ratios = run(path, workers=1).summary["heat_flux"]["energies_over_virials"]

    findings = []
    for key, current in CURRENTS.items():
        what = f"NEP, P = 1, energies over virials: {current}"
        if quick:
            findings.append(agreement(what, ratios[key], 1, ""))
        else:
            findings.append(close_to_one(what, ratios[key], FROM_VIRIALS))
    return Outcome(findings)


def write_nep(folder: Path = Path()) -> Path:
    """Write nep.txt. Its repulsive core holds a compressed crystal together."""
    generator = np.random.default_rng(0)
    network = generator.normal(0, 1, (DESCRIPTORS + 2) * NEURONS + 1)
    basis = generator.normal(0, 1, BASIS_WEIGHTS)
    scales = np.full(DESCRIPTORS, 0.3)
    numbers = np.concatenate([network, basis, scales])
    path = Path(folder, "nep.txt")
    path.write_text(HEADER + "".join(f"{number:.8e}\n" for number in numbers))
    return path


def write_crystal_run(folder: Path, cells: tuple[int, int, int], steps: int) -> Path:
    """Write a run of the model's fcc crystal between two baths, and return its input."""
    atoms = bulk("C", "fcc", a=2.6, cubic=True).repeat(cells)
    atoms.translate([0, 0, 0.65])  # the slabs end midway between planes
    path = write_input(folder.resolve(), atoms, CLIENT, steps)
    write_nep(path.parent)
    return edit(path, ">300</tau>", ">50</tau>")
