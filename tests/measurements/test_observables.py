"""Observables beside those of i-PI and of Python functions."""

import numpy as np
import pytest
from helpers import add, chain, edit, rows, run, wire

from ipi_npi import NPIError

pytestmark = pytest.mark.slow

OWN = """from ase import Atoms
def bonds(atoms):
    assert isinstance(atoms, Atoms)
    return sum(atoms.get_distance(i - i % 3, i, mic=True) for i in range(6) if i % 3) / 4
def dipole(atoms):
    return [-0.8, 0.4, 0.4] * 8 @ atoms.positions / 0.2081943
def square(atoms):
    return ((atoms.positions[::3, 0] - 8) ** 2).mean()
"""


def test_built_in_observables_agree_with_ipi_and_with_python_functions():
    path = wire(forces="builtin", beads=4, branches=1)
    path.with_name("own.py").write_text(OWN)
    edit(path, "baoab", "obabo")
    properties = {
        "rg": "r_gyration{angstrom}",
        "kcv": "kinetic_cv{electronvolt}",
        "u": "potential{electronvolt}",
        "vir": "virial_md",
    }
    add(
        path,
        """<observable name='oh' kind='oh_length'><atoms>[0, 1, 2, 3, 4, 5]</atoms></observable>
        <observable name='r' kind='gyration'/><observable name='k' kind='kinetic_cv'/>
        <observable name='half' kind='kinetic_cv'><slab>[0, 0.5]</slab></observable>
        <observable name='rest' kind='kinetic_cv'><slab>[0.5, 1]</slab></observable>
        <observable name='mu' kind='dipole'><charges>[-0.8, 0.4, 0.4]</charges></observable>
        <observable name='v' kind='velocity' axis='x'><atoms>[1]</atoms></observable>
        <observable name='vi' kind='property'><property>atom_v{m/s}(1)</property></observable>
        <observable name='x' kind='position' axis='x'><species>[O]</species>
          <power>2</power><origin units='angstrom'>8</origin></observable>
        <correlation name='c' first='mu' second='mu'/>"""
        + "".join(
            f"<observable name='{k}' kind='property'><property>{v}</property></observable>"
            for k, v in properties.items()
        )
        + "".join(
            f"<observable name='{f}' kind='python' unit='u'>"
            f"<file>own.py</file><function>{f}</function></observable>"
            for f in ("bonds", "dipole", "square")
        ),
    )
    results = run(path)
    got = {
        name.removeprefix("observable[").rstrip("]"): course.mean
        for name, course in results.courses.items()
    }
    dipoles = np.array([got[f"mu_debye.{axis}"] for axis in "xyz"])
    thermal = rows(results.path)["profile"].sum(axis=(1, 2))
    # i-PI takes 3 kT / 2 where we take the centroids' own kinetic energy.
    excess = (thermal[:, 1] - 72 * 300 * 3.1668152e-6) / 2 * 27.211386
    for ours, theirs in (
        (got["oh_angstrom"], got["bonds_u"]),
        (got["r_angstrom"], got["rg_angstrom"]),
        (24 * got["k_eV"] - excess, got["kcv_electronvolt"]),
        (got["k_eV"][0], (got["half_eV"][0] + got["rest_eV"][0]) / 2),
        (got["potential_eV"], got["u_electronvolt"]),
        (100 * got["v_angstrom_per_ps"], got["vi_m_per_s.0"]),
        (got["x_angstrom2"], got["square_u"]),
        (dipoles, [got[f"dipole_u.{index}"] for index in range(3)]),
        (results.courses["correlation[c_debye_debye]"].mean, dipoles[:, 0] @ dipoles),
    ):
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)
    assert "vir_atomic_unit.5" in got


def test_a_function_that_fails_is_named():
    path = add(
        chain(),
        "<observable name='f' kind='python'><file>f.py</file><function>f</function></observable>",
    )
    path.with_name("f.py").write_text("def f(atoms):\n    return 1 / 0\n")
    with pytest.raises(NPIError, match="function f of observable 'f' failed: ZeroDivisionError"):
        run(path)
