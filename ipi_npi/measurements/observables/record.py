"""Records the values of all observables, end to end in two blocks: their means, and an instant."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.measurements.kit.recording import Probe, Recorder, Sample, Setup
from ipi_npi.measurements.observables import probes
from ipi_npi.rings.observables import Correlation


@dataclass
class Observed:
    """Where an observable's values lie in the blocks, as the manifest keeps it.

    Attributes:
        name: The name of its tag.
        unit: The unit of its values.
        key: Both together, as in "x2_angstrom2".
        columns: The start and the end of its values.
        components: The label of each value that is reported.
        each: Whether it has a value for each atom, of which the mean is reported.
    """

    name: str
    unit: str
    key: str
    columns: list[int]
    components: list[str]
    each: bool

    @property
    def size(self) -> int:
        """The number of its values in a block."""
        start, end = self.columns
        return end - start


@dataclass
class Correlated:
    """A <correlation>, as the manifest keeps it: the `columns` of its two observables."""

    key: str
    first: list[int]
    second: list[int]
    each: bool


class ObservablesRecorder(Recorder):
    """Fills "observables" with the means over a row, and "instant" with the values at its end."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._probes: list[Probe] = []
        observed: dict[str, Observed] = {}
        size = 0
        for observable in setup.of_kind(probes.KINDS):
            probe = probes.make_probe(observable, setup)
            self._probes.append(probe)
            observed[observable.name] = Observed(
                name=observable.name,
                unit=probe.unit,
                key=_joined(observable.name, probe.unit),
                columns=[size, size + len(probe.components)],
                components=[""] if observable.each else probe.components,
                each=observable.each,
            )
            size += len(probe.components)
        validate.unique([item.key for item in observed.values()], "observable")
        _refuse_correlations_of_other_kinds(setup)
        correlated = [_correlated(correlation, observed) for correlation in setup.correlations]

        self._latest = np.zeros(size)
        self.shapes = {"observables": [size], "instant": [size]}
        self.legends = {
            "observables": [asdict(item) for item in observed.values()],
            "correlations": [asdict(item) for item in correlated],
        }

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        """Measure every observable."""
        if self._probes:
            self._latest = np.concatenate([probe.measure(sample.frame) for probe in self._probes])
            sums["observables"] += self._latest

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        """Keep the last sample's values."""
        row["instant"][:] = self._latest


def _joined(*words: str) -> str:
    return "_".join(word for word in words if word)


def _refuse_correlations_of_other_kinds(setup: Setup) -> None:
    names = set()
    for correlation in setup.correlations:
        names |= {correlation.first, correlation.second}
    for observable in setup.observables:
        if observable.name in names and observable.kind not in probes.KINDS:
            message = f"a <correlation> cannot take an observable of kind='{observable.kind}'"
            raise InputError(message, "correlation")


def _correlated(correlation: Correlation, observed: Mapping[str, Observed]) -> Correlated:
    where = f"correlation:{correlation.name}"
    for name in sorted([correlation.first, correlation.second]):
        if name not in observed:
            hint = suggestion(name, observed)
            raise InputError(f"<correlation> names the unknown observable {name!r}{hint}", where)
    first = observed[correlation.first]
    second = observed[correlation.second]
    if first.size != second.size or first.each != second.each:
        raise InputError("a <correlation> needs two observables with the same components", where)
    key = _joined(correlation.name, first.unit, second.unit)
    return Correlated(key, first.columns, second.columns, first.each)
