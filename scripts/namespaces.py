"""Hosts on one Linux machine. It needs root, iproute2 and util-linux.

Each host has network, process and mount namespaces of its own. The hosts share one
bridge and have no route out.
"""

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import psutil

from scripts import delay_line

SUBNET = "10.77.0"


def isolate() -> None:
    """Start this program again in a network namespace of its own, and make the bridge there."""
    if os.environ.get("DCTOP_ISOLATED") != "1":
        os.environ["DCTOP_ISOLATED"] = "1"
        os.execvp("unshare", ["unshare", "--net", *sys.orig_argv])
    if subprocess.run(["ip", "link", "show", "bridge0"], capture_output=True).returncode:
        ip("link add bridge0 type bridge")
        ip("link set bridge0 up")


def ip(command: str) -> None:
    subprocess.run(["ip", *command.split()], check=True)


class Host:
    def __init__(
        self, number: int, environment: Mapping[str, str], round_trip_ms: float = 0
    ) -> None:
        """Make a host, whose link to the bridge takes so long there and back."""
        self.address, self._environment = f"{SUBNET}.{number}", environment
        spaces = "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"
        self._holder = psutil.Popen([*delay_line.MORTAL, "unshare", *spaces, "sleep", "infinity"])
        while [child.name() for child in self._holder.children()] != ["sleep"]:
            time.sleep(0.02)
        self._pid = self._holder.children()[0].pid
        self._link, self._line = f"link{self._pid}", None
        if round_trip_ms:
            self._line = delay_line.start(self._link, far := f"far{self._pid}", round_trip_ms / 2)
            ip(f"link set {far} netns {self._pid} name eth0")
        else:
            ip(f"link add {self._link} type veth peer name eth0 netns {self._pid}")
        ip(f"link set {self._link} master bridge0 up")
        for step in (f"addr add {self.address}/24 dev eth0", "link set eth0 up", "link set lo up"):
            self.run("ip", *step.split(), check=True)

    def start(self, *command: object, **options: Any) -> "subprocess.Popen[str]":
        """Start a command on the host. Its output is piped unless the options say otherwise."""
        enter = "nsenter", f"--target={self._pid}", "--net", "--mount", "--pid", "--wd=/"
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        options = {"env": self._environment, **pipes, **options}
        return subprocess.Popen([*enter, *map(str, command)], text=True, **options)

    def run(self, *command: object, input: str = "", check: bool = False) -> int:
        process = self.start(*command)
        _, errors = process.communicate(input)
        if check and process.returncode:
            raise RuntimeError(f"{command} failed on {self.address}: {errors}")
        return process.returncode

    def processes(self) -> list[Any]:
        """All that run on the host."""
        ours, every = _space_of(self._pid), psutil.process_iter(["cmdline"])
        return [process for process in every if _space_of(process.pid) == ours]

    def titles(self) -> list[str]:
        """Ray titles each worker process after the actor or task that it runs."""
        return [" ".join(process.info["cmdline"] or ()) for process in self.processes()]

    def set_link(self, state: str) -> None:
        ip(f"link set {self._link} {state}")

    def kill(self) -> None:
        """Kill every process of the host, which all die with its first, and unplug it.

        Its namespace outlives them for a while, and would answer for the next host of its address.
        """
        for process in filter(None, (self._holder, self._line)):
            if process.poll() is None:
                process.kill()
                process.wait()
        subprocess.run(["ip", "link", "delete", self._link], capture_output=True)


def _space_of(pid: int) -> str | None:
    with suppress(OSError):
        return os.readlink(f"/proc/{pid}/ns/pid")
    return None
