"""Where compiled kernels, prepared scenarios and large tables are kept between runs.

A cache that cannot be read or written only costs time.
"""

import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

CACHE_VARIABLE = "DCTOP_CACHE_DIR"
WORTH_KEEPING_S = 0.5
MOST_TABLE_BYTES = 3 * 10**9  # together; those used longest ago go first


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
    """It also covers this package's code and data, and the machine's arithmetic."""
    own = [file for file in Path(__file__).parent.rglob("*.*") if file.suffix != ".pyc"]
    digits = np.arctan2(np.arange(1.0, 200), 7.0).tolist()  # they differ with AVX-512
    return digest_of([*files, *sorted(own)], f"{text} {digits}")


def kept_table(
    subject: str, columns: int, make: Callable[[], Sequence[NDArray[Any]]]
) -> Sequence[NDArray[Any]]:
    """What `make` gives, or gave for the same subject. The columns are then mapped, not read."""
    folder = cache_folder() / "tables" / key_of([], subject)
    with suppress(OSError, ValueError, EOFError):
        os.utime(folder)
        return [np.asarray(np.load(folder / f"{at}.npy", "r")) for at in range(columns)]
    started, table = time.perf_counter(), make()
    size = sum(column.nbytes for column in table)
    if time.perf_counter() - started > WORTH_KEEPING_S and size < MOST_TABLE_BYTES / 2:
        with suppress(OSError):
            shutil.rmtree(folder, ignore_errors=True)  # if it is there, it is damaged
            _store(table, folder, room=MOST_TABLE_BYTES - size)
    return table


def _store(table: Sequence[NDArray[Any]], folder: Path, room: int) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    for old in sorted(folder.parent.iterdir(), key=lambda each: -each.stat().st_mtime):
        room -= sum(file.stat().st_size for file in old.iterdir())
        if room < 0:
            shutil.rmtree(old)
    with tempfile.TemporaryDirectory(dir=folder.parent) as draft:
        for at, column in enumerate(table):
            np.save(Path(draft, f"{at}.npy"), column)
        os.rename(draft, folder)
