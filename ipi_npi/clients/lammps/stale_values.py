"""Tells which values of a deck are stale: other than in stock `lmp`, since a run was left out.

A value is taken for stale unless it is known not to be. Variables, computes and fixes go by the
names that formulas give them (v_NAME, c_ID and f_ID), and groups and regions by their own.
"""

import re
from itertools import pairwise

from ipi_npi.clients.lammps.deck_text import STYLE_COMMAND_PREFIXES
from ipi_npi.clients.lammps.transcript import Command

# The commands that define something, and the prefix of its name.
DEFINITIONS = {"variable": "v_", "compute": "c_", "fix": "f_", "group": "", "region": ""}

# The words of a formula that mean the same wherever the atoms are.
_CONSTANTS = re.compile(
    r"PI|on|off|true|false|yes|no|version|dt|atoms|id|type|mol|mass|count|all|gmask|is_\w+"
    r"|sqrt|exp|ln|log|abs|sign|a?sin|a?cos|a?tan|atan2|ceil|floor|round|ternary|[xyz]lat"
)
_BOX_KEYWORDS = re.compile(r"l[xyz]|[xyz]lo|[xyz]hi|xy|xz|yz|vol|density|cell\w+")
_STYLES_WITH_FORMULAS = ("equal", "atom", "vector", "python")
# The fixes that remember where the atoms are when they are made.
_REMEMBERING_FIXES = ("spring/self", "store/state")
# A number is the name of a group or a region only after one of these.
_BEFORE_A_NAME = ("group", "region", "wall/region", "couple")
_SET_OPERATIONS = ("union", "subtract", "intersect")

_IDENTIFIER = re.compile(r"(?<![\w.%])[A-Za-z_]\w*")
_REFERENCE = re.compile(r"\b[vcf]_\w+")
_SUBSTITUTED_VARIABLE = re.compile(r"\$\{?((?<=\{)\w+|\w)")


class StaleValues:
    """Follows a deck's definitions. It must be shown every one, from the top of the deck.

    Attributes:
        atoms_moved: Whether a run that was left out would have moved the atoms.
        box_changed: Whether it would have changed the box too.
    """

    def __init__(self) -> None:
        self.atoms_moved = False
        self.box_changed = False
        self._stale: set[str] = set()
        self._groups: set[str] = set()
        self._formulas: dict[str, str] = {}
        # For each name, those that LAMMPS looks up whenever it is used.
        self._uses: dict[str, set[str]] = {}

    def clear(self) -> None:
        """Follow LAMMPS's `clear`, which keeps only the variables."""
        self.atoms_moved = False
        self.box_changed = False
        self._stale = {name for name in self._stale if name.startswith("v_")}

    def spoil(self, name: str) -> None:
        """Take a name for stale, until it is defined again."""
        self._stale.add(name)

    def define(self, line: str, command: Command) -> None:
        """Take note of one of the `DEFINITIONS`. `line` is its text before substitution."""
        own_name, *rest = command.arguments
        name = DEFINITIONS[command.name] + own_name
        # A group grows with each command, and a region may share its name.
        if DEFINITIONS[command.name] or rest == ["delete"]:
            self._stale.discard(name)
            self._uses.pop(name, None)
        if self._is_made_stale(line, command):
            self._stale.add(name)
        self._uses.setdefault(name, set()).update(_names_in(command))

        if command.name == "group":
            self._groups.add(name)
        if command.name == "variable" and rest:
            style, *values = rest
            if style == "format":
                self._formulas[name] = "v_" + "".join(values[:1])
            else:
                self._formulas[name] = " ".join(values) if style in _STYLES_WITH_FORMULAS else ""

    def _is_made_stale(self, line: str, command: Command) -> bool:
        if command.name == "group" and "dynamic" not in command.arguments:
            return self.reads_stale(line, command)
        if self.substitutes_stale(line):
            return True
        if self.box_changed and "EDGE" in command.arguments:
            return True
        keeps_its_radius = command.fix_style == "spring/rg" and "NULL" in command.arguments
        remembers = command.fix_style in _REMEMBERING_FIXES or keeps_its_radius
        # Many a compute remembers the positions too.
        return self.atoms_moved and (remembers or command.name == "compute")

    def reads_stale(self, line: str, command: Command) -> bool:
        """Tell whether a command that acts at once takes a stale value, group or region."""
        if self.substitutes_stale(line):
            return True
        if self.atoms_moved and "region" in command.arguments:
            return True
        names = _names_in(command)
        if command.name == "group" and command.arguments[1:2] == ["variable"]:
            names.add(f"v_{command.arguments[-1]}")
        variables = [name for name in names if name.startswith("v_")]
        if any(self._formula_is_stale(name, seen=set()) for name in variables):
            return True
        return any(self.is_stale(name) for name in names)

    def is_stale(self, name: str) -> bool:
        """Tell whether a name, or any that it uses in turn, was defined from something stale."""
        reached = {name}
        pending = [name]
        while pending:
            further = self._uses.get(pending.pop(), set()) - reached
            reached |= further
            pending += further
        return bool(reached & self._stale)

    def substitutes_stale(self, text: str) -> bool:
        """Tell whether any $x, ${name} or $(formula) in a text stands for a stale value."""
        formulas = [f"v_{name}" for name in _SUBSTITUTED_VARIABLE.findall(text)]
        formulas += _immediate_formulas(text)
        return any(self._formula_is_stale(formula, seen=set()) for formula in formulas)

    def _formula_is_stale(self, formula: str, seen: set[str]) -> bool:
        for word in set(_IDENTIFIER.findall(formula)) - seen:
            seen.add(word)
            if word in self._stale:
                return True
            if word.startswith("v_"):
                is_stale = self._formula_is_stale(self._formulas.get(word, ""), seen)
            elif _BOX_KEYWORDS.fullmatch(word):
                is_stale = self.box_changed
            else:
                is_constant = word in self._groups or _CONSTANTS.fullmatch(word)
                is_stale = self.atoms_moved and not is_constant
            if is_stale:
                return True
        return False


def _immediate_formulas(text: str) -> list[str]:
    """Return what stands within each $(...), whose brackets may be nested."""
    formulas = []
    for rest in text.split("$(")[1:]:
        depth = 1
        for index, character in enumerate(rest):
            depth += {"(": 1, ")": -1}.get(character, 0)
            if depth == 0:
                formulas.append(rest[:index])
                break
    return formulas


def _names_in(command: Command) -> set[str]:
    """Return the words of a command that may name a variable, compute, fix, group or region."""
    words = command.arguments[1:] if command.name in DEFINITIONS else command.arguments
    names = set(_REFERENCE.findall(" ".join(words)))
    if command.name == "variable":
        return names | set(_IDENTIFIER.findall(" ".join(words)))
    if command.name.startswith(STYLE_COMMAND_PREFIXES) and command.name != "compute":
        return names
    if command.name == "group" and words and words[0] in _SET_OPERATIONS:
        return set(words)
    if command.name in ("fix", "compute"):
        names.update(words[:1])  # its group
    names.update(word for before, word in pairwise(words) if before in _BEFORE_A_NAME)
    names.update(word for word in words if word.isidentifier())
    return names
