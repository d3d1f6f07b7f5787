"""Finds the programs, and the LAMMPS decks, in a client's command and in the shell text that it runs."""

import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_SHELLS = ("sh", "bash", "dash", "zsh", "ksh")
_SCRIPT_BYTES = 2**18
_DEEPEST_SCRIPT = 4


@dataclass(frozen=True)
class Invocation:
    """One program with its arguments, without the files that its output is sent to."""

    folder: Path
    words: tuple[str, ...]


@dataclass(frozen=True)
class DeckCall:
    folder: Path
    deck: str
    variables: tuple[tuple[str, ...], ...]
    is_ours: bool

    @property
    def is_literal(self) -> bool:
        """Whether nothing in it is filled in later."""
        return not re.search(
            r"[${]", " ".join([self.deck, *(word for pair in self.variables for word in pair)])
        )


def invocations(words: list[str], folder: Path, depth: int = 0) -> Iterator[Invocation]:
    yield Invocation(folder, tuple(words))
    after_shell = False
    for index, word in enumerate(words if depth < _DEEPEST_SCRIPT else []):
        if after_shell and re.fullmatch(r"-[a-z]*c", words[index - 1]):
            yield from _shell_text(word, folder, depth + 1)
        elif (text := small_text(folder / word)) and (
            word.endswith(".sh")
            or re.match(r"#!.*\b(ba|da|z|k)?sh\b", text)
            or words[index - 1] in (*_SHELLS, "source", ".")
        ):
            yield from _shell_text(text, folder, depth + 1)
        after_shell |= Path(word).name in _SHELLS


def is_file(path: Path) -> bool:
    """Any word may be tried, also one that is too long for a name."""
    return "\0" not in str(path) and os.access(path, os.F_OK) and path.is_file()


def is_folder(path: Path) -> bool:
    return "\0" not in str(path) and os.access(path, os.F_OK) and path.is_dir()


def small_text(path: Path) -> str:
    """Empty unless it is a text file of a script's size."""
    try:
        data = path.read_bytes() if path.is_file() and path.stat().st_size < _SCRIPT_BYTES else b""
    except (OSError, ValueError):
        return ""
    return "" if b"\0" in data else data.decode(errors="replace")


def _shell_text(text: str, folder: Path, depth: int) -> Iterator[Invocation]:
    settings = {"PWD": str(folder)}
    for line in text.replace("\\\n", " ").splitlines():
        line = re.sub(
            r"\$\{?(\w+)\}?",
            lambda match: settings.get(match[1], os.environ.get(match[1], match[0])),
            line,
        )
        lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        try:
            tokens = list(lexer)
        except ValueError:
            tokens = line.split()
        words: list[str] = []
        for previous, token in zip(["", *tokens], [*tokens, ";"], strict=True):
            if token and not token.strip(";&|()"):
                if words[:1] == ["cd"] and len(words) == 2:
                    folder = folder / words[1] if is_folder(folder / words[1]) else folder
                elif words and words[0] not in ("tee", "echo", "mkdir", "touch", "rm"):
                    yield from invocations(words, folder, depth)
                words = []
            elif token.strip(">&") and ">" not in previous:
                words.append(token)
                if assignment := re.fullmatch(r"(\w+)=(.*)", token):
                    settings[assignment[1]] = assignment[2]


def deck_calls(words: list[str], folder: Path) -> Iterator[DeckCall]:
    for invocation in invocations(words, folder):
        for index, word in enumerate(invocation.words):
            program, rest = Path(word).name, invocation.words[index + 1 :]
            is_ours = program in ("i-pi-npi", "ipi_npi") and rest[:1] == ("lammps",)
            if is_ours or re.match(r"lmp|lammps", program):
                options = _options(rest)
                # argparse takes any unambiguous start of an option's name.
                flags = ("--deck", "--dec", "--de", "--d") if is_ours else ("-in", "-i", "<")
                decks = [values[0] for flag, *values in options if flag in flags and values]
                variables = [
                    tuple(values)
                    for flag, *values in options
                    if flag in ("-var", "-v", "--var", "--va", "--v")
                ]
                if decks:
                    yield DeckCall(
                        invocation.folder,
                        decks[-1],
                        tuple(v for v in variables if len(v) > 1),
                        is_ours,
                    )
                break


def _options(words: tuple[str, ...]) -> list[list[str]]:
    options: list[list[str]] = [[""]]
    for word in words:
        if re.match(r"--?[a-z]|<$", word):
            options.append(word.split("=", 1))
        else:
            options[-1].append(word)
    return options
