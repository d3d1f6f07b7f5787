"""Prints the tables of speed and memory, and renews them in docs/performance.md.

    python -m benchmarks [flux-route]

Run it on an idle machine with two cores or more. With `flux-route`, it renews that table alone.
"""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from benchmarks import flux_route, scaling
from benchmarks.rivals import BEST_LAMMPS, GROMACS, HAS_GROMACS, LAMMPS, RIVALS
from benchmarks.steps import OURS, Case, Timings, measure
from ipi_npi.execution.launch import WORKER_ENVIRONMENT
from ipi_npi.statistics.formatting import with_error
from validation.common import ROOT, estimate, ratio, replace_block, table_row

BULK_RIVALS = (LAMMPS, GROMACS) if HAS_GROMACS else (LAMMPS,)
WIRE = Case(molecules=350, beads=32, rivals=(LAMMPS, BEST_LAMMPS))
BULK = Case(molecules=864, beads=1, template="bulk-water", rivals=BULK_RIVALS, slices=6)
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


class Table:
    """A Markdown table that prints each row as it comes, since a row may take minutes."""

    def __init__(self, *header: str) -> None:
        self.lines: list[str] = []
        self.add(*header)
        self.add(*["---"] * len(header))

    def add(self, *cells: str) -> None:
        """Append a row, and print it."""
        line = table_row(cells)
        print(line, flush=True)
        self.lines.append(line)


def measure_in_new_process(case: Case) -> Timings:
    """Time a case where no earlier one has left anything behind."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, case).result()


def measure_speeds() -> tuple[Table, dict[str, Timings]]:
    """Time every case beside its rivals. Return the table, and each case's timings."""
    gain_titles = [f"Times as fast as {rival}" for rival in RIVALS]
    table = Table("Case", "CPU s per ps and bead", *gain_titles)
    timings = {}
    for name, case in CASES.items():
        times = measure_in_new_process(case)
        timings[name] = times
        cells = [name, with_error(estimate(times[OURS]))]
        for rival in RIVALS:
            if rival in times:
                cells.append(with_error(estimate(times[rival] / times[OURS])))
            else:
                cells.append("")
        table.add(*cells)
    return table, timings


def slowdown(changed: Case, usual: Timings) -> str:
    """Time a changed case, and say how much longer it takes than the usual one.

    Both are taken relative to the same LAMMPS run, so that the machine's changes of speed cancel.
    """
    times = measure_in_new_process(replace(changed, rivals=(LAMMPS,)))
    changed_cost = estimate(times[OURS] / times[LAMMPS])
    usual_cost = estimate(usual[OURS] / usual[LAMMPS])
    return f"{with_error(ratio(changed_cost, usual_cost))} times the time"


def measure_scalings(timings: dict[str, Timings]) -> Table:
    """Measure how time and memory grow, beside the timings of `measure_speeds`."""
    table = Table("Case", "Measured")

    large = replace(BULK, molecules=8 * 864, rival_molecules=864)
    table.add("Bulk of 6,912 against 864, P = 1", slowdown(large, timings["Bulk of 864, P = 1"]))

    for name in ("Wire of 350, P = 1", "Wire of 350, P = 32", "Bulk of 864, P = 1"):
        with_spectrum = replace(CASES[name], options={"spectrum": True})
        table.add(f"{name}, with `--spectrum`", slowdown(with_spectrum, timings[name]))

    # The first output, at step 1,000, makes i-PI build its own arrays.
    sizes = scaling.branch_megabytes(molecules=350, beads=64, steps=3000)
    halfway = sizes[len(sizes) // 2]
    table.add(
        "One branch of 350, P = 64",
        f"{sizes[0]:.0f} MB at first, {halfway:.0f} MB after 1,500 steps, "
        f"{sizes[-1]:.0f} MB after 3,000",
    )

    gain = with_error(estimate(scaling.worker_gains()))
    table.add("Two workers against one", f"{gain} times as fast")

    time_ratios, branches_held = scaling.analysis_costs()
    table.add(
        "Report on 270 branches against 27",
        f"{with_error(estimate(time_ratios))} times the time, "
        f"and {branches_held:.1f} branches' samples in memory",
    )
    return table


def measure_flux_route() -> Table:
    """Measure what the heat flux from per-atom energies adds to a branch's time and memory."""
    table = Table("Case", "Times the time without a flux", "Memory")
    for beads in (1, 4):
        slices = flux_route.measure(beads)
        names = {
            flux_route.FLUX: f"P = {beads}",
            flux_route.FLUX_AND_SPECTRUM: f"P = {beads}, with `--spectrum`",
        }
        for flags, name in names.items():
            timed = slices[flags]
            cost = estimate(timed.seconds / slices[flux_route.NO_FLUX].seconds)
            first = f"{timed.megabytes[0]:.1f} MB after {timed.steps[0]:,.0f} steps"
            last = f"{timed.megabytes[-1]:.1f} MB after {timed.steps[-1]:,.0f}"
            table.add(name, with_error(cost), f"{first}, {last}")
    return table


def main(*arguments: str) -> int | str:
    """Write each table into the page as soon as it is whole. Return 0, or what went wrong."""
    if arguments not in ((), ("flux-route",)):
        return "usage: python -m benchmarks [flux-route]"
    os.environ.update(WORKER_ENVIRONMENT)
    page = ROOT / "docs" / "performance.md"
    replace_block(page, "flux-route", measure_flux_route().lines)
    if arguments:
        return 0

    if not HAS_GROMACS:
        note = "GROMACS is missing (no gmx on the PATH), so its column stays empty."
        print(note, file=sys.stderr)
    speeds, timings = measure_speeds()
    replace_block(page, "speeds", speeds.lines)
    replace_block(page, "scalings", measure_scalings(timings).lines)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
