"""Files as people save them give the same result."""

import ase.io
import numpy as np
import pytest
from ase.geometry import cell_to_cellpar
from helpers import chain, edit, wire

from ipi_npi.base.units import ANGSTROM, DALTON
from ipi_npi.inputs.generate.builders import chains, water_wire
from ipi_npi.inputs.plan import make_plan

SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Latin-1": lambda text: (
        text.replace("<system>", "<system><!-- Å, café -->")
        .replace("# CELL", "# é CELL")
        .encode("latin-1")
    ),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n") + " \n").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_encodings_and_line_ends(way):
    expected = make_plan(wire("plain"))
    path = wire("other")
    for file in (path, path.with_name("structure.xyz")):
        file.write_bytes(SAVED[way](file.read_text()))
    plan = make_plan(path)
    assert all(np.array_equal(plan.start[key], value) for key, value in expected.start.items())
    assert plan.manifest.baths == expected.manifest.baths
    assert plan.manifest.schedule == expected.manifest.schedule


@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("s.xyz", "xyz", {"format": "extxyz"}),
        ("s.extxyz", "ase", {"format": "extxyz"}),
        ("s.pdb", "pdb", {}),
        ("s.data", "ase", {"format": "lammps-data", "masses": True, "atom_style": "full"}),
    ],
)
def test_structure_formats(name, mode, options):
    path = wire()
    expected = make_plan(path).start
    ase.io.write(path.with_name(name), water_wire(8), **options)
    start = make_plan(edit(path, "mode='xyz'>structure.xyz", f"mode='{mode}'>{name}")).start
    assert list(start["names"]) == list(expected["names"])
    np.testing.assert_allclose(start["q"], expected["q"], atol=1e-3)
    np.testing.assert_allclose(start["cell"], expected["cell"], atol=1e-6)
    np.testing.assert_allclose(start["masses"], expected["masses"], rtol=1e-4)


def test_a_tilted_cell_in_ases_rows_becomes_ipis_columns():
    path = chain(beads=1)
    atoms = chains(8, 1, 10.0)
    atoms.set_cell([[10, 1, 0], [3, 10, 2], [1, 4, 80]], scale_atoms=True)
    ase.io.write(path.with_name("structure.xyz"), atoms, format="extxyz")
    start = make_plan(path).start
    assert not np.tril(start["cell"], -1).any()
    np.testing.assert_allclose(cell_to_cellpar(start["cell"].T / ANGSTROM), atoms.cell.cellpar())
    np.testing.assert_allclose(
        np.linalg.solve(start["cell"], start["q"].reshape(-1, 3).T).T,
        atoms.get_scaled_positions(),
        atol=1e-8,
    )


@pytest.mark.parametrize("source", ["label", "extxyz", "lammps-data"])
def test_heavy_water_keeps_its_masses(source, call):
    path = wire(forces="builtin")
    structure = path.with_name("structure.xyz")
    atoms = water_wire(8)
    atoms.set_masses([15.9994, 2.0141, 2.0141] * 8)
    if source == "label":
        edit(structure, "\nH ", "\nD ")
    elif source == "extxyz":
        ase.io.write(structure, atoms, format=source)
    else:
        ase.io.write(structure, atoms, format=source, masses=True)
    np.testing.assert_allclose(
        make_plan(path).start["masses"] / DALTON, atoms.get_masses(), rtol=1e-4
    )
    assert "of 2.014" in call("check", path)[1]
