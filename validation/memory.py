"""Drude baths on the harmonic chain. Currents are per Cartesian direction."""

from ipi_npi import exact
from validation.chains import THREE_DIRECTIONS_NW
from validation.common import Outcome, agreement, edit, run, variant


def drude(folder, quick):
    findings = []
    for memory, nbeads in (
        [(10, 4)] if quick else [(10, 1), (10, 4), (10, 16), (3, 1), (1, 1), (0.1, 1)]
    ):
        settings = (
            {"duration": 15, "branches": 1, "timestep": 0.5}
            if quick
            else {"duration": 40, "discard": 15}
        )
        path = edit(
            variant("chain.xml", folder / f"{memory}-{nbeads}", nbeads, **settings),
            '"langevin"',
            '"drude"',
        )
        edit(path, "</bath>", f"<memory_time units='femtosecond'>{memory}</memory_time></bath>")
        # The shortest memory is set beside the Ohmic bath.
        system = exact.chain(8, 500, 330, 280, 50, *(("drude", 1, memory) if memory > 0.1 else ()))
        what = f"Drude baths, memory {memory:g} fs, P = {nbeads}{', against Ohmic baths' * (memory <= 0.1)}"
        current, expected = (
            run(path).summary["response"]["bath_current_W"],
            exact.npi_steady_state(system, nbeads, 300),
        )
        findings.append(
            agreement(what, current, 1e9 * expected.power_W[0], "nW", THREE_DIRECTIONS_NW)
        )
    return Outcome(findings)
