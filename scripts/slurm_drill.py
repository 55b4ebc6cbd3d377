"""Run deploy/slurm.sh under a real Slurm of two nodes, each a host of its own with no route out.

sudo .venv/bin/python -m scripts.slurm_drill

It needs Debian's slurmctld, slurmd, slurm-client and munge. This Slurm uses no control groups, and
its hosts cannot see the machine's.
"""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import dctop
from ctop_data.cache import CACHE_VARIABLE, cache_folder
from scripts.namespaces import SUBNET, Host, isolate

SCRIPT = Path(__file__).parents[1] / "deploy/slurm.sh"
EXPERIMENT = """
concerns = "drawn"
mechanism = ["amend", "clarke"]
seeds = 8
measures = ["recovered", "paid"]
"""
CONFIGURATION = """
ClusterName=drill
SlurmctldHost={hostname}({subnet}.1)
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
NodeName=n1 NodeHostname=n1 NodeAddr={subnet}.1 CPUs=2 RealMemory=16000
NodeName=n2 NodeHostname=n2 NodeAddr={subnet}.2 CPUs=2 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def _slurm(folder: Path, cleanup: ExitStack) -> list[Host]:
    """Start Slurm, and return its nodes. Each has a /tmp of its own."""
    facts = {"hostname": socket.gethostname().split(".")[0], "subnet": SUBNET, "folder": folder}
    (folder / "slurm.conf").write_text(CONFIGURATION.format(**facts))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1")  # or slurmd looks for one
    (key := folder / "munge.key").write_bytes(secrets.token_bytes(128))
    key.chmod(0o600)
    environment = os.environ | {
        "SLURM_CONF": f"{folder}/slurm.conf",
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        CACHE_VARIABLE: str(cache_folder()),
    }
    nodes = [Host(number, environment) for number in (1, 2)]
    log = cleanup.enter_context((folder / "log").open("w"))
    for node in nodes:
        cleanup.callback(node.kill)
        for hidden in ("/sys/fs/cgroup", "/tmp"):
            node.run("mount", "-t", "tmpfs", "none", hidden, check=True)
    files = (f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed"))
    nodes[0].start("munged", "-Ff", f"--socket={folder}/munge.socket", *files, stderr=log)
    _until(lambda: (folder / "munge.socket").exists(), folder)
    nodes[0].start("slurmctld", "-D", stderr=log)
    for number, node in enumerate(nodes, 1):
        node.start("slurmd", "-D", f"-Nn{number}", stderr=log)
    _until(lambda: _said(nodes[0], "sinfo", "-h", "-o%D %t") == "2 idle", folder)
    return nodes


def _said(node: Host, *words: str) -> str:
    return node.start(*words).communicate()[0].strip()


def _until(holds: Callable[[], bool], folder: Path) -> None:
    deadline = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < deadline, (folder / "log").read_text()
        time.sleep(0.5)


def _submitted(node: Host, folder: Path, out: str) -> "subprocess.Popen[str]":
    flags = "--wait", "--cpus-per-task=1", "--mem=4G", f"--chdir={folder}", f"--output={out}.log"
    return node.start("sbatch", *flags, SCRIPT, "experiment", "taxes.toml", f"--out={out}")


def _drill(folder: Path, nodes: list[Host]) -> None:
    (file := folder / "taxes.toml").write_text(EXPERIMENT)
    dctop.experiment(file, runtime="inline", out=folder / "inline")
    jobs, busy = {out: _submitted(nodes[0], folder, out) for out in ("one", "two")}, set()
    while any(job.poll() is None for job in jobs.values()):
        busy |= {n.address for n in nodes if any("ray::_batch" in title for title in n.titles())}
        time.sleep(0.5)
    for out, job in jobs.items():
        print(said := (folder / f"{out}.log").read_text())
        assert job.returncode == 0, said
        assert (folder / out / "trials.csv").read_text() == (
            folder / "inline/trials.csv"
        ).read_text()
    assert len(busy) == len(nodes), busy
    print("ok: two jobs that share both nodes each give the inline rows")
    for node in nodes:
        _until(lambda node=node: not any("ray" in title for title in node.titles()), folder)
        assert not _said(node, "find", "/tmp", "-name", "dctop*")
    print("ok: they leave no process and no file")


def main() -> None:
    isolate()
    with tempfile.TemporaryDirectory(dir="/var/tmp") as scratch, ExitStack() as cleanup:
        _drill(folder := Path(scratch), _slurm(folder, cleanup))


if __name__ == "__main__":
    main()
