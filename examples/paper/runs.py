"""The runs of the studies. Times are in picoseconds.

    python -m examples.paper.runs runs/paper [STUDY or RUN ...]

It renews their files in inputs/, runs them, and keeps what they give in results/. The same command
resumes. Each length follows from the error formula of docs/method.md, or from an error that an
earlier run measured.
"""

import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from ase import Atoms, units

import ipi_npi
from examples.paper import collect
from examples.paper.cases import LIQUIDS, WIRE_SETTINGS, Liquid, WireSetting
from ipi_npi.inputs.generate import builders
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.inputs.start.structures import xyz_frame

INPUTS = Path(__file__).with_name("inputs")
# The first word of a structure file's name, by the template that builds it.
STRUCTURE_KINDS = {
    "paper": "wire",
    "water-wire": "wire",
    "bulk-water": "bulk",
    "para-hydrogen": "hydrogen",
}

# A run is the name of a `template` and the options of `i-pi-npi init` for it. These have no
# such option, and replace the template's own: `sample_stride`, `tube_kcal_per_mol_angstrom2`,
# `spacing_angstrom` and `density_g_cm3`.
Run = dict[str, Any]

WATER = {"forces": "builtin", "branches": 2, "equilibration": 10.0, "spacing": 5.0}
# The wires' trunks run at the baths' mean, which shortens the approach to the steady state.
WIRE = dict(WATER, temperature=305.0, hot=330.0, cold=280.0)
FULL = dict(WIRE, template="paper", molecules=350)
SHORT = dict(WIRE, template="water-wire", molecules=48, discard=40.0, spectrum=True)
BULK = dict(WATER, template="bulk-water", beads=1)
BULK_BATHS = dict(BULK, hot=330.0, cold=270.0, spectrum=True, sample_stride=8)
GREEN_KUBO = dict(BULK, green_kubo=True, branches=32, spacing=2.0)
HYDROGEN = {"template": "para-hydrogen", "branches": 2, "spectrum": True}
# Baths twice as far apart as the paper's give the same relative error in a quarter of the time.
SHORT_SCAN = dict(SHORT, hot=355.0, cold=255.0, beads=1, branches=8, duration=120.0, spectrum=False)
FULL_SCAN = dict(FULL, hot=355.0, cold=255.0, beads=1, discard=100.0, duration=300.0)
# Samples that are 5 fs apart fold no vibration onto zero frequency, which keeps the flux quiet.
LIQUID = dict(BULK, molecules=432, elongation=2.0, spectrum=True, sample_stride=2)
LIQUID_TIMES = {"equilibration": 20.0, "spacing": 3.0, "discard": 10.0, "duration": 85.0}
LIQUID_BATH_OFFSET_K = 40.0


def _wire_run(wire: Run, setting: WireSetting) -> Run:
    """Return a wire's run with other baths, another spacing or another tube."""
    run = dict(wire, tau=setting.tau_fs / 1000)
    if setting.spacing_angstrom != WireSetting().spacing_angstrom:
        run["spacing_angstrom"] = setting.spacing_angstrom
    run["tube_kcal_per_mol_angstrom2"] = setting.tube_kcal_per_mol_angstrom2
    # The baths act once in an outer step, which must be well below their tau.
    if setting.tau_fs < 10:
        run["scheme"] = "plain"  # the paper's one step of 0.5 fs
    elif setting.tau_fs < 100:
        run["timestep"] = 0.002
    return run


def _liquid_run(liquid: Liquid) -> Run:
    """Return the run that gives a liquid's conductivity."""
    run = LIQUID | LIQUID_TIMES
    run["hot"] = liquid.temperature_K + LIQUID_BATH_OFFSET_K
    run["cold"] = liquid.temperature_K - LIQUID_BATH_OFFSET_K
    run["heavy"] = liquid.formula == "D₂O"
    run["density_g_cm3"] = liquid.light_density_g_cm3
    run["branches"] = liquid.branches
    # A ratio of two runs takes their errors as independent, so no two may share their noise.
    run["seed"] = 10 * round(liquid.temperature_K) + int(run["heavy"])
    return run


STUDIES: dict[str, dict[str, Run]] = {
    "full": {
        "full-1": dict(FULL, beads=1, discard=100.0, duration=1100.0),
        "full-16": dict(FULL, beads=16, discard=400.0, duration=1100.0),
        "full-32": dict(FULL, beads=32, discard=800.0, duration=1400.0),
        "full-64": dict(FULL, beads=64, discard=1000.0, duration=2200.0, branches=1),
    },
    "short": {
        "short-1": dict(SHORT, beads=1, duration=1040.0),
        "short-16": dict(SHORT, beads=16, duration=840.0),
        "short-32": dict(SHORT, beads=32, duration=840.0),
        "short-64": dict(SHORT, beads=64, duration=880.0),
        "pile-16": dict(SHORT, beads=16, duration=840.0, bath="pile"),
        "quantum": dict(SHORT, beads=1, duration=1040.0, bath="quantum", spectrum=False),
    },
    "flat-short": {
        f"flat-short-{name}": _wire_run(SHORT_SCAN, setting)
        for name, setting in WIRE_SETTINGS.items()
    },
    "flat-full": {
        f"flat-full-{name}": _wire_run(FULL_SCAN, setting)
        for name, setting in WIRE_SETTINGS.items()
        if name != "usual"  # that is full-1
    },
    "water": {name: _liquid_run(liquid) for name, liquid in LIQUIDS.items()},
    "bulk": {
        "bulk-432": dict(BULK_BATHS, molecules=432, discard=6.0, duration=756.0),
        "bulk-864": dict(BULK_BATHS, molecules=864, elongation=4.0, discard=15.0, duration=195.0),
        "bulk-green-kubo": dict(GREEN_KUBO, molecules=216, elongation=1.0, duration=40.0),
    },
    "hydrogen": {
        "hydrogen-1": dict(HYDROGEN, beads=1, discard=50.0, duration=350.0),
        "hydrogen-16": dict(HYDROGEN, beads=16, discard=50.0, duration=350.0),
        "hydrogen-32": dict(HYDROGEN, beads=32, discard=80.0, duration=380.0),
        "hydrogen-64": dict(HYDROGEN, beads=64, discard=150.0, duration=450.0),
    },
}
RUNS: dict[str, Run] = {}
for study in STUDIES.values():
    RUNS.update(study)


def write_input(name: str, folder: Path) -> Path:
    """Write a run's input and structure, and return the input. Runs of one system share a file."""
    options = dict(RUNS[name])
    template = options.pop("template")
    sample_stride = options.pop("sample_stride", None)
    tube = options.pop("tube_kcal_per_mol_angstrom2", None)
    spacing = options.pop("spacing_angstrom", None)
    density = options.pop("density_g_cm3", None)
    with tempfile.TemporaryDirectory() as scratch:
        written = write_template(template, Path(scratch), **options)
        text = written.read_text()
        structure = written.with_name("structure.xyz").read_text()
    if sample_stride:
        text = re.sub(r"<sample_stride>\d+", f"<sample_stride>{sample_stride}", text)
    if tube:
        text = _with_tube(text, tube)

    atom_count = structure.split()[0]
    size = options.get("molecules", atom_count)
    stem = f"{STRUCTURE_KINDS[template]}-{size}"
    if spacing:
        structure = _as_text(builders.water_wire(size, spacing))
        stem += f"-{spacing}"
    if density:
        atoms = builders.bulk_water(size, options["elongation"], density)
        structure = _as_text(builders.deuterated(atoms) if options["heavy"] else atoms)
        stem = name

    structure_name = f"{stem}.xyz"
    folder.mkdir(exist_ok=True)
    (folder / structure_name).write_text(structure)
    path = folder / f"{name}.xml"
    path.write_text(text.replace("structure.xyz", structure_name))
    return path


def _with_tube(text: str, kcal_per_mol_angstrom2: float) -> str:
    """Return an input with this stiffness of its tube."""
    ev_per_angstrom2 = kcal_per_mol_angstrom2 * units.kcal / units.mol
    comment = f"<!-- {kcal_per_mol_angstrom2:g} kcal/mol/angstrom^2 on the oxygens. -->"
    text = re.sub(r"<!-- \S+ kcal/mol.*-->", comment, text)
    return re.sub(r"[\d.]+</stiffness>", f"{ev_per_angstrom2:.5g}</stiffness>", text)


def _as_text(atoms: Atoms) -> str:
    return xyz_frame(atoms, atoms.info.get("labels", ()))


def main(folder: str, *chosen: str) -> int | str:
    """Run the chosen studies and runs, or all, in `folder`. Return 0, or what went wrong."""
    known = [*STUDIES, *RUNS]
    unknown = set(chosen) - set(known)
    if unknown:
        return f"there is no study or run {min(unknown)!r}; there are {', '.join(known)}"

    names: list[str] = []
    for word in chosen or STUDIES:
        if word in STUDIES:
            names.extend(STUDIES[word])
        else:
            names.append(word)

    for name in names:
        print(name, flush=True)
        try:
            results = ipi_npi.run(write_input(name, INPUTS), Path(folder, name))
            collect.keep(name, results)
        except ipi_npi.NPIError as error:
            return f"{name}: {error}"
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
