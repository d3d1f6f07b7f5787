"""A bath's temperature as a function of time, in atomic units."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from ipi_npi.base import validate
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Tag, Value

# The tags that each shape needs, and those that it may have besides.
_NEEDED = {"ramp": ("duration",), "step": ("start",), "sine": ("amplitude", "period")}
_OPTIONAL = {"ramp": ("start", "initial"), "step": ("initial",), "sine": ("start",)}


@dataclass(kw_only=True)
class Variation(Tag):
    """Makes a bath's temperature change with the time since the branch point."""

    shape: Annotated[
        Literal["ramp", "step", "sine"],
        Attribute(
            "ramp goes linearly from <initial> to the bath's <temperature>, and step jumps there. "
            "sine swings around the bath's <temperature>."
        ),
    ] = "ramp"
    start: Annotated[float, Value("When the change begins.", "time", validate.not_negative)] = 0.0
    initial: Annotated[
        float,
        Value(
            "For ramp and step: the temperature before. 0 takes the trunk's.",
            "temperature",
            validate.not_negative,
        ),
    ] = 0.0
    duration: Annotated[
        float, Value("For ramp: how long it takes.", "time", validate.not_negative)
    ] = 0.0
    amplitude: Annotated[
        float,
        Value("For sine. A negative one makes it fall first.", "temperature", validate.finite),
    ] = 0.0
    period: Annotated[float, Value("For sine.", "time", validate.not_negative)] = 0.0

    def check(self) -> None:
        """Refuse a missing tag that the shape needs, and a given one that it would ignore."""
        needed = _NEEDED[self.shape]
        allowed = needed + _OPTIONAL[self.shape]
        for name in ("start", "initial", "duration", "amplitude", "period"):
            is_given = getattr(self, name) != 0
            if name in needed and not is_given:
                raise InputError(
                    f"<variation shape='{self.shape}'> needs a <{name}> that is not zero",
                    "variation",
                )
            if is_given and name not in allowed:
                raise InputError(
                    f"<{name}> has no meaning for <variation shape='{self.shape}'>",
                    "variation",
                    name,
                )

    @property
    def end(self) -> float:
        """The time after which the temperature is constant. For a sine it is infinite."""
        return math.inf if self.shape == "sine" else self.start + self.duration

    def at(self, time: float, temperature: float) -> float:
        """Return kT at `time` for a bath whose own <temperature> is T.

        With t the time since <start>, or 0 before it:

            sine:  T + amplitude sin(2 pi t / period)
            ramp:  initial + (T - initial) min(t / duration, 1)

        A step is a ramp of no duration.
        """
        elapsed = time - self.start
        if self.shape == "sine":
            phase = 2 * math.pi * max(elapsed, 0) / self.period
            return temperature + self.amplitude * math.sin(phase)
        if elapsed >= self.duration:
            return temperature
        if elapsed <= 0:
            return self.initial
        return self.initial + (temperature - self.initial) * (elapsed / self.duration)
