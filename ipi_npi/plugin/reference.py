"""Prints docs/xml.md from the input classes: python -m ipi_npi.plugin.reference"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from ipi.utils.inputvalue import InputArray

import ipi_npi
from ipi_npi.base import limits

_INTRODUCTION = """# XML reference

`make reference` generates this page from the input classes. All other tags are i-PI's own. A tag with a dimension
takes i-PI's `units` attribute, and is in atomic units without one. Times are rounded to whole time steps.
"""


def _default(node: Any) -> str:
    if not node._optional:
        return "required"
    value = np.asarray(node._default).tolist()
    return "" if value in ("", []) else f"`{value}`".replace("'", "")


def _row(name: str, kind: str, default: str, node: Any) -> str:
    text = " ".join(node._help.split()).replace("<", "`<").replace(">", ">`").replace("*", r"\*")
    return f"| {name} | {kind} | {default} | {text} |"


def _section(title: str, attribs: dict[str, Any], fields: dict[str, Any], children: dict[str, Any]) -> Iterator[str]:
    yield from (f"\n## {title}\n", "| Name | Type | Default | Meaning |", "|---|---|---|---|")
    for name, (kind, options) in attribs.items():
        if options is not InputArray.attribs.get(name, (None, None))[1] and name != "units":
            node = kind(**options)
            yield _row(f"`{name}=`", ", ".join(node._valid or [node.type.__name__]), _default(node), node)
    for name, (kind, options) in fields.items():
        node = kind(**options)
        dimension = options.get("dimension", node.type.__name__)
        yield _row(f"`<{name}>`", f"list of {dimension}" if hasattr(node, "shape") else dimension, _default(node), node)
    for name, (kind, options) in children.items():
        yield _row(f"`<{name}>`", "tag", "", kind(**options))


def render() -> str:
    ipi_npi.register()
    from ipi_npi.plugin import bath_tags, dnemd_tags, force_tags, properties

    def of(tag: str, kind: Any) -> Iterator[str]:
        return _section(f"`<{tag}>`", kind.attribs, kind.fields, kind.dynamic)

    outermost = {"dnemd": (dnemd_tags.InputDNEMD, {}), **force_tags.FORCE_FIELDS, "client": force_tags.CLIENT}
    places = "`<dnemd>` goes in `<motion mode='dnemd'>`, `<client>` in `<ffsocket>`, the others in `<simulation>`"
    lines = [
        _INTRODUCTION,
        f"{places}.",
        *_section("The new tags", {}, {}, outermost),
        *of("dnemd", dnemd_tags.InputDNEMD),
    ]
    lines += _section("`<thermostat mode='regions'>`", bath_tags.ATTRIBUTES, {}, bath_tags.CHILDREN)
    lines += [*of("bath", bath_tags.InputBath), *of("slab", bath_tags.InputSlab)]
    for tag, (kind, _) in {**dnemd_tags.InputDNEMD.dynamic, **outermost}.items():
        if tag != "dnemd" and kind.__module__.startswith("ipi_npi"):
            lines += of(tag, kind)
    lines += ["\n## Properties\n", "| Property | Meaning |", "|---|---|"]
    lines += [f"| `{name}(NAME)` | {text} |" for name, (_, text) in properties.HEAT_PROPERTIES.items()]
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
