"""The reciprocal-space Ewald sum on a mesh in three dimensions, in single precision. Its cost is N log N.

The splines are of order eight, so that the nodes of a charge along z are one vector.
"""

import functools
import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft
from scipy.interpolate import BSpline

from ipi_npi.base.arrays import Floats, Ints, Singles
from ipi_npi.base.kernels import inlined, kernel
from ipi_npi.models.model import Evaluation
from ipi_npi.models.water import simd
from ipi_npi.models.water.lanes import CHARGES, H_WEIGHT, O_WEIGHT
from ipi_npi.models.water.simd import Vector
from ipi_npi.models.water.sites import add_forces, add_per_atom

_ORDER = simd.WIDTH
_AXES = (0, 1, 2)


@functools.cache
def _spline_table() -> Singles:
    """(2, powers, nodes): the weights and their slopes, as polynomials in the offset from the middle of a cell."""
    spline, offsets = BSpline.basis_element(np.arange(_ORDER + 1)), np.linspace(-0.45, 0.45, _ORDER)
    pieces = [
        Polynomial.fit(offsets, spline(offsets + _ORDER - 0.5 - node), _ORDER - 1).convert()
        for node in range(_ORDER)
    ]
    rows = (
        [piece.coef[::-1] for piece in pieces],
        [np.append(0, piece.deriv().coef[::-1]) for piece in pieces],
    )
    return np.ascontiguousarray(np.transpose(rows, (0, 2, 1)), np.float32)


class Mesh:
    def __init__(self, lengths: Floats, alpha: float, spacing: float) -> None:
        self._shape = nx, ny, nz = tuple(
            fft.next_fast_len(max(_ORDER, math.ceil(x / spacing)), real=True) for x in lengths
        )
        self._densities = np.array(self._shape) / lengths
        self._mesh = np.zeros((nx, ny, nz + _ORDER), np.float32)
        turns = np.meshgrid(
            fft.fftfreq(nx), fft.fftfreq(ny), fft.rfftfreq(nz), indexing="ij", sparse=True
        )
        waves = [
            2 * np.pi * turn * density for turn, density in zip(turns, self._densities, strict=True)
        ]
        squares = waves[0] ** 2 + waves[1] ** 2 + waves[2] ** 2
        inverse = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
        spline = (np.sinc(turns[0]) * np.sinc(turns[1]) * np.sinc(turns[2])) ** _ORDER
        influence = (
            4
            * np.pi
            * self._densities.prod()
            * np.exp(-squares / (4 * alpha**2))
            * inverse
            / spline**2
        )
        self._influence = influence.astype(np.float32)
        # As in reciprocal.py: the slopes of the field whose curvature gives the virials.
        self._strains = [
            (1j * wave * (2 * inverse + 0.5 / alpha**2)).astype(np.complex64) for wave in waves
        ]

    def add(self, molecules: Floats, totals: Evaluation, per_atom: bool) -> None:
        mesh, nz = self._mesh, self._shape[2]
        fields = np.empty((4 if per_atom else 1, molecules.shape[2], 3 * len(molecules), 4))
        for bead in range(molecules.shape[2]):
            nodes, offsets = _locate(molecules, bead, self._densities, self._shape)
            mesh.fill(0)
            _spread(nodes, offsets, _spline_table(), mesh)
            mesh[:, :, :_ORDER] += mesh[:, :, nz:]
            spectrum = fft.rfftn(mesh[:, :, :nz])
            spectrum *= self._influence
            for index, field in enumerate(fields):
                mesh[:, :, :nz] = fft.irfftn(
                    spectrum * self._strains[index - 1] if index else spectrum, self._shape
                )
                mesh[:, :, nz:] = mesh[:, :, :_ORDER]
                _interpolate(nodes, offsets, _spline_table(), self._densities, mesh, field[bead])
        add_forces(fields[0], _AXES, totals.forces, totals.energy)
        if per_atom:
            add_per_atom(
                molecules,
                fields[0],
                tuple(fields[1:]),
                _AXES,
                totals.atom_energies,
                totals.atom_virials,
            )


@kernel
def _locate(
    molecules: Floats, bead: int, densities: Floats, shape: tuple[int, ...]
) -> tuple[Ints, Singles]:
    """For H, H and M: the first node along each axis, and the offset."""
    nodes, offsets = (
        np.empty((3 * len(molecules), 3), np.int64),
        np.empty((3 * len(molecules), 3), np.float32),
    )
    for molecule in range(len(molecules)):
        for axis in range(3):
            first, second = molecules[molecule, 3 + axis, bead], molecules[molecule, 6 + axis, bead]
            places = (
                first,
                second,
                O_WEIGHT * molecules[molecule, axis, bead] + H_WEIGHT * (first + second),
            )
            for site in range(3):
                height = places[site] * densities[axis]
                node = np.floor(height) - shape[axis] * np.floor(
                    (np.floor(height) + 0.5) / shape[axis]
                )
                nodes[3 * molecule + site, axis] = int(node) if 0 <= node < shape[axis] else 0
                offsets[3 * molecule + site, axis] = height - np.floor(height) - 0.5
    return nodes, offsets


@inlined
def _spline(table: Singles, derivative: int, offset: float) -> Vector:
    value = simd.load(table, derivative * _ORDER**2)
    for power in range(1, _ORDER):
        value = value * offset + simd.load(table, (derivative * _ORDER + power) * _ORDER)
    return value


@inlined
def _wrapped(node: int, count: int) -> int:
    return node - count if node >= count else node


@kernel
def _spread(nodes: Ints, offsets: Singles, table: Singles, mesh: Singles) -> None:
    nx, ny, depth = mesh.shape
    weights = np.empty((2, _ORDER), np.float32)
    for site in range(len(nodes)):
        for axis in range(2):
            simd.store(weights, axis * _ORDER, _spline(table, 0, offsets[site, axis]))
        x, y, z = nodes[site, 0], nodes[site, 1], nodes[site, 2]
        column = _spline(table, 0, offsets[site, 2]) * CHARGES[site % 3]
        for i in range(_ORDER):
            plane, scaled = _wrapped(x + i, nx) * ny * depth + z, column * weights[0, i]
            for j in range(_ORDER):
                simd.add_at(mesh, plane + _wrapped(y + j, ny) * depth, scaled * weights[1, j])


@kernel
def _interpolate(
    nodes: Ints, offsets: Singles, table: Singles, densities: Floats, mesh: Singles, field: Floats
) -> None:
    nx, ny, depth = mesh.shape
    weights = np.empty((4, _ORDER), np.float32)  # along x and y, then their slopes
    for site in range(len(nodes)):
        for row in range(4):
            simd.store(weights, row * _ORDER, _spline(table, row // 2, offsets[site, row % 2]))
        x, y, z = nodes[site, 0], nodes[site, 1], nodes[site, 2]
        column = _spline(table, 0, offsets[site, 2])
        value = by_x = by_y = zero = simd.like(column, 0.0)
        for i in range(_ORDER):
            plane, level, sloped = _wrapped(x + i, nx) * ny * depth + z, zero, zero
            for j in range(_ORDER):
                line = simd.load(mesh, plane + _wrapped(y + j, ny) * depth)
                level, sloped = level + line * weights[1, j], sloped + line * weights[3, j]
            value, by_x, by_y = (
                value + level * weights[0, i],
                by_x + level * weights[2, i],
                by_y + sloped * weights[0, i],
            )
        charge = CHARGES[site % 3]
        field[site, 0] = charge * densities[0] * simd.total(by_x * column)
        field[site, 1] = charge * densities[1] * simd.total(by_y * column)
        field[site, 2] = (
            charge * densities[2] * simd.total(value * _spline(table, 1, offsets[site, 2]))
        )
        field[site, 3] = charge * simd.total(value * column)
