"""The runs of the studies. Times are in picoseconds.

    python -m examples.paper.runs runs/paper [STUDY or RUN ...]

It renews their files in inputs/, runs them, and keeps what they give in results/. The same command resumes.
Each length follows from the error formula of docs/method.md, or from an error that an earlier run measured.
"""

import sys
import tempfile
from pathlib import Path

import ipi_npi
from examples.paper import collect
from ipi_npi.inputs.generate.templates import write_template

INPUTS = Path(__file__).with_name("inputs")
# The trunks run at the baths' mean, which shortens the approach to the steady state.
WIRE = {
    "forces": "builtin",
    "temperature": 305.0,
    "branches": 2,
    "equilibration": 10.0,
    "spacing": 5.0,
}
FULL = {**WIRE, "molecules": 350}
SHORT = {**WIRE, "molecules": 48, "discard": 40.0, "spectrum": True}
BULK = {"forces": "builtin", "beads": 1, "branches": 2, "equilibration": 10.0, "spacing": 5.0}
BULK_BATHS = {**BULK, "hot": 330.0, "cold": 270.0, "spectrum": True}
HYDROGEN = {"branches": 2, "spectrum": True}

STUDIES = {
    "full": {
        "full-1": ("paper", {**FULL, "beads": 1, "discard": 100.0, "duration": 1100.0}),
        "full-16": ("paper", {**FULL, "beads": 16, "discard": 400.0, "duration": 1100.0}),
        "full-32": ("paper", {**FULL, "beads": 32, "discard": 800.0, "duration": 1400.0}),
        "full-64": (
            "paper",
            {**FULL, "beads": 64, "discard": 1600.0, "duration": 2600.0, "branches": 1},
        ),
    },
    "short": {
        "short-1": ("water-wire", {**SHORT, "beads": 1, "duration": 1040.0}),
        "short-16": ("water-wire", {**SHORT, "beads": 16, "duration": 840.0}),
        "short-32": ("water-wire", {**SHORT, "beads": 32, "duration": 840.0}),
        "short-64": ("water-wire", {**SHORT, "beads": 64, "duration": 880.0}),
        "pile-16": ("water-wire", {**SHORT, "beads": 16, "duration": 840.0, "bath": "pile"}),
        "quantum": (
            "water-wire",
            {**SHORT, "beads": 1, "duration": 1040.0, "bath": "quantum", "spectrum": False},
        ),
    },
    "bulk": {
        "bulk-432": (
            "bulk-water",
            {**BULK_BATHS, "molecules": 432, "discard": 6.0, "duration": 756.0},
        ),
        "bulk-864": (
            "bulk-water",
            {**BULK_BATHS, "molecules": 864, "elongation": 4.0, "discard": 15.0, "duration": 195.0},
        ),
        "bulk-green-kubo": (
            "bulk-water",
            {
                **BULK,
                "molecules": 216,
                "elongation": 1.0,
                "green_kubo": True,
                "branches": 32,
                "spacing": 2.0,
                "duration": 40.0,
            },
        ),
    },
    "hydrogen": {
        "hydrogen-1": (
            "para-hydrogen",
            {**HYDROGEN, "beads": 1, "discard": 50.0, "duration": 350.0},
        ),
        "hydrogen-16": (
            "para-hydrogen",
            {**HYDROGEN, "beads": 16, "discard": 50.0, "duration": 350.0},
        ),
        "hydrogen-32": (
            "para-hydrogen",
            {**HYDROGEN, "beads": 32, "discard": 80.0, "duration": 380.0},
        ),
        "hydrogen-64": (
            "para-hydrogen",
            {**HYDROGEN, "beads": 64, "discard": 150.0, "duration": 450.0},
        ),
    },
}
RUNS = {name: run for study in STUDIES.values() for name, run in study.items()}


def write_input(name: str, folder: Path) -> Path:
    template, options = RUNS[name]
    with tempfile.TemporaryDirectory() as scratch:
        path = write_template(template, Path(scratch), **options)
        text, structure = path.read_text(), path.with_name("structure.xyz").read_text()
    kind = {"bulk-water": "bulk", "para-hydrogen": "hydrogen"}.get(template, "wire")
    structure_name = f"{kind}-{options.get('molecules', structure.split()[0])}.xyz"
    folder.mkdir(exist_ok=True)
    (folder / structure_name).write_text(structure)
    (folder / f"{name}.xml").write_text(text.replace("structure.xyz", structure_name))
    return folder / f"{name}.xml"


def main(folder, *words):
    if unknown := set(words) - STUDIES.keys() - RUNS.keys():
        return (
            f"there is no study or run {min(unknown)!r}; there are {', '.join([*STUDIES, *RUNS])}"
        )
    for name in (name for word in words or STUDIES for name in STUDIES.get(word, [word])):
        print(name, flush=True)
        try:
            collect.keep(name, ipi_npi.run(write_input(name, INPUTS), Path(folder, name)))
        except ipi_npi.NPIError as error:
            return f"{name}: {error}"
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
