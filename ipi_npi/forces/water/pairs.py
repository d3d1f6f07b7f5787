"""The real-space energy of pairs of molecules. A switch on their O-O distance fades their Coulomb energy out."""

import functools

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import gammainc

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.base.units import ANGSTROM, KCAL_PER_MOL
from ipi_npi.forces import qtip4pf
from ipi_npi.forces.model import Evaluation
from ipi_npi.forces.water import simd
from ipi_npi.forces.water.lanes import (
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
    dot,
    eight_from,
    inverse_root,
    minus,
    plus,
    plus_times,
    read_atoms,
    read_triple,
    times,
)
from ipi_npi.forces.water.neighbours import Neighbours
from ipi_npi.forces.water.simd import Indices, Vector

_LONGEST_BOND = 1.1 * ANGSTROM
_EPSILON = qtip4pf.EPSILON * KCAL_PER_MOL
_SIGMA_SQUARED = (qtip4pf.SIGMA * ANGSTROM) ** 2
_CUTOFF_SQUARED = (qtip4pf.CUTOFF * ANGSTROM) ** 2


class Pairs:
    """`near` adds Lennard-Jones and q q / r; `far` adds -q q erf(alpha r) / r, also within a molecule."""

    def __init__(
        self, lengths: Floats, switch: tuple[float, float], alpha: float, degree: int, near: bool, far: bool
    ) -> None:
        self._neighbours = Neighbours(lengths, max(switch[1], _CUTOFF_SQUARED**0.5))
        self._screening = _screening(alpha, switch[1] + 2 * _LONGEST_BOND, degree)
        self._switch, self._near, self._far = (switch[0] ** 2, switch[1] ** 2), near, far

    def add(self, molecules: Floats, totals: Evaluation, per_atom: bool) -> None:
        shared = self._switch, self._screening, per_atom, by_molecule(totals)
        pairs, images = self._neighbours.find(molecules)
        _add(molecules, pairs, images, self._near, self._far, 1.0, *shared)
        if self._far:
            # A molecule's pair with itself counts each two sites twice.
            pairs, images = _own_pairs(len(molecules))
            _add(molecules, pairs, images, False, True, 0.5, *shared)


@functools.cache
def _own_pairs(count: int) -> tuple[Ints, Floats]:
    return np.arange(count).repeat(2).reshape(-1, 2), np.zeros((count, 3, 1))


def _screening(alpha: float, longest: float, degree: int) -> tuple[Series, ...]:
    """-erf(alpha r) / r and its force over r, as polynomials in r^2. The energy is the fit's integral."""
    fit = Chebyshev.interpolate(lambda x: -gammainc(1.5, alpha**2 * x) / x**1.5, degree, [0, longest**2])
    push = fit.convert(kind=Polynomial)
    energy = -push.integ() / 2 - 2 * alpha / np.sqrt(np.pi)
    return tuple(tuple(series.coef[::-1].tolist()) for series in (energy, push))


@inlined
def _column(pairs: Ints, items: Indices, column: int) -> Indices:
    a, b, c, d, e, f, g, h = items
    return (
        *(pairs[a, column], pairs[b, column], pairs[c, column], pairs[d, column]),
        *(pairs[e, column], pairs[f, column], pairs[g, column], pairs[h, column]),
    )


@inlined
def _charge_sites(atoms: Triples, origin: Triple) -> Triples:
    """H, H and M, counted from `origin`."""
    oxygen, first, second = minus(atoms[0], origin), minus(atoms[1], origin), minus(atoms[2], origin)
    return first, second, plus(times(O_WEIGHT, oxygen), times(H_WEIGHT, plus(first, second)))


@inlined
def _three_polynomials(coefficients: Series, x: Triple) -> Triple:
    # Side by side, each one's steps fill the waits of the others.
    a = b = c = simd.spread(coefficients[0])
    for index in range(1, len(coefficients)):
        a, b, c = a * x[0] + coefficients[index], b * x[1] + coefficients[index], c * x[2] + coefficients[index]
    return a, b, c


@inlined
def _site_with_molecule(
    own: Triple, charge: float, others: Triples, on_others: Triples, terms: tuple[bool, bool, tuple[Series, ...], bool]
) -> tuple[Vector, Triple, Triples]:
    """The energy, the force on the site, and `on_others` less the force on each of them."""
    near, far, screening, needs_energy = terms
    a, b, c = minus(own, others[0]), minus(own, others[1]), minus(own, others[2])
    squares, zero = (dot(a, a), dot(b, b), dot(c, c)), simd.spread(0.0)
    pushes = _three_polynomials(screening[1], squares) if far else (zero, zero, zero)
    energies = _three_polynomials(screening[0], squares) if far and needs_energy else (zero, zero, zero)
    if near:
        x, y, z = inverse_root(squares[0]), inverse_root(squares[1]), inverse_root(squares[2])
        energies, pushes = plus(energies, (x, y, z)), plus(pushes, (x * x * x, y * y * y, z * z * z))
    charges = charge * CHARGES[0], charge * CHARGES[1], charge * CHARGES[2]
    x, y, z = charges[0] * pushes[0], charges[1] * pushes[1], charges[2] * pushes[2]
    on_others = plus_times(on_others[0], x, a), plus_times(on_others[1], y, b), plus_times(on_others[2], z, c)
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


@inlined
def _lennard_jones(square: Vector, used: Vector) -> tuple[Vector, Vector]:
    """The energy, and the force over the distance."""
    inverse = used * simd.is_below(square, _CUTOFF_SQUARED) / square
    sixth = _SIGMA_SQUARED**3 * inverse * inverse * inverse
    return 4 * _EPSILON * sixth * (sixth - 1), 24 * _EPSILON * sixth * (2 * sixth - 1) * inverse


@kernel
def _add(
    molecules: Floats,
    pairs: Ints,
    images: Floats,
    near: bool,
    far: bool,
    share: float,
    switch: tuple[float, float],
    screening: tuple[Series, ...],
    per_atom: bool,
    totals: tuple[Floats, ...],
) -> None:
    # The calls are inlined, so each way of reading lanes gets a loop of its own.
    if molecules.shape[2] % simd.WIDTH:
        _add_lanes(molecules, pairs, images, near, far, share, switch, screening, per_atom, totals, False)
    else:
        _add_lanes(molecules, pairs, images, near, far, share, switch, screening, per_atom, totals, True)


@inlined
def _add_lanes(
    molecules: Floats,
    pairs: Ints,
    images: Floats,
    near: bool,
    far: bool,
    share: float,
    switch: tuple[float, float],
    screening: tuple[Series, ...],
    per_atom: bool,
    totals: tuple[Floats, ...],
    adjacent: bool,
) -> None:
    forces, energy, energies, virials = totals
    nbeads, over_width = molecules.shape[2], 1 / (switch[1] - switch[0])
    numbers, place, zero = np.arange(float(simd.WIDTH)), (0, 0), simd.spread(0.0)
    for start in range(0, len(pairs) * nbeads, simd.WIDTH):
        items, beads, place = eight_from(place[0], place[1], len(pairs), nbeads)
        left, right = (_column(pairs, items, 0), beads, adjacent), (_column(pairs, items, 1), beads, adjacent)
        used = share * simd.is_below(simd.load(numbers, 0), len(pairs) * nbeads - start)
        left_atoms, right_atoms = read_atoms(molecules, left), read_atoms(molecules, right)
        origin = plus(right_atoms[OXYGEN], read_triple(images, (items, ZEROS, False), 0))
        separation = minus(left_atoms[OXYGEN], origin)
        square = dot(separation, separation)
        stored, push = _lennard_jones(square, used) if near else (zero, zero)
        faded = simd.smaller(simd.larger((square - switch[0]) * over_width, 0.0), 1.0)
        fading = simd.total(faded)
        if fading == simd.WIDTH and not per_atom:
            simd.add(forces, left, 0, times(push, separation))
            simd.add(forces, right, 0, times(0 - push, separation))
            continue

        own, others = _charge_sites(left_atoms, origin), _charge_sites(right_atoms, right_atoms[OXYGEN])
        terms, nothing = (near, far, screening, per_atom or fading > 0), (zero, zero, zero)
        energy_a, a, on_others = _site_with_molecule(own[0], CHARGES[0], others, (nothing, nothing, nothing), terms)
        energy_b, b, on_others = _site_with_molecule(own[1], CHARGES[1], others, on_others, terms)
        energy_c, c, on_others = _site_with_molecule(own[2], CHARGES[2], others, on_others, terms)
        coulomb, weight = energy_a + energy_b + energy_c, (1 - faded * faded * (3 - 2 * faded)) * used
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
            for lanes, arms, on_atoms in ((left, left_arms, on_left), (right, right_arms, on_right)):
                simd.add(energies, lanes, OXYGEN, (0.5 * stored,))
                for atom in range(3):
                    add_virial(virials, lanes, atom, arms[atom], on_atoms[atom])
