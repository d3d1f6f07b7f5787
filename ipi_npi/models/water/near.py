"""The near forces of pairs of molecules, in single precision and atomic units.

These are the forces of V = V_LJ(R) + S(R) sum_ij q_i q_j / r_ij, in the notation of `pairs.py`.
This is the hottest loop, so it does nothing else: no screening, no energies and no virials.
"""

from ipi_npi.base.arrays import Ints, Singles
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.base.units import ANGSTROM, KCAL_PER_MOL
from ipi_npi.models.water import qtip4pf, simd
from ipi_npi.models.water.lanes import (
    CHARGE_H,
    CHARGE_M,
    H1,
    H1_SITE,
    H2,
    H2_SITE,
    H_WEIGHT,
    M_SITE,
    O_WEIGHT,
    OXYGEN,
    ZEROS,
    Triple,
    Triples,
    add_to_atoms,
    column_of,
    dot,
    lane_numbers,
    minus,
    next_lanes,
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
_TINY = 1e-20  # keeps 0 / 0 away beyond the switch

# R_start^2, R_end^2, and 1 if the switch fades Lennard-Jones too or else 0.
Switch = tuple[float, float, float]


@inlined
def lennard_jones(
    r2: Vector, filled: Vector | float, weight: Vector | float
) -> tuple[Vector, Vector]:
    """Return `weight` times V(r) and -V'(r) / r, for two oxygens whose squared distance is r2.

    V = 4 epsilon ((sigma / r)^12 - (sigma / r)^6), with no shift. Both are zero beyond the cutoff,
    and in lanes where `filled` is 0 and not 1.
    """
    over_r2 = filled * simd.is_below(r2, _CUTOFF_SQUARED) / r2
    sixth = _SIGMA_SQUARED**3 * over_r2 * over_r2 * over_r2  # (sigma / r)^6
    energy = 4 * _EPSILON * weight * sixth * (sixth - 1)
    force_over_r = 24 * _EPSILON * weight * sixth * (2 * sixth - 1) * over_r2
    return energy, force_over_r


@inlined
def _m_site(atoms: Triples) -> Triple:
    return plus(times(O_WEIGHT, atoms[OXYGEN]), times(H_WEIGHT, plus(atoms[H1], atoms[H2])))


@inlined
def _site_with_molecule(
    site: Triple, with_h: Vector, with_m: Vector, others: Triples, pulls: Triples, energy: Vector
) -> tuple[Triple, Triples, Vector]:
    """Compute Coulomb's force, q q r / |r|^3, on one site from the three of another molecule.

    Args:
        site: The site's position.
        with_h: The product of its charge and a hydrogen's, times the switch and the weight.
        with_m: The same with M's charge.
        others: The positions of the other molecule's H, H and M.
        pulls: Minus the forces on those three, as summed so far.
        energy: The energy, as summed so far.

    Returns:
        The force on the site, the new `pulls` and the new `energy`.
    """
    from_h1 = minus(site, others[H1_SITE])
    from_h2 = minus(site, others[H2_SITE])
    from_m = minus(site, others[M_SITE])
    r2_h1 = dot(from_h1, from_h1)
    r2_h2 = dot(from_h2, from_h2)
    r2_m = dot(from_m, from_m)
    h1_over_r = with_h / (r2_h1 * simd.root(r2_h1))
    h2_over_r = with_h / (r2_h2 * simd.root(r2_h2))
    m_over_r = with_m / (r2_m * simd.root(r2_m))
    pulls = (
        plus_times(pulls[H1_SITE], h1_over_r, from_h1),
        plus_times(pulls[H2_SITE], h2_over_r, from_h2),
        plus_times(pulls[M_SITE], m_over_r, from_m),
    )
    force = times(h1_over_r, from_h1)
    force = plus_times(force, h2_over_r, from_h2)
    force = plus_times(force, m_over_r, from_m)
    energy = energy + h1_over_r * r2_h1 + h2_over_r * r2_h2 + m_over_r * r2_m
    return force, pulls, energy


@inlined
def _on_atoms(sign: float, on_oxygen: Triple, on_sites: Triples) -> Triples:
    """Return `sign` times the forces on O, H and H. Each takes its weight of the force on M."""
    on_h1, on_h2, on_m = on_sites
    hydrogen_share = times(sign * H_WEIGHT, on_m)
    return (
        plus(times(sign, on_oxygen), times(sign * O_WEIGHT, on_m)),
        plus(times(sign, on_h1), hydrogen_share),
        plus(times(sign, on_h2), hydrogen_share),
    )


@kernel
def push_near(
    molecules: Singles, pairs: Ints, images: Singles, weight: float, switch: Switch, forces: Singles
) -> None:
    """Add `weight` times the near forces.

    Args:
        molecules: The beads' offsets from their oxygen's centroid, of shape (molecules, 9, beads).
        pairs: The left and the right molecule of each pair, of shape (pairs, 2).
        images: The vector from the left centroid to the right one's image, of shape (pairs, 3, 1).
        weight: The factor on the forces.
        switch: Where pairs fade out.
        forces: The totals, of shape (molecules, 9, beads).
    """
    # The calls are inlined, so each value of `adjacent` gets a loop of its own.
    if molecules.shape[2] % simd.WIDTH:
        _push_lanes(molecules, pairs, images, weight, switch, forces, False)
    else:
        _push_lanes(molecules, pairs, images, weight, switch, forces, True)


@inlined
def _push_lanes(
    molecules: Singles,
    pairs: Ints,
    images: Singles,
    weight: float,
    switch: Switch,
    forces: Singles,
    adjacent: bool,
) -> None:
    start_squared, end_squared, fades_lennard_jones = switch
    nbeads = molecules.shape[2]
    over_width = 1 / (end_squared - start_squared)
    numbers = lane_numbers(molecules)
    zero = simd.like(numbers, 0.0)
    cursor = (0, 0)
    for start in range(0, len(pairs) * nbeads, simd.WIDTH):
        items, beads, cursor = next_lanes(cursor, len(pairs), nbeads)
        left = column_of(pairs, items, 0), beads, adjacent
        right = column_of(pairs, items, 1), beads, adjacent
        if adjacent:
            used = simd.like(zero, weight)  # the beads fill every vector
        else:
            used = weight * simd.is_below(numbers, len(pairs) * nbeads - start)

        left_atoms = read_atoms(molecules, left)
        right_atoms = read_atoms(molecules, right)
        image = read_triple(images, (items, ZEROS, False), 0)
        separation = minus(minus(left_atoms[OXYGEN], image), right_atoms[OXYGEN])
        r2 = dot(separation, separation)

        # The switch, as S = (1 - t)^2 (1 + 2 t), and Lennard-Jones.
        t = simd.smaller(simd.larger((r2 - start_squared) * over_width, 0.0), 1.0)
        switch_factor = (1 - t) * (1 + 2 * t)  # S / (1 - t)
        scale = used * (1 - t) * switch_factor
        lj_energy, lj_over_r = lennard_jones(r2, 1.0, scale if fades_lennard_jones else used)

        # The nine pairs of charges. The switch goes into the products of the charges.
        others = right_atoms[H1], right_atoms[H2], _m_site(right_atoms)
        q_hh = scale * CHARGE_H**2
        q_hm = scale * (CHARGE_H * CHARGE_M)
        q_mm = scale * CHARGE_M**2
        energy = lj_energy if fades_lennard_jones else zero
        no_force = zero, zero, zero
        pulls: Triples = no_force, no_force, no_force
        h1 = minus(left_atoms[H1], image)
        on_h1, pulls, energy = _site_with_molecule(h1, q_hh, q_hm, others, pulls, energy)
        h2 = minus(left_atoms[H2], image)
        on_h2, pulls, energy = _site_with_molecule(h2, q_hh, q_hm, others, pulls, energy)
        m_site = minus(_m_site(left_atoms), image)
        on_m, pulls, energy = _site_with_molecule(m_site, q_hm, q_mm, others, pulls, energy)

        # The switch's slope acts on the oxygens. The energy has the factor S already, so it needs
        # -S'(R) / (R S) = 12 t / ((1 - t) (1 + 2 t) (R_end^2 - R_start^2)).
        switch_over_r = 12 * over_width * t * energy / simd.larger(switch_factor, _TINY)
        on_oxygen = times(lj_over_r + switch_over_r, separation)
        add_to_atoms(forces, left, _on_atoms(1.0, on_oxygen, (on_h1, on_h2, on_m)))
        add_to_atoms(forces, right, _on_atoms(-1.0, on_oxygen, pulls))
