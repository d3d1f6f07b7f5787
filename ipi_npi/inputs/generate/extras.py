"""The flags of `init` and `convert` that choose the baths' kind and the route to a conductivity."""

import math
from dataclasses import asdict, dataclass, fields

from ipi_npi.base.errors import InputError


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


@dataclass(frozen=True)
class Extras:
    """Each field is a flag, and fills the template dnemd.xml. Times are in picoseconds, temperatures in kelvin."""

    bath: str | None = None
    memory_time: float | None = None
    ramp: float | None = None
    step_at: float | None = None
    sine: float | None = None
    period: float | None = None
    spectrum: bool = False
    green_kubo: bool = False

    def check_extras(self, has_baths: bool) -> None:
        for name in ("memory_time", "ramp", "step_at", "sine", "period"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"{_flag(name)} must be positive and finite, not {value}")
        for name, value in self.extras().items():
            if value and has_baths == (name == "green_kubo"):
                needs = (
                    "needs branches with no baths"
                    if has_baths
                    else "needs two baths, from --hot and --cold"
                )
                raise InputError(f"{_flag(name)} {needs}")
        if bool(self.memory_time) != (self.bath == "drude"):
            raise InputError("--bath drude and --memory-time need each other")
        if bool(self.sine) != bool(self.period):
            raise InputError("--sine and --period need each other")
        variations = [_flag(name) for name in ("ramp", "step_at", "sine") if getattr(self, name)]
        if len(variations) + (self.bath == "quantum") > 1:
            raise InputError(
                f"{variations[0]} does not go with {[*variations, '--bath quantum'][1]}"
            )

    def usual_discard(self, duration: float) -> float:
        """Green-Kubo's branches start in equilibrium; others need time after their baths have settled."""
        settled = self.ramp or self.step_at or 0.0
        return (
            0.0
            if self.green_kubo
            else duration / 4
            if settled >= duration
            else settled + (duration - settled) / 4
        )

    def extras(self) -> dict[str, str | float | None]:
        return {item.name: getattr(self, item.name) for item in fields(Extras)}


NO_EXTRAS = asdict(Extras())
