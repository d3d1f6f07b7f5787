"""Feeds a deck to LAMMPS, up to the run that would serve i-PI.

LAMMPS expands every variable, decides every condition and carries out every command. Only the order of the
commands is kept here, because `lammps.file` cannot leave out a `quit`, a `fix ipi` or a write over a user's file.
"""

import contextlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_text
from ipi_npi.clients.command_words import is_file
from ipi_npi.clients.lammps import deck_text

if TYPE_CHECKING:
    from lammps import lammps as Lammps

_MOST_JUMPS = 100_000
_DEEPEST_INCLUDE = 16
_CHOICE = "npi_choice"
_NAME_NO_FILE = (
    "fix_modify",
    "group",
    "region",
    "label",
    "unfix",
    "units",
    "atom_style",
    "lattice",
    "shell",
)
# Another build of LAMMPS may know styles that ours lacks. The atoms do not depend on them.
_STYLE_COMMANDS = (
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


@dataclass(frozen=True)
class Command:
    place: str
    text: str

    @property
    def words(self) -> list[str]:
        return deck_text.words_of(self.text)


@dataclass
class Transcript:
    """What reading a deck came to."""

    commands: list[Command] = field(
        default_factory=list
    )  # with variables expanded, and the runs that were left out
    read: list[Path] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)
    left_out: list[str] = field(
        default_factory=list
    )  # what the real client will do, and this reading did not

    def named(self, *start: str) -> list[Command]:
        return [command for command in self.commands if tuple(command.words[: len(start)]) == start]


class _End(Exception):
    """The deck has nothing more to say about the forces."""


class _Jump(Exception):
    """Its arguments are those of the `jump` command."""


class DeckReader:
    """With `dry`, shell commands are left out. With `foreign`, so are styles that this LAMMPS lacks."""

    def __init__(self, lmp: "Lammps", dry: bool = False, foreign: bool = False) -> None:
        self._lmp, self._dry, self._foreign = lmp, dry, foreign
        self.transcript = Transcript()
        self._absent_fixes: set[str] = set()
        self._ipi_fixes: set[str] = set()
        self._skip_jump = self._run_skipped = False
        self._jumps = self._depth = 0

    def read(self, text: str, name: str, variables: Sequence[Sequence[str]] = ()) -> Transcript:
        for variable, *values in variables:
            quoted = " ".join(f'"""{value}"""' for value in values)
            self._carry_out(
                Command(f"the variable {variable}", f"variable {variable} index {quoted}")
            )
        with contextlib.suppress(_End):
            self._read_text(text, name)
        return self.transcript

    def _open(self, name: str, place: str) -> str:
        self.transcript.read.append(Path.cwd() / name)
        try:
            return read_text(Path(name))
        except InputError as error:
            raise InputError(f"{place}: {error}") from error

    def _read_text(self, text: str, name: str) -> None:
        lines, index = list(deck_text.commands(text)), 0
        while index < len(lines):
            number, line = lines[index]
            place, index = f"{name}, line {number}", index + 1
            try:
                self._obey(line, place)
            except _Jump as jump:
                target, *label = jump.args
                if target != "SELF":
                    name, lines = target, list(deck_text.commands(self._open(target, place)))
                index = self._find_label(lines, label[0], place) if label else 0

    def _find_label(self, lines: list[tuple[int, str]], label: str, place: str) -> int:
        for index, (_, line) in enumerate(lines):
            if line.split()[0] == "label" and deck_text.words_of(self._expand(line, place))[
                1:2
            ] == [label]:
                return index
        raise InputError(f"{place}: there is no label {label}")

    def _obey(self, line: str, place: str) -> None:
        # These lines often hold variables that only stock lmp's command line defines.
        words = deck_text.quoted_words(line)
        for index in (0, 1, 3):
            if index == 0 or (words[0] == "fix" and index < len(words)):
                words[index] = self._try_to_expand(words[index]).strip() or words[index]
        is_ipi = words[0] == "fix" and words[3:4] == ["ipi"]
        may_fail = is_ipi or words[0] == "run" or deck_text.only_writes(words)
        command = Command(
            place, self._try_to_expand(line) if may_fail else self._expand(line, place)
        )
        if not command.words:
            return
        name, *arguments = command.words
        if is_ipi:
            self._ipi_fixes.add(words[1])
            self._absent_fixes.add(words[1])
            self.transcript.commands.append(Command(place, " ".join(words)))
        elif deck_text.only_writes(command.words):
            self.transcript.written += [Path.cwd() / word for word in arguments if "\n" not in word]
            self._absent_fixes.update(arguments[:1] if name == "fix" else ())
        elif name in ("unfix", "fix_modify") and arguments and arguments[0] in self._absent_fixes:
            self._ipi_fixes.difference_update(arguments[:1] if name == "unfix" else ())
        elif name in ("run", "minimize"):
            self._run(command)
        elif name in ("quit", "if", "include", "jump", "next", "label") and (
            arguments or name == "quit"
        ):
            self._steer(command)
        elif name == "shell" and self._dry and arguments[:1] not in (["cd"], ["putenv"]):
            self.transcript.left_out.append(f"{place}: {command.text}")
        else:
            self._absent_fixes.difference_update(arguments[:1] if name == "fix" else ())
            self._carry_out(command)

    def _run(self, command: Command) -> None:
        name, *arguments = command.words
        if self._ipi_fixes and arguments[:1] != ["0"]:
            if "every" in arguments and "NULL" not in arguments:
                raise InputError(
                    f"{command.place}: `run every` may change the forces as it goes; use a plain run"
                )
            raise _End
        if name == "minimize":
            self._carry_out(command)
        else:
            self._run_skipped = True
            self.transcript.commands.append(command)

    def _steer(self, command: Command) -> None:
        name, *arguments = command.words
        if name == "quit":
            raise _End
        if name == "if":
            for line in self._chosen(command):
                self._obey(line, command.place)
        elif name == "include":
            self._depth += 1
            if self._depth > _DEEPEST_INCLUDE:
                raise InputError(
                    f"{command.place}: includes are nested more than {_DEEPEST_INCLUDE} deep"
                )
            self._read_text(self._open(arguments[0], command.place), arguments[0])
            self._depth -= 1
        elif name == "next":
            self._carry_out(command)
            self._skip_jump = not all(
                self._lmp.has_id("variable", variable) for variable in arguments
            )
        elif name == "jump" and self._skip_jump:
            self._skip_jump = False
        elif name == "jump":
            self._jumps += 1
            if self._jumps > _MOST_JUMPS:
                raise InputError(
                    f"{command.place}: the loop does not end; note that the deck's runs are left out"
                )
            raise _Jump(*arguments)

    def _chosen(self, command: Command) -> list[str]:
        """The commands of an `if` that apply. LAMMPS runs it with a marker in place of each."""
        words, lines = deck_text.quoted_words(command.text), []
        for index in range(3, len(words)):
            if words[index] not in ("elif", "else") and words[index - 1] != "elif":
                lines.append(deck_text.unquoted(words[index]))
                words[index] = f'"variable {_CHOICE} string ${{{_CHOICE}}},{len(lines) - 1}"'
        self._lmp.command(f"variable {_CHOICE} string none")
        self._carry_out(Command(command.place, " ".join(words)))
        chosen = [lines[int(index)] for index in self._lmp.extract_variable(_CHOICE).split(",")[1:]]
        return [text for line in chosen for _, text in deck_text.commands(line)]

    def _try_to_expand(self, text: str) -> str:
        with contextlib.suppress(Exception):
            return self._lmp.expand(text) if "$" in text else text
        return text

    def _expand(self, text: str, place: str) -> str:
        try:
            return self._lmp.expand(text) if "$" in text else text
        except Exception as error:  # LAMMPS raises plain Exception
            if not self._run_skipped:
                raise InputError(f"{place}: LAMMPS: {complaint(error)}") from error
        # The line may ask for an energy, which only a run provides.
        self._run_skipped = False
        self._carry_out(Command(place, "run 0 post no"))
        return self._expand(text, place)

    def _carry_out(self, command: Command) -> None:
        name, *arguments = command.words
        if name not in _NAME_NO_FILE and (
            name != "variable" or arguments[1:2] in (["file"], ["atomfile"])
        ):
            for word in arguments:
                places = (
                    Path(word),
                    Path(os.environ.get("LAMMPS_POTENTIALS", ""), Path(word).name),
                )
                self.transcript.read += [Path.cwd() / path for path in places if is_file(path)][:1]
        self.transcript.commands.append(command)
        try:
            self._lmp.command(command.text)
        except Exception as error:
            message = f"{command.place}: LAMMPS: {complaint(error)}"
            if not (self._foreign and name.startswith(_STYLE_COMMANDS)):
                raise InputError(message) from error
            self.transcript.left_out.append(message)


def complaint(error: Exception) -> str:
    """LAMMPS's message, without its echo of the input."""
    if isinstance(error, UnicodeDecodeError):
        return "the line has letters outside ASCII, which LAMMPS cannot read"
    return " ".join(
        re.sub(r"^ERROR[^:]*: ", "", str(error)).partition("Last input line")[0].split()
    )
