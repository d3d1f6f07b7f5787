"""Prints docs/options.md from the table of options. `make reference` runs this module."""

import re

from ipi_npi.inputs.checks.fixcom import FEW_ATOMS
from ipi_npi.inputs.xml.option_table import HONOURED, INERT, NOTED, REFUSED, TABLE, Row, Verdict

_INTRODUCTION = f"""# i-PI's options

With `<dnemd>`, each tag, attribute and mode of i-PI is honoured, has no effect on results, \
gets a note, or is refused
with its line. Notes appear in `check` and among the report's warnings. An option at its \
default always passes.
`make reference` generates this page from `ipi_npi/inputs/xml/option_table.py`, and a test fails \
if i-PI has an option that
the table lacks.

A force driver must be a function of the positions and the cell: any state that it keeps is \
neither handed to a branch
nor checkpointed.

## Machine-learning drivers

"Honoured" means that a run hands a driver to i-PI unchanged. Only one of i-PI's \
machine-learning drivers has been run. None
returns per-atom energies to ipi-npi, so serve the model's ASE calculator with \
[`i-pi-npi ase`](forces.md#the-ase-client) for more
than the bath current.

| Driver | Status |
|---|---|
| `mace` | run for a trunk and a branch with mace-torch 0.3.16, on a small model with random \
weights; the first energy equals that of MACE's own calculator to nine digits. i-PI 3.3.1's \
driver fails with mace-torch 0.3.17. Neither package ships a pretrained model, and none was run. |
| `metatomic`, `pet`, `psiflow`, `rascal`, `so3lr`, `ase`, `<ffsgdml>` | untried |

## Combinations

| Combination | Result |
|---|---|
| scaled ring masses (`pa-cmd`, `wmax-cmd`, `manual`) with `cayley` or `bab` | refused: i-PI \
ignores the masses |
| scaled ring masses with `langevin`, `svr`, `gle`, `cl` or `ffl` | refused, likewise |
| fixed atoms with `nm_gle_g`, or with `ffl` and a `soft` or `rescale` flip | refused |
| `fixcom` with `nm_gle_g`, a flipping `ffl`, or `pile_g` in `multi` | refused below \
{FEW_ATOMS} atoms, else a note |
| `<quench>` with the trunk's GLE and its `<C>` | refused: the thermostat would not follow |
| `<quench>` with `<pile_centroid_t>` or scaled ring masses | a note |
| `nvt` with no `<thermostat>` | refused |
| `nve` with a `<thermostat>` | a note: it is ignored |
| `<bias>` | a note: averages are not reweighted |
| a `weight` on a `<force>` of `<bias>` | refused: use `<bias_weights>` |
| `<mts_weights>`, `<bias_weights>`, `<A>` or `<C>` of the wrong size | refused |
| a GLE's `<s>` of the wrong shape | a note: it is drawn anew |
| `<pes_path>` without `<pes>custom</pes>`; `harmonic` with only one of `k2` and `k3` | refused |
| `<ffdirect>` with no `<pes>` | a note: its forces are zero |
| `<fixatoms>` with `<fixatoms_dof>` | refused |
| a `<batch_size>` of `<ffdirect>` that does not divide the beads | refused, unless `threaded` |

## fixcom

`<fixcom>` is on by default in i-PI. It takes the share m/M of each of an atom's three \
centroid freedoms, where M is the
total mass. Temperatures and `kinetic_cv` allow for that, atom by atom. Positions, \
displacements and correlations are
those of the constrained system, so there is a note if a force field is external, or may be, \
or if they are measured on fewer than
{FEW_ATOMS} atoms. With fixed atoms, baths, kicks or drives it is off, and `check` says so."""


def render() -> str:
    """Return the page as Markdown, with a table for each verdict."""
    lines = [_INTRODUCTION]
    for verdict in (REFUSED, NOTED, INERT, HONOURED):
        lines += _section(verdict)
    return "\n".join(lines)


def _section(verdict: Verdict) -> list[str]:
    headings = ["In", "Options"]
    if verdict is not HONOURED:
        headings.append("Why")
    lines = [
        f"\n## {verdict.value.capitalize()}\n",
        _table_line(headings),
        "|---" * len(headings) + "|",
    ]
    lines += [_table_line(_cells(row)) for row in TABLE if row.verdict is verdict]
    return lines


def _table_line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _cells(row: Row) -> list[str]:
    owners = "any value" if row.owners == "*" else _spell_all(row.owners)
    cells = [owners, _spell_all(row.options)]
    if row.verdict is not HONOURED:
        cells.append(_reason(row))
    return cells


def _reason(row: Row) -> str:
    reason = re.sub("<[^>]*>", lambda tag: f"`{tag[0]}`", row.reason)
    if row.modes:
        modes = ", ".join(f"`{mode}`" for mode in row.modes.split())
        reason += f"; honoured with {modes}"
    if row.neutral is not None:
        reason += f"; entries of {row.neutral:g} pass"
    return reason


def _spell_all(options: str) -> str:
    return ", ".join(f"`{_spell(option)}`" for option in options.split())


def _spell(option: str) -> str:
    """Return an option of the table as it is written in an input."""
    if option.startswith("="):
        return option.removeprefix("=")
    if not option.startswith("@"):
        return f"<{option}>"
    name, equals, choice = option.removeprefix("@").partition("=")
    if equals:
        return f"{name}='{choice}'"
    return f"{name}="


if __name__ == "__main__":
    print(render())
