"""How LAMMPS cuts an input into commands and words, and which commands only write."""

import re
from collections.abc import Iterator

_QUOTED = r'""".*?"""|"[^"]*"|\'[^\']*\''
_WORD = re.compile(rf"{_QUOTED}|\S+", re.DOTALL)
_COMMENT = re.compile(rf"({_QUOTED})|#.*", re.DOTALL)
_ACCELERATOR = re.compile(r"/(omp|opt|gpu|intel|kk(/host|/device)?)$")

OUTPUT_COMMANDS = frozenset(
    (
        *("dump", "dump_modify", "undump", "restart", "log", "echo", "print", "info", "timer"),
        *(
            "thermo",
            "thermo_style",
            "thermo_modify",
            "pair_write",
            "bond_write",
            "angle_write",
            "dihedral_write",
        ),
        *(
            "write_data",
            "write_dump",
            "write_restart",
            "write_coeff",
            "write_molecule",
            "group2ndx",
            "region2vmd",
        ),
    )
)
_OUTPUT_FIXES = (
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


def commands(text: str) -> Iterator[tuple[int, str]]:
    """Each command with the number of its first line, without comments. Variables are left as they are."""
    pending, first = "", 1
    for number, line in enumerate([*text.split("\n"), ""], start=1):
        first = first if pending else number
        pending += line
        if pending.rstrip().endswith("&"):
            pending = pending.rstrip()[:-1]
        elif pending.count('"""') % 2:
            pending += "\n"
        else:
            if command := _COMMENT.sub(lambda match: match[1] or "", pending).strip():
                yield first, command
            pending = ""
    if pending:
        yield first, pending


def quoted_words(command: str) -> list[str]:
    return _WORD.findall(command)


def unquoted(word: str) -> str:
    for quote in ('"""', '"', "'"):
        if len(word) >= 2 * len(quote) and word.startswith(quote) and word.endswith(quote):
            return word[len(quote) : -len(quote)]
    return word


def words_of(command: str) -> list[str]:
    return [unquoted(word) for word in quoted_words(command)]


def plain_style(style: str) -> str:
    return _ACCELERATOR.sub("", style)


def only_writes(words: list[str]) -> bool:
    if words[0] == "fix" and len(words) > 3:
        return words[3].startswith(_OUTPUT_FIXES) and "delete" not in words[4:]
    return words[0] in OUTPUT_COMMANDS
