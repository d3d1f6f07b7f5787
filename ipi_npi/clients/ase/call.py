"""The arguments of `i-pi-npi ase`, for the client itself and for the checks that read its command."""

import argparse
import ast
import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from ipi_npi.base.errors import InputError
from ipi_npi.clients.command_words import invocations
from ipi_npi.clients.options import add_client_options

_DOTTED = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"


@dataclass(frozen=True)
class AseCall:
    folder: Path
    module: str
    attribute: str
    keywords: dict[str, object]
    structure: Path | None

    @property
    def name(self) -> str:
        return f"{self.module}:{self.attribute}"

    @property
    def is_local(self) -> bool:
        top = self.module.partition(".")[0]
        return (self.folder / f"{top}.py").is_file() or (self.folder / top).is_dir()


def add_ase_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "calculator",
        metavar="MODULE:CALLABLE",
        help="what makes the calculator, as in ase.calculators.emt:EMT",
    )
    parser.add_argument(
        "keywords",
        nargs="*",
        metavar="KEY=VALUE",
        help="its arguments, right after it; a value is JSON, or else text",
    )
    parser.add_argument(
        "--kwargs", default="{}", metavar="JSON", help="its arguments as one JSON object"
    )
    parser.add_argument(
        "--structure",
        type=Path,
        metavar="FILE",
        help="the atoms, in i-PI's order; a <client> gets them without it",
    )
    add_client_options(parser)


def call_of(arguments: argparse.Namespace, folder: Path) -> AseCall:
    if (
        not re.fullmatch(f"{_DOTTED}:{_DOTTED}", arguments.calculator)
        or ".py:" in arguments.calculator
    ):
        raise InputError(
            f"name the calculator as MODULE:CALLABLE, such as ase.calculators.emt:EMT, or model:make for a function in "
            f"model.py; not {arguments.calculator!r}"
        )
    try:
        keywords = json.loads(arguments.kwargs)
    except ValueError as error:
        raise InputError(
            f"--kwargs is not JSON ({error}); put it in single quotes: {arguments.kwargs}"
        ) from error
    if not isinstance(keywords, dict):
        raise InputError(
            f'--kwargs must be a JSON object, such as {{"rc": 8.5}}, not {arguments.kwargs}'
        )
    for word in arguments.keywords:
        key, equals, text = word.partition("=")
        if not (equals and key.isidentifier()):
            raise InputError(f"the calculator's arguments are written KEY=VALUE, not {word!r}")
        if key in keywords:
            raise InputError(f"the calculator's argument {key} is given twice")
        keywords[key] = _value(key, text)
    module, attribute = arguments.calculator.split(":")
    return AseCall(
        folder, module, attribute, keywords, arguments.structure and folder / arguments.structure
    )


def _value(key: str, text: str) -> object:
    with contextlib.suppress(ValueError):
        return json.loads(text)
    # Python's spellings count too: as text, False would be true. But 2024_01 and a,b are names.
    if re.fullmatch(
        r"True|False|None|[-+]?(\d+\.\d*|\.\d+)([eE][-+]?\d+)?|[\[({'].*", text, re.DOTALL
    ):
        try:
            return ast.literal_eval(text)
        except (ValueError, SyntaxError) as error:
            raise InputError(
                f"the value of {key} is neither JSON nor Python: {text}. To keep the quotes within it, put the whole "
                "KEY=VALUE in single quotes"
            ) from error
    return text


def strings_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple | set):
        for item in value.values() if isinstance(value, dict) else value:
            yield from strings_in(item)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"i-pi-npi ase: {message}")


def ase_calls(words: Sequence[str], folder: Path) -> Iterator[AseCall]:
    """Each use of our client in a command, or in the shell text that it runs."""
    for depth, invocation in enumerate(invocations(list(words), folder) if words else ()):
        for index, word in enumerate(invocation.words):
            if Path(word).name in ("i-pi-npi", "ipi_npi") and invocation.words[
                index + 1 : index + 2
            ] == ("ase",):
                parser = _Parser(add_help=False)
                add_ase_options(parser)
                rest = [part.replace("{port}", "0") for part in invocation.words[index + 2 :]]
                if depth:
                    # A shell has yet to fill these in. Most often they are the address or the port.
                    rest = ["0" if part.startswith("$") else part for part in rest]
                try:
                    yield call_of(parser.parse_args(rest), invocation.folder)
                except InputError as error:
                    if not depth:
                        raise InputError(str(error), "client") from error
