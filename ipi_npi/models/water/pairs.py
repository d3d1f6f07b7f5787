"""The real-space energy of pairs of molecules. A switch on their O-O distance fades their Coulomb energy out."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import gammainc

from ipi_npi.base.arrays import Floats, Ints, Reals, Singles
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.base.units import ANGSTROM
from ipi_npi.models.model import Evaluation
from ipi_npi.models.water import qtip4pf, simd
from ipi_npi.models.water.lanes import (
    CHARGES,
    H_WEIGHT,
    O_WEIGHT,
    OXYGEN,
    ZEROS,
    Series,
    Triple,
    Triples,
    add_to_atoms,
    add_virial,
    by_molecule,
    column_of,
    dot,
    eight_from,
    inverse_root,
    lane_numbers,
    minus,
    plus,
    plus_times,
    read_atoms,
    read_triple,
    times,
)
from ipi_npi.models.water.near import Switch, lennard_jones, push_near
from ipi_npi.models.water.neighbours import Neighbours, bounding_spheres, local_spheres
from ipi_npi.models.water.simd import Vector

_LONGEST_BOND = 1.1 * ANGSTROM
# The series of the energy and of the force, and the slope and offset that take r^2 to their variable.
Screening = tuple[Series, ...]


class Pairs:
    """`near` adds Lennard-Jones and q q / r; `far` adds -q q erf(alpha r) / r, also within a molecule.

    With `fades_all`, the switch acts on Lennard-Jones too.
    """

    def __init__(
        self,
        lengths: Floats,
        switch: tuple[float, float],
        alpha: float,
        degree: int,
        near: bool,
        far: bool,
        skin: float,
        fades_all: bool = False,
    ) -> None:
        self._neighbours = Neighbours(
            lengths, max(switch[1], 0 if fades_all else qtip4pf.CUTOFF * ANGSTROM), skin
        )
        self._screening, self._scaled_screening = _screening(
            alpha, switch[1] + 2 * _LONGEST_BOND, degree
        )
        self._switch, self._near, self._far = (
            (switch[0] ** 2, switch[1] ** 2, float(fades_all)),
            near,
            far,
        )

    def add(self, molecules: Floats, totals: Evaluation, per_atom: bool) -> None:
        pairs, images = self._neighbours.find(*bounding_spheres(molecules), local=False)
        self._add(molecules, pairs, images, 1.0, self._screening, per_atom, by_molecule(totals))

    def add_local(
        self,
        origins: Floats,
        molecules: Singles,
        weight: float,
        per_atom: bool,
        totals: Sequence[Reals],
    ) -> None:
        """Each molecule's positions are counted from its oxygen's centroid, which is among the atoms' `origins`."""
        pairs, images = self._neighbours.find(*local_spheres(origins, molecules), local=True)
        if self._far or per_atom:
            self._add(
                molecules, pairs, images, weight, self._scaled_screening, per_atom, tuple(totals)
            )
        else:
            push_near(molecules, pairs, images, weight, self._switch, totals[0])

    def _add(
        self,
        molecules: Reals,
        pairs: Ints,
        images: Reals,
        weight: float,
        screening: Screening,
        per_atom: bool,
        totals: tuple[Reals, ...],
    ) -> None:
        shared = self._switch, screening, per_atom, totals
        _add(molecules, pairs, images, self._near, self._far, weight, *shared)
        if self._far:
            # A molecule's pair with itself counts each two sites twice.
            pairs, images = _own_pairs(len(molecules), molecules.dtype)
            _add(molecules, pairs, images, False, True, 0.5 * weight, *shared)


@functools.cache
def _own_pairs(count: int, precision: np.dtype) -> tuple[Ints, Reals]:
    return np.arange(count).repeat(2).reshape(-1, 2), np.zeros((count, 3, 1), precision)


@functools.cache
def _screening(alpha: float, longest: float, degree: int) -> tuple[Screening, Screening]:
    """-erf(alpha r) / r and its force over r, as polynomials. The energy is the fit's integral.

    The first is in r^2. The second is in a variable from -1 to 1, where single precision suffers no cancellation.
    """
    fit = Chebyshev.interpolate(
        lambda x: -gammainc(1.5, alpha**2 * x) / x**1.5, degree, [0, longest**2]
    )
    push = fit.convert(kind=Polynomial)
    energy = -push.integ() / 2 - 2 * alpha / np.sqrt(np.pi)
    scaled = [series.convert(domain=[0, longest**2]) for series in (energy, push)]
    plain_series, scaled_series = (
        [tuple(x.coef[::-1].tolist()) for x in both] for both in ((energy, push), scaled)
    )
    return (*plain_series, (1.0, 0.0)), (*scaled_series, (2 / longest**2, -1.0))


@inlined
def _charge_sites(atoms: Triples, origin: Triple) -> Triples:
    """H, H and M, counted from `origin`."""
    oxygen, first, second = (
        minus(atoms[0], origin),
        minus(atoms[1], origin),
        minus(atoms[2], origin),
    )
    return first, second, plus(times(O_WEIGHT, oxygen), times(H_WEIGHT, plus(first, second)))


@inlined
def _three_polynomials(coefficients: Series, x: Triple) -> Triple:
    # Side by side, each one's steps fill the waits of the others.
    a = b = c = simd.like(x[0], coefficients[0])
    for index in range(1, len(coefficients)):
        a, b, c = (
            a * x[0] + coefficients[index],
            b * x[1] + coefficients[index],
            c * x[2] + coefficients[index],
        )
    return a, b, c


@inlined
def _site_with_molecule(
    own: Triple,
    charge: float,
    others: Triples,
    on_others: Triples,
    terms: tuple[bool, bool, tuple[Series, ...], bool],
) -> tuple[Vector, Triple, Triples]:
    """The energy, the force on the site, and `on_others` less the force on each of them."""
    near, far, screening, needs_energy = terms
    a, b, c = minus(own, others[0]), minus(own, others[1]), minus(own, others[2])
    squares, zero = (dot(a, a), dot(b, b), dot(c, c)), simd.like(own[0], 0.0)
    arguments: Triple = squares
    if simd.is_single(zero):
        slope, offset = screening[2]
        arguments = (
            squares[0] * slope + offset,
            squares[1] * slope + offset,
            squares[2] * slope + offset,
        )
    pushes = _three_polynomials(screening[1], arguments) if far else (zero, zero, zero)
    energies = (
        _three_polynomials(screening[0], arguments) if far and needs_energy else (zero, zero, zero)
    )
    if near:
        x, y, z = inverse_root(squares[0]), inverse_root(squares[1]), inverse_root(squares[2])
        energies, pushes = (
            plus(energies, (x, y, z)),
            plus(pushes, (x * x * x, y * y * y, z * z * z)),
        )
    charges = charge * CHARGES[0], charge * CHARGES[1], charge * CHARGES[2]
    x, y, z = charges[0] * pushes[0], charges[1] * pushes[1], charges[2] * pushes[2]
    on_others = (
        plus_times(on_others[0], x, a),
        plus_times(on_others[1], y, b),
        plus_times(on_others[2], z, c),
    )
    energy = charges[0] * energies[0] + charges[1] * energies[1] + charges[2] * energies[2]
    return energy, plus_times(plus_times(times(x, a), y, b), z, c), on_others


@inlined
def _on_atoms(weight: Vector, oxygen: Triple, first: Triple, second: Triple, m: Triple) -> Triples:
    shared = times(H_WEIGHT, m)
    return (
        plus(oxygen, times(weight * O_WEIGHT, m)),
        times(weight, plus(first, shared)),
        times(weight, plus(second, shared)),
    )


@kernel
def _add(
    molecules: Reals,
    pairs: Ints,
    images: Reals,
    near: bool,
    far: bool,
    share: float,
    switch: Switch,
    screening: Screening,
    per_atom: bool,
    totals: tuple[Reals, ...],
) -> None:
    # The calls are inlined, so each way of reading lanes gets a loop of its own.
    if molecules.shape[2] % simd.WIDTH:
        _add_lanes(
            molecules, pairs, images, near, far, share, switch, screening, per_atom, totals, False
        )
    else:
        _add_lanes(
            molecules, pairs, images, near, far, share, switch, screening, per_atom, totals, True
        )


@inlined
def _add_lanes(
    molecules: Reals,
    pairs: Ints,
    images: Reals,
    near: bool,
    far: bool,
    share: float,
    switch: Switch,
    screening: Screening,
    per_atom: bool,
    totals: tuple[Reals, ...],
    adjacent: bool,
) -> None:
    forces, energy, energies, virials = totals
    nbeads, over_width = molecules.shape[2], 1 / (switch[1] - switch[0])
    numbers, place = lane_numbers(molecules), (0, 0)
    zero = simd.like(numbers, 0.0)
    for start in range(0, len(pairs) * nbeads, simd.WIDTH):
        items, beads, place = eight_from(place[0], place[1], len(pairs), nbeads)
        left, right = (
            (column_of(pairs, items, 0), beads, adjacent),
            (column_of(pairs, items, 1), beads, adjacent),
        )
        filled = simd.is_below(numbers, len(pairs) * nbeads - start)
        used = share * filled
        left_atoms, right_atoms = read_atoms(molecules, left), read_atoms(molecules, right)
        origin = plus(right_atoms[OXYGEN], read_triple(images, (items, ZEROS, False), 0))
        separation = minus(left_atoms[OXYGEN], origin)
        square = dot(separation, separation)
        stored, push = lennard_jones(square, filled, share) if near else (zero, zero)
        faded = simd.smaller(simd.larger((square - switch[0]) * over_width, 0.0), 1.0)
        fading = simd.total(faded)
        switched = zero
        if switch[2]:
            stored, push, switched = (
                zero,
                push * (1 - faded * faded * (3 - 2 * faded)),
                stored * (1 / share),
            )
        if fading == simd.WIDTH and not per_atom:
            simd.add(forces, left, 0, times(push, separation))
            simd.add(forces, right, 0, times(0 - push, separation))
            continue

        own, others = (
            _charge_sites(left_atoms, origin),
            _charge_sites(right_atoms, right_atoms[OXYGEN]),
        )
        terms, nothing = (near, far, screening, per_atom or fading > 0), (zero, zero, zero)
        energy_a, a, on_others = _site_with_molecule(
            own[0], CHARGES[0], others, (nothing, nothing, nothing), terms
        )
        energy_b, b, on_others = _site_with_molecule(own[1], CHARGES[1], others, on_others, terms)
        energy_c, c, on_others = _site_with_molecule(own[2], CHARGES[2], others, on_others, terms)
        coulomb, weight = (
            energy_a + energy_b + energy_c + switched,
            (1 - faded * faded * (3 - 2 * faded)) * used,
        )
        on_oxygen = times(push + 12 * over_width * faded * (1 - faded) * used * coulomb, separation)
        on_left, on_right = (
            _on_atoms(weight, on_oxygen, a, b, c),
            _on_atoms(0 - weight, times(-1.0, on_oxygen), *on_others),
        )
        add_to_atoms(forces, left, on_left)
        add_to_atoms(forces, right, on_right)
        if per_atom:
            stored, middle = stored + weight * coulomb, times(0.5, separation)
            simd.add(energy, (ZEROS, beads, adjacent), 0, (stored,))
            left_arms = middle, minus(own[0], middle), minus(own[1], middle)
            right_arms = times(-1.0, middle), minus(others[0], middle), minus(others[1], middle)
            for lanes, arms, on_atoms in (
                (left, left_arms, on_left),
                (right, right_arms, on_right),
            ):
                simd.add(energies, lanes, OXYGEN, (0.5 * stored,))
                for atom in range(3):
                    add_virial(virials, lanes, atom, arms[atom], on_atoms[atom])
