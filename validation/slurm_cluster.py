"""A private Slurm of one node, which listens on loopback alone and keeps all its files in one folder."""

import contextlib
import getpass
import ipaddress
import os
import secrets
import shutil
import socket
import subprocess
import time

import psutil

_SETTINGS = """\
ClusterName=ipinpi
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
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


class CheckFailed(Exception):
    pass


def wait_for(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise CheckFailed(f"waited {seconds} s for {what}")
        time.sleep(0.2)
    return value


def ask(*words):
    finished = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)
    if finished.returncode:
        raise CheckFailed(f"{words[0]} ended with {finished.returncode}: {finished.stderr.strip()}")
    return finished.stdout.strip()


def jobs(states="PENDING,RUNNING,COMPLETING"):
    return ask("squeue", "--noheader", "--array", "--format=%i", f"--states={states}").split()


def check_on_loopback():
    """Of this process's descendants. Returns the number of their listening sockets."""
    addresses = []
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            addresses += [
                item.laddr
                for item in process.net_connections()
                if item.status == psutil.CONN_LISTEN
            ]
    if exposed := [
        address for address in addresses if not ipaddress.ip_address(address.ip).is_loopback
    ]:
        raise CheckFailed(f"something listens beyond loopback: {exposed}")
    return len(addresses)


def _program(name):
    if path := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return path
    raise CheckFailed(
        f"{name} is missing. On Debian: apt-get install slurmctld slurmd slurm-client munge"
    )


def _free_ports(address):
    with socket.create_server((address, 0)) as first, socket.create_server((address, 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


def _configure(folder):
    host = socket.gethostname()
    # Slurm's daemons can bind to every address, or to that of the host's name.
    address = socket.gethostbyname(host)
    if not ipaddress.ip_address(address).is_loopback:
        raise CheckFailed(
            f"Slurm would listen on {address}; /etc/hosts must give {host} a loopback address"
        )
    for name in ("state", "spool"):
        (folder / name).mkdir(parents=True)
    (folder / "munge.key").touch(mode=0o600)
    (folder / "munge.key").write_bytes(secrets.token_bytes(128))
    names = {"host": host.partition(".")[0], "user": getpass.getuser()}
    text = _SETTINGS.format(address=address, ports=_free_ports(address), folder=folder, **names)
    (folder / "slurm.conf").write_text(text)
    for name in [
        name for name in os.environ if name.startswith(("SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_"))
    ]:
        del os.environ[name]
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")


@contextlib.contextmanager
def _daemon(folder, name, *words):
    with (folder / f"{name}.out").open("w") as log:
        process = subprocess.Popen(
            [_program(name), *words], stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()


@contextlib.contextmanager
def private_slurm(folder):
    """While entered, Slurm's commands in this process and its children reach this cluster and no other."""
    for name in ("munged", "slurmctld", "slurmd", "sbatch"):
        _program(name)
    _configure(folder)
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
    with _daemon(folder, "munged", "--foreground", f"--socket={folder}/munge.socket", *files):
        wait_for((folder / "munge.socket").exists, "munged", 10)
        with _daemon(folder, "slurmctld", "-D"), _daemon(folder, "slurmd", "-D"):
            wait_for(
                lambda: ask("sinfo", "--noheader", "--format=%t") == "idle", "Slurm's node", 20
            )
            try:
                if check_on_loopback() < 2:
                    raise CheckFailed("cannot see on which addresses Slurm listens")
                yield
            finally:
                if left := jobs():
                    ask("scancel", *left)
                    wait_for(lambda: not jobs(), "the last jobs to end")
