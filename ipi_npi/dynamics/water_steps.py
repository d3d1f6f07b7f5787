"""The innermost level in compiled calls, where it holds only water's bonds and angles in single precision.

Molecules do not interact on that level, so each takes all its sub-steps while it lies in the nearest cache.
"""

from collections.abc import Sequence

import numpy as np

from ipi_npi.base.arrays import Floats, Singles
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.dynamics import moves
from ipi_npi.dynamics.levels import DoubleLevels, SingleLevels
from ipi_npi.models.model import LocalRings
from ipi_npi.models.water import folded, simd
from ipi_npi.models.water.bonded import add_bonded, on_hydrogens
from ipi_npi.models.water.lanes import Triple, minus
from ipi_npi.models.water.single import SingleWater, find_origins, localise
from ipi_npi.rings.ring import Rings

_WIDTH = simd.WIDTH
# The mass of each row, the cell's lengths, whether bonds are Morse's, their weight, the transforms' matrices, and
# an entry for each block of beads. A tuple's length is part of its type, so each size of ring gets its own code.
Constants = tuple[Floats, Floats, bool, float, Singles, Singles, tuple[int, ...]]


class WaterSteps:
    """Holds the beads and their forces at the present positions, which nothing else may move."""

    def __init__(
        self,
        rings: Rings,
        count: int,
        levels: SingleLevels,
        bonds: SingleWater,
        drifts: tuple[Floats, Floats],
    ) -> None:
        assert bonds.lone_bonds
        self.count, (half, whole) = count, drifts
        self._outer = [[item for item in due if item[0] is not bonds] for due in levels.due]
        weight, is_folded = levels.due[-1][0][1], rings.nbeads % folded.BEADS_MULTIPLE == 0
        matrices = (
            folded.quarters(rings.to_beads) if is_folded else (levels.to_beads, levels.to_modes)
        )
        blocks = (0,) * (rings.nbeads // folded.BEADS_MULTIPLE if is_folded else 1)
        self._constants = (
            rings.masses.repeat(3),
            levels.lengths,
            bonds.lone_bonds.morse,
            weight,
            *matrices,
            blocks,
        )
        self._kernel = _by_molecule if is_folded else _all_at_once
        beads, self._forces = np.zeros((2, len(rings.masses), 3, rings.nbeads), np.float32)
        self._local, self._is_current = LocalRings(np.zeros((len(rings.masses), 3)), beads), False
        self._all = np.array([whole] * count)
        self._before, self._after = (
            np.array([whole] * (count // 2) + [half]),
            np.array([half] + [whole] * (count // 2)),
        )

    def across(
        self, positions: Floats, momenta: Floats, first_kick: float, kick: float, depth: int
    ) -> None:
        self._run(positions, momenta, first_kick, kick, self._all, depth)

    def to_the_middle(
        self, positions: Floats, momenta: Floats, first_kick: float, kick: float
    ) -> None:
        self._run(positions, momenta, first_kick, kick, self._before, None)

    def from_the_middle(self, positions: Floats, momenta: Floats, kick: float, depth: int) -> None:
        self._run(positions, momenta, 0.0, kick, self._after, depth)

    def kick(self, positions: Floats, momenta: Floats, dt: float) -> None:
        self._run(positions, momenta, dt, 0.0, self._all[:0], None)

    def _run(
        self,
        positions: Floats,
        momenta: Floats,
        first_kick: float,
        kick: float,
        drifts: Floats,
        depth: int | None,
    ) -> None:
        """Kick and drift in turn. With a `depth`, end with the forces of that depth."""
        if not self._is_current:
            self._is_current = True
            self._run(positions, momenta, 0.0, 0.0, self._all[:0], 0)
        local, forces, evaluate = self._local, self._forces, depth is not None
        self._kernel(
            positions,
            momenta,
            first_kick,
            kick,
            drifts,
            evaluate,
            self._constants,
            local.origins,
            local.beads,
            forces,
        )
        for model, weight in [] if depth is None else self._outer[depth]:
            model.push(local, weight, forces)


def water_steps(
    rings: Rings,
    substeps: Sequence[int],
    levels: DoubleLevels | SingleLevels,
    fixcom: bool,
    drifts: tuple[Floats, Floats],
) -> WaterSteps | None:
    """None where the general steps are needed. `drifts` are for half a sub-step and for a whole one."""
    if not isinstance(levels, SingleLevels) or len(substeps) == 1 or len(levels.due[-1]) != 1:
        return None
    (bonds, _), is_odd = levels.due[-1][0], all(count % 2 for count in substeps)
    if not (
        isinstance(bonds, SingleWater)
        and bonds.lone_bonds
        and is_odd
        and rings.free.all()
        and not fixcom
    ):
        return None
    has_one_weight = all(levels.due[-1][0] in due for due in levels.due)
    return WaterSteps(rings, substeps[-1], levels, bonds, drifts) if has_one_weight else None


@kernel
def _all_at_once(
    positions: Floats,
    momenta: Floats,
    first_kick: float,
    kick: float,
    drifts: Floats,
    evaluate: bool,
    constants: Constants,
    origins: Floats,
    beads: Singles,
    forces: Singles,
) -> None:
    masses, lengths, morse, weight, to_beads, to_modes, _ = constants
    nbeads = positions.shape[2]
    rows, molecules = (len(masses), nbeads), (len(masses) // 9, 9, nbeads)
    modes = np.empty_like(forces) if nbeads > 1 else forces
    for step in range(max(len(drifts), 1)):
        dt = kick if step else first_kick
        if nbeads > 1:
            np.dot(forces.reshape(rows), to_modes, modes.reshape(rows))
        if len(drifts):
            moves.kick_and_drift(
                positions.reshape(rows),
                momenta.reshape(rows),
                modes.reshape(rows),
                dt,
                masses,
                drifts[step],
            )
        else:
            moves.kick(momenta.ravel(), modes.ravel(), dt)
        if evaluate or step < len(drifts) - 1:
            localise(positions, lengths, origins, modes if nbeads > 1 else beads)
            if nbeads > 1:
                np.dot(modes.reshape(rows), to_beads, beads.reshape(rows))
            totals = forces.reshape(molecules)
            totals[:] = 0
            add_bonded(
                beads.reshape(molecules), morse, weight, False, totals, totals, totals, totals
            )


@inlined
def _rows(array: Singles, at: int, nbeads: int) -> Triple:
    return (
        simd.load_wide(array, at),
        simd.load_wide(array, at + nbeads),
        simd.load_wide(array, at + 2 * nbeads),
    )


@inlined
def _set_bonded(
    beads: Singles, forces: Singles, at: int, nbeads: int, morse: bool, weight: float, whole: bool
) -> None:
    """Unless the molecule is `whole`, its hydrogens are counted from its oxygen, whose rows are left out."""
    for place in range(at, at + nbeads, 2 * _WIDTH):
        u, v = _rows(beads, place + 3 * nbeads, nbeads), _rows(beads, place + 6 * nbeads, nbeads)
        if whole:
            oxygen = _rows(beads, place, nbeads)
            u, v = minus(u, oxygen), minus(v, oxygen)
        first, second = on_hydrogens(u, v, morse, weight)
        for axis in range(3):
            simd.store(forces, place + axis * nbeads, 0 - first[axis] - second[axis])
            simd.store(forces, place + (3 + axis) * nbeads, first[axis])
            simd.store(forces, place + (6 + axis) * nbeads, second[axis])


@inlined
def _kick_and_drift(
    positions: Floats,
    momenta: Floats,
    first_row: int,
    forces: Singles,
    dt: float,
    masses: Floats,
    free: Floats,
    modes: Singles,
    nbeads: int,
) -> None:
    for mode in range(0, nbeads, _WIDTH):
        pp, pq = simd.load(free, mode), simd.load(free, nbeads + mode)
        qp, qq = simd.load(free, 2 * nbeads + mode), simd.load(free, 3 * nbeads + mode)
        for atom in range(3):
            row = first_row + 3 * atom
            pull, speed = pq * simd.broadcast(masses, row), qp * (1 / masses[np.uint64(row)])
            for axis in range(3):
                own, place = (3 * atom + axis) * nbeads + mode, (row + axis) * nbeads + mode
                p = simd.load(momenta, place) + dt * simd.to_double(simd.load(forces, own))
                q = simd.load(positions, place)
                p, q = pp * p + pull * q, speed * p + qq * q
                simd.store(momenta, place, p)
                simd.store(positions, place, q)
                simd.store(modes, own, simd.to_single(q))


@kernel
def _by_molecule(
    positions: Floats,
    momenta: Floats,
    first_kick: float,
    kick: float,
    drifts: Floats,
    evaluate: bool,
    constants: Constants,
    origins: Floats,
    beads: Singles,
    forces: Singles,
) -> None:
    masses, lengths, morse, weight, to_beads, to_modes, blocks = constants
    nbeads = len(blocks) * folded.BEADS_MULTIPLE
    size, root = 9 * nbeads, np.sqrt(nbeads)
    work = np.zeros((5, 9, nbeads), np.float32)
    modes, pushes, own_beads, own_forces, scratch = work[0], work[1], work[2], work[3], work[4]
    for oxygen in range(0, len(positions), 3):
        at = 3 * oxygen * nbeads
        if first_kick:
            folded.to_modes(forces, at, 0, to_modes, nbeads // 2, scratch, pushes)
        for step in range(len(drifts)):
            _kick_and_drift(
                positions,
                momenta,
                3 * oxygen,
                pushes,
                kick if step else first_kick,
                masses,
                drifts[step],
                modes,
                nbeads,
            )
            if step == len(drifts) - 1:
                break
            for axis in range(3):
                turn = root * lengths[axis]
                for atom in range(1, 3):
                    row = 3 * atom + axis
                    for mode in range(0, nbeads, _WIDTH):
                        bond = simd.load(modes, row * nbeads + mode) - simd.load(
                            modes, axis * nbeads + mode
                        )
                        simd.store(scratch, row * nbeads + mode, bond)
                    apart = positions[oxygen + atom, axis, 0] - positions[oxygen, axis, 0]
                    scratch[row, 0] = apart - turn * np.rint(apart / turn)
            folded.to_beads(scratch, 3, to_beads, nbeads // 2, own_beads, 0)
            _set_bonded(own_beads, own_forces, 0, nbeads, morse, weight, False)
            folded.to_modes(own_forces, 0, 3, to_modes, nbeads // 2, scratch, pushes)
            for place in range(0, 3 * nbeads, _WIDTH):
                simd.store(
                    pushes,
                    place,
                    0
                    - simd.load(pushes, place + 3 * nbeads)
                    - simd.load(pushes, place + 6 * nbeads),
                )
        if not len(drifts):
            for place in range(0, size, _WIDTH):
                simd.add_at(
                    momenta, at + place, first_kick * simd.to_double(simd.load(pushes, place))
                )
                simd.store(modes, place, simd.to_single(simd.load(positions, at + place)))
        if evaluate:
            find_origins(positions, lengths, oxygen, oxygen + 3, origins)
            for atom in range(3):
                for axis in range(3):
                    modes[3 * atom + axis, 0] = (
                        positions[oxygen + atom, axis, 0] - root * origins[oxygen + atom, axis]
                    )
            folded.to_beads(modes, 0, to_beads, nbeads // 2, beads, at)
            _set_bonded(beads, forces, at, nbeads, morse, weight, True)
