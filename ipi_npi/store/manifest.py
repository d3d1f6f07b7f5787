"""The content of run.json."""

import dataclasses
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from ipi_npi.base.errors import InputError
from ipi_npi.rings.geometry import Geometry, Region
from ipi_npi.rings.schedule import Schedule

FORMAT = 1
# The `region` of a bath that names its atoms, and has no slab.
LISTED = "listed atoms"
# The `region` of a slab holds this if the bath keeps the atoms that it had at the start.
_FROZEN = ", frozen,"
# Times, or fractions of the cell, that differ by a smaller share than this are the same.
_ROUNDING = 1e-9

Record = TypeVar("Record")


@dataclass(frozen=True)
class BathRecord:
    """One bath of a run.

    Attributes:
        name: Its name in the input.
        mode: Its kind of friction and noise.
        temperature_K: The temperature that it is set to.
        tau_fs: Its relaxation time.
        region: Where it acts, in words.
        atoms: The number of its atoms at the start.
        memory_fs: The memory time of its friction, or 0 if that has none.
        variation: How its temperature varies with time, in words.
        settles_ps: The time from which its temperature is constant, or None if it never is.
    """

    name: str
    mode: str
    temperature_K: float
    tau_fs: float
    region: str
    atoms: int
    memory_fs: float = 0.0
    variation: str = ""
    settles_ps: float | None = 0.0

    @property
    def settings(self) -> str:
        """The mode, temperature and memory in words, such as "drude, 330 K, memory 10 fs"."""
        text = f"{self.mode}, {self.temperature_K:g} K{self.variation}"
        if self.memory_fs:
            text += f", memory {self.memory_fs:g} fs"
        return text

    def varies_after(self, time_ps: float) -> bool:
        """Return whether the bath's temperature still changes after this time."""
        if self.settles_ps is None:
            return True
        return self.settles_ps > time_ps * (1 + _ROUNDING)

    @property
    def is_listed(self) -> bool:
        """Whether the bath names its atoms, instead of taking those in a slab."""
        return self.region == LISTED

    @property
    def keeps_its_atoms(self) -> bool:
        """Whether the bath acts on the same atoms throughout, wherever they move."""
        return self.is_listed or _FROZEN in self.region


@dataclass(frozen=True)
class Coupling:
    """Whether a coupling to the environment maps onto a Lindblad dissipator.

    Attributes:
        name: What the report calls the coupling.
        mappable: Whether the mapping is established.
        reason: Why, or why not.
        hbar_gamma_over_kT: The centroid's friction in units of kT / hbar, if there is one.
    """

    name: str
    mappable: bool
    reason: str
    hbar_gamma_over_kT: float | None = None


@dataclass
class Manifest:
    """What a run is. With the samples, it is all that the analysis needs.

    Attributes:
        format: The version of the run folder's format.
        versions: The version of each program that started the run.
        seed: The seed from which every task's random numbers follow.
        input_folder: The folder of the user's input file.
        outside_files: Hashes of the files that the run reads but does not copy.
        nbeads: The number of beads of each ring.
        natoms: The number of atoms.
        temperature_K: The temperature of the trunk's ensemble.
        species: The different labels of the atoms.
        baths: The baths of the branches.
        schedule: The timing, in time steps.
        geometry: The axis, bins and regions by which all branches are measured.
        layout: The shape of each block of a stored row, by name and in order.
        notes: What the user was told about the input.
        perturbations: Each perturbation, in words.
        twins: Whether each branch has an unperturbed twin.
        couplings: The verdict on each coupling to the environment.
        legends: What each measurement needs to read its blocks. In the file, these keys stand
            beside the others.
        mistakes: How many of the first notes are on what the user probably did not mean.
        kinds: A letter for each atom's kind, or "" if its label tells that.
    """

    format: int
    versions: dict[str, str]
    seed: int
    input_folder: str
    outside_files: dict[str, str]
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
    legends: dict[str, list[dict[str, object]]]
    mistakes: int = 0
    kinds: str = ""

    def legend(self, key: str, kind: Callable[..., Record]) -> list[Record]:
        """Return a measurement's entries as objects of `kind`, or none if the run lacks the key."""
        return [kind(**entry) for entry in self.legends.get(key, [])]

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Manifest":
        """Build the manifest from the data of run.json.

        Raises:
            InputError: If the data has another format than this release reads.
        """
        if data.get("format") != FORMAT:
            raise InputError(
                f"the run has format {data.get('format')}; "
                f"this ipi-npi reads format {FORMAT}. Upgrade it"
            )
        field_names = {field.name for field in dataclasses.fields(cls)}
        values = {key: value for key, value in data.items() if key in field_names}
        values["legends"] = {key: value for key, value in data.items() if key not in field_names}

        regions = [Region(**region) for region in data["geometry"]["regions"]]
        values["baths"] = [BathRecord(**bath) for bath in data["baths"]]
        values["couplings"] = [Coupling(**coupling) for coupling in data["couplings"]]
        values["schedule"] = Schedule(**data["schedule"])

        geometry: dict[str, Any] = dict(data["geometry"], regions=regions)
        geometry.setdefault("touching", _count_touching(data, regions))
        for key in ("periodic", "structure_pbc"):
            if key in geometry:
                geometry[key] = tuple(geometry[key])
        values["geometry"] = Geometry(**geometry)
        return cls(**values)

    def to_json(self) -> dict[str, object]:
        """Return the data of run.json."""
        data = asdict(self)
        legends = data.pop("legends")
        return data | legends


def _count_touching(data: dict[str, Any], regions: list[Region]) -> int:
    """Count the paths on which a hot slab meets a cold one, which older manifests do not state."""
    geometry = data["geometry"]
    hot_baths = geometry["hot"]
    is_hot = {}  # for each bath that has a slab, by name
    for index, bath in enumerate(data["baths"]):
        if bath["region"] != LISTED:
            is_hot[bath["name"]] = index in hot_baths

    meetings = 0
    for index, region in enumerate(regions):
        following = regions[(index + 1) % len(regions)]
        if region.name not in is_hot or following.name not in is_hot:
            continue
        # As a fraction of the periodic cell, from -1/2 to 1/2.
        gap = (following.low - region.low - region.width + 0.5) % 1 - 0.5
        if is_hot[region.name] != is_hot[following.name] and abs(gap) < _ROUNDING:
            meetings += 1

    measured_paths = sum(1 for region in regions if region.direction)
    return max(0, min(meetings, geometry["paths"] - measured_paths))
