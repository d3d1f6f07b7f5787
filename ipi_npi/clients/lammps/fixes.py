"""The styles of LAMMPS's fixes by what they do, and the fixes that an instance holds."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ipi_npi.base.errors import InputError
from ipi_npi.clients.lammps.deck_text import plain_style
from ipi_npi.clients.lammps.library import info

if TYPE_CHECKING:
    from lammps import lammps as Lammps

# Their forces follow atoms out of the cell.
TETHERS = ("spring", "spring/self", "spring/rg")
# They add a force from outside.
EXTERNAL = (
    *TETHERS,
    "addforce",
    "efield",
    "efield/tip4p",
    "indent",
    "gravity",
    "wall/lj93",
    "wall/lj126",
    "wall/lj1043",
    "wall/colloid",
    "wall/harmonic",
    "wall/morse",
    "wall/table",
    "wall/lepton",
    "wall/region",
)
# They replace the forces on some atoms, or a component of them.
PROJECTIONS = ("setforce", "aveforce", "lineforce", "planeforce")
# They equilibrate charges. Their first argument says how often.
CHARGES = (
    "qeq/reaxff",
    "qeq/reax",
    "qeq/point",
    "qeq/shielded",
    "qeq/slater",
    "qeq/comb",
    "acks2/reaxff",
)
# They add forces between atoms.
BONDED = ("restrain", "cmap", "amoeba/pitorsion", "amoeba/bitorsion")
# No per-atom virial of LAMMPS gives their heat flux.
MANY_BODY = (*CHARGES, *BONDED)
_STORES = ("property/atom", "store/state")
# They touch only LAMMPS's velocities or its bookkeeping, which nothing uses.
VELOCITIES_ONLY = ("momentum", "temp/berendsen", "temp/rescale", "temp/csvr", "temp/csld")
IDLE = (*VELOCITIES_ONLY, "balance", "store/force")
_KNOWN = (*EXTERNAL, *PROJECTIONS, *MANY_BODY, *_STORES, *IDLE)

# The styles that start with these add, remove or swap atoms.
EXCHANGING_PREFIXES = ("gcmc", "atom/swap", "deposit", "evaporate")
# These do that, or move them.
MOVING_PREFIXES = (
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
    "wall/reflect",
    "pimd",
    "gle",
    "gld",
    "msst",
    "brownian",
    *EXCHANGING_PREFIXES,
)
FRICTION_PREFIXES = ("langevin", "viscous", "qtb")
# The styles that start with these change the box.
BOX_PREFIXES = ("npt", "nph", "rigid/np", "press/", "deform", "msst")
# The style of the fix that LAMMPS makes for a dynamic group, whose members it picks in a run.
DYNAMIC_GROUP = "GROUP"

# In a run, these change only velocities or forces, of which nothing lasts.
_PUSHING = re.compile(
    r"langevin|viscous|qtb|temp/(berendsen|rescale|csvr|csld)|heat|ehex|thermal/conductivity"
    r"|viscosity|momentum(/chunk)?|drag|oneway|enforce2d|freeze|spring/chunk|addtorque|smd"
    r"|flow/gauss|dt/reset|box/relax|tune/kspace"
)
# These change the positions or the box too, but no charge, type, bond, dipole or coefficient.
_INTEGRATING = re.compile(
    r"nve(/limit|/noforce)?|nvt(/sllod)?|npt|nph|nvk|rigid(/(nve|nvt|npt|nph))?(/small)?|shake"
    r"|rattle|move|tfmc|press/(berendsen|langevin)|deform(/pressure)?|recenter|wall/reflect"
    r"|gle|gld|gjf|msst|brownian"
)

# A line of `info fixes`, with the fix's ID, style and group.
_LISTED_FIX = re.compile(r"Fix\[ *\d+\]: *(\S+), +style = (\S+), +group = (\S+)")


@dataclass(frozen=True)
class Fix:
    """A fix that LAMMPS holds. Its style has no accelerator's suffix."""

    id: str
    style: str
    group: str

    @property
    def is_known(self) -> bool:
        """Whether its style is known to leave the forces a function of the positions."""
        # Styles in capitals are the stores that pair styles and computes make for themselves.
        return self.style in _KNOWN or self.style.isupper()

    @property
    def leaves_no_mark(self) -> bool:
        """Whether a run with it is known to change only positions, velocities and the box."""
        if self.style in (*CHARGES, DYNAMIC_GROUP):
            return False
        is_dynamics = _PUSHING.fullmatch(self.style) or _INTEGRATING.fullmatch(self.style)
        return self.is_known or bool(is_dynamics)

    @property
    def may_move_atoms(self) -> bool:
        """Whether a run with it may end at other positions than it began."""
        return not (self.is_known or _PUSHING.fullmatch(self.style))

    @property
    def depends_on_place(self) -> bool:
        """Whether its force may depend on where atoms are, and not only on their distances."""
        return self.style in EXTERNAL or self.style in PROJECTIONS


def fixes_of(lmp: "Lammps") -> list[Fix]:
    """Ask an instance for its fixes. A deck's text may hide some behind variables or includes."""
    count = len(lmp.available_ids("fix"))
    if count == 0:
        return []
    listed = _LISTED_FIX.findall(info(lmp, "fixes"))
    if len(listed) != count:
        raise InputError(
            "this version of LAMMPS lists its fixes in a form that ipi-npi does not know"
        )
    return [Fix(name, plain_style(style), group) for name, style, group in listed]
