"""The <observable> tags that are functions of one instant, and their <correlation> in time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.measurements import probes
from ipi_npi.measurements.kit.measurement import (
    MOST_IN_AN_ANSWER,
    Answer,
    Averages,
    Measurement,
    Quantity,
    labelled,
)
from ipi_npi.measurements.kit.plotting import Picture, course_panels
from ipi_npi.measurements.kit.recording import Probe, Recorder, Sample, Setup
from ipi_npi.rings.observables import Correlation
from ipi_npi.statistics.estimates import Estimate, numbers
from ipi_npi.statistics.formatting import listed, unbroken, unit_in_words, with_error
from ipi_npi.store.manifest import Manifest


@dataclass
class _Observed:
    name: str
    unit: str
    key: str
    columns: list[int]  # the range of its values in the blocks
    components: list[str]
    each: bool


@dataclass
class _Correlated:
    key: str
    first: list[int]
    second: list[int]
    each: bool


def _with_units(*words: str) -> str:
    return "_".join(filter(None, words))


def _correlated(correlation: Correlation, observed: Mapping[str, _Observed]) -> _Correlated:
    where = f"correlation:{correlation.name}"
    for name in sorted({correlation.first, correlation.second} - observed.keys()):
        raise InputError(
            f"<correlation> names the unknown observable {name!r}{suggestion(name, observed)}",
            where,
        )
    first, second = observed[correlation.first], observed[correlation.second]
    if np.ptp(first.columns) != np.ptp(second.columns) or first.each != second.each:
        raise InputError("a <correlation> needs two observables with the same components", where)
    return _Correlated(
        _with_units(correlation.name, first.unit, second.unit),
        first.columns,
        second.columns,
        first.each,
    )


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._probes: list[Probe] = []
        observed, size = {}, 0
        for item in setup.of_kind(probes.KINDS):
            probe = probes.make_probe(item, setup)
            columns, components = (
                [size, size + len(probe.components)],
                [""] if item.each else probe.components,
            )
            observed[item.name] = _Observed(
                item.name,
                probe.unit,
                _with_units(item.name, probe.unit),
                columns,
                components,
                item.each,
            )
            self._probes.append(probe)
            size = columns[1]
        validate.unique([item.key for item in observed.values()], "observable")
        for item in setup.observables:
            if item.name not in observed and any(
                item.name in (c.first, c.second) for c in setup.correlations
            ):
                raise InputError(
                    f"a <correlation> cannot take an observable of kind='{item.kind}'",
                    "correlation",
                )
        self._latest = np.zeros(size)
        self.shapes = {"observables": [size], "instant": [size]}
        self.legends = {
            "observables": [asdict(item) for item in observed.values()],
            "correlations": [asdict(_correlated(item, observed)) for item in setup.correlations],
        }

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        if self._probes:
            self._latest = np.concatenate([probe.measure(sample.frame) for probe in self._probes])
            sums["observables"] += self._latest

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        row["instant"][:] = self._latest


class Observables(Measurement):
    recorder = _Recorder
    kinds = probes.KINDS
    means = ("observables",)

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._observed = manifest.legend("observables", _Observed)
        self._correlated = manifest.legend("correlations", _Correlated)
        self._keys = [
            f"{item.key}.{label}" if label else item.key
            for item in self._observed
            for label in item.components
        ]

    def _values(self, means: Blocks, block: str = "observables") -> Floats:
        """In the order of `_keys`."""
        columns = [means[block][..., :0]]
        for item in self._observed:
            values = means[block][..., slice(*item.columns)]
            columns.append(values.mean(axis=-1, keepdims=True) if item.each else values)
        return np.concatenate(columns, axis=-1)

    def _estimates(self, estimate: Callable[[Quantity], Estimate]) -> dict[str, Estimate]:
        values = estimate(self._values)
        return {key: values[index] for index, key in enumerate(self._keys)}

    def planned(self) -> list[str]:
        return [f"observable: {item.key}" for item in self._observed] + [
            f"correlation: {item.key}" for item in self._correlated
        ]

    def courses(self, series: Blocks, blocks: Blocks) -> dict[str, Floats]:
        return labelled("observable", self._keys, self._values(blocks, "instant"))

    def correlations(self, blocks: Blocks) -> dict[str, Floats]:
        columns, instant = {}, blocks["instant"]
        for item in self._correlated:
            products = instant[0, slice(*item.first)] * instant[:, slice(*item.second)]
            columns[f"correlation[{item.key}]"] = (
                products.mean(axis=1) if item.each else products.sum(axis=1)
            )
        return columns

    def watched(self) -> list[tuple[Sequence[str], Quantity]]:
        return [(self._keys, self._values)]

    def summary(self, averages: Averages) -> dict[str, object]:
        return self.response(averages, averages)

    def response(
        self, averages: Averages, difference: Callable[[Quantity], Estimate]
    ) -> dict[str, object]:
        return {"observables": numbers(self._estimates(difference))}

    def compared(self, averages: Averages) -> dict[str, Estimate]:
        return {
            f"observables.{key}": estimate for key, estimate in self._estimates(averages).items()
        }

    def warnings(self, averages: Averages) -> Iterator[str]:
        for key, estimate in self._estimates(averages).items():
            if averages.known and not estimate:
                yield (
                    f"{key} has no steady-state average, because it was not a number at some time, as in an empty slab."
                )

    def answer(self, averages: Averages) -> Answer | None:
        parts = [(item, label) for item in self._observed for label in item.components]
        phrases = {
            key: f"the mean of {item.name}{f' ({label})' * bool(label)} is {unbroken(value, unit_in_words(item.unit))}"
            for (item, label), (key, value) in zip(
                parts, self.compared(averages).items(), strict=True
            )
            if value
        }
        keys = list(phrases)[:MOST_IN_AN_ANSWER]
        return Answer(listed([phrases[key] for key in keys]), keys) if keys else None

    def headline(self, averages: Averages) -> list[tuple[str, str]]:
        return [
            (f"Steady {key}", with_error(estimate))
            for key, estimate in self._estimates(averages).items()
        ]

    def pictures(self, averages: Averages) -> list[Picture]:
        pictures = []
        for name, prefix, keys, caption in (
            ("observables", "observable", self._keys, "Averages over beads and branches"),
            (
                "response",
                "response:observable",
                self._keys,
                "Each branch less its unperturbed twin",
            ),
            (
                "correlations",
                "correlation",
                [item.key for item in self._correlated],
                "Time correlation functions",
            ),
        ):
            if chosen := {
                key: course for key, course in averages.courses_of(prefix).items() if key in keys
            }:
                pictures.append(course_panels(name, caption, averages.time_ps, chosen))
        return pictures
