"""A link that holds each frame for a while, between two TAP devices. Not every kernel has netem."""

import fcntl
import os
import select
import struct
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress

TUNSETIFF, TAP_WITH_NO_HEADER = 0x400454CA, 0x1002
MORTAL = "setpriv", "--pdeathsig=KILL"  # before a command that must not outlive this program
QUEUE = 10_000  # frames


def start(one: str, other: str, delay_ms: float) -> "subprocess.Popen[bytes]":
    """Make the two devices, which last as long as the process that is given."""
    ends = [os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK) for _ in range(2)]
    for end, name in zip(ends, (one, other), strict=True):
        fcntl.ioctl(end, TUNSETIFF, struct.pack("16sH22x", name.encode(), TAP_WITH_NO_HEADER))
        subprocess.run(["ip", "link", "set", name, "txqueuelen", str(QUEUE)], check=True)
    words = [*MORTAL, sys.executable, "-P", __file__, *map(str, (*ends, delay_ms / 1000))]
    process = subprocess.Popen(words, pass_fds=ends)
    for end in ends:
        os.close(end)
    return process


def relay(one: int, other: int, delay_s: float) -> None:
    held = deque[tuple[float, int, bytes]]()
    while True:
        wait_s = max(0, held[0][0] - time.monotonic()) if held else None
        for end in select.select([one, other], [], [], wait_s)[0]:
            with suppress(BlockingIOError):
                for _ in range(64):
                    held.append(
                        (time.monotonic() + delay_s, one + other - end, os.read(end, 2**16))
                    )
        while held and held[0][0] <= time.monotonic():
            with suppress(OSError):  # a device that is down drops it
                os.write(*held.popleft()[1:])


if __name__ == "__main__":
    relay(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
