"""Which of LAMMPS's per-atom virials give the heat flux of a deck, if any do."""

import contextlib
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ipi_npi.base.errors import InputError
from ipi_npi.clients.lammps.deck_contents import MANY_BODY_FIXES, Fix
from ipi_npi.clients.lammps.deck_text import plain_style

if TYPE_CHECKING:
    from lammps import lammps as Lammps

# Families of styles that need no test. The forces of EAM act along pairs; docs/forces.md says how close its flux is.
_ALONG_PAIRS = re.compile(
    r"(none|zero|lj|lj96|coul|tip4p|buck|buck6d|born|morse|mie|nm|soft|gauss|yukawa|zbl|harmonic|table|eam)(/.*)?"
)
# Tables and splines leave forces and energies a little apart.
LARGEST_MISMATCH = 0.02


def pair_styles(lmp: "Lammps") -> list[str]:
    """The pair style, or the parts of a hybrid one. A restart file sets them without a command."""
    style = plain_style(lmp.extract_global("pair_style") or "none")
    if not style.startswith("hybrid"):
        return [style]
    # LAMMPS mangles a path with letters outside ASCII.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        lmp.command("info system out overwrite system.txt")
        found = re.search(r"Hybrid sub-styles: *(\S.*)", Path("system.txt").read_text())
    if found is None:
        raise InputError(
            "this version of LAMMPS lists its pair styles in a form that ipi-npi does not know"
        )
    return [plain_style(word) for word in found[1].split()]


def doubtful_styles(lmp: "Lammps") -> list[str]:
    return [style for style in dict.fromkeys(pair_styles(lmp)) if not _ALONG_PAIRS.fullmatch(style)]


def fault_of_fixes(fixes: list[Fix]) -> str:
    styles = [fix.style for fix in fixes if fix.style in MANY_BODY_FIXES]
    return (
        f"LAMMPS has no per-atom virial that gives the heat flux of the fix {styles[0]}"
        if styles
        else ""
    )
