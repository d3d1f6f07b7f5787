"""What a trunk or a branch saw its force fields do: the content of clients.json."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from ipi_npi.base.errors import NPIError
from ipi_npi.store.files import read_json, write_json
from ipi_npi.store.folder import BRANCHES, TWINS, RunFolder

CLIENTS = "clients.json"


@dataclass
class ClientRecord:
    """What was noticed about the force clients. A task that noticed nothing has no such file.

    Attributes:
        written: The files that changed while the clients ran.
        warnings: The text of each warning, by its subject.
    """

    written: list[str] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, task: Path) -> "ClientRecord":
        """Return a task's record, or an empty one if its file is missing or damaged."""
        try:
            return cls(**read_json(task / CLIENTS))
        except (FileNotFoundError, NPIError, ValueError, TypeError):
            return cls()

    @classmethod
    def of_run(cls, folder: RunFolder) -> "ClientRecord":
        """Merge the records of all tasks of a run. The last warning on each subject stands."""
        branches = []
        for kind in (BRANCHES, TWINS):
            branches += [path.parent for path in folder.path.glob(f"{kind}/*/{CLIENTS}")]

        written: set[str] = set()
        warnings: dict[str, str] = {}
        for task in [folder.trunk, *sorted(branches)]:
            record = cls.read(task)
            written.update(record.written)
            warnings.update(record.warnings)
        return cls(sorted(written), warnings)

    def write(self, task: Path) -> None:
        """Replace the record in a task's folder with this one."""
        write_json(task / CLIENTS, asdict(self))
