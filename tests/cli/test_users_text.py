"""Users' paths, names and commands stay text."""

import csv
import io
import json
from pathlib import Path

import pytest
from helpers import add, chain, edit, outputs, run, wire

pytestmark = pytest.mark.slow


def test_a_path_with_spaces_and_accents_from_another_folder(call, monkeypatch):
    expected = outputs(run(wire("plain", branches=1)).path)
    path = wire("mes données/l'eau $HOME", branches=1)
    path.with_name("structure.xyz").rename(path.with_name("fil d'eau é.xyz"))
    edit(path, "structure.xyz", "fil d'eau é.xyz")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert call("run", "../mes données/l'eau $HOME/input.xml", "--out", "résultat 1")[0] == 0
    assert outputs("résultat 1") == expected


def test_names_stay_text():
    name = '=cmd|<script>alert(1)</script>/../$x_^{"a",b}'
    quoted = name.replace("<", "&lt;")
    path = edit(chain(), "bath_heat(hot){electronvolt}, ", "")
    edit(path, "name='hot'", f"name='{quoted}'")
    results = run(add(path, f"<observable name='{quoted}' kind='gyration'/>"))
    results.write()
    assert name in json.loads((results.path / "summary.json").read_text())["baths"]
    page = (results.path / "report.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    for table in ("time_course.csv", "steady_state.csv"):
        lines = list(csv.reader(io.StringIO((results.path / table).read_text())))
        assert len({len(line) for line in lines}) == 1
        cells = [cell for line in lines for cell in line]
        assert any(name in cell for cell in cells)
        assert not any(cell.startswith("=") for cell in cells)


def test_a_client_command_meets_no_shell(call):
    path = edit(
        wire(),
        "i-pi-npi lammps --address {address}",
        "echo {address} ; touch made $(touch made) > made",
    )
    assert call("run", edit(path, "count='1'", "retries='0'"))[0] == 1
    assert not list(Path().rglob("made"))
    logs = sorted(Path().rglob("client-*.log"))
    assert "; touch made $(touch made) > made" in logs[0].read_text()
