#!/usr/bin/env python3
"""Run a command on a network of its own, which has only the loopback device.

scripts/loopback_only.py make test

Nothing that the command starts can reach another host, so install packages first. It needs Linux,
and either root or a kernel that lets users make namespaces.
"""

import ctypes
import fcntl
import os
import socket
import struct
import sys
from pathlib import Path

NEW_USER, NEW_NETWORK = 0x10000000, 0x40000000  # from linux/sched.h
GET_FLAGS, SET_FLAGS, UP = 0x8913, 0x8914, 0x1  # from linux/sockios.h and linux/if.h
REQUEST = struct.Struct("16sh22x")  # a device's name and its flags


def leave_the_network() -> None:
    """Enter a new network namespace. For a user who is not root, a user namespace allows that."""
    user, group = os.geteuid(), os.getegid()
    if ctypes.CDLL(None, use_errno=True).unshare(NEW_NETWORK | (NEW_USER if user else 0)):
        sys.exit(f"cannot make a network namespace: {os.strerror(ctypes.get_errno())}")
    if user:
        own = {"setgroups": "deny", "uid_map": f"{user} {user} 1", "gid_map": f"{group} {group} 1"}
        for name, text in own.items():
            Path("/proc/self", name).write_text(text)


def raise_loopback() -> None:
    with socket.socket() as handle:
        name, flags = REQUEST.unpack(fcntl.ioctl(handle, GET_FLAGS, REQUEST.pack(b"lo", 0)))
        fcntl.ioctl(handle, SET_FLAGS, REQUEST.pack(name, flags | UP))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    leave_the_network()
    raise_loopback()
    os.execvp(sys.argv[1], sys.argv[1:])
