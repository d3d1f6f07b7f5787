"""The sentence that opens a report."""

from collections.abc import Mapping

from ipi_npi.analysis.convergence import Comparison
from ipi_npi.analysis.reduction import Reduction
from ipi_npi.measurements.kit.presentation import Answer
from ipi_npi.statistics.formatting import doubts_in_brief


def run_sentence(answer: Answer | None, reduction: Reduction) -> str:
    """Say what a run found, or why it has found nothing, and whether it is partial."""
    if answer is None:
        return _why_no_result(reduction)
    manifest = reduction.run.manifest
    completed = len(reduction.coverage.complete)
    requested = manifest.schedule.branches
    if completed >= requested:
        return f"At P = {manifest.nbeads}, {_with_doubts(answer)}."
    failure = " and a failure" if reduction.coverage.failed else ""
    return (
        f"The run is partial, with {completed} of {requested} branches complete{failure}: so far, "
        f"at P = {manifest.nbeads}, {_with_doubts(answer)}."
    )


def _with_doubts(answer: Answer) -> str:
    doubts = doubts_in_brief(answer.doubts)
    return f"{answer.text} ({doubts})" if doubts else answer.text


def _why_no_result(reduction: Reduction) -> str:
    if "trunk" in reduction.coverage.failed:
        return "There is no result, because the trunk failed."
    if reduction.coverage.failed:
        return "There is no result, because a branch failed."
    if not reduction.run.has_averages:
        return "There is no result yet, because no branch has reached the time that is averaged."
    return "There is no result, because the averages are not numbers."


def study_sentence(
    answers: Mapping[int, Answer | None], comparisons: Mapping[str, Comparison], is_partial: bool
) -> str:
    """Give the answer at the largest P that has one, and say whether it has converged."""
    known = {nbeads: answer for nbeads, answer in answers.items() if answer}
    if not known:
        return "There is no result yet, at any number of beads."
    nbeads = max(known)
    answer = known[nbeads]
    start = "The study is partial: so far, at" if is_partial else "At"
    verdict = f"; {_verdict(answer, nbeads, comparisons)}" if answer.compared else ""
    return f"{start} P = {nbeads}, {_with_doubts(answer)}{verdict}."


def _verdict(answer: Answer, nbeads: int, comparisons: Mapping[str, Comparison]) -> str:
    judged = [comparisons[key] for key in answer.compared if key in comparisons]
    starts = [
        item.converged_from for item in judged if item.converged_from and nbeads in item.beads
    ]
    if len(starts) == len(answer.compared):
        return f"within its errors, {answer.subject} has converged from P = {max(starts)} on"
    if any(item.verdict.startswith("not converged") for item in judged):
        return f"{answer.subject} has not converged in P"
    return f"these runs cannot tell whether {answer.subject} has converged in P"
