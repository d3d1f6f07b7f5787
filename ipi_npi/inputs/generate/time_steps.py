"""The time steps of the templates. docs/performance.md has the measurements behind them."""

import math
from dataclasses import dataclass

# In picoseconds, by the largest P T / 300 K that they serve: the outer step, and the longest for close pairs.
_WIRE = {2: (0.004, 0.001), 16: (0.002, 0.0007), 64: (0.002, 0.0004)}
_BULK = {
    2: (0.0025, 0.001),
    8: (0.002, 0.0007),
    16: (0.00125, 0.0007),
    32: (0.001, 0.0004),
    64: (0.0005, 0.0004),
}
# With no level for close pairs, all forces between molecules share the outer step.
_TWO_LEVELS = {
    2: (0.001, 0.001),
    16: (0.000625, 0.0007),
    32: (0.0005, 0.0005),
    64: (0.0004, 0.0004),
}
_BOND_SUBSTEPS = 3
_PLAIN_STEP, _HYDROGEN_STEP = 0.0005, 0.005
# A trunk a few kelvin warmer needs no other steps.
_LEEWAY = 1.05


@dataclass(frozen=True)
class Steps:
    timestep: float  # in picoseconds
    substeps: tuple[int, ...]  # as <nmts>


def plain_step(stiffness: float) -> float:
    """One step for all forces, in which the fastest internal mode turns no further than at P = 32 and 0.5 fs."""
    return _PLAIN_STEP / _halvings(stiffness, 32)


def hydrogen_step(stiffness: float) -> float:
    """Para-hydrogen has no stiff bond. Its step holds to 64 beads at 17 K."""
    return _HYDROGEN_STEP / _halvings(stiffness, _LEEWAY * 64 * 17 / 300)


def nested_steps(stiffness: float, is_bulk: bool, levels: int, timestep: float | None) -> Steps:
    """`stiffness` is P T / 300 K."""
    table = _TWO_LEVELS if levels == 2 else _BULK if is_bulk else _WIRE
    outer, pairs = next(
        (steps for most, steps in table.items() if stiffness <= _LEEWAY * most), table[64]
    )
    shorter = _halvings(stiffness, _LEEWAY * 64)
    timestep, pairs = timestep or outer / shorter, pairs / shorter
    counts = [_odd_count(timestep / pairs)] * (levels - 2)
    bonds = _odd_count(_BOND_SUBSTEPS * timestep / (pairs * math.prod(counts)))
    return Steps(timestep, (1, *counts, max(bonds, _BOND_SUBSTEPS)))


def _halvings(stiffness: float, most: float) -> int:
    return int(2 ** max(0, math.ceil(math.log2(stiffness / most))))


def _odd_count(ratio: float) -> int:
    """With odd counts the thermostat acts in the middle of a sub-step, where BAOAB's positions are exact."""
    return 2 * math.ceil((ratio - 1) / 2 - 1e-9) + 1
