"""Estimates and names as text."""

import math
from collections.abc import Iterable, Sequence

from ipi_npi.statistics.doubts import Doubt
from ipi_npi.statistics.estimates import Estimate, Number

NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"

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
# An error this much smaller than its mean is rounding alone.
_ROUNDING = 1e-9
# Beyond these, a number is written with a power of ten.
_MOST_DECIMALS = 7
_LARGEST_PLAIN_ERROR = 1e5
# The words that stand for units at the end of a key of the summary, with their symbols.
_SYMBOLS = {
    "W": "W",
    "K": "K",
    "eV": "eV",
    "m": "m",
    "m2": "m²",
    "cm": "cm",
    "angstrom": "Å",
    "angstrom2": "Å²",
    "angstrom3": "Å³",
    "s": "s",
    "ps": "ps",
    "fs": "fs",
}


def prefix_for(size: float) -> tuple[float, str]:
    """Return the scale and the SI prefix that suit a number of this size, such as (1e-9, "n")."""
    if not (size > 0 and math.isfinite(size)):
        return 1.0, ""
    exponent = 3 * math.floor(math.log10(size) / 3)
    exponent = min(max(exponent, min(_PREFIXES)), max(_PREFIXES))
    return 10.0**exponent, _PREFIXES[exponent]


def with_error(estimate: Estimate | Number | None, unit: str = "", prefixed: bool = False) -> str:
    """Write an estimate as "3.52 ± 0.21 nW": two digits of the error, the mean to the same place.

    Args:
        estimate: A scalar, as an object or as summary.json gives it.
        unit: The unit of its numbers.
        prefixed: Whether the unit may take an SI prefix.
    """
    number = estimate.to_json() if isinstance(estimate, Estimate) else estimate
    if number is None:
        return "not available"
    mean = number["mean"]
    sem = number["sem"] or 0.0
    scale, prefix = prefix_for(max(abs(mean), sem)) if prefixed else (1.0, "")
    return f"{_digits(mean / scale, sem / scale)} {prefix}{unit}".strip()


def _digits(mean: float, sem: float) -> str:
    if sem == 0 or sem < _ROUNDING * abs(mean):
        return f"{mean:.4g}"
    decimals = max(0, 1 - math.floor(math.log10(sem)))
    if decimals > _MOST_DECIMALS or sem >= _LARGEST_PLAIN_ERROR:
        orders_above_error = math.floor(math.log10(max(abs(mean) / sem, 1)))
        return f"{mean:.{orders_above_error + 3}g} ± {sem:.2g}"
    return f"{mean:.{decimals}f} ± {sem:.{decimals}f}"


def unbroken(estimate: Estimate | Number | None, unit: str = "", prefixed: bool = False) -> str:
    """Write an estimate as `with_error` does, with spaces at which a page cannot break the line."""
    return with_error(estimate, unit, prefixed).replace(" ", NO_BREAK_SPACE)


def doubts_in_brief(doubts: Iterable[Doubt]) -> str:
    """Return the labels that stand beside a number, the worst first: "not steady; paths differ"."""
    worst_first = sorted(doubts, key=lambda doubt: doubt.severity)
    return "; ".join(dict.fromkeys(doubt.label for doubt in worst_first if doubt.label))


def listed(phrases: Sequence[str]) -> str:
    """Join phrases as "a, b and c"."""
    if len(phrases) < 2:
        return "".join(phrases)
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"


def shortened(name: str, letters: int) -> str:
    """Cut a name that is longer than `letters`, and end it with dots."""
    if len(name) <= letters:
        return name
    return f"{name[: letters - 3]}..."


def unit_of_key(key: str) -> str:
    """Return the unit that ends a key, or "": "conductivity_W_per_m_K" gives "W/m/K"."""
    words = key.split("_")
    start = len(words)
    while start > 1 and words[start - 1] in (*_SYMBOLS, "per"):
        start -= 1
    above, _, below = " ".join(words[start:]).partition("per")
    numerator = " ".join(_SYMBOLS[word] for word in above.split())
    divisors = [_SYMBOLS[word] for word in below.split() if word != "per"]
    return "/".join([numerator or "1", *divisors]) if divisors else numerator


def unit_in_words(suffix: str) -> str:
    """Spell out the unit at the end of a key: "angstrom_per_ps" gives "Å/ps"."""
    with_symbols = suffix.replace("angstrom2", "Å²").replace("angstrom", "Å")
    return with_symbols.replace("_per_", "/").replace("_", " ")
