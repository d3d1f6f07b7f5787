"""The inputs that `init` writes, and the <dnemd> that it shares with `convert`."""

import math
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import jinja2

from ipi_npi.base.errors import InputError
from ipi_npi.base.resources import data_folder
from ipi_npi.inputs.generate.extras import NO_EXTRAS, Extras
from ipi_npi.inputs.generate.time_steps import Steps, hydrogen_step, nested_steps, plain_step

if TYPE_CHECKING:
    from ase import Atoms

Options = dict[str, Any]  # as the command line gives them to Jinja
_PICOSECONDS = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "us": 1e6}
_CHAIN_SPACING_ANGSTROM = 10.0
# From here on PPPM's mesh of empty space is most of LAMMPS's step. A longer cutoff makes it coarser at equal accuracy.
_LONG_WIRE_MOLECULES = 100
_LEAST_ELONGATION, _MOST_ELONGATION = 1, 100
_SAMPLE_PICOSECONDS, _FLUX_PICOSECONDS = 0.02, 0.004


def picoseconds(text: str) -> float:
    """A time such as "2.5ns"."""
    match = re.fullmatch(r"\s*([\d.eE+-]+)\s*(fs|ps|ns|us)\s*", text)
    try:
        time = float(match[1]) * _PICOSECONDS[match[2]] if match else math.nan
    except ValueError:
        time = math.nan
    if not 0 <= time < math.inf:
        raise InputError(
            f"expected a time with its unit, such as 2.5ns, 10ps or 50fs, not {text!r}"
        )
    return time


@dataclass(frozen=True)
class Template:
    description: str
    xml: str
    structure: Callable[[ModuleType, Options], "Atoms"]
    defaults: Options  # times in picoseconds; None stands for a value that follows from the others


_COMMON = NO_EXTRAS | {
    "branches": 8,
    "hot": 330.0,
    "cold": 280.0,
    "temperature": 300.0,
    "bath": "langevin",
    "seed": 31415,
}
_WATER = {
    **_COMMON,
    "forces": "lammps",
    "propagator": "exact",
    "scheme": "fast",
    "timestep": None,
    "tau": 0.1,
    "spacing": None,
    "discard": None,
}
_WIRE = {**_WATER, "molecules": 48, "beads": 16, "equilibration": 10.0, "duration": 100.0}

TEMPLATES = {
    "water-wire": Template(
        "a periodic single file of q-TIP4P/F water in a harmonic tube, between a hot and a cold slab",
        "water-wire.xml",
        lambda builders, options: builders.water_wire(options["molecules"]),
        _WIRE,
    ),
    "contracted-wire": Template(
        "the same wire, with the forces between molecules on a contracted ring",
        "contracted-wire.xml",
        lambda builders, options: builders.water_wire(options["molecules"]),
        {**_WIRE, "beads": 32, "contracted": 7},
    ),
    "paper": Template(
        "the paper's protocol: 350 molecules, 27 branches of 5 ns, for run --beads 1,16,32,64",
        "paper.xml",
        lambda builders, options: builders.water_wire(options["molecules"]),
        {
            **_WIRE,
            **{"molecules": 350, "beads": 32, "branches": 27},
            **{"equilibration": 70.0, "spacing": 5.0, "duration": 5000.0, "discard": 2500.0},
        },
    ),
    "bulk-water": Template(
        "liquid q-TIP4P/F water in a long cell, between a hot and a cold slab",
        "bulk-water.xml",
        lambda builders, options: builders.bulk_water(options["molecules"], options["elongation"]),
        {
            **_WATER,
            "molecules": 432,
            "elongation": 2.0,
            "beads": 8,
            "equilibration": 20.0,
            "duration": 100.0,
        },
    ),
    "para-hydrogen": Template(
        "liquid para-hydrogen at 17 K with the Silvera-Goldman potential, between a hot and a cold slab",
        "para-hydrogen.xml",
        lambda builders, options: builders.para_hydrogen(
            options["molecules"], options["elongation"], options["density"]
        ),
        {
            **_COMMON,
            **{
                "molecules": 324,
                "elongation": 3.0,
                "density": 74.36,
                "beads": 32,
                "timestep": None,
                "tau": 0.5,
            },
            **{"temperature": 17.0, "hot": 19.0, "cold": 15.0},
            **{"equilibration": 20.0, "spacing": None, "duration": 400.0, "discard": None},
        },
    ),
    "harmonic-chain": Template(
        "harmonic chains between two walls, with a bath on each end atom; exactly solvable",
        "harmonic-chain.xml",
        lambda builders, options: builders.chains(
            options["atoms"], options["copies"], _CHAIN_SPACING_ANGSTROM
        ),
        {
            **_COMMON,
            **{
                "atoms": 8,
                "copies": 1,
                "frequency": 500.0,
                "beads": 4,
                "timestep": None,
                "tau": 0.05,
            },
            **{"equilibration": 2.0, "spacing": None, "duration": 50.0, "discard": None},
        },
    ),
}


def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(data_folder("xml_templates")),
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: f"{value:.10g}" if isinstance(value, float) else value,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def dnemd_block(options: Options) -> str:
    return textwrap.dedent(_environment().get_template("dnemd.xml").render(options)).strip()


def write_template(name: str, folder: Path, **given: Any) -> Path:
    """Write input.xml and structure.xyz into a folder, and return the input's path."""
    from ipi_npi.inputs.generate import builders
    from ipi_npi.inputs.start.structures import xyz_frame

    if name not in TEMPLATES:
        raise InputError(f"unknown template {name!r}; there are {', '.join(TEMPLATES)}")
    template = TEMPLATES[name]
    for option in given.keys() - template.defaults.keys():
        raise InputError(f"the template {name} has no option --{option.replace('_', '-')}")
    extras = Extras(**{key: value for key, value in given.items() if key in NO_EXTRAS})
    extras.check_extras(
        has_baths=not extras.green_kubo or bool(given.keys() & {"hot", "cold", "tau"})
    )
    options = {**template.defaults, **given}
    if options["discard"] and "discard" not in given:
        options["discard"] *= options["duration"] / template.defaults["duration"]
    if options["bath"] == "quantum" and "beads" not in given:
        options["beads"] = 1
    _check(options)
    options |= _time_steps(name, options, "beads" in given)
    if "elongation" not in options:
        options["flux_axis"] = " axis='z'"
    if "contracted" in options:
        options["contracted"] = min(options["contracted"], options["beads"])
    if name.endswith("-wire") and options["molecules"] >= _LONG_WIRE_MOLECULES:
        options["client_options"] = " --coulomb-cutoff 12"
    if options["discard"] is None:
        options["discard"] = extras.usual_discard(options["duration"])
    if options["spacing"] is None:
        options["spacing"] = max(min(5.0, options["duration"] / 4), options["timestep"])
    atoms = template.structure(builders, options)
    files = {
        folder / "input.xml": _environment().get_template(template.xml).render(options),
        folder / "structure.xyz": xyz_frame(atoms, atoms.info.get("labels", ())),
    }
    if any(path.exists() and path.read_bytes() != text.encode() for path, text in files.items()):
        raise InputError(
            f"{folder} already has another input.xml or structure.xyz; choose another folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        path.write_bytes(text.encode())
    return folder / "input.xml"


def _time_steps(name: str, options: Options, beads_are_given: bool) -> Options:
    # The paper's input serves a whole study of the beads.
    beads = 64 if name == "paper" and not beads_are_given else options["beads"]
    stiffness = beads * options["temperature"] / 300
    if name == "para-hydrogen":
        return {
            "timestep": options["timestep"] or hydrogen_step(stiffness),
            "levels": [1],
            "sample_stride": 4 if options["green_kubo"] else 10,
        }
    if options.get("scheme") != "fast":
        steps = Steps(
            options["timestep"] or (0.0005 if name == "paper" else plain_step(stiffness)), (1,)
        )
    else:
        # These baths' friction on the internal modes depends on frequency, so they cannot wait for a long outer step.
        levels = 2 if options["bath"] in ("pile", "drude") or "contracted" in options else 3
        steps = nested_steps(stiffness, name == "bulk-water", levels, options["timestep"])
    interval = _FLUX_PICOSECONDS if options["green_kubo"] else _SAMPLE_PICOSECONDS
    stride = max(1, min(10, int(interval / steps.timestep + 1e-9)))
    return {"timestep": steps.timestep, "levels": list(steps.substeps), "sample_stride": stride}


def _check(options: Options) -> None:
    from ipi_npi.base import limits

    largest = {
        "beads": limits.BEADS,
        "branches": limits.BRANCHES,
        "molecules": 10**6,
        "atoms": 10**4,
        "copies": 10**3,
    }
    for name, value in options.items():
        if value is None or isinstance(value, str | bool):
            continue
        if name not in ("equilibration", "discard", "seed") and not 0 < value < math.inf:
            raise InputError(f"--{name} must be positive and finite, not {value}")
        if name in largest and value > largest[name]:
            raise InputError(f"--{name} must be at most {largest[name]:,}, not {value:,}")
    if (options["discard"] or 0) >= options["duration"]:
        raise InputError("--discard must be shorter than --duration")
    if options["bath"] == "quantum" and options["beads"] > 1:
        raise InputError("--bath quantum needs --beads 1: beads would count quantum effects twice")
    if not _LEAST_ELONGATION <= options.get("elongation", 1) <= _MOST_ELONGATION:
        raise InputError(f"--elongation must be from {_LEAST_ELONGATION} to {_MOST_ELONGATION}")
    if options["hot"] < options["cold"]:
        raise InputError("--hot must not be below --cold")
    if options.get("molecules", 4) < 4 or options.get("atoms", 2) < 2:
        raise InputError("two baths need at least 4 --molecules, or 2 --atoms")
