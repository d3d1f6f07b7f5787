"""Prints docs/xml.md from the input classes: python -m ipi_npi.plugin.reference"""

from collections.abc import Mapping

import numpy as np
from ipi.utils.inputvalue import Input, InputArray

from ipi_npi.base import limits
from ipi_npi.clients.settings import ClientSettings
from ipi_npi.dynamics.baths.settings import Regions
from ipi_npi.models.catalogue import FORCE_FIELDS
from ipi_npi.plugin.properties import HEAT_PROPERTIES
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.registration import register
from ipi_npi.plugin.tags import Entry, InputSlab, Record, entry_of, reader_of

_INTRODUCTION = (
    "# XML reference\n"
    "\n"
    "`make reference` generates this page from the input classes. All other tags are i-PI's own. "
    "A tag with a dimension\n"
    "takes i-PI's `units` attribute, and is in atomic units without one. "
    "Times are rounded to whole time steps.\n"
    "\n"
    "`<dnemd>` goes in `<motion mode='dnemd'>`, `<client>` in `<ffsocket>`, "
    "the others in `<simulation>`.\n"
    "[Start from an i-PI input](tutorial.md#convert-it) shows them in a whole input."
)
# Checkpoints keep the baths' running state in <memory>. No user writes its parts.
_TAGS_WITHOUT_A_SECTION = {"memory"}


def render() -> str:
    """Return the reference of all our tags, properties and limits, as Markdown."""
    register()
    outermost = {"dnemd": entry_of(Protocol)}
    for tag, settings in FORCE_FIELDS.items():
        outermost[tag] = entry_of(settings)
    outermost["client"] = entry_of(ClientSettings)
    regions = reader_of(Regions)
    done = set(_TAGS_WITHOUT_A_SECTION)

    lines = [_INTRODUCTION]
    lines += _table_of_parts("The new tags", _child_rows(outermost))
    lines += _sections_below(outermost, done)
    lines += _section("`<thermostat mode='regions'>`", regions)
    lines += _sections_below(regions.dynamic, done)
    lines += _properties_section()
    lines += _limits_section()
    return "\n".join(lines)


def _sections_below(children: Mapping[str, Entry], done: set[str]) -> list[str]:
    """Return a section for each of our tags among and below `children`, and add it to `done`."""
    lines = []
    for tag, (reader, _) in children.items():
        is_ours = issubclass(reader, Record | InputSlab)
        if is_ours and tag not in done:
            done.add(tag)
            lines += _section(f"`<{tag}>`", reader)
            lines += _sections_below(reader.dynamic, done)
    return lines


def _section(title: str, reader: type[Input]) -> list[str]:
    rows = _attribute_rows(reader.attribs)
    if reader is InputSlab:
        rows.append(_row("its text", "[low, high]", "required", InputSlab()))
    rows += _value_rows(reader.fields)
    rows += _child_rows(reader.dynamic)
    return _table_of_parts(title, rows)


def _table_of_parts(title: str, rows: list[str]) -> list[str]:
    return [f"\n## {title}\n", "| Name | Type | Default | Meaning |", "|---|---|---|---|", *rows]


def _attribute_rows(attributes: Mapping[str, Entry]) -> list[str]:
    rows = []
    for name, entry in attributes.items():
        # <slab> inherits such attributes as `shape` from i-PI's arrays.
        is_inherited = entry is InputArray.attribs.get(name)
        if is_inherited or name == "units":
            continue
        reader, settings = entry
        node = reader(**settings)
        choices = node._valid
        kind = ", ".join(choices) if choices else node.type.__name__
        rows.append(_row(f"`{name}=`", kind, _default(node), node))
    return rows


def _value_rows(values: Mapping[str, Entry]) -> list[str]:
    rows = []
    for name, (reader, settings) in values.items():
        node = reader(**settings)
        kind = str(settings.get("dimension", node.type.__name__))
        if isinstance(node, InputArray):
            kind = f"list of {kind}"
        rows.append(_row(f"`<{name}>`", kind, _default(node), node))
    return rows


def _child_rows(children: Mapping[str, Entry]) -> list[str]:
    rows = []
    for name, (reader, settings) in children.items():
        rows.append(_row(f"`<{name}>`", "tag", "", reader(**settings)))
    return rows


def _default(node: Input) -> str:
    if not node._optional:
        return "required"
    value = np.asarray(node._default).tolist()
    if value in ("", []):
        return ""
    return f"`{value}`".replace("'", "")


def _row(name: str, kind: str, default: str, node: Input) -> str:
    meaning = " ".join(node._help.split())
    # Markdown would take a <tag> for HTML, and a star for emphasis.
    meaning = meaning.replace("<", "`<").replace(">", ">`")
    meaning = meaning.replace("*", r"\*")
    return f"| {name} | {kind} | {default} | {meaning} |"


def _properties_section() -> list[str]:
    lines = ["\n## Properties\n", "| Property | Meaning |", "|---|---|"]
    for name, heat in HEAT_PROPERTIES.items():
        lines.append(f"| `{name}(NAME)` | {heat.help} |")
    return lines


def _limits_section() -> list[str]:
    lines = [
        "\n## Limits\n",
        "An input past one of these is refused. So are XML entities.\n",
        "| Of | At most |",
        "|---|---|",
    ]
    for meaning, value in limits.MEANINGS.items():
        lines.append(f"| {meaning} | {value:,} |")
    return lines


if __name__ == "__main__":
    print(render())
