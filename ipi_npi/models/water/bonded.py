"""The O-H bonds and the H-O-H angle."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ipi_npi.base.arrays import Floats, Reals, Singles
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.base.units import ANGSTROM, KCAL_PER_MOL
from ipi_npi.models.model import Evaluation
from ipi_npi.models.water import qtip4pf, simd
from ipi_npi.models.water.lanes import (
    H1,
    H2,
    OXYGEN,
    ZEROS,
    Triple,
    Triples,
    add_to_atoms,
    add_virial,
    by_molecule,
    dot,
    eight_from,
    inverse_root,
    lane_numbers,
    minus,
    plus,
    polynomial,
    read_atoms,
    times,
)
from ipi_npi.models.water.simd import Vector

_DEPTH = qtip4pf.BOND_DEPTH * KCAL_PER_MOL
_ALPHA = qtip4pf.BOND_ALPHA / ANGSTROM
_LENGTH = qtip4pf.BOND_LENGTH * ANGSTROM
_STIFFNESS = qtip4pf.ANGLE_STIFFNESS * KCAL_PER_MOL
_COSINE, _SINE = (
    math.cos(math.radians(qtip4pf.ANGLE_DEGREES)),
    math.sin(math.radians(qtip4pf.ANGLE_DEGREES)),
)
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in reversed(range(12)))
_ARCTANGENT = tuple((-1) ** n / (2 * n + 1) for n in reversed(range(12)))
# For single precision. The second is 2 atan(x) / x in x^2, and holds from 30 to 180 degrees.
_SHORT_EXPONENTIAL = _EXPONENTIAL[-6:]
_WIDE_ARCTANGENT = tuple(
    Chebyshev.interpolate(lambda x: 2 * np.arctan(x**0.5) / x**0.5, 6, [0, 0.64])
    .convert(kind=Polynomial)
    .coef[::-1]
)


class Bonded:
    def __init__(self, bond: str) -> None:
        self.morse = bond == "morse"

    def add(self, molecules: Floats, totals: Evaluation, per_atom: bool) -> None:
        add_bonded(molecules, self.morse, 1.0, per_atom, *by_molecule(totals))

    def add_local(
        self,
        origins: Floats,
        molecules: Singles,
        weight: float,
        per_atom: bool,
        totals: Sequence[Reals],
    ) -> None:
        add_bonded(molecules, self.morse, weight, per_atom, *totals)


@inlined
def _bond(length: Vector, morse: bool) -> tuple[Vector, Vector]:
    """The energy and its slope."""
    x = _ALPHA * (_LENGTH - length)
    if not morse:
        return _DEPTH * x * x * (1 + x * (1 + 7 / 12 * x)), -_DEPTH * _ALPHA * x * (
            2 + x * (3 + 7 / 3 * x)
        )
    decay = (
        polynomial(_SHORT_EXPONENTIAL, x * (1 / 16))
        if simd.is_single(x)
        else polynomial(_EXPONENTIAL, x * (1 / 16))
    )
    for _ in range(4):
        decay = decay * decay
    return _DEPTH * (1 - decay) * (1 - decay), 2 * _DEPTH * _ALPHA * (1 - decay) * decay


@inlined
def _opening(cosine: Vector, sine: Vector) -> Vector:
    """The angle less its rest value, through the tangents of half and a quarter of it."""
    half = (sine * _COSINE - cosine * _SINE) / (1 + cosine * _COSINE + sine * _SINE)
    if simd.is_single(half):
        return half * polynomial(_WIDE_ARCTANGENT, half * half)
    square = 1 + half * half
    quarter = half / (1 + square * inverse_root(square))
    return 4 * quarter * polynomial(_ARCTANGENT, quarter * quarter)


@inlined
def _terms(u: Triple, v: Triple, morse: bool, used: Vector) -> tuple[Triples, Triple]:
    """For the two bonds `u` and `v`: the pull on each hydrogen and the bending force on each; and three energies."""
    over_u, over_v = inverse_root(dot(u, u)), inverse_root(dot(v, v))
    energy_u, slope_u = _bond(dot(u, u) * over_u, morse)
    energy_v, slope_v = _bond(dot(v, v) * over_v, morse)
    pull_u, pull_v = times(used * slope_u * over_u, u), times(used * slope_v * over_v, v)

    cosine = dot(u, v) * over_u * over_v
    over_sine = inverse_root(1 - cosine * cosine)
    opening = _opening(cosine, (1 - cosine * cosine) * over_sine) * used
    energy_angle, torque = 0.5 * _STIFFNESS * opening * opening, _STIFFNESS * opening * over_sine
    bend_u = times(torque * over_u, minus(times(over_v, v), times(cosine * over_u, u)))
    bend_v = times(torque * over_v, minus(times(over_u, u), times(cosine * over_v, v)))
    return (pull_u, pull_v, bend_u, bend_v), (energy_u, energy_v, energy_angle)


@inlined
def on_hydrogens(u: Triple, v: Triple, morse: bool, weight: float) -> tuple[Triple, Triple]:
    pull_u, pull_v, bend_u, bend_v = _terms(u, v, morse, simd.like(u[0], weight))[0]
    return minus(bend_u, pull_u), minus(bend_v, pull_v)


@kernel
def add_bonded(
    molecules: Reals,
    morse: bool,
    weight: float,
    per_atom: bool,
    forces: Reals,
    energy: Reals,
    energies: Reals,
    virials: Reals,
) -> None:
    # The calls are inlined, so each way of reading lanes gets a loop of its own.
    if molecules.shape[2] % simd.WIDTH:
        _add_lanes(molecules, morse, weight, per_atom, False, forces, energy, energies, virials)
    else:
        _add_lanes(molecules, morse, weight, per_atom, True, forces, energy, energies, virials)


@inlined
def _add_lanes(
    molecules: Reals,
    morse: bool,
    weight: float,
    per_atom: bool,
    adjacent: bool,
    forces: Reals,
    energy: Reals,
    energies: Reals,
    virials: Reals,
) -> None:
    count, _, nbeads = molecules.shape
    numbers, place = lane_numbers(molecules), (0, 0)
    for start in range(0, count * nbeads, simd.WIDTH):
        items, beads, place = eight_from(place[0], place[1], count, nbeads)
        lanes = items, beads, adjacent
        used = weight * simd.is_below(numbers, count * nbeads - start)
        atoms = read_atoms(molecules, lanes)
        u, v = minus(atoms[H1], atoms[OXYGEN]), minus(atoms[H2], atoms[OXYGEN])
        (pull_u, pull_v, bend_u, bend_v), (energy_u, energy_v, energy_angle) = _terms(
            u, v, morse, used
        )
        on_first, on_second = minus(bend_u, pull_u), minus(bend_v, pull_v)
        add_to_atoms(forces, lanes, (times(-1.0, plus(on_first, on_second)), on_first, on_second))
        if per_atom:
            simd.add(
                energy, (ZEROS, beads, lanes[2]), 0, (used * (energy_u + energy_v) + energy_angle,)
            )
            # The hydrogens hold the energy. They do the moving, so this gives the heat current the least noise.
            middle = times(0.5, plus(u, v))
            for atom, bond, pull, bend, stored in (
                (H1, u, pull_u, bend_u, energy_u),
                (H2, v, pull_v, bend_v, energy_v),
            ):
                simd.add(energies, lanes, atom, (used * stored + 0.5 * energy_angle,))
                add_virial(virials, lanes, atom, minus(bond, middle), bend)
                add_virial(virials, lanes, OXYGEN, times(-1.0, bond), pull)
            add_virial(virials, lanes, OXYGEN, middle, plus(bend_u, bend_v))
