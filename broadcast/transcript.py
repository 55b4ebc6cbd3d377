"""The bus log as a file: a msgpack stream that any msgpack reader can open.

After the header ["dctop transcript", version], each record is the array
[length, CRC-32 of the length, message, link]. The link hashes the message with the link before
it, so records cannot be lost or swapped unnoticed. The length has a checksum of its own, which
tells a last record torn by a crash from a damaged one.
"""

import errno
import fcntl
import hashlib
import os
import struct
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import msgpack

VERSION = 1
MAX_TRANSCRIPT_BYTES = 2**30
LOCK_WAIT_S = 15

_HEADER: bytes = msgpack.packb(["dctop transcript", VERSION])
_HEAD = struct.Struct(">BBIBI")
_ARRAY_OF_FOUR, _UINT32, _BIN8 = 0x94, 0xCE, b"\xc4\x08"
_LINK_BYTES = 10


class TranscriptError(ValueError):
    """A transcript that is damaged, cut or not a transcript."""


@dataclass(frozen=True)
class Contents:
    records: list[bytes]
    size: int  # bytes up to the end of the last whole record
    link: bytes
    torn: bool


def parse(data: bytes, *, allow_torn: bool = False) -> Contents:
    """Check and split a transcript. A torn last record is dropped only if allowed."""
    contents = _split(data)
    if contents.torn and not allow_torn:
        raise TranscriptError(f"it is cut off in message {len(contents.records) + 1}")
    return contents


def read(path: Path, *, allow_torn: bool = False) -> Contents:
    if path.stat().st_size > MAX_TRANSCRIPT_BYTES:
        raise TranscriptError(f"it is larger than the limit of {MAX_TRANSCRIPT_BYTES:,} bytes")
    return parse(path.read_bytes(), allow_torn=allow_torn)


class Writer:
    """Appends to a transcript, after dropping a torn last record. `past` is what it held."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("ab", buffering=0)
        try:
            self._lock()
            contents = read(path, allow_torn=True)
            self._file.truncate(contents.size)
            if not contents.size:
                self._write(_HEADER)
        except BaseException:
            self._file.close()
            raise
        self.past = contents.records
        self._link = contents.link

    def append(self, message: bytes) -> None:
        """Write a record, which then outlives the process."""
        link = _link(self._link, message)
        self._write(_head(len(message)) + message + link)
        self._link = link

    def sync(self) -> None:
        """Flush the records to the disk, so that they outlive a power cut."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _lock(self) -> None:
        """Lock the file, waiting a moment for the bus of a killed driver to die."""
        deadline = time.monotonic() + LOCK_WAIT_S
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                return fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            time.sleep(0.05)
        raise OSError(errno.EBUSY, "another run is writing it", str(self._path))

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None


def _split(data: bytes) -> Contents:
    if len(data) < len(_HEADER) and _HEADER.startswith(data):
        return Contents([], 0, b"", torn=True)
    if not data.startswith(_HEADER[:-1]):
        raise TranscriptError("it is not a dctop transcript")
    if not data.startswith(_HEADER):
        found = data[len(_HEADER) - 1]
        raise TranscriptError(f"it has format {found}, and this dctop reads format {VERSION}")
    records: list[bytes] = []
    start, link = len(_HEADER), b""
    while (body := start + _HEAD.size) <= len(data):
        length = _HEAD.unpack_from(data, start)[2]
        if data[start:body] != _head(length):
            raise _damaged(len(records) + 1, start)
        end = body + length + _LINK_BYTES
        if end > len(data):
            break
        message = data[body : body + length]
        link = _link(link, message)
        if data[body + length : end] != link:
            raise _damaged(len(records) + 1, start)
        records.append(message)
        start = end
    return Contents(records, start, link, torn=start < len(data))


def _damaged(number: int, offset: int) -> TranscriptError:
    return TranscriptError(f"message {number}, at byte {offset}, is damaged")


def _head(length: int) -> bytes:
    return _HEAD.pack(_ARRAY_OF_FOUR, _UINT32, length, _UINT32, zlib.crc32(length.to_bytes(4)))


def _link(previous: bytes, message: bytes) -> bytes:
    return _BIN8 + hashlib.blake2b(previous + message, digest_size=8).digest()
