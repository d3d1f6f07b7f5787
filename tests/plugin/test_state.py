"""Saved states."""

import numpy as np
from helpers import chain

from ipi_npi.inputs import assembly
from ipi_npi.inputs.xml.document import Document
from ipi_npi.plugin import state


def test_a_captured_state_does_not_move_with_the_system():
    path = chain(".")
    simulation = assembly.build(Document.read(path), path.parent)
    simulation.bind(read_only=True)
    system = simulation.syslist[0]
    saved = state.capture(system)
    before = {name: np.asarray(value).tolist() for name, value in saved.items()}
    system.beads.q += 1.0
    system.beads.p += 1.0
    system.cell.h *= 2.0
    assert {name: np.asarray(value).tolist() for name, value in saved.items()} == before
