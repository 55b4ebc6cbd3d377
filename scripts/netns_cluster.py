"""A real Ray cluster on one Linux machine. It needs root, iproute2, util-linux and openssl.

Each node has network, process and mount namespaces of its own, and a private folder. The nodes
share one bridge and have no route out.
"""

import json
import os
import secrets
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import psutil

from deploy.local import private_settings

SUBNET = "10.77.0"
ADDRESS = f"{SUBNET}.1:6379"
BIN = Path(sys.executable).parent


def isolate() -> None:
    """Start this program again in a network namespace of its own, which will hold the bridge."""
    if os.environ.get("DCTOP_ISOLATED") != "1":
        os.environ["DCTOP_ISOLATED"] = "1"
        os.execvp("unshare", ["unshare", "--net", *sys.orig_argv])


def ip(command: str) -> None:
    subprocess.run(["ip", *command.split()], check=True)


class Cluster:
    def __init__(self, folder: Path, tls: bool) -> None:
        """`folder` must have a short path, since Ray's sockets go below it."""
        self.private = folder / "n"  # another file system on each node
        self.private.mkdir()
        self.nodes: list[Node] = []
        self.environment = {**os.environ, **private_settings(folder), "RAY_AUTH_MODE": "token"}
        self.environment["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
        if tls:
            self.environment |= _tls_settings(folder)
        ip("link add bridge0 type bridge")
        ip("link set bridge0 up")
        self.head = Node(self, 1)
        head = "--head", "--port=6379", "--include-dashboard=false", "--num-cpus=0"
        self.head.start_ray({}, *head, f"--temp-dir={self.private}")

    def add_worker(self, resource: str, reserve: float, hidden: Path | None = None) -> "Node":
        """The reserve is in a file that only this node has. It cannot see the `hidden` folder."""
        node = Node(self, len(self.nodes) + 1)
        node.run("tee", self.private / "reserve", input=str(reserve), check=True)
        if hidden:
            node.run("mount", "-t", "tmpfs", "none", hidden, check=True)
        node.start_ray({resource: 1}, f"--address={ADDRESS}", "--num-cpus=1")
        return node

    def stop(self) -> None:
        for node in self.nodes:
            node.kill()


class Node:
    def __init__(self, cluster: Cluster, number: int) -> None:
        self.address, self._link, self._cluster = f"{SUBNET}.{number}", f"node{number}", cluster
        spaces = "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"
        self._holder = psutil.Popen(["unshare", *spaces, "sleep", "infinity"])
        cluster.nodes.append(self)
        while [child.name() for child in self._holder.children()] != ["sleep"]:
            time.sleep(0.02)
        self._pid = self._holder.children()[0].pid
        ip(f"link add {self._link} type veth peer name eth0 netns {self._pid}")
        ip(f"link set {self._link} master bridge0 up")
        for step in (f"addr add {self.address}/24 dev eth0", "link set eth0 up", "link set lo up"):
            self.run("ip", *step.split(), check=True)
        self.run("mount", "-t", "tmpfs", "none", cluster.private, check=True)

    def start_ray(self, resources: dict[str, int], *flags: str) -> None:
        common = f"--node-ip-address={self.address}", "--object-store-memory=200000000"
        offered = f"--resources={json.dumps(resources | {'TPU': 0})}"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if self.start(BIN / "ray", "start", *flags, *common, offered, **quiet).wait(120):
            raise RuntimeError(f"Ray did not start on {self.address}")

    def start(self, *command: object, **options: Any) -> "subprocess.Popen[str]":
        """Its output is piped unless the options say otherwise."""
        enter = "nsenter", f"--target={self._pid}", "--net", "--mount", "--pid", "--wd=/"
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        options = {"env": self._cluster.environment, **pipes, **options}
        return subprocess.Popen([*enter, *map(str, command)], text=True, **options)

    def run(self, *command: object, input: str = "", check: bool = False) -> int:
        process = self.start(*command)
        _, errors = process.communicate(input)
        if check and process.returncode:
            raise RuntimeError(f"{command} failed on {self.address}: {errors}")
        return process.returncode

    def titles(self) -> list[str]:
        """Ray titles each worker process after the actor or task that it runs."""
        found = psutil.process_iter(["cmdline"])
        ours = {process.pid for process in self._holder.children(recursive=True)}
        return [" ".join(p.info["cmdline"] or ()) for p in found if p.pid in ours]

    def set_link(self, state: str) -> None:
        ip(f"link set {self._link} {state}")

    def kill(self) -> None:
        """Every process of the node dies with its first."""
        if self._holder.poll() is None:
            self._holder.kill()
            self._holder.wait()


def _tls_settings(folder: Path) -> dict[str, str]:
    """One self-signed certificate that names every node, and is its own authority."""
    key, certificate = folder / "tls.key", folder / "tls.crt"
    names = ",".join(["DNS:localhost,IP:127.0.0.1", *(f"IP:{SUBNET}.{n}" for n in range(1, 10))])
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=dctop -addext"
    files = "-keyout", str(key), "-out", str(certificate)
    subprocess.run(
        [*request.split(), f"subjectAltName={names}", *files], check=True, capture_output=True
    )
    return {
        "RAY_USE_TLS": "1",
        "RAY_TLS_SERVER_KEY": str(key),
        "RAY_TLS_SERVER_CERT": str(certificate),
        "RAY_TLS_CA_CERT": str(certificate),
    }
