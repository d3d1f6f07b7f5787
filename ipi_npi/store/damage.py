"""What a user can do about a file that cannot be rebuilt."""

from pathlib import Path

from ipi_npi.base.errors import NPIError


class DamagedFileError(NPIError):
    """A file does not hold what was written to it."""

    def __init__(self, path: Path, fault: str = "") -> None:
        detail = f" ({fault})" if fault else ""
        super().__init__(
            f"{path} is damaged{detail}. Restore it from a backup{_other_remedy(path)}"
        )

    def __reduce__(self) -> tuple[type[NPIError], tuple[object, ...]]:
        return NPIError, self.args


def _other_remedy(path: Path) -> str:
    task = path.parent
    if path.name == "run.json":
        return f', or from the copy under "run" in {task / "trunk" / "task.json"}'
    if path.suffix == ".json":
        return ""
    if path.name == "start.npz":
        folders = (
            f"the folder {task}"
            if task.name == "trunk"
            else f"the folders {task} and {task.parent.parent}/trunk"
        )
        return f", or move {folders} away, and `run` computes the same again"
    files = "it" if path.name == "checkpoint.npz" else f"it and {task / 'checkpoint.npz'}"
    return f", or move {files} away, and `run` computes this task again from its start"
