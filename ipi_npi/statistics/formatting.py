"""Estimates as text."""

import math
from collections.abc import Sequence

from ipi_npi.statistics.estimates import Estimate, Number

_PREFIXES = {
    -18: "a",
    -15: "f",
    -12: "p",
    -9: "n",
    -6: "µ",
    -3: "m",
    0: "",
    3: "k",
    6: "M",
    9: "G",
    12: "T",
}


def prefix_for(size: float) -> tuple[float, str]:
    """The scale and SI prefix that suit a number of this size."""
    exponent = 3 * math.floor(math.log10(size) / 3) if size > 0 and math.isfinite(size) else 0
    exponent = min(max(exponent, min(_PREFIXES)), max(_PREFIXES))
    return 10.0**exponent, _PREFIXES[exponent]


def with_error(estimate: Estimate | Number | None, unit: str = "", prefixed: bool = False) -> str:
    """For instance "3.52 ± 0.21 nW": two digits of the error, and the mean to the same place."""
    number = estimate.to_json() if isinstance(estimate, Estimate) else estimate
    if number is None:
        return "not available"
    mean, sem = number["mean"], number["sem"]
    scale, prefix = prefix_for(max(abs(mean), sem or 0)) if prefixed else (1.0, "")
    if not sem or sem < 1e-9 * abs(mean):
        return f"{mean / scale:.4g} {prefix}{unit}".strip()
    places = max(0, 1 - math.floor(math.log10(sem / scale)))
    if places > 7:
        return f"{mean / scale:.3g} ± {sem / scale:.2g} {prefix}{unit}".strip()
    return f"{mean / scale:.{places}f} ± {sem / scale:.{places}f} {prefix}{unit}".strip()


def unbroken(estimate: Estimate | Number | None, unit: str = "", prefixed: bool = False) -> str:
    """For a page, where it must not be split over two lines."""
    return with_error(estimate, unit, prefixed).replace(" ", "\N{NO-BREAK SPACE}")


def listed(phrases: Sequence[str]) -> str:
    """For instance "a, b and c"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def shortened(name: str, letters: int) -> str:
    return name if len(name) <= letters else f"{name[: letters - 3]}..."


def unit_in_words(suffix: str) -> str:
    """The unit at the end of a key: "angstrom_per_ps" gives "Å/ps"."""
    return (
        suffix.replace("angstrom2", "Å²")
        .replace("angstrom", "Å")
        .replace("_per_", "/")
        .replace("_", " ")
    )
