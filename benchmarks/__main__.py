"""Prints the table, and renews it in docs/performance.md. Run it on an idle machine with two cores or more."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks import scaling
from benchmarks.steps import Case, measure
from ipi_npi.execution.launch import WORKER_ENVIRONMENT
from ipi_npi.measurements.kit.formatting import with_error
from validation.common import ROOT, estimate, replace_block

AGAINST_LAMMPS = {
    "Wire of 350, P = 32, built-in": Case(350, 32),
    "Wire of 350, P = 64, built-in": Case(350, 64),
    "Wire of 350, P = 1, built-in": Case(350, 1),
    "Bulk, 216, P = 32, built-in": Case(216, 32, template="bulk-water"),
    "Wire of 350, P = 32, the trunk": Case(350, 32, task="trunk"),
    "Wire of 350, P = 32, i-PI's integrator": Case(350, 32, edits={"<dnemd>": "<dnemd integrator='ipi'>"}),
    "Wire of 48, P = 1, built-in": Case(48, 1),
    "Wire of 48, P = 32, built-in": Case(48, 32),
    "Wire of 350, P = 32, LAMMPS on 7 beads": Case(350, 32, "lammps", "contracted-wire", slices=5),
}


def alone(case):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, case).result()


def row(case, measured, timing=None):
    costs = [with_error(estimate(1e3 * times)) for times in (timing.ours, timing.lammps)] if timing else ["", ""]
    line = f"| {case} | {' | '.join(costs)} | {measured} |"
    print(line, flush=True)
    return line


def memory_row():
    # The first output, at step 1,000, makes i-PI build its own arrays.
    memory = scaling.branch_megabytes(350, 64, 3000)
    first, middle, last = memory[0], memory[len(memory) // 2], memory[-1]
    measured = f"{first:.0f} MB at first, {middle:.0f} MB after 1,500 steps, {last:.0f} MB after 3,000"
    return row("One branch of 350, P = 64", measured)


def table():
    timings = {}
    for name, case in AGAINST_LAMMPS.items():
        timings[name] = timing = alone(case)
        gain = estimate(timing.lammps / timing.ours)
        yield row(name, f"{with_error(gain)} times as fast", timing)
    for name, edits in (("as in the template", {}), ("Coulomb cutoff of 9 Å", {" --coulomb-cutoff 12": ""})):
        timing = alone(Case(350, 32, "lammps", edits=edits, slices=5))
        cost = estimate(timing.ours / timing.lammps)
        measured = f"{with_error(cost)} times the time"
        yield row(f"Wire of 350, P = 32, LAMMPS client, {name}", measured, timing)

    short, long = timings["Wire of 350, P = 32, built-in"], alone(Case(3500, 32))
    shares = [estimate(timing.ours / timing.lammps) for timing in (long, short)]
    ratio = shares[0]["mean"] / shares[1]["mean"]
    growth = {"mean": ratio, "sem": ratio * np.hypot(*(share["sem"] / share["mean"] for share in shares))}
    yield row("3,500 molecules against 350, P = 32", f"{with_error(growth)} times the time")
    ratio = max(scaling.branch_megabytes(3500, 32, 40)) / max(scaling.branch_megabytes(350, 32, 400))
    yield row("The same", f"{ratio:.1f} times the memory")
    yield memory_row()

    gain = estimate(scaling.worker_gains())
    yield row("Two workers against one", f"{with_error(gain)} times as fast")
    ratios, branches = scaling.analysis_costs()
    yield row("Report on 270 branches against 27", f"{with_error(estimate(ratios))} times the time")
    yield row("The same", f"holds {branches:.1f} branches' samples at its peak")


if __name__ == "__main__":
    os.environ |= WORKER_ENVIRONMENT
    header = ["| Case | ms per bead-step | LAMMPS, ms per step | Measured |", "|---|---|---|---|"]
    print(*header, sep="\n")
    replace_block(ROOT / "docs" / "performance.md", "table", [*header, *table()])
