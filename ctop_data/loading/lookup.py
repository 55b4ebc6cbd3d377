"""Find a scenario by name or path, and prepare it or take it from the cache."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import msgspec
import numpy as np

from ctop_data.cache import cache_folder, digest_of
from ctop_data.errors import Findings, InputError, suggestion
from ctop_data.files.manifest import Manifest, read_manifest
from ctop_data.files.nasr import nasr_files
from ctop_data.files.raw import check_file
from ctop_data.files.snapshot import read_snapshot, write_snapshot
from ctop_data.loading.assembly import beside, from_files
from ctop_data.loading.geography import Geography
from ctop_data.scenario import Scenario

BUILT_IN = ("demo", "national", "day")
MANIFEST_FILE, SNAPSHOT_FILE = "scenario.toml", "scenario.npz"
CACHED_SCENARIOS = 12
WORTH_CACHING_S = 0.5


def load(
    source: str | Path,
    findings: Findings,
    navdata: Path | None = None,
    artccs: Sequence[str] | None = None,
    boundaries: Path | None = None,
) -> Scenario:
    """`source` is a built-in name, a scenario file or its folder, a run folder or an option table.

    `navdata`, `artccs` and `boundaries` take the place of the scenario file's keys.
    """
    path = Path(source)
    if path.is_dir() and not (path / MANIFEST_FILE).exists() and (path / SNAPSHOT_FILE).exists():
        path /= SNAPSHOT_FILE
    if source in BUILT_IN or path.suffix == ".npz":
        if navdata or artccs or boundaries:
            mend = "make one of your own with dctop scenario build"
            raise InputError("this scenario's navigation data and centres are fixed", mend, source)
        if source in BUILT_IN:
            return _cached([], str(source), lambda: _built_in(str(source)))
        return read_snapshot(path)
    if not path.exists():
        mend = suggestion(str(source), BUILT_IN, f"give a file, or one of {', '.join(BUILT_IN)}")
        raise InputError("there is no such file or built-in scenario", mend, source)
    if path.is_dir():
        path /= MANIFEST_FILE
    is_manifest = ".toml" in path.name.lower()
    manifest = read_manifest(path, findings) if is_manifest else Manifest(options=path.name)
    manifest = msgspec.structs.replace(
        manifest,
        name=manifest.name or path.name,
        artccs=manifest.artccs if artccs is None else tuple(artccs),
    )
    geography = Geography(
        findings,
        navdata or (beside(path, manifest.navdata) if manifest.navdata else None),
        boundaries or (beside(path, manifest.boundaries) if manifest.boundaries else None),
        manifest.artccs or (),
    )
    files = [beside(path, name) for name in (manifest.options, manifest.tracks) if name]
    for file in files:
        check_file(file)
    for folder in filter(None, (geography.navdata_path, geography.boundaries_path)):
        files += nasr_files(folder)
    if findings.faults or not all(file.is_file() for file in files):  # a pipe can be read once
        return from_files(manifest, path, geography)
    key = f"{manifest} {files} {findings.notes}"
    return _cached(files, key, lambda: from_files(manifest, path, geography))


def _built_in(name: str) -> Scenario:
    from ctop_data.loading import recipes

    return recipes.make(recipes.recipe(name))


def _cached(files: list[Path], key: str, prepare: Callable[[], Scenario]) -> Scenario:
    """The key covers the input, and the code, data and arithmetic that prepare it."""
    own = [file for file in Path(__file__).parents[1].rglob("*.*") if file.suffix != ".pyc"]
    digits = np.arctan2(np.arange(1.0, 200), 7.0).tolist()  # they differ with AVX-512
    digest = digest_of([*files, *sorted(own)], f"{key} {version('airportsdata')} {digits}")
    path = cache_folder() / "scenarios" / f"{digest}.npz"
    with suppress(InputError):
        return read_snapshot(path)
    started = time.perf_counter()
    scenario = prepare()
    if time.perf_counter() - started > WORTH_CACHING_S:
        with suppress(OSError):  # a cache that cannot be written only costs time
            path.parent.mkdir(parents=True, exist_ok=True)
            write_snapshot(scenario, path)
            by_age = sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)
            for old in by_age[:-CACHED_SCENARIOS]:
                old.unlink()
    return scenario
