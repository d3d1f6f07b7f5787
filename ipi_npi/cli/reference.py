"""Prints docs/commands.md from the parser: python -m ipi_npi.cli.reference"""

import argparse
import re

from ipi_npi.cli.parser import make_parser

_INTRODUCTION = (
    "# Command-line reference\n"
    "\n"
    "`make reference` generates this page from the program's parser, and "
    "`i-pi-npi COMMAND --help` prints the same text.\n"
    "Words in brackets say what holds if a flag is not given."
)
# These are set as code. Markdown would take a bare <tag> for HTML.
_TAG_OR_FLAG = re.compile(r"<\w+>|--[\w-]+")


def render() -> str:
    """Return the reference of all commands and their flags, as Markdown."""
    parser = make_parser()
    (commands,) = [item for item in parser._actions if isinstance(item, argparse._SubParsersAction)]
    paragraphs = [_INTRODUCTION, str(parser.epilog)]
    for name, command in commands.choices.items():
        paragraphs.append(f"## `{name}`")
        paragraphs.append(_sentence(command.description))
        paragraphs += _tables(command)
    return "\n\n".join(paragraphs)


def _tables(command: argparse.ArgumentParser) -> list[str]:
    """Return a table of the command's plain arguments, and one for each named group of flags."""
    positionals, flags, *named_groups = command._action_groups
    paragraphs = [_table(positionals._group_actions + flags._group_actions)]
    for group in named_groups:
        title = _with_code(_sentence(group.title))
        description = _with_code(group.description)
        paragraphs.append(f"**{title}** {description}".rstrip())
        paragraphs.append(_table(group._group_actions))
    return paragraphs


def _table(arguments: list[argparse.Action]) -> str:
    rows = ["| Argument | Meaning |", "|---|---|"]
    for argument in arguments:
        if argument.dest == "help" or argument.help == argparse.SUPPRESS:
            continue
        meaning = _with_code(argument.help)
        if argument.choices:
            meaning += f"; one of {', '.join(argument.choices)}"
        rows.append(f"| `{_as_typed(argument)}` | {meaning.replace('%%', '%')} |")
    return "\n".join(rows)


def _as_typed(argument: argparse.Action) -> str:
    """Return an argument as in "--hot KELVIN"."""
    words = list(argument.option_strings[:1])
    if isinstance(argument.metavar, tuple):
        words += argument.metavar
    elif argument.choices:
        words.append("CHOICE")
    elif argument.nargs != 0:
        words.append(argument.metavar or argument.dest.upper())
    return " ".join(words)


def _with_code(text: str | None) -> str:
    return _TAG_OR_FLAG.sub(r"`\g<0>`", text or "")


def _sentence(phrase: str | None) -> str:
    """Give a phrase of the help a full stop, and a capital unless it starts with a name."""
    assert phrase
    if phrase.split()[0].islower():
        phrase = phrase[0].upper() + phrase[1:]
    return f"{phrase}."


if __name__ == "__main__":
    print(render())
