"""What a user can do about a file that cannot be rebuilt."""

from pathlib import Path

from ipi_npi.base.errors import NPIError


class DamagedFileError(NPIError):
    """A file does not hold what was written to it. The message says how to recover."""

    def __init__(self, path: Path, fault: str = "") -> None:
        detail = f" ({fault})" if fault else ""
        remedy = f"Restore it from a backup{_other_remedy(path)}"
        super().__init__(f"{path} is damaged{detail}. {remedy}")

    def __reduce__(self) -> tuple[type[NPIError], tuple[object, ...]]:
        # Unpickling in another process would hand the finished message to __init__ as the path.
        return NPIError, self.args


def _other_remedy(path: Path) -> str:
    """Return the end of the message: what helps a user who has no backup, if anything does."""
    folder = path.parent
    if path.name == "run.json":
        return f', or from the copy under "run" in {folder / "trunk" / "task.json"}'
    if path.suffix == ".json":
        return ""

    if path.name == "start.npz":
        if folder.name == "trunk":
            folders = f"the folder {folder}"
        else:
            # Only the trunk can make a branch's starting point again.
            folders = f"the folders {folder} and {folder.parent.parent}/trunk"
        return f", or move {folders} away, and `run` computes the same again"

    files = "it" if path.name == "checkpoint.npz" else f"it and {folder / 'checkpoint.npz'}"
    return f", or move {files} away, and `run` computes this task again from its start"
