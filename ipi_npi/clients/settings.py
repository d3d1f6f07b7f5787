"""The programs that serve forces over a socket."""

import contextlib
import os
import shlex
import shutil
import signal
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from ipi_npi.base import limits, validate
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Tag, Text


@dataclass(kw_only=True)
class ClientSettings(Tag):
    """A command that starts a force client, for the trunk and for each branch. It runs without a shell, in
    the input's folder. {address}, {port} and {dir}, the trunk's or branch's folder, are filled in.
    """

    command: Annotated[str, Text()] = ""
    count: Annotated[int, Attribute("How many copies to start.")] = 1
    timeout: Annotated[float, Attribute("Seconds to wait for a connection or an answer.")] = 600.0
    retries: Annotated[
        int, Attribute("How often a trunk or branch starts again after a fault.")
    ] = 2

    def check(self) -> None:
        validate.count(self.count, "client", limits.CLIENTS, least=0)
        validate.count(self.retries, "client", 100, least=0)
        validate.positive(self.timeout, "client")
        if self.count and not self.words():
            raise InputError(
                "<client> needs a command, or count='0' for clients that you start yourself"
            )

    def words(self) -> list[str]:
        try:
            return shlex.split(self.command)
        except ValueError as error:
            raise InputError(f"<client> cannot be split into words: {error}") from error

    @property
    def is_our_lammps(self) -> bool:
        words = self.words()
        return words[1:2] == ["lammps"] and Path(words[0]).name == "i-pi-npi"

    @property
    def serves_lammps_water(self) -> bool:
        return self.is_our_lammps and not any(word.startswith("--d") for word in self.words())


def search_path() -> str:
    """The PATH, then the programs installed beside ipi-npi. A client's own shell gets it too."""
    return os.pathsep.join([os.environ.get("PATH", ""), sysconfig.get_path("scripts")])


def find_program(word: str, folder: Path) -> list[str]:
    """The start of a command line. Programs installed beside ipi-npi are found without a PATH."""
    if word == "i-pi-npi":
        return [sys.executable, "-P", "-m", "ipi_npi"]
    found = (
        shutil.which(str(folder / word))
        if os.sep in word
        else shutil.which(word, path=search_path())
    )
    if found is None:
        raise InputError(
            f"the <client> program {word!r} was not found or is not executable", "client"
        )
    return [found]


def kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)
