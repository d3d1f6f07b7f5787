"""The steady-state averages of observables, their time courses, and their correlations."""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.measurements.kit import steadiness
from ipi_npi.measurements.kit.measurement import BranchRows, Reducer, Run, labelled
from ipi_npi.measurements.observables.memory import Memory
from ipi_npi.measurements.observables.record import Correlated, Observed
from ipi_npi.statistics.doubts import Doubt, Severity
from ipi_npi.statistics.formatting import listed
from ipi_npi.statistics.quantity import Quantity
from ipi_npi.store.manifest import Manifest

CORRELATED = "correlated between branch points"
_MOST_NAMED = 4


@dataclass(frozen=True)
class Component:
    """One reported value of an observable. The label of a scalar's only one is empty."""

    name: str
    label: str
    unit: str
    key: str  # as in "mu_debye.z"


Averages = dict[Component, Quantity]


def _components(observed: list[Observed]) -> list[Component]:
    components = []
    for item in observed:
        for label in item.components:
            key = f"{item.key}.{label}" if label else item.key
            components.append(Component(item.name, label, item.unit, key))
    return components


class ObservablesReducer(Reducer[Averages]):
    """Averages each component of each observable."""

    means = ("observables",)

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._observed = manifest.legend("observables", Observed)
        self._correlated = manifest.legend("correlations", Correlated)
        self._components = _components(self._observed)
        self._memory = Memory(manifest)

    def _reported(self, block: Floats) -> Floats:
        """Return the components' values from a block, with the mean for those of each atom."""
        if not self._observed:
            return block
        columns = []
        for item in self._observed:
            values = block[..., slice(*item.columns)]
            columns.append(values.mean(axis=-1, keepdims=True) if item.each else values)
        return np.concatenate(columns, axis=-1)

    def courses(self, branch: BranchRows) -> dict[str, Floats]:
        """Return each component at the rows' times."""
        keys = [component.key for component in self._components]
        return labelled("observable", keys, self._reported(branch.blocks["instant"]))

    def correlations(self, branch: BranchRows) -> dict[str, Floats]:
        """Return A(0) B(t), summed over a vector's components or averaged over the atoms."""
        instant = branch.blocks["instant"]
        columns = {}
        for item in self._correlated:
            products = instant[0, slice(*item.first)] * instant[:, slice(*item.second)]
            total = products.mean(axis=1) if item.each else products.sum(axis=1)
            columns[f"correlation[{item.key}]"] = total
        return columns

    def note_branch(self, branch: BranchRows) -> None:
        """Keep each component's value at the branch point, and its spread within the window."""
        instants = self._reported(branch.blocks["instant"])
        window = instants[self.manifest.schedule.first_steady_row :]
        if len(window):
            self._memory.add(start=instants[0], window=window)

    def reduce(self, run: Run) -> Averages:
        """Average each component over the steady-state window."""
        values = run.average(lambda means: self._reported(means["observables"]))
        remembered = [self._components[index].key for index in self._memory.remembered()]
        averages = {}
        for index, component in enumerate(self._components):
            average = values[index].withheld_for(_no_number(component, values[index]))
            if component.key in remembered:
                average = average.doubted(_correlated_points(remembered))
            averages[component] = steadiness.tested(average, run)
        return averages


def _no_number(component: Component, average: Quantity) -> str:
    if average.is_known:
        return ""
    return (
        f"{component.key} has no steady-state average, because it was not a number at some time, "
        "as in an empty slab. Widen its slab, or read its time course."
    )


def _correlated_points(keys: list[str]) -> Doubt:
    text = (
        f"Neighbouring branch points are correlated in {listed(keys[:_MOST_NAMED])}. So a plain "
        "mean is what the trunk happened to have, and its error is too small. Raise <spacing>. A "
        "response against twins is far less affected."
    )
    return Doubt(Severity.ERROR_TOO_SMALL, text, CORRELATED)
