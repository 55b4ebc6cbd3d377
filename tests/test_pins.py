"""What dctop relies on in Ray, numba and NumPy. Run this first after upgrading any of them."""

import ast
import os
import re
import subprocess
import sys
import tomllib
import zlib
from importlib import metadata

import numpy as np
import pytest

import dctop
from ctop_data.cost import numba_internals
from ctop_data.internals import PUBLIC_ONLY, are_there
from deploy.startup import ray_internals
from deploy.startup.import_path import PACKAGES
from scripts import check_platform
from tests.outside import ROOT

FILES = {"ray": ray_internals, "numba": numba_internals}
NAMES = [
    name
    for library, module in FILES.items()
    for constant, names in vars(module).items()
    if constant.isupper() and isinstance(names, tuple)
    for name in names
    if name.startswith(f"{library}.")
]


@pytest.mark.parametrize("name", NAMES)
def test_the_private_name_is_still_there(name):
    library = name.split(".")[0]
    assert are_there((name,)), (
        f"{name} has moved in {library} {metadata.version(library)}, so dctop takes a slower way; "
        f"see {FILES[library].__file__}"
    )


@pytest.mark.parametrize("name", ["json.gone:", "json:gone", "json:dumps gone", "json:__doc__ a"])
def test_a_name_that_has_moved_is_noticed(name):
    assert are_there(("json:dumps indent",)) and not are_there(("json:dumps", name))


def test_no_other_file_uses_a_private_name():
    private = re.compile(r"\b(ray\._|numba\.(core|_)|__ray_|core_worker|_temp_dir|_numba_type_)")
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    users = {str(f) for f in files if private.search(ast.unparse(ast.parse(f.read_text())))}
    assert users == {module.__file__ for module in FILES.values()}


WITH_NAMES_HIDDEN = """
import builtins, re
usual = builtins.__import__
def hiding(name, asker=None, *more, **named):
    if (asker or {}).get("__name__", "").endswith("_internals") and asker["__name__"][0] in "cd":
        assert not re.match(r"ray\\._|numba\\.core", name), name
    return usual(name, asker, *more, **named)
builtins.__import__ = hiding
import dctop
for _ in range(2):
    result = dctop.run(fly=False)
    print(result.system_cost, result.bundle)
"""


@pytest.mark.slow
def test_with_every_private_name_hidden_the_demo_gives_the_same_result():
    """The first run is on Ray. The second cannot be, since Ray has read its settings by then."""
    words, hidden = (sys.executable, "-c", WITH_NAMES_HIDDEN), os.environ | {PUBLIC_ONLY: "1"}
    done = subprocess.run(words, env=hidden, capture_output=True, text=True, timeout=900)
    usual = dctop.run(runtime="inline", fly=False)
    assert done.stdout == f"{usual.system_cost} {usual.bundle}\n" * 2, done.stderr
    (note,) = done.stderr.splitlines()
    assert "runs inline" in note and "imported already" in note


# Each way in which dctop draws from NumPy, and a checksum of what it gave under NumPy 2.0 to 2.4.
STREAMS = {
    "random": (lambda draw: draw.random(100), 0x81615212),
    "uniform": (lambda draw: draw.uniform(1, 20, 100), 0x4CB2F8B2),
    "integers": (lambda draw: draw.integers([7, 2**40], size=(100, 2)), 0x1695C9CD),
    "normal": (lambda draw: draw.normal(0, 5, 1000).round(9), 0x71549411),
    "standard_normal": (lambda draw: draw.standard_normal(1000).round(9), 0x3ECCE16A),
    "gumbel": (lambda draw: draw.gumbel(size=100).round(9), 0x8D6B76E1),
    "permutation": (lambda draw: draw.permutation(100), 0x3D65C749),
    "choice": (lambda draw: draw.choice(50, 100), 0x6250E2FB),
    "choice with weights": (lambda draw: draw.choice(4, 100, p=[0.1, 0.2, 0.3, 0.4]), 0x98365127),
    "choice of a few": (lambda draw: draw.choice(20_000, 10, replace=False), 0x25E488D5),
    "choice of most": (lambda draw: draw.choice(20_000, 15_000, replace=False), 0xE4C080BB),
    "choice of two by weight": (
        lambda draw: draw.choice(8, 2, False, np.arange(8) / 28),
        0xE91993F5,
    ),
}


@pytest.mark.parametrize("name", STREAMS)
def test_numpys_random_stream_is_the_one_that_stored_seeds_rest_on(name):
    sample, checksum = STREAMS[name]
    drawn = [sample(np.random.default_rng(seed)).tolist() for seed in (0, [2**70, 1])]
    assert zlib.crc32(repr(drawn).encode()) == checksum, (
        f"Generator.{name} gives other numbers in NumPy {np.__version__}, so a seed no longer "
        "gives its released result; exclude that release in pyproject.toml"
    )


def test_every_kind_of_draw_in_the_source_has_its_stream_checked():
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    calls = {name for file in files for name in re.findall(r"\.(\w+)\(", file.read_text())}
    namesakes = {"power", "shuffle"}  # of ctop_data.libm, and of Python's own generator
    assert calls & {n for n in dir(np.random.Generator) if n[0] != "_"} <= {*STREAMS, *namesakes}


@pytest.mark.parametrize(
    ("facts", "said"),
    [
        ({}, None),
        ({"machine": "aarch64", "python_version": "3.14.2"}, None),
        ({"system": "Darwin", "machine": "arm64"}, None),
        ({"python_version": "3.10.9"}, "3.11 to 3.14, not CPython 3.10.9; name one with PYTHON="),
        ({"python_version": "3.15.0rc1"}, "not CPython 3.15.0rc1"),
        ({"python_implementation": "PyPy"}, "not PyPy"),
        ({"libc_ver": ("glibc", "2.17")}, "has glibc 2.17"),
        ({"libc_ver": ("", "")}, "another C library"),
        ({"system": "Darwin"}, "Darwin on x86_64"),
        ({"system": "Darwin", "machine": "arm64", "mac_ver": ("13.6",)}, "macOS 14"),
    ],
)
def test_make_names_a_platform_that_has_no_wheels(monkeypatch, facts, said):
    usual = {"system": "Linux", "machine": "x86_64", "python_version": "3.11.7"}
    usual |= {"libc_ver": ("glibc", "2.28"), "mac_ver": ("14.0",)}
    for name, fact in (usual | facts).items():
        monkeypatch.setattr(check_platform.platform, name, lambda fact=fact: fact)
    assert said in check_platform.objection() if said else check_platform.objection() is None


def test_make_and_pip_accept_the_same_pythons():
    (_, oldest), (_, newest) = check_platform.PYTHONS
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["requires-python"] == f">=3.{oldest},<3.{newest + 1}"
