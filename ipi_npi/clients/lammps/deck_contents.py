"""Asks a LAMMPS instance what a deck has left in it, and refuses what is no function of the positions."""

import contextlib
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT, KCAL_PER_MOL
from ipi_npi.clients.lammps.deck_reader import Transcript
from ipi_npi.clients.lammps.deck_text import plain_style

if TYPE_CHECKING:
    from lammps import lammps as Lammps

# Energy and length of each LAMMPS unit style, in atomic units.
UNITS = {
    "real": (KCAL_PER_MOL, ANGSTROM),
    "metal": (ELECTRONVOLT, ANGSTROM),
    "electron": (1.0, 1.0),
}

TETHERS = ("spring", "spring/self", "spring/rg")  # their forces follow atoms out of the cell
_WALLS = ("lj93", "lj126", "lj1043", "colloid", "harmonic", "morse", "table", "lepton", "region")
EXTERNAL = (
    *TETHERS,
    "addforce",
    "efield",
    "efield/tip4p",
    "indent",
    "gravity",
    *(f"wall/{name}" for name in _WALLS),
)
PROJECTIONS = ("setforce", "aveforce", "lineforce", "planeforce")
_CHARGES = (
    *(f"qeq/{name}" for name in ("reaxff", "reax", "point", "shielded", "slater", "comb")),
    "acks2/reaxff",
)
MANY_BODY_FIXES = (*_CHARGES, "restrain", "cmap", "amoeba/pitorsion", "amoeba/bitorsion")
_INTERNAL = (*MANY_BODY_FIXES, "property/atom", "store/state")
# These touch only LAMMPS's velocities or bookkeeping, which nothing uses.
IDLE = (
    "momentum",
    "temp/berendsen",
    "temp/rescale",
    "temp/csvr",
    "temp/csld",
    "balance",
    "store/force",
)
_MOVING = (
    *(
        "nve",
        "nvt",
        "npt",
        "nph",
        "rigid",
        "shake",
        "rattle",
        "move",
        "tfmc",
        "press/",
        "deform",
        "recenter",
    ),
    *(
        "wall/reflect",
        "pimd",
        "gle",
        "gld",
        "msst",
        "brownian",
        "gcmc",
        "atom/swap",
        "deposit",
        "evaporate",
    ),
)
_FRICTIONS = ("langevin", "viscous", "qtb")
_UNRULY_PAIRS = (
    "dpd",
    "edpd",
    "mdpd",
    "tdpd",
    "sdpd",
    "gran",
    "lubricate",
    "brownian",
    "dsmc",
    "sph/",
)
_UNSTEADY = re.compile(
    r"\b(step|elapsed|elaplong|time|cpu|v[xyz]|(ramp|random|normal|[sc]wiggle|vdisplace|vcm)(?=\())\b"
)
_RESTRAINED_ATOMS = {"bond": 2, "lbound": 2, "angle": 3, "dihedral": 4}


@dataclass(frozen=True)
class Fix:
    id: str
    style: str
    group: str

    @property
    def is_known(self) -> bool:
        # Styles in capitals are the stores that pair styles and computes make for themselves.
        return self.style in (*EXTERNAL, *PROJECTIONS, *_INTERNAL, *IDLE) or self.style.isupper()


def fixes_of(lmp: "Lammps") -> list[Fix]:
    if not lmp.available_ids("fix"):
        return []
    # LAMMPS mangles a path with letters outside ASCII.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        lmp.command("info fixes out overwrite fixes.txt")
        found = re.findall(
            r"Fix\[ *\d+\]: *(\S+), +style = (\S+), +group = (\S+)", Path("fixes.txt").read_text()
        )
    if len(found) != len(lmp.available_ids("fix")):
        raise InputError(
            "this version of LAMMPS lists its fixes in a form that ipi-npi does not know"
        )
    return [Fix(name, plain_style(style), group) for name, style, group in found]


def refuse_unfit(
    lmp: "Lammps", transcript: Transcript, fixes: list[Fix], foreign: bool = False
) -> None:
    """With `foreign`, the deck is for another program, which may honour units and fixes that we do not know."""
    if not lmp.extract_setting("box_exist"):
        raise InputError("the deck defines no box and no atoms")
    if not foreign and (units := lmp.extract_global("units")) not in UNITS:
        raise InputError(f"the deck has units {units}; supported are {', '.join(UNITS)}")
    if not foreign and lmp.extract_setting("dimension") != 3:
        raise InputError("the deck has dimension 2, but i-PI moves atoms in three")
    for command in transcript.named("pair_style")[-1:]:
        for style in (
            word for word in command.words[1:] if word.startswith(_UNRULY_PAIRS) and "." not in word
        ):
            raise InputError(
                f"{command.place}: the pair style {style} depends on velocities or on chance"
            )
    for fix in fixes:
        made = transcript.named("fix", fix.id)[-1:]
        place = f"{made[0].place}: " if made else ""
        for fault in _faults(fix, made[0].words[4:] if made else [], transcript, foreign):
            raise InputError(f"{place}the deck's fix {fix.style} {fault}")


def _faults(fix: Fix, arguments: list[str], transcript: Transcript, foreign: bool) -> Iterator[str]:
    if fix.style.startswith(_MOVING + _FRICTIONS):
        yield "moves atoms, which is i-PI's job; remove it"
    if not fix.is_known and not foreign:
        yield "is not known to be a force that depends on the positions alone; remove it, or use stock lmp"
    if fix.style in IDLE or not fix.is_known:
        return
    if cause := _unsteady_part([fix.group, *arguments], transcript, set()):
        yield f"changes with {cause}, but LAMMPS counts a step for each bead and knows neither time nor velocities"
    every = arguments[arguments.index("every") + 1 :] if "every" in arguments else []
    if (arguments if fix.style in _CHARGES else every)[:1] not in ([], ["1"]):
        yield "must act on every step, since each step is another bead"
    if fix.style == "restrain":
        for index, word in enumerate(arguments):
            if word in _RESTRAINED_ATOMS:
                rest = arguments[index + 1 + _RESTRAINED_ATOMS[word] :]
                numbers = [
                    float(text) for text in rest[: 3 if len(rest) < 4 or rest[3].isalpha() else 4]
                ]
                if numbers[0] != numbers[1] or numbers[2] != numbers[-1]:
                    yield "ramps over a run, but LAMMPS counts a step for each bead; give equal start and stop values"
    if fix.style in ("spring/self", "store/state") and _follows_dynamics(fix, transcript):
        yield "takes its positions from a run of the deck, which is left out; read them from a data file"


def _unsteady_part(words: list[str], transcript: Transcript, seen: set[str]) -> str | None:
    """Follows variables, regions and groups to anything that depends on time, velocities or chance."""
    for word in sorted(set(re.findall(r"\w+", " ".join(words))) - seen):
        seen.add(word)
        for command in transcript.named("group", word, "dynamic"):
            if "every" in command.words and command.words[-1] != "1":
                return f"the dynamic group {word}"
        variable = transcript.named("variable", word[2:]) if word.startswith("v_") else []
        for command in variable[-1:] + transcript.named("region", word)[-1:]:
            if variable and (match := _UNSTEADY.search(" ".join(command.words[3:]))):
                return f"`{match[0]}` in the variable {word[2:]}"
            if cause := _unsteady_part(command.words[3:], transcript, seen):
                return cause
    return None


def _follows_dynamics(fix: Fix, transcript: Transcript) -> bool:
    has_integrator = moved = False
    for words in (command.words for command in transcript.commands):
        if words[:2] == ["fix", fix.id] and moved:
            return True
        has_integrator |= words[0] == "fix" and words[3].startswith(_MOVING)
        moved |= has_integrator and words[0] == "run" and words[1:2] != ["0"]
    return False
