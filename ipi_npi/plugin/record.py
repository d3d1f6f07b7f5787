"""i-PI input classes that map a tag onto a dataclass with the same field names."""

from collections.abc import Callable
from typing import Any, ClassVar
from xml.sax.saxutils import escape

import numpy as np
from ipi.utils.inputvalue import Input, InputArray, InputAttribute, InputValue

from ipi_npi.base.errors import InputError

Entry = tuple[type, dict[str, Any]]


class TextAttribute(InputAttribute):
    """Free text. i-PI writes checkpoints without escaping anything."""

    def write(self, name: str = "") -> str:
        return f"{name}='{escape(self.value or '', {chr(39): '&apos;'})}'"


class TextValue(InputValue):
    """Free text, escaped like a TextAttribute."""

    def write(self, name: str = "", indent: str = "") -> str:
        return Input.write(self, name=name, indent=indent, text=escape(self.value or ""))


def _entry(kind: type, help: str, **options: Any) -> Entry:
    return kind, {"help": help, **{key: option for key, option in options.items() if option is not None}}


def value(dtype: type, help: str, default: Any = None, dimension: str | None = None) -> Entry:
    """A tag with one value; it is required if it has no default."""
    return _entry(TextValue if dtype is str else InputValue, help, dtype=dtype, default=default, dimension=dimension)


def array(dtype: type, help: str, default: Any = (), dimension: str | None = None) -> Entry:
    return _entry(InputArray, help, dtype=dtype, default=np.array(default, dtype), dimension=dimension)


def attribute(dtype: type, help: str, default: Any = None) -> Entry:
    return _entry(TextAttribute if dtype is str else InputAttribute, help, dtype=dtype, default=default)


def choice(options: list[str], help: str) -> Entry:
    """An attribute whose first option is its default."""
    return _entry(InputAttribute, help, dtype=str, default=options[0], options=options)


def child(kind: type, help: str | None = None) -> Entry:
    return kind, {"help": help or kind.default_help}  # type: ignore[attr-defined]


def stored(tag: str, entry: Entry, content: Any) -> tuple[str, Any]:
    """An item for an input's `extra` list."""
    node = entry[0](**entry[1])
    node.store(content)
    return tag, node


def fetch_all(node: Any, tag: str) -> list[Any]:
    return [item.fetch() for name, item in node.extra if name == tag]


def fetch_optional(node: Any, tag: str) -> Any:
    found = fetch_all(node, tag)
    if len(found) > 1:
        raise InputError(f"<{tag}> may appear only once", tag)
    return found[0] if found else None


class Record(Input):
    """A `dynamic` tag is optional and single, unless `repeated` names the list that collects it."""

    factory: ClassVar[Callable[..., Any]]
    repeated: ClassVar[dict[str, str]] = {}

    def store(self, record: Any = None) -> None:
        super().store()
        for name in (*self.attribs, *self.fields):
            getattr(self, name).store(getattr(record, name))
        self.extra = []
        for tag, entry in self.dynamic.items():
            contents = getattr(record, self.repeated[tag]) if tag in self.repeated else [getattr(record, tag)]
            self.extra += [stored(tag, entry, content) for content in contents if content is not None]

    def fetch(self) -> Any:
        super().fetch()
        values = {name: getattr(self, name).fetch() for name in (*self.attribs, *self.fields)}
        for tag in self.dynamic:
            if tag in self.repeated:
                values[self.repeated[tag]] = fetch_all(self, tag)
            else:
                values[tag] = fetch_optional(self, tag)
        return type(self).factory(**values)
