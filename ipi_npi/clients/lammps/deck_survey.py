"""Asks LAMMPS about a deck before a run. It does so in a child process, since LAMMPS may crash and loads MPI."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.base.arrays import Floats, Ints, Mask
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.base.textfile import read_text
from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.command_words import DeckCall
from ipi_npi.clients.lammps.box import image_bits
from ipi_npi.clients.lammps.deck_contents import TETHERS, UNITS, Fix, fixes_of, refuse_unfit
from ipi_npi.clients.lammps.deck_reader import DeckReader, Transcript
from ipi_npi.clients.lammps.engine import start_lammps
from ipi_npi.clients.lammps.flux import pair_styles

if TYPE_CHECKING:
    from lammps import lammps as Lammps

_PATIENCE_SECONDS = 120


@dataclass
class Holdings:
    """What a deck leaves in LAMMPS. Atoms are in the order of their IDs, and lengths in bohr."""

    types: Ints
    masses_dalton: Floats | None
    unwrapped: Floats
    tethered: Mask
    periodic: Mask
    fixed: Mask  # the axes whose ends neither wrap nor follow the atoms
    triclinic: bool
    fixes: list[Fix]
    pair_styles: list[str]


@dataclass
class Survey:
    """It has holdings, a refusal, or the reason why it has neither."""

    transcript: Transcript = field(default_factory=Transcript)
    holdings: Holdings | None = None
    refusal: str = ""
    obstacle: str = ""


def survey(call: DeckCall, folder: Path) -> Survey:
    with tempfile.TemporaryDirectory() as scratch:
        exchange = Path(scratch, "survey")
        exchange.write_bytes(pickle.dumps(call))
        command = [
            sys.executable,
            "-P",
            "-c",
            f"import {__name__} as module; module.answer()",
            str(exchange),
        ]
        try:
            subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PATIENCE_SECONDS,
                check=True,
            )
        except subprocess.TimeoutExpired:
            return Survey(obstacle=f"LAMMPS took more than {_PATIENCE_SECONDS} s to read it")
        except subprocess.CalledProcessError as error:
            return Survey(obstacle=f"LAMMPS ended with exit code {error.returncode} as it read it")
        result = pickle.loads(exchange.read_bytes())
    return result if isinstance(result, Survey) else Survey(obstacle="the deck ends LAMMPS")


def answer() -> None:
    """The child's side."""
    exchange = Path(sys.argv[1])
    exchange.write_bytes(pickle.dumps(_ask(pickle.loads(exchange.read_bytes()))))


def _ask(call: DeckCall) -> Survey:
    try:
        lmp = start_lammps()
    except NPIError as error:
        return Survey(obstacle=str(error))
    reader = DeckReader(lmp, dry=True, foreign=not call.is_ours)
    result = Survey(reader.transcript)
    try:
        os.chdir(call.folder)
        reader.read(read_text(Path(call.deck)), call.deck, call.variables)
    except (InputError, OSError) as error:
        if call.is_ours and call.is_literal and not result.transcript.left_out:
            result.refusal = str(error)
        else:
            result.obstacle = str(error)
        return result
    try:
        fixes = fixes_of(lmp)
        refuse_unfit(lmp, result.transcript, fixes, foreign=not call.is_ours)
        result.holdings = _holdings(lmp, fixes, result.transcript)
    except InputError as error:
        result.refusal = str(error)
    return result


def _holdings(lmp: "Lammps", fixes: list[Fix], transcript: Transcript) -> Holdings:
    count = lmp.get_natoms()
    if not count:
        raise InputError("the deck defines no atoms")
    order = np.argsort(lmp.numpy.extract_atom("id")[:count])

    def per_atom(name: str) -> np.ndarray:
        return lmp.numpy.extract_atom(name)[:count][order]

    length = UNITS.get(lmp.extract_global("units"), (0, ANGSTROM))[1]
    low, high, xy, yz, xz, periodicity, _ = lmp.extract_box()
    vectors = np.diag(np.subtract(high, low)) + np.array([[0, xy, xz], [0, 0, yz], [0, 0, 0]])
    bits = image_bits(lmp)
    images = (per_atom("image")[:, None].astype(np.int64) >> bits * np.arange(3)) % 2**bits - 2 ** (
        bits - 1
    )
    groups = lmp.available_ids("group")
    tether_bits = sum({1 << groups.index(fix.group) for fix in fixes if fix.style in TETHERS})
    boundary = ["p"] * 3
    for words in (command.words for command in transcript.commands):
        if words[0] in ("boundary", "change_box") and "boundary" in words:
            boundary = words[words.index("boundary") + 1 :][:3]
    return Holdings(
        fixed=np.isin(boundary, ["f", "ff"]),
        types=per_atom("type"),
        masses_dalton=per_atom("rmass")
        if lmp.extract_setting("rmass_flag")
        else _type_masses(lmp, per_atom("type")),
        unwrapped=(per_atom("x") + images @ vectors.T) * length,
        tethered=per_atom("mask") & tether_bits > 0,
        periodic=np.array(periodicity, bool),
        triclinic=bool(lmp.extract_setting("triclinic")),
        fixes=fixes,
        pair_styles=pair_styles(lmp),
    )


def _type_masses(lmp: "Lammps", types: Ints) -> Floats | None:
    """None if some are not set, as when they come with a pair style that this LAMMPS lacks."""
    with contextlib.suppress(Exception):
        lmp.command("velocity all zero linear")  # it fails unless all masses are set
        masses = np.array(lmp.extract_atom("mass")[: types.max() + 1])[types]
        return masses if (masses > 1e-6).all() else None
    return None
