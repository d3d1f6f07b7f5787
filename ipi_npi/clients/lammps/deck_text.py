"""How LAMMPS cuts an input into commands and words, and which commands only write."""

import re
from typing import NamedTuple

_QUOTED = r'""".*?"""|"[^"]*"|\'[^\']*\''
_WORD = re.compile(rf"{_QUOTED}|\S+", re.DOTALL)
_QUOTED_OR_COMMENT = re.compile(rf"(?P<quoted>{_QUOTED})|#.*", re.DOTALL)
_ACCELERATOR_SUFFIX = re.compile(r"/(omp|opt|gpu|intel|kk(/host|/device)?)$")

# The commands that choose styles and set them up. The atoms do not depend on them.
STYLE_COMMAND_PREFIXES = (
    "pair_",
    "bond_",
    "angle_",
    "dihedral_",
    "improper_",
    "kspace_",
    "plugin",
    "package",
    "compute",
)
OUTPUT_COMMANDS = (
    "dump",
    "dump_modify",
    "undump",
    "restart",
    "log",
    "echo",
    "print",
    "info",
    "timer",
    "thermo",
    "thermo_style",
    "thermo_modify",
    "pair_write",
    "bond_write",
    "angle_write",
    "dihedral_write",
    "write_data",
    "write_dump",
    "write_restart",
    "write_coeff",
    "write_molecule",
    "group2ndx",
    "region2vmd",
)
_OUTPUT_FIX_PREFIXES = (
    "ave/",
    "print",
    "vector",
    "halt",
    "reaxff/bonds",
    "reaxff/species",
    "reax/c/",
    "phonon",
    "saed/vtk",
)


class Line(NamedTuple):
    """A command as a deck has it, with the number of the line on which it starts."""

    number: int
    text: str


def command_lines(deck: str) -> list[Line]:
    """Cut a deck into its commands, without comments. Variables are left as they are."""
    lines = []
    pending = ""  # a command that goes on in the next line
    first_number = 1
    # The empty line at the end closes a last command that ends with "&".
    for number, text in enumerate([*deck.split("\n"), ""], start=1):
        if not pending:
            first_number = number
        pending += text
        if pending.rstrip().endswith("&"):
            pending = pending.rstrip().removesuffix("&")
        elif pending.count('"""') % 2 == 1:
            pending += "\n"
        else:
            command = _without_comment(pending)
            if command:
                lines.append(Line(first_number, command))
            pending = ""
    if pending:
        lines.append(Line(first_number, pending))
    return lines


def _without_comment(command: str) -> str:
    return _QUOTED_OR_COMMENT.sub(lambda match: match["quoted"] or "", command).strip()


def quoted_words(command: str) -> list[str]:
    """Split a command into words that keep their quotes."""
    return _WORD.findall(command)


def unquoted(word: str) -> str:
    """Take the single, double or triple quotes off a word."""
    for quote in ('"""', '"', "'"):
        if len(word) >= 2 * len(quote) and word.startswith(quote) and word.endswith(quote):
            return word[len(quote) : -len(quote)]
    return word


def words_of(command: str) -> list[str]:
    """Split a command into words, as LAMMPS gets them."""
    return [unquoted(word) for word in quoted_words(command)]


def plain_style(style: str) -> str:
    """Take an accelerator's suffix, such as /omp, off the name of a style."""
    return _ACCELERATOR_SUFFIX.sub("", style)


def fix_style(words: list[str]) -> str:
    """Return the style in `fix ID group style ...`, or "" for any other command."""
    if len(words) > 3 and words[0] == "fix":
        return words[3]
    return ""


def repeated_commands(words: list[str]) -> list[str]:
    """Return the commands in `run N ... every M COMMAND...`, if it has any."""
    if "every" not in words:
        return []
    return [word for word in words[words.index("every") + 2 :] if word != "NULL"]


def only_writes(words: list[str]) -> bool:
    """Tell whether a command makes output, and has no effect on the forces."""
    if fix_style(words).startswith(_OUTPUT_FIX_PREFIXES):
        return "delete" not in words[4:]  # with it, reaxff/species removes molecules
    return words[0] in OUTPUT_COMMANDS
