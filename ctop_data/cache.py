"""Where compiled kernels, prepared scenarios and large tables are kept between runs.

Invariant: the cache changes nothing but the time. An entry's name covers all that it was made
from, and its content has a checksum. One that is missing or damaged is made again, and one that
cannot be written is not kept.
"""

import fcntl
import hashlib
import logging
import os
import shutil
import tempfile
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctop_data.errors import printable

CACHE_VARIABLE = "DCTOP_CACHE_DIR"
WORTH_KEEPING_S = 0.5
MOST_TABLE_BYTES = 3 * 10**9  # together; those used longest ago go first
PACKAGE = Path(__file__).parent
ABOVE_THE_KERNELS = "files", "builtin", "loading"  # the layers that no kernel may import
_CHECKSUMS_FILE = "checksums.txt"


def cache_folder() -> Path:
    if chosen := os.environ.get(CACHE_VARIABLE):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "dctop"


def digest_of(files: Iterable[Path], text: str = "") -> str:
    """A key that changes when the text or the content of any file does."""
    digest = hashlib.sha256(text.encode())
    for file in files:
        with file.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:24]


def key_of(files: Iterable[Path], text: str) -> str:
    """A key that covers this package's code and data too."""
    own = [file for file in PACKAGE.rglob("*.*") if file.suffix != ".pyc"]
    return digest_of([*files, *sorted(own)], text)


@contextmanager
def writing() -> Iterator[None]:
    """Guard a write to the cache. If it fails, the user is told once, and the work goes on."""
    try:
        yield
    except FileNotFoundError:  # another process has just made room
        pass
    except OSError as error:
        _tell_unwritable(cache_folder(), error.strerror or "a write failed")


def kept_code(kernel: str, variant: str) -> bytes | None:
    """A kernel's machine code, if it is there and whole."""
    with suppress(OSError):
        content = _code_file(kernel, variant).read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return content[32:]
    return None


def keep_code(kernel: str, variant: str, code: bytes) -> None:
    file = _code_file(kernel, variant)
    with writing():
        if _kernel_sources() != _SOURCES_AT_IMPORT:  # so the code may be of either version
            return
        file.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=file.parent) as drafts:
            (draft := Path(drafts, file.name)).write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(file)


def folder_for_numba() -> Path | None:
    """Return a folder for numba's own cache that no other source shares, if it is writable."""
    folder = cache_folder() / "kernels" / _SOURCES_AT_IMPORT / "numba"
    with writing():
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else None


def kept_table(
    subject: str, columns: int, make: Callable[[], Sequence[NDArray[Any]]]
) -> Sequence[NDArray[Any]]:
    """Call `make`, or map from the disk the columns that it gave for the same subject."""
    folder = cache_folder() / "tables" / digest_of([], f"{_SOURCES_AT_IMPORT} {subject}")
    with suppress(OSError):
        if (folder / _CHECKSUMS_FILE).read_bytes() == _checksums(folder, columns):
            with suppress(OSError):  # a cache that is read-only still serves
                os.utime(folder)
            return [np.asarray(np.load(folder / f"{at}.npy", "r")) for at in range(columns)]
    started, table = time.perf_counter(), make()
    size = sum(column.nbytes for column in table)
    if time.perf_counter() - started > WORTH_KEEPING_S and size < MOST_TABLE_BYTES / 2:
        with writing():
            shutil.rmtree(folder, ignore_errors=True)  # if it is there, it is damaged
            _store(table, folder, room=MOST_TABLE_BYTES - size)
    return table


def shared_table(
    subject: str, columns: int, make: Callable[[], Sequence[NDArray[Any]]]
) -> Sequence[NDArray[Any]]:
    """As `kept_table`, for processes that ask at once: one makes it, and all map the same pages."""
    with ExitStack() as cleanup:
        with suppress(OSError):  # with no lock, each makes its own
            cache_folder().mkdir(parents=True, exist_ok=True)
            fcntl.flock(cleanup.enter_context((cache_folder() / "lock").open("w")), fcntl.LOCK_EX)
        made = kept_table(subject, columns, make)
    return kept_table(subject, columns, lambda: made)


def _store(table: Sequence[NDArray[Any]], folder: Path, room: int) -> None:
    """Write a table, after removing the oldest of the others until they fit in `room`."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    for old in sorted(folder.parent.iterdir(), key=lambda each: -each.stat().st_mtime):
        room -= sum(file.stat().st_size for file in old.glob("*"))
        if room < 0:
            shutil.rmtree(old, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as draft:
        for at, column in enumerate(table):
            np.save(Path(draft, f"{at}.npy"), column)
        Path(draft, _CHECKSUMS_FILE).write_bytes(_checksums(Path(draft), len(table)))
        with suppress(OSError):  # another process was quicker
            os.rename(draft, folder)


def _checksums(folder: Path, columns: int) -> bytes:
    sums = [0] * columns
    for at in range(columns):
        with (folder / f"{at}.npy").open("rb") as stream:
            while block := stream.read(2**20):
                sums[at] = zlib.crc32(block, sums[at])
    return str(sums).encode()


def _code_file(kernel: str, variant: str) -> Path:
    return cache_folder() / "kernels" / _SOURCES_AT_IMPORT / f"{kernel}-{digest_of([], variant)}"


def _kernel_sources() -> str:
    """A digest of every file that a kernel could call into, or freeze a constant from."""
    files = sorted(PACKAGE.rglob("*.py"))
    return digest_of(f for f in files if f.relative_to(PACKAGE).parts[0] not in ABOVE_THE_KERNELS)


@cache
def _tell_unwritable(folder: Path, why: str) -> None:
    said = f"the cache {folder} cannot be written ({why}), so later runs will be as slow as this"
    logging.getLogger("dctop").warning("%s; set %s to another", printable(said), CACHE_VARIABLE)


_SOURCES_AT_IMPORT = _kernel_sources()
