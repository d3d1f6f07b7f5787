"""The forces on the normal modes, for each level of multiple time steps."""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipi_npi.base.arrays import Floats, Reals, along_beads
from ipi_npi.models.model import Evaluation, LocalRings, Model, as_local
from ipi_npi.models.water.single import SingleWater, localise
from ipi_npi.rings.ring import Rings


@dataclass(frozen=True)
class Term:
    """A force function, and the share of it that each level takes. The shares add up to 1, or to 0 for a correction."""

    model: Model
    shares: tuple[float, ...] = (1.0,)


class _Levels:
    """A kick at `depth` holds that level and those within it, each for its own part of the whole time step."""

    def __init__(self, rings: Rings, terms: Sequence[Term], substeps: Sequence[int]) -> None:
        self._rings, self._terms = rings, terms
        self._parts = 1 / np.cumprod(substeps)
        self._beads = np.zeros((len(rings.masses), 3, rings.nbeads))
        self.totals = Evaluation.zeros(len(rings.masses), rings.nbeads)

    def _weights(self, shares: tuple[float, ...]) -> list[float]:
        """At each depth."""
        return np.cumsum((shares * self._parts)[::-1])[::-1].tolist()

    def _in_beads(self, positions: Floats) -> Floats:
        rings = self._rings
        if rings.nbeads == 1:
            return positions
        np.dot(
            positions.reshape(-1, rings.nbeads),
            rings.to_beads,
            out=self._beads.reshape(-1, rings.nbeads),
        )
        return self._beads

    def evaluate(self, positions: Floats, depth: int, per_atom: bool) -> Reals:
        """The force of a kick. `per_atom` announces a call of `observe`."""
        raise NotImplementedError

    def observe(self, positions: Floats) -> Callable[[], Floats]:
        """Make `totals` whole for the positions of the last `evaluate`. Returns what gives the modes' whole force."""
        raise NotImplementedError


class DoubleLevels(_Levels):
    """Terms with the same shares add to one array of forces. All add to the same per-atom data, but for corrections."""

    def __init__(self, rings: Rings, terms: Sequence[Term], substeps: Sequence[int]) -> None:
        super().__init__(rings, terms, substeps)
        self._groups = []
        for shares in dict.fromkeys(term.shares for term in terms):
            models, is_real = (
                [term.model for term in terms if term.shares == shares],
                sum(shares) > 0.5,
            )
            own = (
                replace(self.totals, forces=np.zeros_like(self._beads))
                if is_real
                else Evaluation.zeros(*self.totals.atom_energies.shape)
            )
            self._groups.append((models, self._weights(shares), is_real, own))
        self._forces, self._is_whole = np.zeros_like(self._beads), False

    def evaluate(self, positions: Floats, depth: int, per_atom: bool) -> Reals:
        rings, beads, parts = self._rings, self._in_beads(positions), []
        self.totals.energy.fill(0)
        if per_atom:
            self.totals.clear(per_atom)
        for models, weights, is_real, totals in self._groups:
            if weights[depth] or (per_atom and is_real):
                totals.forces.fill(0)
                for model in models:
                    model.add(beads, totals, per_atom and is_real)
                self.totals.missing = self.totals.missing or totals.missing
                parts.append(
                    totals.forces if weights[depth] == 1 else weights[depth] * totals.forces
                )
        self._is_whole = per_atom
        forces = functools.reduce(operator.add, parts) if parts else np.zeros_like(beads)
        if rings.nbeads == 1:
            return forces
        np.dot(
            forces.reshape(-1, rings.nbeads),
            rings.to_modes,
            out=self._forces.reshape(-1, rings.nbeads),
        )
        return self._forces

    def observe(self, positions: Floats) -> Callable[[], Floats]:
        if not self._is_whole:
            self.evaluate(positions, 0, per_atom=True)
        real = [totals.forces for _, _, is_real, totals in self._groups if is_real] or [
            self.totals.forces
        ]
        return lambda: along_beads(functools.reduce(operator.add, real), self._rings.to_modes)


class SingleLevels(_Levels):
    """The transforms are in single precision too, on positions that are counted from a nearby origin."""

    def __init__(
        self, rings: Rings, terms: Sequence[Term], substeps: Sequence[int], lengths: Floats
    ) -> None:
        super().__init__(rings, terms, substeps)
        self.lengths, natoms, nbeads = lengths, len(rings.masses), rings.nbeads
        pushes = [
            (as_local(term.model, natoms, nbeads), self._weights(term.shares)) for term in terms
        ]
        self.due = [
            [(model, weights[depth]) for model, weights in pushes if weights[depth]]
            for depth in range(len(substeps))
        ]
        self.to_beads, self.to_modes = (
            rings.to_beads.astype(np.float32),
            rings.to_modes.astype(np.float32),
        )
        # Two arrays serve in turn as modes and beads, so that little has to pass through the cache.
        self._first, self._second = np.zeros((2, natoms, 3, nbeads), np.float32)
        self._rows = self._first.reshape(-1, nbeads), self._second.reshape(-1, nbeads)
        self._local = LocalRings(np.zeros((natoms, 3)), self._second)
        self._singles = Evaluation.zeros(natoms, nbeads, np.float32)

    def evaluate(self, positions: Floats, depth: int, per_atom: bool) -> Reals:
        nbeads, (first, second) = self._rings.nbeads, self._rows
        self._localise(positions)
        first.fill(0)
        for model, weight in self.due[depth]:
            model.push(self._local, weight, self._first)
        if nbeads == 1:
            return self._first
        np.dot(first, self.to_modes, out=second)
        return self._second

    def _localise(self, positions: Floats) -> None:
        is_ring = self._rings.nbeads > 1
        localise(
            positions, self.lengths, self._local.origins, self._first if is_ring else self._second
        )
        if is_ring:
            np.dot(self._rows[0], self.to_beads, out=self._rows[1])

    def observe(self, positions: Floats) -> Callable[[], Floats]:
        totals, singles, others = self.totals, self._singles, list[Model]()
        self._localise(positions)
        singles.clear(True)
        for model in (term.model for term in self._terms if sum(term.shares) > 0.5):
            if isinstance(model, SingleWater):
                model.add_local(self._local, singles, per_atom=True)
            others += model.others if isinstance(model, SingleWater) else [model]
        for name in ("forces", "atom_energies", "atom_virials"):
            np.copyto(getattr(totals, name), getattr(singles, name))
        totals.energy[:] = totals.atom_energies.sum(axis=0)
        beads = self._in_beads(positions)
        for model in others:
            model.add(beads, totals, True)
        return lambda: along_beads(totals.forces, self._rings.to_modes)


def make_levels(
    rings: Rings, terms: Sequence[Term], substeps: Sequence[int]
) -> DoubleLevels | SingleLevels:
    water = next((term.model for term in terms if isinstance(term.model, SingleWater)), None)
    return (
        SingleLevels(rings, terms, substeps, water.lengths)
        if water
        else DoubleLevels(rings, terms, substeps)
    )
