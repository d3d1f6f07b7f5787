"""What a trunk or a branch saw its force fields do. The file exists only if there is something to say."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from ipi_npi.base.errors import NPIError
from ipi_npi.store.files import read_json, write_json
from ipi_npi.store.folder import RunFolder

CLIENTS = "clients.json"


@dataclass
class ClientRecord:
    written: list[str] = field(default_factory=list)  # files that changed while the clients ran
    warnings: dict[str, str] = field(default_factory=dict)  # by their subject

    @classmethod
    def read(cls, task: Path) -> "ClientRecord":
        try:
            return cls(**read_json(task / CLIENTS))
        except (FileNotFoundError, NPIError, ValueError, TypeError):
            return cls()

    @classmethod
    def of_run(cls, folder: RunFolder) -> "ClientRecord":
        others = [
            path.parent
            for kind in ("branches", "twins")
            for path in folder.path.glob(f"{kind}/*/{CLIENTS}")
        ]
        records = [cls.read(task) for task in (folder.trunk, *sorted(others))]
        written = sorted({name for record in records for name in record.written})
        return cls(
            written,
            {subject: text for record in records for subject, text in record.warnings.items()},
        )

    def write(self, task: Path) -> None:
        write_json(task / CLIENTS, asdict(self))
