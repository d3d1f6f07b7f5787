"""Writes a plan into a run folder, or checks that it goes on with the run that is there."""

import contextlib
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from ipi.inputs.simulation import InputSimulation
from ipi.utils.inputvalue import InputAttribute, InputValue

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.document import Document, to_ipi_node
from ipi_npi.inputs.plan import Plan, beside
from ipi_npi.inputs.resolve import FILES
from ipi_npi.store.files import locked, read_json, write_arrays, write_atomic, write_json
from ipi_npi.store.folder import INPUT, MANIFEST, START, TASK, Manifest, RunFolder

# Settings that a resumed run may change, as the last step of their path.
_FREE = (
    *("branches", "duration", "discard", "row_stride", "checkpoint_seconds", "total_steps", "total_time"),
    *("address", "port", "slots", "latency", "timeout", "batch_size"),
    *("@count", "@timeout", "@retries", "@verbosity", "@threading", "@safe_stride", "@sockets_prefix"),
)
_TASK_PATIENCE_SECONDS = 30


@contextlib.contextmanager
def claimed(path: Path, marker: str) -> Iterator[None]:
    """Make a folder and hold its lock, unless it has files that are not a run's."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} exists and is not a folder")
    # The lock file comes first, so it marks a folder whose set-up was cut short.
    if path.exists() and any(path.iterdir()) and not (path / marker).exists():
        started = (path / ".lock").exists() and not any(path.glob("*.json"))
        if not started:
            raise InputError(f"{path} is not empty and has no {marker}; choose another folder with --out")
    path.mkdir(parents=True, exist_ok=True)
    with locked(path, 1, f"another run is using {path}"):
        yield


def prepare(folder: RunFolder, plan: Plan) -> Manifest:
    """The caller holds the folder's lock."""
    manifest = plan.manifest
    if folder.exists():
        earlier = folder.manifest()
        refuse_changes(folder, plan)
        manifest = replace(earlier, schedule=manifest.schedule, input_folder=manifest.input_folder)
    (folder.path / FILES).mkdir(exist_ok=True)
    for name, content in plan.attachments.contents.items():
        _write_if_changed(folder.path / name, content)
    _write_if_changed(folder.path / INPUT, plan.text.encode())
    write_json(folder.path / MANIFEST, manifest.to_json())
    _create_task(folder.path, folder.trunk, {"index": None, "twin": False, "run": manifest.to_json()}, plan.start)
    for index, point in zip(range(manifest.schedule.branches), plan.given_points, strict=False):
        create_branch(folder.path, folder, manifest, index, point)
    for task, _ in folder.tasks(manifest):
        if task.exists():
            _update_task(task, manifest, plan.text.encode())
    return manifest


def _write_if_changed(path: Path, content: bytes) -> None:
    if not (path.exists() and path.read_bytes() == content):
        write_atomic(path, content)


def _update_task(task: Path, manifest: Manifest, text: bytes) -> None:
    description = read_json(task / TASK)
    if description["run"] != manifest.to_json() or (task / INPUT).read_bytes() != text:
        with locked(task, _TASK_PATIENCE_SECONDS, f"{task} is being run by another process"):
            write_atomic(task / INPUT, text)
            write_json(task / TASK, {**description, "run": manifest.to_json()})


def create_branch(source: Path, folder: RunFolder, manifest: Manifest, index: int, start: Mapping[str, Any]) -> None:
    for task in folder.pair(manifest, index):
        _create_task(
            source, task, {"index": index, "twin": task != folder.branch(index), "run": manifest.to_json()}, start
        )


def _create_task(source: Path, task: Path, description: dict[str, Any], start: Mapping[str, Any]) -> None:
    """Make a self-contained folder with the input that `source` holds. It appears whole or not at all."""
    if task.exists():
        return
    partial = task.with_name(f".{task.name}.partial")
    shutil.rmtree(partial, ignore_errors=True)
    shutil.copytree(source / FILES, partial / FILES, copy_function=_link_or_copy)
    write_atomic(partial / INPUT, (source / INPUT).read_bytes())
    write_json(partial / TASK, description)
    write_arrays(partial / START, start)
    partial.rename(task)


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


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
    files = plan.manifest.outside_files
    changes += [f"the file {name} has changed" for name, old in earlier.outside_files.items() if files.get(name) != old]
    old, new = earlier.schedule, plan.manifest.schedule
    if new.given != old.given:
        changes.append(f"<branch_points> gave {old.given} points, and now gives {new.given}")
    changes += [
        f"<{tag}> may only be raised" for tag in ("branches", "duration") if getattr(new, tag) < getattr(old, tag)
    ]
    if new.row_stride != old.row_stride and not changes:
        changes.append(f"<row_stride> was {old.row_stride}, is now {new.row_stride}")
    if changes:
        listed = "".join(f"\n  {change}" for change in changes)
        raise InputError(f"{folder.path} holds a run with other settings; undo these, or choose another --out:{listed}")


def _same(first: tuple[Any, str] | None, second: tuple[Any, str] | None) -> bool:
    if first is None or second is None:
        return False
    a, b = np.asarray(first[0]), np.asarray(second[0])
    if a.shape == b.shape and a.dtype.kind == b.dtype.kind == "f":
        return bool(np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True))
    return np.array_equal(a, b)


def _settings(document: Document) -> dict[str, tuple[Any, str]]:
    """Each setting's path, its value in atomic units, and how to show it."""
    parsed = InputSimulation()
    parsed.parse(to_ipi_node(document.root))
    return {path.lstrip("/"): setting for path, setting in _walk("", parsed)}


def _walk(path: str, node: Any) -> Iterator[tuple[str, tuple[Any, str]]]:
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
