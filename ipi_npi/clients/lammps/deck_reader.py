"""Feeds a deck to LAMMPS, up to the run that would serve i-PI.

LAMMPS expands every variable, decides every condition and carries out every command. Only the
order of the commands is kept here, because `lammps.file` cannot leave out a `quit`, a `fix ipi`
or a write over a user's file.
"""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_text
from ipi_npi.clients.files import is_file
from ipi_npi.clients.lammps import deck_text
from ipi_npi.clients.lammps.library import complaint

if TYPE_CHECKING:
    from lammps import lammps as Lammps

_MOST_JUMPS = 100_000
_DEEPEST_INCLUDE = 16
# The LAMMPS variable in which an `if` notes the commands that it chooses.
_CHOICE = "npi_choice"
_CONTROL_FLOW = ("if", "include", "jump", "next", "label")
# An argument of these is not read, even if a file has its name.
_COMMANDS_WITHOUT_FILES = (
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
_STYLE_COMMAND_PREFIXES = (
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
    """A command of a deck, with its variables expanded.

    Attributes:
        place: Its file and line, for messages.
        text: The command.
    """

    place: str
    text: str

    @property
    def words(self) -> list[str]:
        """Its words, without their quotes."""
        return deck_text.words_of(self.text)

    @property
    def name(self) -> str:
        """Its first word."""
        return self.words[0]

    @property
    def arguments(self) -> list[str]:
        """The words after the first."""
        return self.words[1:]

    @property
    def fix_style(self) -> str:
        """The style of the fix that it makes, or "" if it makes none."""
        return deck_text.fix_style(self.words)

    def starts_with(self, *words: str) -> bool:
        """Tell whether these are its first words."""
        return tuple(self.words[: len(words)]) == words


@dataclass
class Transcript:
    """The record of a deck's reading.

    Attributes:
        commands: The commands that LAMMPS was given, and the runs and `fix ipi` that it was not.
        read: The files that these commands read.
        written: The arguments of the output commands, as paths. Some of them are files.
        left_out: What the real client will do, and this reading did not.
    """

    commands: list[Command] = field(default_factory=list)
    read: list[Path] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def named(self, *words: str) -> list[Command]:
        """Return the commands that start with these words."""
        return [command for command in self.commands if command.starts_with(*words)]

    def last(self, *words: str) -> Command | None:
        """Return the last command that starts with these words, if there is one."""
        commands = self.named(*words)
        return commands[-1] if commands else None


class _End(Exception):
    """The deck has nothing more to say about the forces."""


class _Jump(Exception):
    """The deck goes on at a label of a file, or at its top if the label is None."""

    def __init__(self, file: str, label: str | None) -> None:
        self.file = file
        self.label = label


class DeckReader:
    """Reads a deck into a LAMMPS instance, without its runs, its output and its `fix ipi`.

    Args:
        lmp: The instance.
        dry: Whether to leave out shell commands too.
        foreign: Whether the deck is for another build of LAMMPS. Then styles that ours lacks are
            left out too.

    Attributes:
        transcript: What has been read so far, also after an error.
    """

    def __init__(self, lmp: "Lammps", dry: bool = False, foreign: bool = False) -> None:
        self._lmp = lmp
        self._dry = dry
        self._foreign = foreign
        self.transcript = Transcript()
        self._fixes_left_out: set[str] = set()
        self._ipi_fixes: set[str] = set()
        self._loop_has_ended = False
        self._run_was_left_out = False
        self._jumps = 0
        self._include_depth = 0

    def read(self, text: str, name: str, variables: Sequence[Sequence[str]] = ()) -> Transcript:
        """Read a deck, and return the record of it.

        Args:
            text: The deck.
            name: What messages call it.
            variables: Variables to set first, as lmp's -var does: each is a name and its values.

        Raises:
            InputError: If LAMMPS refuses a command, or the deck cannot be followed.
        """
        for variable, *values in variables:
            quoted = " ".join(f'"""{value}"""' for value in values)
            definition = f"variable {variable} index {quoted}"
            self._carry_out(Command(f"the variable {variable}", definition))
        with contextlib.suppress(_End):
            self._read_text(text, name)
        return self.transcript

    def _read_text(self, text: str, name: str) -> None:
        lines = deck_text.command_lines(text)
        index = 0
        while index < len(lines):
            place = f"{name}, line {lines[index].number}"
            try:
                self._obey(lines[index].text, place)
                index += 1
            except _Jump as jump:
                if jump.file != "SELF":
                    name = jump.file
                    lines = deck_text.command_lines(self._open(name, place))
                index = 0 if jump.label is None else self._find_label(lines, jump.label, place)

    def _open(self, name: str, place: str) -> str:
        self.transcript.read.append(Path.cwd() / name)
        try:
            return read_text(Path(name))
        except InputError as error:
            raise InputError(f"{place}: {error}") from error

    def _find_label(self, lines: list[deck_text.Line], label: str, place: str) -> int:
        for index, line in enumerate(lines):
            if line.text.split()[0] != "label":
                continue
            if Command(place, self._expand(line.text, place)).starts_with("label", label):
                return index
        raise InputError(f"{place}: there is no label {label}")

    def _obey(self, line: str, place: str) -> None:
        """Carry out one command, follow it, or leave it out."""
        words = self._words_with_known_start(line)
        if deck_text.fix_style(words) == "ipi":
            fix_id = words[1]
            self._ipi_fixes.add(fix_id)
            self._fixes_left_out.add(fix_id)
            self.transcript.commands.append(Command(place, " ".join(words)))
            return
        if words[0] == "run" or deck_text.only_writes(words):
            # These lines often hold variables that only stock lmp's command line defines.
            command = Command(place, self._expand_if_possible(line))
        else:
            command = Command(place, self._expand(line, place))
        if not command.words:
            return

        name, *arguments = command.words
        subject = arguments[0] if arguments else None
        if deck_text.only_writes(command.words):
            self._leave_out_output(command)
        elif name in ("unfix", "fix_modify") and subject in self._fixes_left_out:
            if name == "unfix":
                self._ipi_fixes.discard(arguments[0])
        elif name in ("run", "minimize"):
            self._run(command)
        elif name == "quit":
            raise _End
        elif name in _CONTROL_FLOW and arguments:
            self._follow(command)
        elif name == "shell" and self._dry and subject not in ("cd", "putenv"):
            self.transcript.left_out.append(f"{place}: {command.text}")
        else:
            if name == "fix" and arguments:
                self._fixes_left_out.discard(arguments[0])
            self._carry_out(command)

    def _words_with_known_start(self, line: str) -> list[str]:
        """Split a line, and expand only the words that tell what it does."""
        words = deck_text.quoted_words(line)
        words[0] = self._expand_word(words[0])
        if words[0] == "fix":
            for index in (1, 3):  # its ID and its style
                if index < len(words):
                    words[index] = self._expand_word(words[index])
        return words

    def _leave_out_output(self, command: Command) -> None:
        for word in command.arguments:
            if "\n" not in word:
                self.transcript.written.append(Path.cwd() / word)
        if command.name == "fix":
            self._fixes_left_out.add(command.arguments[0])

    def _run(self, command: Command) -> None:
        """End at the run that serves i-PI. Before it, minimise, but leave out dynamics."""
        name, *arguments = command.words
        if self._ipi_fixes and not command.starts_with(name, "0"):
            if "every" in arguments and "NULL" not in arguments:
                raise InputError(
                    f"{command.place}: `run every` may change the forces as it goes; use a plain "
                    "run"
                )
            raise _End
        if name == "minimize":
            self._carry_out(command)
        else:
            self._run_was_left_out = True
            self.transcript.commands.append(command)

    def _follow(self, command: Command) -> None:
        """Follow a command that decides which comes next. A label needs nothing."""
        if command.name == "if":
            for line in self._chosen_by(command):
                self._obey(line, command.place)
        elif command.name == "include":
            self._include(command)
        elif command.name == "next":
            self._carry_out(command)
            # LAMMPS deletes a variable that has run out of values, and skips the next jump.
            remain = [self._lmp.has_id("variable", variable) for variable in command.arguments]
            self._loop_has_ended = not all(remain)
        elif command.name == "jump":
            self._jump(command)

    def _include(self, command: Command) -> None:
        self._include_depth += 1
        if self._include_depth > _DEEPEST_INCLUDE:
            raise InputError(
                f"{command.place}: includes are nested more than {_DEEPEST_INCLUDE} deep"
            )
        name = command.arguments[0]
        self._read_text(self._open(name, command.place), name)
        self._include_depth -= 1

    def _jump(self, command: Command) -> None:
        if self._loop_has_ended:
            self._loop_has_ended = False
            return
        self._jumps += 1
        if self._jumps > _MOST_JUMPS:
            raise InputError(
                f"{command.place}: the loop does not end; note that the deck's runs are left out"
            )
        file, *labels = command.arguments
        raise _Jump(file, labels[0] if labels else None)

    def _chosen_by(self, command: Command) -> list[str]:
        """Return the commands of an `if` that apply.

        It is written: if CONDITION then COMMAND... elif CONDITION COMMAND... else COMMAND...
        LAMMPS runs it with a marker in place of each command, which appends the command's number
        to a variable.
        """
        words = deck_text.quoted_words(command.text)
        candidates: list[str] = []
        for index in range(3, len(words)):
            is_condition = words[index - 1] == "elif"
            if words[index] in ("elif", "else") or is_condition:
                continue
            number = len(candidates)
            candidates.append(deck_text.unquoted(words[index]))
            words[index] = f'"variable {_CHOICE} string ${{{_CHOICE}}},{number}"'
        self._lmp.command(f"variable {_CHOICE} string none")
        self._carry_out(Command(command.place, " ".join(words)))

        _none, *numbers = self._lmp.extract_variable(_CHOICE).split(",")
        chosen = []
        for text in numbers:
            chosen += [line.text for line in deck_text.command_lines(candidates[int(text)])]
        return chosen

    def _expand_word(self, word: str) -> str:
        return self._expand_if_possible(word).strip() or word

    def _expand_if_possible(self, text: str) -> str:
        if "$" not in text:
            return text
        try:
            return self._lmp.expand(text)
        except Exception:  # LAMMPS raises plain Exception
            return text

    def _expand(self, text: str, place: str) -> str:
        if "$" not in text:
            return text
        try:
            return self._lmp.expand(text)
        except Exception as error:
            if not self._run_was_left_out:
                raise InputError(f"{place}: LAMMPS: {complaint(error)}") from error
        # The line may ask for an energy, which only a run provides.
        self._run_was_left_out = False
        self._carry_out(Command(place, "run 0 post no"))
        return self._expand(text, place)

    def _carry_out(self, command: Command) -> None:
        self.transcript.read += _files_read_by(command)
        self.transcript.commands.append(command)
        try:
            self._lmp.command(command.text)
        except Exception as error:
            message = f"{command.place}: LAMMPS: {complaint(error)}"
            may_be_another_builds = command.name.startswith(_STYLE_COMMAND_PREFIXES)
            if not (self._foreign and may_be_another_builds):
                raise InputError(message) from error
            self.transcript.left_out.append(message)


def _files_read_by(command: Command) -> list[Path]:
    """Return the files that a command names, in the current folder or among LAMMPS's potentials."""
    name, *arguments = command.words
    if name in _COMMANDS_WITHOUT_FILES:
        return []
    if name == "variable":
        style = arguments[1] if len(arguments) > 1 else ""
        if style not in ("file", "atomfile"):
            return []
    potentials = Path(os.environ.get("LAMMPS_POTENTIALS", ""))
    files = []
    for word in arguments:
        for path in (Path(word), potentials / Path(word).name):
            if is_file(path):
                files.append(Path.cwd() / path)
                break
    return files
