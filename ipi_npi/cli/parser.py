"""The command line's grammar."""

import argparse
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.base.version import VERSION
from ipi_npi.inputs.templates import picoseconds


def _time(text: str) -> float:
    try:
        return picoseconds(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def _counts(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"expected whole numbers with commas, as in 1,16,32, not {text!r}") from error


def _add_init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("template", nargs="?", help="with none, the templates are listed")
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR")
    options = parser.add_argument_group("template options", "Times carry a unit, as in 2.5ns, 10ps or 50fs.")
    for name, kind, metavar, text in (
        ("molecules", int, "N", "water molecules"),
        ("atoms", int, "N", "atoms in a chain"),
        ("copies", int, "N", "independent chains, for better statistics"),
        ("frequency", float, "PER_CM", "the chain's spring frequency"),
        ("beads", int, "P", "beads in a ring"),
        ("contracted", int, "P", "beads in the contracted ring"),
        ("branches", int, "N", "branches"),
        ("temperature", float, "KELVIN", "the trunk's temperature"),
        ("hot", float, "KELVIN", "the hot bath's temperature"),
        ("cold", float, "KELVIN", "the cold bath's temperature"),
        ("tau", _time, "TIME", "the inverse of the baths' friction"),
        ("timestep", _time, "TIME", "the time step"),
        ("equilibration", _time, "TIME", "trunk time before the first branch point"),
        ("spacing", _time, "TIME", "trunk time between branch points (a quarter of the duration, at most 5ps)"),
        ("duration", _time, "TIME", "the length of a branch"),
        ("discard", _time, "TIME", "the start of a branch that averages leave out (a quarter of the duration)"),
        ("seed", int, "N", "the seed of all random numbers"),
    ):
        options.add_argument(f"--{name}", type=kind, metavar=metavar, help=text, default=argparse.SUPPRESS)
    options.add_argument(
        "--bath", choices=["langevin", "pile", "quantum"], default=argparse.SUPPRESS, help="the baths' mode"
    )
    options.add_argument("--forces", choices=["lammps", "builtin"], default=argparse.SUPPRESS, help="water's forces")
    options.add_argument(
        "--propagator", choices=["exact", "cayley"], default=argparse.SUPPRESS, help="for water's rings"
    )


def _add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the run folder (default: input-run, beside input.xml)")
    parser.add_argument("--workers", type=int, metavar="N", help="processes at a time (default: the cores at hand)")
    parser.add_argument("--beads", type=_counts, metavar="P,P,...", help="run a convergence study over these")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the branches on this Dask scheduler")
    parser.add_argument("--trunk-only", action="store_true", help="only prepare the branches, for a job array")


def _add_lammps(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--address", help="the <address> of the <ffsocket>")
    parser.add_argument("--port", type=int, help="connect by TCP to this port; without it, by unix socket")
    parser.add_argument("--sockets-prefix", default="/tmp/ipi_", help="as in i-PI (default: %(default)s)")
    parser.add_argument("--wait", type=float, default=60, metavar="SECONDS", help="how long to wait for i-PI (60)")
    parser.add_argument("--deck", type=Path, help="a LAMMPS input that defines the atoms and their forces")
    parser.add_argument(
        "--var",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="a variable of the deck, as lmp's -var",
    )
    water = parser.add_argument_group("q-TIP4P/F water, served when there is no --deck")
    water.add_argument("--bond", choices=["morse", "quartic"], help="the O-H bond (morse)")
    water.add_argument(
        "--terms", choices=["all", "intermolecular"], help="the part of the model, for contraction (all)"
    )
    water.add_argument("--coulomb-cutoff", type=float, metavar="ANGSTROM", help="where PPPM takes over (9)")
    water.add_argument("--accuracy", type=float, help="PPPM's relative accuracy (1e-4)")
    water.add_argument("--print-deck", action="store_true", help="print the model's LAMMPS commands and exit")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="i-pi-npi",
        description="Non-equilibrium path-integral molecular dynamics for i-PI.",
        epilog="Exit codes: 0 done, 1 failed, 2 bad input, 3 stopped on request and ready to resume.",
    )
    parser.add_argument("--version", action="version", version=f"ipi-npi {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text)

    demo = add("demo", "run a small water wire from start to report")
    demo.add_argument("--out", type=Path, default=Path("demo"), metavar="DIR", help="where to work (default: demo)")
    _add_init(add("init", "write a ready input.xml and structure"))
    check = add("check", "validate an input and describe it, without running it")
    check.add_argument("input", type=Path)
    check.add_argument("--beads", type=_counts, metavar="P,P,...", help="check it at each of these, as for a study")
    _add_run(add("run", "run the trunk and the branches, and write the report; the same command resumes"))
    branch = add("branch", "run one prepared branch, for job arrays")
    branch.add_argument("folder", type=Path, metavar="DIR")
    branch.add_argument("index", type=int, metavar="K", help="the branch, from 0")
    add("status", "show a run's progress").add_argument("folder", type=Path, metavar="DIR")
    add("report", "analyse what a run holds so far").add_argument("folder", type=Path, metavar="DIR")
    _add_lammps(add("lammps", "serve LAMMPS forces to i-PI"))
    return parser
