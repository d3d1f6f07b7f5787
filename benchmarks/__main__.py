"""Prints the tables, and renews them in docs/performance.md. Run it on an idle machine with two cores or more."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from benchmarks import scaling
from benchmarks.rivals import HAS_GROMACS, RIVALS
from benchmarks.steps import Case, measure
from ipi_npi.execution.launch import WORKER_ENVIRONMENT
from ipi_npi.statistics.formatting import with_error
from validation.common import ROOT, estimate, ratio, replace_block

LAMMPS, BEST_LAMMPS, GROMACS = RIVALS
WIRE = Case(350, 32, rivals=(LAMMPS, BEST_LAMMPS))
BULK = Case(864, 1, "bulk-water", rivals=(LAMMPS, *[GROMACS] * HAS_GROMACS), slices=6)
CASES = {
    "Wire of 350, P = 1": replace(WIRE, beads=1),
    "Wire of 350, P = 32": WIRE,
    "Wire of 350, P = 64": replace(WIRE, beads=64),
    "Bulk of 864, P = 1": BULK,
    "Bulk of 864, P = 32": replace(BULK, beads=32),
    "Wire of 350, P = 32, `--scheme plain`": replace(WIRE, options={"scheme": "plain"}),
    "Wire of 350, P = 32, `--forces lammps`": replace(WIRE, options={"forces": "lammps"}, slices=3),
    "Wire of 48, P = 32": replace(WIRE, molecules=48),
}


def alone(case):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, case).result()


def row(*cells):
    line = f"| {' | '.join(cells)} |"
    print(line, flush=True)
    return line


def speeds(timings):
    yield row("Case", "CPU s per ps and bead", *(f"Times as fast as {name}" for name in RIVALS))
    yield row(*["---"] * (2 + len(RIVALS)))
    for name, case in CASES.items():
        timings[name] = times = alone(case)
        gains = (
            with_error(estimate(times[rival] / times["ours"])) if rival in times else ""
            for rival in RIVALS
        )
        yield row(name, with_error(estimate(times["ours"])), *gains)


def growth(changed, usual):
    """Each is taken beside the same LAMMPS run, so that the machine's changes of speed cancel."""
    shares = (estimate(times["ours"] / times[LAMMPS]) for times in (changed, usual))
    return f"{with_error(ratio(*shares))} times the time"


def scalings(timings):
    yield row("Case", "Measured")
    yield row("---", "---")
    large = alone(replace(BULK, molecules=8 * 864, rival_molecules=864, rivals=(LAMMPS,)))
    yield row("Bulk of 6,912 against 864, P = 1", growth(large, timings["Bulk of 864, P = 1"]))
    for name in ("Wire of 350, P = 1", "Wire of 350, P = 32", "Bulk of 864, P = 1"):
        with_spectrum = alone(replace(CASES[name], options={"spectrum": True}, rivals=(LAMMPS,)))
        yield row(f"{name}, with `--spectrum`", growth(with_spectrum, timings[name]))
    # The first output, at step 1,000, makes i-PI build its own arrays.
    memory = scaling.branch_megabytes(350, 64, 3000)
    first, middle, last = memory[0], memory[len(memory) // 2], memory[-1]
    sizes = f"{first:.0f} MB at first, {middle:.0f} MB after 1,500 steps, {last:.0f} MB after 3,000"
    yield row("One branch of 350, P = 64", sizes)
    yield row(
        "Two workers against one", f"{with_error(estimate(scaling.worker_gains()))} times as fast"
    )
    ratios, branches = scaling.analysis_costs()
    held = f"and {branches:.1f} branches' samples in memory"
    yield row(
        "Report on 270 branches against 27",
        f"{with_error(estimate(ratios))} times the time, {held}",
    )


if __name__ == "__main__":
    os.environ |= WORKER_ENVIRONMENT
    if not HAS_GROMACS:
        print(
            "GROMACS is missing (no gmx on the PATH), so its column stays empty.", file=sys.stderr
        )
    measured, page = {}, ROOT / "docs" / "performance.md"
    replace_block(page, "speeds", list(speeds(measured)))
    replace_block(page, "scalings", list(scalings(measured)))
