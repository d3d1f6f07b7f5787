"""The runs of the water study. Times are in picoseconds.

    python -m examples.paper.runs runs/paper [NAME ...]

It renews the files in inputs/ and runs them. The same command resumes.
"""

import sys
import tempfile
from pathlib import Path

import ipi_npi
from ipi_npi.inputs.templates import write_template

SHORT = {"molecules": 48, "equilibration": 10.0, "spacing": 5.0, "duration": 300.0, "discard": 40.0}
FULL = {"molecules": 350, "equilibration": 2.0, "spacing": 1.0, "duration": 10.0, "discard": 2.0, "branches": 1}
BULK = {"molecules": 432, "equilibration": 4.0, "spacing": 2.0, "duration": 40.0, "discard": 6.0}
# At P = 64 the paper's 0.5 fs heats the regions that have no thermostat.
HALF_STEP = {"timestep": 0.00025}

RUNS = {
    "short-1": ("water-wire", {**SHORT, "beads": 1, "branches": 5}),
    "short-16": ("water-wire", {**SHORT, "beads": 16, "branches": 2}),
    "short-32": ("water-wire", {**SHORT, "beads": 32, "branches": 2}),
    "short-64": ("water-wire", {**SHORT, "beads": 64, "branches": 1, "duration": 560.0, **HALF_STEP}),
    "pile-16": ("water-wire", {**SHORT, "beads": 16, "branches": 1, "duration": 200.0, "bath": "pile"}),
    "quantum": ("water-wire", {**SHORT, "beads": 1, "branches": 1, "bath": "quantum"}),
    "full-1": ("paper", {**FULL, "beads": 1}),
    "full-16": ("paper", {**FULL, "beads": 16}),
    "full-32": ("paper", {**FULL, "beads": 32}),
    "full-64": ("paper", {**FULL, "beads": 64, **HALF_STEP}),
    "bulk": ("bulk-water", {**BULK, "beads": 1, "branches": 1}),
}


def write_input(name: str, folder: Path, **overrides) -> Path:
    template, options = RUNS[name]
    with tempfile.TemporaryDirectory() as scratch:
        path = write_template(
            template, Path(scratch), **{**options, "forces": "builtin", "scheme": "plain", **overrides}
        )
        text, structure = path.read_text(), path.with_name("structure.xyz").read_text()
    structure_name = f"{'bulk' if name == 'bulk' else 'wire'}-{options['molecules']}.xyz"
    text = text.replace("structure.xyz", structure_name)
    if options["molecules"] == SHORT["molecules"]:
        # The short wire gets the long one's electrostatics, and rows of 200 steps.
        text = text.replace("<ffwater name='water'/>", "<ffwater name='water'><far_beads>3</far_beads></ffwater>")
        text = text.replace("</sample_stride>", "</sample_stride><row_stride>200</row_stride>")
    folder.mkdir(exist_ok=True)
    (folder / structure_name).write_text(structure)
    (folder / f"{name}.xml").write_text(text)
    return folder / f"{name}.xml"


if __name__ == "__main__":
    for name in sys.argv[2:] or RUNS:
        print(name, flush=True)
        ipi_npi.run(write_input(name, Path(__file__).with_name("inputs")), Path(sys.argv[1], name))
