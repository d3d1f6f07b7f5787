"""The forces of close pairs alone, in single precision. It is the hottest loop, so it does nothing else."""

from ipi_npi.base.arrays import Ints, Singles
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.base.units import ANGSTROM, KCAL_PER_MOL
from ipi_npi.models.water import qtip4pf, simd
from ipi_npi.models.water.lanes import (
    CHARGES,
    H_WEIGHT,
    O_WEIGHT,
    OXYGEN,
    ZEROS,
    Triple,
    Triples,
    add_to_atoms,
    column_of,
    dot,
    eight_from,
    lane_numbers,
    minus,
    plus,
    plus_times,
    read_atoms,
    read_triple,
    times,
)
from ipi_npi.models.water.simd import Vector

_EPSILON = qtip4pf.EPSILON * KCAL_PER_MOL
_SIGMA_SQUARED = (qtip4pf.SIGMA * ANGSTROM) ** 2
_CUTOFF_SQUARED = (qtip4pf.CUTOFF * ANGSTROM) ** 2
# The squares of its start and its end, and 1 if it fades Lennard-Jones too.
Switch = tuple[float, float, float]


@inlined
def lennard_jones(
    square: Vector, filled: Vector | float, share: Vector | float
) -> tuple[Vector, Vector]:
    """The energy, and the force over the distance."""
    inverse = filled * simd.is_below(square, _CUTOFF_SQUARED) / square
    sixth = _SIGMA_SQUARED**3 * inverse * inverse * inverse
    return 4 * _EPSILON * share * sixth * (sixth - 1), 24 * _EPSILON * share * sixth * (
        2 * sixth - 1
    ) * inverse


@inlined
def _m_site(atoms: Triples) -> Triple:
    return plus(times(O_WEIGHT, atoms[0]), times(H_WEIGHT, plus(atoms[1], atoms[2])))


@inlined
def _site(
    own: Triple, with_h: Vector, with_m: Vector, others: Triples, pulls: Triples, energy: Vector
) -> tuple[Triple, Triples, Vector]:
    """For the products of charges `with_h` and `with_m`: the force on the site, and the running sums."""
    a, b, c = minus(own, others[0]), minus(own, others[1]), minus(own, others[2])
    aa, bb, cc = dot(a, a), dot(b, b), dot(c, c)
    x, y, z = (
        with_h / (aa * simd.root(aa)),
        with_h / (bb * simd.root(bb)),
        with_m / (cc * simd.root(cc)),
    )
    pulls = plus_times(pulls[0], x, a), plus_times(pulls[1], y, b), plus_times(pulls[2], z, c)
    return plus_times(plus_times(times(x, a), y, b), z, c), pulls, energy + x * aa + y * bb + z * cc


@inlined
def _on_atoms(oxygen: Triple, sites: Triples, sign: float) -> Triples:
    shared = times(sign * H_WEIGHT, sites[2])
    return (
        plus(times(sign, oxygen), times(sign * O_WEIGHT, sites[2])),
        plus(times(sign, sites[0]), shared),
        plus(times(sign, sites[1]), shared),
    )


@kernel
def push_near(
    molecules: Singles, pairs: Ints, images: Singles, share: float, switch: Switch, forces: Singles
) -> None:
    # The calls are inlined, so each way of reading lanes gets a loop of its own.
    if molecules.shape[2] % simd.WIDTH:
        _push_lanes(molecules, pairs, images, share, switch, forces, False)
    else:
        _push_lanes(molecules, pairs, images, share, switch, forces, True)


@inlined
def _push_lanes(
    molecules: Singles,
    pairs: Ints,
    images: Singles,
    share: float,
    switch: Switch,
    forces: Singles,
    adjacent: bool,
) -> None:
    nbeads, over_width = molecules.shape[2], 1 / (switch[1] - switch[0])
    numbers, place = lane_numbers(molecules), (0, 0)
    zero = simd.like(numbers, 0.0)
    for start in range(0, len(pairs) * nbeads, simd.WIDTH):
        items, beads, place = eight_from(place[0], place[1], len(pairs), nbeads)
        left, right = (
            (column_of(pairs, items, 0), beads, adjacent),
            (column_of(pairs, items, 1), beads, adjacent),
        )
        used = (
            simd.like(zero, share)
            if adjacent
            else share * simd.is_below(numbers, len(pairs) * nbeads - start)
        )
        own, other = read_atoms(molecules, left), read_atoms(molecules, right)
        image = read_triple(images, (items, ZEROS, False), 0)
        separation = minus(minus(own[OXYGEN], image), other[OXYGEN])
        square = dot(separation, separation)
        faded = simd.smaller(simd.larger((square - switch[0]) * over_width, 0.0), 1.0)
        left_over = (1 - faded) * (1 + 2 * faded)
        weight = used * (1 - faded) * left_over
        stored, push = lennard_jones(square, 1.0, weight if switch[2] else used)

        others, nothing = (other[1], other[2], _m_site(other)), (zero, zero, zero)
        hh, hm, mm = (
            weight * CHARGES[0] ** 2,
            weight * (CHARGES[0] * CHARGES[2]),
            weight * CHARGES[2] ** 2,
        )
        energy = stored if switch[2] else zero
        a, pulls, energy = _site(
            minus(own[1], image), hh, hm, others, (nothing, nothing, nothing), energy
        )
        b, pulls, energy = _site(minus(own[2], image), hh, hm, others, pulls, energy)
        c, pulls, energy = _site(minus(_m_site(own), image), hm, mm, others, pulls, energy)
        # The energy holds the switch already, so this is the switch's slope over its value.
        on_oxygen = times(
            push + 12 * over_width * faded * energy / simd.larger(left_over, 1e-20), separation
        )
        add_to_atoms(forces, left, _on_atoms(on_oxygen, (a, b, c), 1.0))
        add_to_atoms(forces, right, _on_atoms(on_oxygen, pulls, -1.0))
