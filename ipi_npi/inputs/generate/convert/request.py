"""What the user asks of `convert`."""

import math
from dataclasses import dataclass, field

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError
from ipi_npi.inputs.generate.extras import Extras


@dataclass(frozen=True)
class Request(Extras):
    """Each field is a flag, and None leaves the choice open. Times are in picoseconds, temperatures in kelvin."""

    hot: float | None = None
    cold: float | None = None
    axis: str | None = None
    tau: float | None = None
    branches: int | None = None
    equilibration: float | None = None
    spacing: float | None = None
    duration: float | None = None
    discard: float | None = None
    beads: int | None = None
    client: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        largest = {"beads": limits.BEADS, "branches": limits.BRANCHES}
        for name in ("hot", "cold", "tau", "branches", "spacing", "duration", "beads"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"--{name} must be positive and finite, not {value}")
            if value and value > largest.get(name, math.inf):
                raise InputError(f"--{name} must be at most {largest[name]:,}, not {value:,}")
        if (self.hot is None) != (self.cold is None):
            raise InputError("--hot and --cold need each other")
        if self.hot and self.cold and self.hot < self.cold:
            raise InputError("--hot must not be below --cold")
        for name in ("axis", "tau"):
            if getattr(self, name) and not self.has_baths:
                raise InputError(f"--{name} belongs to the baths, so it needs --hot and --cold")
        self.check_extras(self.has_baths)
        if self.discard and self.duration and self.discard >= self.duration:
            raise InputError("--discard must be shorter than --duration")

    @property
    def has_baths(self) -> bool:
        return self.hot is not None
