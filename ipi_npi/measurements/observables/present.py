"""Observables as keys of the summary, as sentences and as figures."""

from ipi_npi.measurements.kit.measurement import Run
from ipi_npi.measurements.kit.plotting import Picture, course_panels
from ipi_npi.measurements.kit.presentation import MOST_IN_AN_ANSWER, Answer, Presentation
from ipi_npi.measurements.observables.record import Correlated, Observed
from ipi_npi.measurements.observables.reduce import Averages
from ipi_npi.statistics.formatting import listed, unbroken, unit_in_words, with_error
from ipi_npi.store.manifest import Manifest


def describe(manifest: Manifest) -> list[str]:
    """Return a line for each observable and each correlation."""
    lines = [f"observable: {item.key}" for item in manifest.legend("observables", Observed)]
    lines += [f"correlation: {item.key}" for item in manifest.legend("correlations", Correlated)]
    return lines


def present(averages: Averages, run: Run) -> Presentation:
    """Gather all that the summary and the report say of the observables."""
    by_key = {component.key: average for component, average in averages.items()}
    return Presentation(
        summary={"observables": by_key},
        response={"observables": by_key},
        compared={f"observables.{key}": average for key, average in by_key.items()},
        watched=by_key,
        warnings=[average.reason for average in averages.values()],
        answer=_answer(averages),
        headline=[(f"Steady {key}", with_error(average)) for key, average in by_key.items()],
    )


def _answer(averages: Averages) -> Answer | None:
    known = [component for component, average in averages.items() if average.is_known]
    components = known[:MOST_IN_AN_ANSWER]
    if not components:
        return None
    phrases = []
    for component in components:
        name = f"{component.name} ({component.label})" if component.label else component.name
        value = unbroken(averages[component], unit_in_words(component.unit))
        phrases.append(f"the mean of {name} is {value}")
    compared = [f"observables.{component.key}" for component in components]
    return Answer(listed(phrases), compared)


def draw(averages: Averages, run: Run) -> list[Picture]:
    """Draw the time courses, the responses and the correlations, as far as the run has them."""
    keys = [component.key for component in averages]
    correlated = [item.key for item in run.manifest.legend("correlations", Correlated)]

    def panels(name: str, caption: str, prefix: str, wanted: list[str]) -> list[Picture]:
        courses = {key: course for key, course in run.courses_of(prefix).items() if key in wanted}
        return [course_panels(name, caption, run.time_ps, courses)] if courses else []

    return [
        *panels("observables", "Averages over beads and branches", "observable", keys),
        *panels("response", "Each branch less its unperturbed twin", "response:observable", keys),
        *panels("correlations", "Time correlation functions", "correlation", correlated),
    ]
