"""Prints docs/xml.md from the input classes: python -m ipi_npi.plugin.reference"""

from collections.abc import Iterator, Mapping

import numpy as np
from ipi.utils.inputvalue import Input, InputArray

from ipi_npi.base import limits
from ipi_npi.clients.settings import ClientSettings
from ipi_npi.models.catalogue import FORCE_FIELDS
from ipi_npi.plugin.properties import HEAT_PROPERTIES
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.registration import register
from ipi_npi.plugin.tags import Entry, InputSlab, Record, child, reader_of
from ipi_npi.rings.baths import Regions

_INTRODUCTION = """# XML reference

`make reference` generates this page from the input classes. All other tags are i-PI's own. A tag with a dimension
takes i-PI's `units` attribute, and is in atomic units without one. Times are rounded to whole time steps.
"""


def _default(node: Input) -> str:
    if not node._optional:
        return "required"
    value = np.asarray(node._default).tolist()
    return "" if value in ("", []) else f"`{value}`".replace("'", "")


def _row(name: str, kind: str, default: str, node: Input) -> str:
    text = " ".join(node._help.split()).replace("<", "`<").replace(">", ">`").replace("*", r"\*")
    return f"| {name} | {kind} | {default} | {text} |"


def _section(
    title: str,
    attribs: Mapping[str, Entry],
    fields: Mapping[str, Entry],
    children: Mapping[str, Entry],
) -> Iterator[str]:
    yield from (f"\n## {title}\n", "| Name | Type | Default | Meaning |", "|---|---|---|---|")
    for name, (kind, options) in attribs.items():
        if options is not InputArray.attribs.get(name, (None, None))[1] and name != "units":
            node = kind(**options)
            yield _row(
                f"`{name}=`", ", ".join(node._valid or [node.type.__name__]), _default(node), node
            )
    for name, (kind, options) in fields.items():
        node = kind(**options)
        dimension = str(options.get("dimension", node.type.__name__))
        yield _row(
            f"`<{name}>`",
            f"list of {dimension}" if hasattr(node, "shape") else dimension,
            _default(node),
            node,
        )
    for name, (kind, options) in children.items():
        yield _row(f"`<{name}>`", "tag", "", kind(**options))


def _sections(children: Mapping[str, Entry], seen: set[str]) -> Iterator[str]:
    """Those of our tags among these, and of all below them."""
    for tag, (reader, _) in children.items():
        if issubclass(reader, Record | InputSlab) and tag not in seen:
            seen.add(tag)
            yield from _section(f"`<{tag}>`", reader.attribs, reader.fields, reader.dynamic)
            yield from _sections(reader.dynamic, seen)


def render() -> str:
    register()
    declared: dict[str, type] = {"dnemd": Protocol, **FORCE_FIELDS, "client": ClientSettings}
    outermost, regions, seen = (
        {tag: child(kind) for tag, kind in declared.items()},
        reader_of(Regions),
        {"memory"},
    )
    places = "`<dnemd>` goes in `<motion mode='dnemd'>`, `<client>` in `<ffsocket>`, the others in `<simulation>`"
    lines = [
        _INTRODUCTION,
        f"{places}.",
        *_section("The new tags", {}, {}, outermost),
        *_sections(outermost, seen),
    ]
    lines += _section(
        "`<thermostat mode='regions'>`", regions.attribs, regions.fields, regions.dynamic
    )
    lines += _sections(regions.dynamic, seen)
    lines += ["\n## Properties\n", "| Property | Meaning |", "|---|---|"]
    lines += [f"| `{name}(NAME)` | {text} |" for name, (_, text) in HEAT_PROPERTIES.items()]
    lines += [
        "\n## Limits\n",
        "An input past one of these is refused. So are XML entities.\n",
        "| Of | At most |",
        "|---|---|",
    ]
    lines += [f"| {meaning} | {value:,} |" for meaning, value in limits.MEANINGS.items()]
    return "\n".join(lines)


if __name__ == "__main__":
    print(render())
