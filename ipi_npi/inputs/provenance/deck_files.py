"""Finds the files that a LAMMPS deck names, from its text alone.

This serves also where our LAMMPS cannot read a deck to its end, and where it must not be started.
"""

import itertools
import re
from pathlib import Path

from ipi_npi.clients.files import is_file, script_text
from ipi_npi.clients.lammps import deck_text

_VARIABLE = re.compile(r"\$\{(?P<name>\w+)\}|\$(?P<letter>\w)")


class DeckFiles:
    """The existing files that a deck names, itself or through its includes and jumps.

    Args:
        deck: The deck.
        folder: Where LAMMPS runs.
        variables: The variables that the command line sets.

    Attributes:
        read: The files that some line names to read them.
        written: The files that some line may write.
    """

    def __init__(self, deck: Path, folder: Path, variables: dict[str, str]) -> None:
        self.read: list[Path] = []
        self.written: list[Path] = []
        self._folder = folder
        self._variables = dict(variables)
        self._decks_seen: set[Path] = set()
        self._scan_deck(deck)

    def _scan_deck(self, deck: Path) -> None:
        if deck in self._decks_seen:
            return
        self._decks_seen.add(deck)
        for line in deck_text.command_lines(script_text(deck)):
            words = deck_text.words_of(_VARIABLE.sub(self._value_of, line.text))
            if len(words) > 3 and words[0] == "variable":
                _, name, _style, value, *_ = words
                self._variables.setdefault(name, value)
            elif words:
                self._scan_command(words)

    def _value_of(self, variable: re.Match[str]) -> str:
        """Return a variable's value. One that is not known stays as it is written."""
        name = variable["name"] or variable["letter"]
        return self._variables.get(name, variable.group())

    def _scan_command(self, words: list[str]) -> None:
        may_write = words[0] == "shell" or deck_text.only_writes(words)
        # The quoted words of an `if` are commands themselves, so they are split too.
        for previous, word in itertools.pairwise(" ".join(words).split()):
            if previous in deck_text.OUTPUT_COMMANDS:
                may_write = True
            path = self._folder / word
            if not is_file(path):
                continue
            if previous in ("include", "jump"):
                self.read.append(path)
                self._scan_deck(path)
            elif may_write:
                self.written.append(path)
            else:
                self.read.append(path)
