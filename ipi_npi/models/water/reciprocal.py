"""The reciprocal-space Ewald sum: plane waves across the cell, and a cubic spline mesh along its longest axis.

A wire's cross-section needs only a few waves, so no time goes into its empty space.
"""

import math

import numpy as np
from scipy import fft

from ipi_npi.base.arrays import Floats, Spectrum
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.models.model import Evaluation
from ipi_npi.models.water import simd
from ipi_npi.models.water.lanes import CHARGES, H_WEIGHT, O_WEIGHT, Series, polynomial
from ipi_npi.models.water.simd import Indices, Vector
from ipi_npi.models.water.sites import add_forces, add_per_atom

# A mesh has the shape (beads, blocks, nodes, 2 * _WIDTH): the cosines, then the sines, of a block of waves.
_WIDTH = simd.WIDTH
_NODE = 2 * _WIDTH
_TERMS = 7
_SINE = tuple(
    (-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in reversed(range(_TERMS))
)
_COSINE = tuple(
    (-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in reversed(range(_TERMS))
)


class Reciprocal:
    def __init__(
        self, lengths: Floats, alpha: float, largest_wave: float, spacing: float, nbeads: int
    ) -> None:
        self._axes = tuple(int(axis) for axis in np.argsort(lengths, kind="stable"))
        across, along = lengths[list(self._axes[:2])], lengths[self._axes[2]]
        self._nodes = fft.next_fast_len(max(4, math.ceil(along / spacing)), real=True)
        self._nodes_per_length = self._nodes / along
        self._turns, multiplicity = _half_plane(across, largest_wave)
        self._mesh = np.zeros((nbeads, len(multiplicity), self._nodes + 3, _NODE))

        def by_column(values: Floats) -> Floats:
            return np.tile(values, 2)[:, None]

        kz = 2 * np.pi * fft.rfftfreq(self._nodes, along / self._nodes)[:, None]
        self._waves = (
            by_column(2 * np.pi * self._turns[0]),
            by_column(2 * np.pi * self._turns[1]),
            kz,
        )
        squares = sum(wave**2 for wave in self._waves)
        inverse = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
        spline = np.sinc(fft.rfftfreq(self._nodes))[:, None] ** 4
        scale = 4 * np.pi * self._nodes / lengths.prod() * by_column(multiplicity)
        self._influence = scale * np.exp(-squares / (4 * alpha**2)) * inverse / spline**2
        self._strain = 2 * inverse + 0.5 / alpha**2

    def add(self, molecules: Floats, totals: Evaluation, per_atom: bool) -> None:
        mesh, nodes = self._mesh, self._nodes
        sites = _charge_sites(molecules, self._axes, self._nodes_per_length, nodes)
        mesh.fill(0)
        _spread(sites, self._turns, mesh)
        mesh[:, :, :3] += mesh[:, :, nodes:]
        spectrum = np.fft.rfft(mesh[:, :, :nodes], axis=2)
        spectrum *= self._influence
        field = self._at_sites(sites, spectrum)
        add_forces(field, self._axes, totals.forces, totals.energy)
        if per_atom:
            # A site's virial is q (phi 1 + grad grad psi) / 2, where psi has the spectrum of phi times `_strain`.
            psi = spectrum * self._strain
            turned = np.concatenate([psi[..., _WIDTH:], -psi[..., :_WIDTH]], axis=-1)
            slopes = (
                wave * derived
                for wave, derived in zip(self._waves, (turned, turned, 1j * psi), strict=True)
            )
            curvatures = tuple(self._at_sites(sites, slope) for slope in slopes)
            add_per_atom(
                molecules, field, curvatures, self._axes, totals.atom_energies, totals.atom_virials
            )

    def _at_sites(self, sites: Floats, spectrum: Spectrum) -> Floats:
        """(beads, sites, 4): a field's gradient along the mesh's axes and its value, times the site's charge."""
        mesh = self._mesh
        np.fft.irfft(spectrum, self._nodes, axis=2, out=mesh[:, :, : self._nodes])
        mesh[:, :, self._nodes :] = mesh[:, :, :3]
        return _interpolate(sites, self._turns, self._nodes_per_length, mesh)


def _half_plane(lengths: Floats, largest_wave: float) -> tuple[Floats, Floats]:
    """The turns per length (2, blocks, _WIDTH) of the waves across the cell, and how many each stands for."""
    most = (largest_wave * lengths / (2 * np.pi)).astype(int)
    waves = [
        (i / lengths[0], j / lengths[1], 2 if i or j else 1)
        for i in range(most[0] + 1)
        for j in range(-most[1] if i else 0, most[1] + 1)
        if 2 * np.pi * math.hypot(i / lengths[0], j / lengths[1]) <= largest_wave
    ]
    table = np.array(waves + [(0, 0, 0)] * (-len(waves) % _WIDTH)).T.reshape(3, -1, _WIDTH)
    return table[:2].copy(), table[2]


@kernel
def _charge_sites(molecules: Floats, axes: Indices, density: float, nodes: int) -> Floats:
    """(beads, sites, 4) for H, H and M: the place across the cell, the first of four nodes, and the offset."""
    sites = np.empty((molecules.shape[2], 3 * len(molecules), 4))
    for bead in range(len(sites)):
        for molecule in range(len(molecules)):
            for column in range(3):
                oxygen = molecules[molecule, axes[column], bead]
                first, second = (
                    molecules[molecule, 3 + axes[column], bead],
                    molecules[molecule, 6 + axes[column], bead],
                )
                sites[bead, 3 * molecule, column], sites[bead, 3 * molecule + 1, column] = (
                    first,
                    second,
                )
                sites[bead, 3 * molecule + 2, column] = O_WEIGHT * oxygen + H_WEIGHT * (
                    first + second
                )
        for site in range(sites.shape[1]):
            height = sites[bead, site, 2] * density
            folded = np.floor(height) - nodes * np.floor((np.floor(height) + 0.5) / nodes)
            sites[bead, site, 2], sites[bead, site, 3] = (
                folded if 0 <= folded < nodes else 0,
                height - np.floor(height),
            )
    return sites


@inlined
def _cosine_and_sine(turns: Vector) -> tuple[Vector, Vector]:
    # The series are those of half the angle.
    x = turns - simd.nearest_integer(turns)
    cosine, sine = polynomial(_COSINE, x * x), x * polynomial(_SINE, x * x)
    return 1 - 2 * sine * sine, 2 * sine * cosine


@inlined
def _spline(t: float) -> Series:
    s = 1 - t
    return s * s * s / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t * t * t / 6


@inlined
def _spline_slopes(t: float) -> Series:
    s = 1 - t
    return -s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2


@kernel
def _spread(sites: Floats, turns: Floats, mesh: Floats) -> None:
    nbeads, blocks, rows, _ = mesh.shape
    for bead in range(nbeads):
        for block in range(blocks):
            along_x, along_y = (
                simd.load(turns, block * _WIDTH),
                simd.load(turns, (blocks + block) * _WIDTH),
            )
            for site in range(sites.shape[1]):
                cosine, sine = _cosine_and_sine(
                    along_x * sites[bead, site, 0] + along_y * sites[bead, site, 1]
                )
                weights, charge = _spline(sites[bead, site, 3]), CHARGES[site % 3]
                start = ((bead * blocks + block) * rows + int(sites[bead, site, 2])) * _NODE
                for node in range(4):
                    simd.add_at(mesh, start + node * _NODE, weights[node] * (charge * cosine))
                    simd.add_at(
                        mesh, start + node * _NODE + _WIDTH, weights[node] * (charge * sine)
                    )


@inlined
def _weighted(mesh: Floats, start: int, weights: Series) -> Vector:
    total = weights[0] * simd.load(mesh, start)
    for node in range(1, 4):
        total = total + weights[node] * simd.load(mesh, start + node * _NODE)
    return total


@kernel
def _interpolate(sites: Floats, turns: Floats, density: float, mesh: Floats) -> Floats:
    nbeads, blocks, rows, _ = mesh.shape
    field = np.empty_like(sites)
    for bead in range(nbeads):
        for site in range(sites.shape[1]):
            weights, slopes = _spline(sites[bead, site, 3]), _spline_slopes(sites[bead, site, 3])
            value = by_x = by_y = by_z = simd.spread(0.0)
            for block in range(blocks):
                along_x, along_y = (
                    simd.load(turns, block * _WIDTH),
                    simd.load(turns, (blocks + block) * _WIDTH),
                )
                cosine, sine = _cosine_and_sine(
                    along_x * sites[bead, site, 0] + along_y * sites[bead, site, 1]
                )
                start = ((bead * blocks + block) * rows + int(sites[bead, site, 2])) * _NODE
                even, odd = (
                    _weighted(mesh, start, weights),
                    _weighted(mesh, start + _WIDTH, weights),
                )
                turning = odd * cosine - even * sine
                value, by_x, by_y = (
                    value + even * cosine + odd * sine,
                    by_x + turning * along_x,
                    by_y + turning * along_y,
                )
                by_z = (
                    by_z
                    + _weighted(mesh, start, slopes) * cosine
                    + _weighted(mesh, start + _WIDTH, slopes) * sine
                )
            charge = CHARGES[site % 3]
            field[bead, site, 0] = charge * 2 * np.pi * simd.total(by_x)
            field[bead, site, 1] = charge * 2 * np.pi * simd.total(by_y)
            field[bead, site, 2] = charge * density * simd.total(by_z)
            field[bead, site, 3] = charge * simd.total(value)
    return field
