"""Whatever happens to the cache, it changes nothing but the time."""

import os
import resource
import shutil
import subprocess
import sys

import numpy as np
import pytest

from ctop_data.cache import PACKAGE, kept_table

# The kernel is in cost/delays, and freezes a constant from cost/encounters.
PROGRAM = """
import numpy as np
from ctop_data.cost.delays.meetings import bell
print(bell(np.float32(3), np.float32(256)), len(bell._for_python.stats.cache_hits))
"""


def run(cache, preexec_fn=None, **variables):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=cache.parent,
        env=os.environ | {"DCTOP_CACHE_DIR": str(cache)} | variables,
        capture_output=True,
        text=True,
        preexec_fn=preexec_fn,
    )
    assert done.returncode == 0, done.stderr
    value, loaded = done.stdout.split()
    return float(value), loaded == "1", done.stderr


BELL = pytest.approx(np.exp(-((3 + 0.5 / 256) ** 2) / 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-99], lambda data: data[:999] + bytes(99) + data[1098:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_kernel_is_compiled_and_kept_again(tmp_path, damage):
    cache = tmp_path / "cache"
    assert run(cache) == (BELL, False, "")
    for file in filter(os.path.isfile, cache.rglob("*")):
        file.write_bytes(damage(file.read_bytes()))
    assert [run(cache), run(cache)] == [(BELL, False, ""), (BELL, True, "")]


def test_a_write_that_fails_is_named_and_ends_nothing(tmp_path):
    def quota():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    value, _, said = run(cache := tmp_path / "cache", quota)
    assert value == BELL and f"the cache {cache} cannot be written (File too large)" in said
    assert [*filter(os.path.isfile, cache.rglob("*"))] == []


def test_numba_disable_jit_is_for_the_hosts_own_functions(tmp_path):
    assert run(tmp_path / "cache", NUMBA_DISABLE_JIT="1") == (BELL, False, "")


@pytest.mark.slow
@pytest.mark.parametrize("usable", [True, False])
def test_no_kernel_outlives_an_edit_in_another_folder(tmp_path, usable):
    copy = shutil.copytree(
        PACKAGE, tmp_path / "ctop_data", ignore=shutil.ignore_patterns("__pycache__")
    )
    if not usable:
        (tmp_path / "cache").touch()
    assert run(tmp_path / "cache")[0] == BELL
    grid = copy / "cost" / "encounters" / "grid.py"
    grid.write_text(grid.read_text().replace("DEVIATIONS = 3.5", "DEVIATIONS = 2"))
    assert run(tmp_path / "cache")[0] == 0
    assert {file.suffix for file in copy.rglob("__pycache__/*")} <= {".pyc"}


def test_a_table_with_a_changed_byte_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("DCTOP_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("ctop_data.cache.WORTH_KEEPING_S", 0)
    kept_table("a", 1, lambda: [np.arange(100)])
    (file,) = tmp_path.glob("tables/*/0.npy")
    file.write_bytes(file.read_bytes()[:-8] + bytes(8))
    assert kept_table("a", 1, lambda: [np.arange(100)])[0].tolist() == [*range(100)]
