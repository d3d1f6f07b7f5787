"""Resuming notices a change in what shapes the forces, and in nothing that a client writes."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from helpers import DATA, add, between, chain, edit, with_client

from ipi_npi import InputError
from ipi_npi.execution.prepare import claimed, prepare
from ipi_npi.inputs.plan import make_plan
from ipi_npi.inputs.provenance.outside_files import refuse_changed_files
from ipi_npi.store.folder import MANIFEST, RunFolder

FILES = {
    "run.sh": (
        "#!/bin/sh\nM=models\ncd sub && python inner.py --at $1 ../$M/b.json >> said.txt 2>&1\n"
    ),
    "sub/inner.py": "",
    "sub/said.txt": "",
    "a.out": "\0",
    "serve/__init__.py": "",
    "serve/__main__.py": "from . import forces\nimport numpy",
    "serve/forces.py": "from shared import K\nTABLE = 'table.dat'",
    "shared.py": "K = 1",
    "table.dat": "1",
    "models/a.pt": "a",
    "models/b.json": "b",
    "models/train.log": "",
    "said.txt": "",
}


def lay_out(command):
    path = with_client(chain(".", branches=1, beads=1), command)
    for name, text in FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
        Path(name).chmod(0o755)
    return path


def prepared(path):
    folder = RunFolder(Path("input-run"))
    plan = make_plan(path)
    with claimed(folder.path, MANIFEST):
        prepare(folder, plan)
    return folder


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("./a.out {address} --log said.txt --table=table.dat", "a.out table.dat"),
        ("./run.sh {address}", "run.sh sub/inner.py models/ models/a.pt models/b.json"),
        ("sh -c 'exec ./a.out {address} table.dat > said.txt'", "a.out table.dat"),
        (
            "python -m serve {address}",
            "serve/__init__.py serve/__main__.py serve/forces.py shared.py table.dat",
        ),
        (
            "i-pi-py_driver -a {address} -m mace -o template=table.dat,models/a.pt",
            "table.dat models/a.pt",
        ),
        (
            f"{sys.executable} shared.py {{address}} models . {{dir}}",
            "shared.py models/ models/a.pt models/b.json",
        ),
    ],
)
def test_however_a_command_names_a_file(command, names):
    assert set(make_plan(lay_out(command)).manifest.outside_files) == set(names.split())


def test_parameters_and_modules_beside_a_users_code():
    path = lay_out("")
    Path("pes.py").write_text(
        "import shared\nfrom ipi.pes.dummy import Dummy_driver\n__DRIVER_CLASS__ = 'Mine'\n"
        "class Mine(Dummy_driver):\n    pass\n"
    )
    Path("probe.py").write_text("from sub import inner\ndef probe(*arguments):\n    return 1.0\n")
    field = (
        "<pes>custom</pes><pes_path>pes.py</pes_path><parameters>{table: table.dat}</parameters>"
    )
    between(path, "<ffsocket", "</ffsocket>", f"<ffdirect name='chain'>{field}</ffdirect>")
    add(
        path,
        "<observable name='mine' kind='python'>"
        "<file>probe.py</file><function>probe</function></observable>",
    )
    assert set(make_plan(path).manifest.outside_files) == {"shared.py", "table.dat", "sub/inner.py"}


def test_changed_and_added_models_block_a_resume_and_a_lone_branch(call):
    path = lay_out("./a.out {address} models")
    folder = prepared(path)
    Path("models/train.log").write_text("more")
    refuse_changed_files(folder)
    Path("models/a.pt").write_text("retrained")
    Path("models/c.pt").write_text("c")
    for words in (("run", path), ("branch", folder.path, 0)):
        code, text = call(*words)
        assert code == 2
        assert "the file models/a.pt has changed\n  the file models/c.pt is new" in text


def test_a_run_that_lists_fewer_files_resumes_and_gains_them():
    path = lay_out("./a.out {address} ./table.dat")
    record = prepared(path).path / MANIFEST
    data = json.loads(record.read_text())
    record.write_text(
        json.dumps(data | {"outside_files": {"./table.dat": data["outside_files"]["table.dat"]}})
    )
    assert set(prepared(path).manifest().outside_files) == {"a.out", "table.dat"}
    Path("a.out").write_text("rebuilt")
    with pytest.raises(InputError, match=r"a\.out has changed"):
        prepared(path)


@pytest.mark.slow
def test_an_edited_deck(call):
    shutil.copytree(DATA / "cases/deck-edit-unseen", ".", dirs_exist_ok=True)
    prepared(Path("input.xml"))
    edit(Path("in.lmp"), "0.00316", "0.0316")
    code, text = call("run", edit(Path("input.xml"), "<branches>1", "<branches>2"))
    assert code == 2
    assert "the file in.lmp has changed" in text


@pytest.mark.slow
def test_what_a_deck_reads_counts_and_what_it_writes_does_not():
    shutil.copytree(DATA / "cases/deck-nonperiodic", ".", dirs_exist_ok=True)
    variables = "-var data cluster.data -v to frames.xyz -v a {address}"
    command = f"sh -c 'lmp -i input.lmp {variables} -sc seen.txt'"
    path = edit(Path("input.xml"), "i-pi-npi lammps --deck input.lmp --address {address}", command)
    edit(Path("input.lmp"), "cluster.data", "${data}\ninclude part$(1+1).inc")
    Path("part2.inc").write_text("dump d all xyz 1 ${to}\n")
    Path("frames.xyz").touch()
    Path("seen.txt").touch()
    assert set(make_plan(path).manifest.outside_files) == {"input.lmp", "cluster.data", "part2.inc"}


@pytest.mark.slow
def test_files_that_a_client_writes_never_block(call):
    path = lay_out(
        f"{sys.executable} writer.py {{address}} said.txt fresh.txt models/cache.bin models"
    )
    Path("writer.py").write_text("""import sys
from ipi_npi.clients.socket_client import Client, Result, connect
for name in sys.argv[2:5]:
    print(sys.argv[1], file=open(name, "a"), flush=True)
def evaluate(cell, positions, per_atom):
    return Result(0.0, 0 * positions + 1e-6, 0 * cell)
Client(connect("/tmp/ipi_" + sys.argv[1], 10), evaluate).serve()
""")
    assert call("run", path, "--workers", 1, "--trunk-only")[0] == 0
    assert call("branch", "input-run", 0)[0] == 0
    assert set(prepared(path).manifest().outside_files) == {
        "writer.py",
        "models/",
        "models/a.pt",
        "models/b.json",
    }
