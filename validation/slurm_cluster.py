"""A private Slurm of one node, which listens on loopback alone and keeps to one folder."""

import contextlib
import getpass
import ipaddress
import os
import secrets
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil

_SETTINGS = """\
ClusterName=ipinpi
SlurmctldHost={host}({address})
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr={address} CPUs=1 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES State=UP
"""
# Variables with these prefixes would steer Slurm's commands, perhaps to another cluster.
_VARIABLE_PREFIXES = ("SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_")


class CheckFailed(Exception):
    """The cluster or a run on it did not do what it should."""


@contextlib.contextmanager
def private_slurm(folder: Path) -> Iterator[None]:
    """Run the cluster. Slurm's commands in this process and its children reach no other."""
    for name in ("munged", "slurmctld", "slurmd", "sbatch"):
        _find_program(name)
    _configure(folder)
    munge_socket = folder / "munge.socket"
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
    with _daemon(folder, "munged", "--foreground", f"--socket={munge_socket}", *files):
        wait_for(munge_socket.exists, "munged", seconds=10)
        with _daemon(folder, "slurmctld", "-D"), _daemon(folder, "slurmd", "-D"):
            wait_for(_node_is_idle, "Slurm's node", seconds=20)
            try:
                # Each of Slurm's two daemons has a socket.
                if check_on_loopback() < 2:
                    raise CheckFailed("cannot see on which addresses Slurm listens")
                yield
            finally:
                _cancel_all_jobs()


def wait_for(condition: Callable[[], Any], what: str, seconds: float = 180) -> Any:
    """Return the first true value of `condition`, or raise CheckFailed after `seconds`."""
    deadline = time.monotonic() + seconds
    while True:
        value = condition()
        if value:
            return value
        if time.monotonic() > deadline:
            raise CheckFailed(f"waited {seconds} s for {what}")
        time.sleep(0.2)


def ask(*words: str | Path) -> str:
    """Run a command and return what it prints, or raise CheckFailed if it fails."""
    finished = subprocess.run(words, capture_output=True, text=True, check=False)
    if finished.returncode != 0:
        raise CheckFailed(f"{words[0]} ended with {finished.returncode}: {finished.stderr.strip()}")
    return finished.stdout.strip()


def jobs(states: str = "PENDING,RUNNING,COMPLETING") -> list[str]:
    """Return the IDs of the jobs in these states, with each task of an array by itself."""
    return ask("squeue", "--noheader", "--array", "--format=%i", f"--states={states}").split()


def check_on_loopback() -> int:
    """Check that this process's descendants listen on loopback alone, and count their sockets."""
    addresses = []
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            for connection in process.net_connections():
                if connection.status == psutil.CONN_LISTEN:
                    addresses.append(connection.laddr)
    exposed = [address for address in addresses if not _is_loopback(address.ip)]
    if exposed:
        raise CheckFailed(f"something listens beyond loopback: {exposed}")
    return len(addresses)


def _is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


def _node_is_idle() -> bool:
    return ask("sinfo", "--noheader", "--format=%t") == "idle"


def _cancel_all_jobs() -> None:
    left = jobs()
    if left:
        ask("scancel", *left)
        wait_for(lambda: not jobs(), "the last jobs to end")


def _find_program(name: str) -> str:
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if path is None:
        raise CheckFailed(
            f"{name} is missing. On Debian: apt-get install slurmctld slurmd slurm-client munge"
        )
    return path


def _two_free_ports(address: str) -> tuple[int, int]:
    with socket.create_server((address, 0)) as first, socket.create_server((address, 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


def _configure(folder: Path) -> None:
    """Write the cluster's key and settings, and point this process's environment at them."""
    host = socket.gethostname()
    # Slurm's daemons can bind to every address, or to that of the host's name.
    address = socket.gethostbyname(host)
    if not _is_loopback(address):
        raise CheckFailed(
            f"Slurm would listen on {address}; /etc/hosts must give {host} a loopback address"
        )

    (folder / "state").mkdir(parents=True)
    (folder / "spool").mkdir()
    key = folder / "munge.key"
    key.touch(mode=0o600)
    key.write_bytes(secrets.token_bytes(128))

    controller_port, node_port = _two_free_ports(address)
    settings = _SETTINGS.format(
        host=host.split(".")[0],
        address=address,
        controller_port=controller_port,
        node_port=node_port,
        user=getpass.getuser(),
        folder=folder,
    )
    (folder / "slurm.conf").write_text(settings)

    for name in list(os.environ):
        if name.startswith(_VARIABLE_PREFIXES):
            del os.environ[name]
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")


@contextlib.contextmanager
def _daemon(folder: Path, name: str, *arguments: str) -> Iterator[None]:
    """Keep a program running while entered, with its output in `folder`."""
    command = [_find_program(name), *arguments]
    with (folder / f"{name}.out").open("w") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(timeout=20)
        except subprocess.TimeoutExpired:
            process.kill()
