"""Lists the programs that a command starts, also through `sh -c` and shell scripts.

Nothing is run. The reading follows `cd` and plain variables, and takes every branch of a script.
"""

import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ipi_npi.clients.files import is_folder, script_text

_SHELLS = ("sh", "bash", "dash", "zsh", "ksh")
_SCRIPT_RUNNERS = (*_SHELLS, "source", ".")
# The files that these name are not read.
_WRITERS = ("tee", "echo", "mkdir", "touch", "rm")
_DEEPEST_SCRIPT = 4

_COMMAND_FLAG = re.compile(r"-[a-z]*c")  # as in sh -c, or bash -lc
_SHELL_SHEBANG = re.compile(r"#!.*\b(ba|da|z|k)?sh\b")
_VARIABLE = re.compile(r"\$\{?(?P<name>\w+)\}?")
_ASSIGNMENT = re.compile(r"(?P<name>\w+)=(?P<value>.*)")


@dataclass(frozen=True)
class Invocation:
    """One program with its arguments.

    Attributes:
        folder: Where it runs.
        words: The program and its arguments, without the files that its output is sent to.
        depth: How many shells lie between the <client> command and it.
    """

    folder: Path
    words: tuple[str, ...]
    depth: int = 0


def invocations(words: Sequence[str], folder: Path, depth: int = 0) -> list[Invocation]:
    """Return the command itself, and then each command in the shell text that it runs."""
    if not words:
        return []
    found = [Invocation(folder, tuple(words), depth)]
    if depth < _DEEPEST_SCRIPT:
        for text in _shell_texts(words, folder):
            found += _ScriptReader(folder, depth + 1).read(text)
    return found


def _shell_texts(words: Sequence[str], folder: Path) -> list[str]:
    """Return what follows `sh -c`, and the text of each shell script that a word names."""
    texts = []
    previous = ""
    follows_a_shell = False
    for word in words:
        if follows_a_shell and _COMMAND_FLAG.fullmatch(previous):
            texts.append(word)
        else:
            text = script_text(folder / word)
            if word.endswith(".sh") or previous in _SCRIPT_RUNNERS or _SHELL_SHEBANG.match(text):
                texts.append(text)
        if Path(word).name in _SHELLS:
            follows_a_shell = True
        previous = word
    return texts


class _ScriptReader:
    """Goes through shell text line by line, and keeps its current folder and its variables."""

    def __init__(self, folder: Path, depth: int) -> None:
        self._folder = folder
        self._depth = depth
        self._variables = {**os.environ, "PWD": str(folder)}

    def read(self, text: str) -> list[Invocation]:
        found = []
        for line in text.replace("\\\n", " ").splitlines():
            for words in _commands_in(_VARIABLE.sub(self._value_of, line)):
                self._note_assignments(words)
                if words[0] == "cd" and len(words) == 2:
                    self._change_folder(words[1])
                elif words[0] not in _WRITERS:
                    found += invocations(words, self._folder, self._depth)
        return found

    def _value_of(self, variable: re.Match[str]) -> str:
        """Return a variable's value. One that is not known stays as it is written."""
        return self._variables.get(variable["name"], variable.group())

    def _note_assignments(self, words: list[str]) -> None:
        for word in words:
            assignment = _ASSIGNMENT.fullmatch(word)
            if assignment:
                self._variables[assignment["name"]] = assignment["value"]

    def _change_folder(self, name: str) -> None:
        if is_folder(self._folder / name):
            self._folder = self._folder / name


def _commands_in(line: str) -> list[list[str]]:
    """Cut a line into the words of its commands, and leave out where their output goes."""
    commands: list[list[str]] = [[]]
    previous = ""
    for token in _tokens(line):
        ends_a_command = token != "" and set(token) <= set(";&|()")
        is_redirection = set(token) <= set(">&") or ">" in previous
        if ends_a_command:
            commands.append([])
        elif not is_redirection:
            commands[-1].append(token)
        previous = token
    return [words for words in commands if words]


def _tokens(line: str) -> list[str]:
    lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    try:
        return list(lexer)
    except ValueError:  # a quote that ends on another line
        return line.split()
