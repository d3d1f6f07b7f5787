"""The sentence that opens a report."""

from collections.abc import Mapping, Sequence

from ipi_npi.analysis import order
from ipi_npi.analysis.convergence import Comparison
from ipi_npi.analysis.reduction import Reduction
from ipi_npi.base.order import in_order
from ipi_npi.measurements.kit.measurement import Answer, Averages, Measurement


def main_answer(measurements: Sequence[Measurement], averages: Averages) -> Answer | None:
    if not averages.known:
        return None
    by_name = in_order({type(item).__name__: item for item in measurements}, order.ANSWERS)
    answers = [answer for item in by_name.values() if (answer := item.answer(averages))]
    return min(answers, key=lambda answer: answer.is_last_resort, default=None)


def run_sentence(answer: Answer | None, nbeads: int, reduction: Reduction, requested: int) -> str:
    if answer is None:
        if reduction.failed:
            return f"There is no result, because {'the trunk' if 'trunk' in reduction.failed else 'a branch'} failed."
        if reduction.steady is None:
            return (
                "There is no result yet, because no branch has reached the time that is averaged."
            )
        return "There is no result, because the averages are not numbers."
    if reduction.completed >= requested:
        return f"At P = {nbeads}, {answer.text}."
    failures = " and a failure" * bool(reduction.failed)
    return (
        f"The run is partial, with {reduction.completed} of {requested} branches complete{failures}: so far, at "
        f"P = {nbeads}, {answer.text}."
    )


def study_sentence(
    answers: Mapping[int, Answer | None], comparisons: Mapping[str, Comparison], is_partial: bool
) -> str:
    """The answer at the largest P that has one, and whether it has converged."""
    known = {nbeads: answer for nbeads, answer in answers.items() if answer}
    if not known:
        return "There is no result yet, at any number of beads."
    nbeads = max(known)
    answer, start = known[nbeads], "The study is partial: so far, at" if is_partial else "At"
    items = [comparisons.get(key) for key in answer.compared]
    converged = [
        item.converged_from
        for item in items
        if item and item.converged_from and nbeads in item.beads
    ]
    if not items:
        verdict = ""
    elif len(converged) == len(items):
        verdict = (
            f"; within its errors, {answer.subject} has converged from P = {max(converged)} on"
        )
    elif any(item and item.verdict.startswith("not converged") for item in items):
        verdict = f"; {answer.subject} has not converged in P"
    else:
        verdict = f"; these runs cannot tell whether {answer.subject} has converged in P"
    return f"{start} P = {nbeads}, {answer.text}{verdict}."
