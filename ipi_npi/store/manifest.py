"""The content of run.json."""

import dataclasses
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from ipi_npi.base.errors import InputError
from ipi_npi.rings.geometry import Geometry, Region
from ipi_npi.rings.schedule import Schedule

FORMAT = 1
LISTED = "listed atoms"
Record = TypeVar("Record")


@dataclass(frozen=True)
class BathRecord:
    name: str
    mode: str
    temperature_K: float
    tau_fs: float
    region: str
    atoms: int
    memory_fs: float = 0.0
    variation: str = ""  # of the temperature, in words
    settles_ps: float | None = 0.0  # None if it never does

    @property
    def settings(self) -> str:
        memory = f", memory {self.memory_fs:g} fs" * bool(self.memory_fs)
        return f"{self.mode}, {self.temperature_K:g} K{self.variation}{memory}"

    def varies_after(self, time_ps: float) -> bool:
        return self.settles_ps is None or self.settles_ps > time_ps * (1 + 1e-9)

    @property
    def is_listed(self) -> bool:
        return self.region == LISTED

    @property
    def keeps_its_atoms(self) -> bool:
        return self.is_listed or ", frozen," in self.region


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
            raise InputError(
                f"the run has format {data.get('format')}; this ipi-npi reads format {FORMAT}. Upgrade it"
            )
        own = {item.name for item in dataclasses.fields(cls)}
        regions = [Region(**region) for region in data["geometry"]["regions"]]
        parts: dict[str, Any] = {
            "baths": [BathRecord(**bath) for bath in data["baths"]],
            "couplings": [Coupling(**coupling) for coupling in data["couplings"]],
            "schedule": Schedule(**data["schedule"]),
            "geometry": Geometry(
                **{"touching": _touching(data, regions)} | data["geometry"] | {"regions": regions}
            ),
            "legends": {key: value for key, value in data.items() if key not in own},
        }
        return cls(**{key: value for key, value in data.items() if key in own} | parts)

    def to_json(self) -> dict[str, object]:
        data = asdict(self)
        legends = data.pop("legends")
        return data | legends


def _touching(data: dict[str, Any], regions: list[Region]) -> int:
    """For a manifest that does not say on how many paths the slabs meet."""
    slabs = {
        bath["name"]: index for index, bath in enumerate(data["baths"]) if bath["region"] != LISTED
    }
    hot = data["geometry"]["hot"]
    measured = sum(bool(region.direction) for region in regions)
    meeting = sum(
        a.name in slabs
        and b.name in slabs
        and (slabs[a.name] in hot) != (slabs[b.name] in hot)
        and abs((b.low - a.low - a.width + 0.5) % 1 - 0.5) < 1e-9
        for a, b in zip(regions, regions[1:] + regions[:1], strict=True)
    )
    return max(0, min(meeting, data["geometry"]["paths"] - measured))
