"""What the commands' grammars share."""

import argparse
from collections.abc import Callable

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.templates import picoseconds

Action = Callable[[argparse.Namespace], None]
# Adds a command, given its name, its help and what it does, and returns its parser.
AddCommand = Callable[[str, str, Action], argparse.ArgumentParser]


def time_ps(text: str) -> float:
    try:
        return picoseconds(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def counts(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"expected whole numbers with commas, as in 1,16,32, not {text!r}") from error
