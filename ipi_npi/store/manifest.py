"""The content of run.json."""

import dataclasses
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from ipi_npi.base.errors import InputError
from ipi_npi.rings.geometry import Geometry, Region
from ipi_npi.rings.schedule import Schedule

FORMAT = 1
Record = TypeVar("Record")


@dataclass(frozen=True)
class BathRecord:
    name: str
    mode: str
    temperature_K: float
    tau_fs: float
    region: str
    atoms: int


@dataclass(frozen=True)
class Coupling:
    """Whether a coupling to the environment maps onto a Lindblad dissipator."""

    name: str
    mappable: bool
    reason: str
    hbar_gamma_over_kT: float | None = None  # of the centroid's friction


@dataclass
class Manifest:
    """What a run is. With the samples, it is all that the analysis needs."""

    format: int
    versions: dict[str, str]
    seed: int
    input_folder: str
    outside_files: dict[str, str]  # hashes of the files that the run reads but does not copy
    nbeads: int
    natoms: int
    temperature_K: float
    species: list[str]
    baths: list[BathRecord]
    schedule: Schedule
    geometry: Geometry
    layout: dict[str, list[int]]
    notes: list[str]
    perturbations: list[str]
    twins: bool
    couplings: list[Coupling]
    # What each measurement needs to read its blocks. In the file, these keys stand beside the others.
    legends: dict[str, list[dict[str, object]]]

    def legend(self, key: str, kind: Callable[..., Record]) -> list[Record]:
        return [kind(**entry) for entry in self.legends.get(key, [])]

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Manifest":
        if data.get("format") != FORMAT:
            raise InputError(f"the run has format {data.get('format')}; this ipi-npi reads format {FORMAT}. Upgrade it")
        own = {item.name for item in dataclasses.fields(cls)}
        regions = [Region(**region) for region in data["geometry"]["regions"]]
        parts: dict[str, Any] = {
            "baths": [BathRecord(**bath) for bath in data["baths"]],
            "couplings": [Coupling(**coupling) for coupling in data["couplings"]],
            "schedule": Schedule(**data["schedule"]),
            "geometry": Geometry(**data["geometry"] | {"regions": regions}),
            "legends": {key: value for key, value in data.items() if key not in own},
        }
        return cls(**{key: value for key, value in data.items() if key in own} | parts)

    def to_json(self) -> dict[str, object]:
        data = asdict(self)
        legends = data.pop("legends")
        return data | legends
