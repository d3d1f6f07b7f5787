"""Refuses an input that does not go on with the run that a folder holds."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ipi.inputs.simulation import InputSimulation
from ipi.utils.inputvalue import Input, InputAttribute, InputValue
from numpy.typing import ArrayLike

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.plan import Plan, beside
from ipi_npi.inputs.provenance.outside_files import changed_files
from ipi_npi.inputs.xml.document import Document, to_ipi_node
from ipi_npi.store.folder import INPUT, RunFolder

# Settings that a resumed run may change, as the last step of their path.
_FREE = (
    *(
        "branches",
        "duration",
        "discard",
        "row_stride",
        "checkpoint_seconds",
        "total_steps",
        "total_time",
    ),
    *("address", "port", "slots", "latency", "timeout", "batch_size"),
    *(
        "@count",
        "@timeout",
        "@retries",
        "@verbosity",
        "@threading",
        "@safe_stride",
        "@sockets_prefix",
    ),
)


Setting = tuple[ArrayLike, str]  # its value in atomic units, and how to show it


def refuse_changes(folder: RunFolder, plan: Plan) -> None:
    earlier = folder.manifest()
    with contextlib.chdir(folder.path):
        before = _settings(Document.read(folder.path / INPUT))
    with beside(plan.attachments):
        Path(INPUT).write_text(plan.text, encoding="utf-8")
        after = _settings(Document.read(Path(INPUT)))
    changes = [
        f"{key} was {before.get(key, (None, 'not set'))[1]}, is now {after.get(key, (None, 'not set'))[1]}"
        for key in {**before, **after}
        if key.rpartition("/")[2] not in _FREE and not _same(before.get(key), after.get(key))
    ]
    changes += changed_files(
        folder, earlier.outside_files, plan.manifest.outside_files, Path(plan.manifest.input_folder)
    )
    old, new = earlier.schedule, plan.manifest.schedule
    if new.given != old.given:
        changes.append(f"<branch_points> gave {old.given} points, and now gives {new.given}")
    # By the inputs, since --until gives a folder more branches than its input has.
    if _branches(after) < _branches(before):
        changes.append("<branches> may only be raised")
    if new.duration < old.duration:
        changes.append("<duration> may only be raised")
    if new.row_stride != old.row_stride and not changes:
        changes.append(f"<row_stride> was {old.row_stride}, is now {new.row_stride}")
    if changes:
        listed = "".join(f"\n  {change}" for change in changes)
        raise InputError(
            f"{folder.path} holds a run with other settings; undo these, or choose another --out:{listed}"
        )


def _branches(settings: dict[str, Setting]) -> int:
    return next(
        int(np.asarray(value))
        for key, (value, _) in settings.items()
        if key.endswith("dnemd/branches")
    )


def _same(first: Setting | None, second: Setting | None) -> bool:
    if first is None or second is None:
        return False
    a, b = np.asarray(first[0]), np.asarray(second[0])
    if a.shape == b.shape and a.dtype.kind == b.dtype.kind == "f":
        return bool(np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True))
    return np.array_equal(a, b)


def _settings(document: Document) -> dict[str, Setting]:
    """By their paths."""
    parsed = InputSimulation()
    parsed.parse(to_ipi_node(document.root))
    return {path.lstrip("/"): setting for path, setting in _walk("", parsed)}


def _walk(path: str, node: Input) -> Iterator[tuple[str, Setting]]:
    dimensional = getattr(node, "_dimension", "undefined") != "undefined"
    if isinstance(node, InputAttribute):
        unit = node.units.value if dimensional and node.units._explicit else ""
        value = InputValue.fetch(node) if dimensional else node.value
        value = " ".join(value.split()) if isinstance(value, str) else value
        yield path, (value, f"{str(node.value)[:60]} {unit}".strip())
    for name in node.attribs:
        if not (name == "shape" or (name == "units" and dimensional)):
            attribute = getattr(node, name).value
            yield f"{path}/@{name}", (attribute, str(attribute))
    for name in node.instancefields:
        yield from _walk(f"{path}/{name}", getattr(node, name))
    seen: dict[str, int] = {}
    for tag, item in node.extra:
        seen[tag] = seen.get(tag, 0) + 1
        yield from _walk(f"{path}/{tag}" + (f"[{seen[tag]}]" if seen[tag] > 1 else ""), item)
