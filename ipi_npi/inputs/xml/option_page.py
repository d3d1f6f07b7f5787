"""Prints docs/options.md from the table: python -m ipi_npi.inputs.xml.option_page"""

import re

from ipi_npi.inputs.checks.fixcom import FEW_ATOMS
from ipi_npi.inputs.xml.option_table import HONOURED, INERT, NOTED, REFUSED, TABLE, Row

_INTRODUCTION = f"""# i-PI's options

With `<dnemd>`, each tag, attribute and mode of i-PI is honoured, has no effect on results, gets a note, or is refused
with its line. Notes appear in `check` and among the report's warnings. An option at its default always passes.
`make reference` generates this page from `ipi_npi/inputs/option_table.py`, and a test fails if i-PI has an option that
the table lacks.

A force driver must be a function of the positions and the cell: any state that it keeps is neither handed to a branch
nor checkpointed.

## Combinations

| Combination | Result |
|---|---|
| scaled ring masses (`pa-cmd`, `wmax-cmd`, `manual`) with `cayley` or `bab` | refused: i-PI ignores the masses |
| scaled ring masses with `langevin`, `svr`, `gle`, `cl` or `ffl` | refused, likewise |
| fixed atoms with `nm_gle_g`, or with `ffl` and a `soft` or `rescale` flip | refused |
| `fixcom` with `nm_gle_g`, a flipping `ffl`, or `pile_g` in `multi` | refused below {FEW_ATOMS} atoms, else a note |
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

`<fixcom>` is on by default in i-PI. It takes the share m/M of each of an atom's three centroid freedoms, where M is the
total mass. Temperatures and `kinetic_cv` allow for that, atom by atom. Positions, displacements and correlations are
those of the constrained system, so there is a note if a force field is external, or may be, or if there are fewer than
{FEW_ATOMS} atoms. With fixed atoms, baths, kicks or drives it is off, with a note."""


def _option(word: str) -> str:
    if word.startswith("@"):
        name, equals, choice = word[1:].partition("=")
        return f"`{name}='{choice}'`" if equals else f"`{name}=`"
    return f"`{word[1:]}`" if word.startswith("=") else f"`<{word}>`"


def _line(row: Row) -> str:
    owners = "any value" if row.owners == "*" else ", ".join(map(_option, row.owners.split()))
    cells = [owners, ", ".join(map(_option, row.options.split()))]
    reason = re.sub("<[^>]*>", r"`\g<0>`", row.reason)
    if row.modes:
        reason += f"; honoured with {', '.join(f'`{mode}`' for mode in row.modes.split())}"
    if row.neutral is not None:
        reason += f"; entries of {row.neutral:g} pass"
    return f"| {' | '.join(cells + [reason] * (row.verdict is not HONOURED))} |"


def render() -> str:
    lines = [_INTRODUCTION]
    for verdict in (REFUSED, NOTED, INERT, HONOURED):
        heads = ["In", "Options"] + ["Why"] * (verdict is not HONOURED)
        lines += [
            f"\n## {verdict.value.capitalize()}\n",
            f"| {' | '.join(heads)} |",
            "|---" * len(heads) + "|",
        ]
        lines += [_line(row) for row in TABLE if row.verdict is verdict]
    return "\n".join(lines)


if __name__ == "__main__":
    print(render())
