"""Start a local Ray's workers as forks of one process, which has imported all that they need.

A worker would otherwise spend over a second on imports, and there is one for each centre. Ray runs
`fork_request.py` in place of its own launcher, and that asks this server for a fork. The server
reads no centre's files, has no link to Ray, and it ends when the program that started it does.
"""

import gc
import marshal
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path

from deploy.startup import fork_request

NEEDED = (
    "ray",
    "numpy.ma",  # numba imports it on a kernel's first call
    "deploy.actors",
    "agents.amender",
    "agents.bidder",
    "regulator.oversight",
    "ctop_data.models.cells",
    "ctop_data.models.delays",
    "ctop_data.models.encounters",
)


def start(home: Path, cleanup: ExitStack, *modules: str) -> None:
    """Start the server of the Ray that has this HOME, with the environment as it is now.

    It imports these `modules` too.
    """
    address = str(home / fork_request.SOCKET)
    with socket.socket(socket.AF_UNIX) as door:
        door.bind(address)
        door.listen(1024)
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, address, str(door.fileno()), *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[door.fileno()],
            env={"OMP_NUM_THREADS": "1"} | os.environ,  # as Ray sets it, before NumPy reads it
            start_new_session=True,
        )
    cleanup.enter_context(server)
    cleanup.callback(server.kill)


def forked(door: socket.socket) -> socket.socket:
    """Fork for each request. Only the forks return, each with its own request."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    while sys.stdin not in select.select([door, sys.stdin], [], [])[0]:
        request, _ = door.accept()
        if not os.fork():
            door.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            return request
        request.close()
    sys.exit()


def become_worker(request: socket.socket) -> None:
    """Take over the launcher's streams, environment and arguments. It waits until this ends."""
    os.setsid()
    first, streams, *_ = socket.recv_fds(request, 1, 3)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.argv, environment = marshal.loads(first + request.makefile("rb").read())
    os.environ.clear()
    os.environ.update(environment)
    request.sendall(fork_request.TAKEN)
    runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    for name in (*NEEDED, *sys.argv[3:]):
        with suppress(ImportError):  # a worker imports for itself whatever has moved
            import_module(name)
    gc.freeze()  # or the collector would write to every page, and each fork would copy them all
    become_worker(forked(socket.socket(fileno=int(sys.argv[2]))))
