"""Find a scenario by name or path, and prepare it or take it from the cache."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import msgspec

from ctop_data.cache import WORTH_KEEPING_S, cache_folder, key_of, writing
from ctop_data.errors import Findings, InputError, suggestion
from ctop_data.files.flights.nasr import nasr_files
from ctop_data.files.flights.option_table import read_options
from ctop_data.files.manifest import Manifest, read_manifest
from ctop_data.files.maps import gis
from ctop_data.files.raw import beside, check_file
from ctop_data.files.snapshot import read_snapshot, write_snapshot
from ctop_data.files.tables.columns import Headings
from ctop_data.files.tables.reader import TableSource, place_of
from ctop_data.files.tables.sheets import Frame
from ctop_data.loading.assembly import Tables, from_tables
from ctop_data.loading.background import DAY, read_background, with_background
from ctop_data.loading.geography import Geography
from ctop_data.loading.programs import files_of, with_background_entries
from ctop_data.loading.sectors import BUILT_IN_SECTORS, traced, with_sectors
from ctop_data.scenario import Scenario

BUILT_IN = ("demo", "national", "day", "storm", "northeast", "northeast-2008", "tiny", "tiny-2008")
_LATER = BUILT_IN[5:]  # a user may have had a file of such a name, which then keeps it
MANIFEST_FILE, SNAPSHOT_FILE = "scenario.toml", "scenario.npz"
CACHED_SCENARIOS = 12


class Overrides(NamedTuple):
    """What takes the place of a scenario file's keys."""

    navdata: Path | None = None
    boundaries: TableSource | None = None
    artccs: Sequence[str] | None = None
    tracks: TableSource | None = None
    columns: Mapping[str, str] | None = None
    background: TableSource | str | None = None  # a str names what is built in
    sectors: Path | str | None = None

    @property
    def are_of_the_sky(self) -> bool:
        """Whether a scenario that is ready can take them all."""
        rest = self._replace(background=None, sectors=None)
        is_table = isinstance(self.background, Path | Frame)  # which those two help to read
        return not any(rest._replace(columns=None, navdata=None) if is_table else rest)


def is_built_in(source: object) -> bool:
    return source in BUILT_IN and not (source in _LATER and Path(str(source)).exists())


def load(source: str | TableSource, findings: Findings, given: Overrides) -> Scenario:
    """Load a built-in name, a scenario file or folder, a run folder or an option table."""
    if isinstance(source, Frame):
        return _prepared(Manifest(name=source.name, options=""), source, given, findings)
    path = Path(source)
    if path.is_dir() and not (path / MANIFEST_FILE).exists() and (path / SNAPSHOT_FILE).exists():
        path /= SNAPSHOT_FILE
    if is_built_in(source) or path.suffix == ".npz":
        if not given.are_of_the_sky:
            fix = "make one of your own with dctop scenario build"
            raise InputError("this scenario's tables, airspace and centres are fixed", fix, source)
        if is_built_in(source):
            ready = _cached([], str(source), lambda: _built_in(str(source)))
        else:
            ready = read_snapshot(path)
        return in_another_sky(ready, given, findings)
    if not path.exists():
        fix = suggestion(str(source), BUILT_IN, f"give a file, or one of {', '.join(BUILT_IN)}")
        raise InputError("there is no such file or built-in scenario", fix, source)
    if path.is_dir():
        path /= MANIFEST_FILE
    is_manifest = ".toml" in path.name.lower()
    manifest = Manifest(options=path.name)
    if is_manifest:
        manifest = read_manifest(path, findings, flights_s=partial(_flights_s, path, given))
    manifest = msgspec.structs.replace(manifest, name=manifest.name or path.name)
    return _prepared(manifest, path, given, findings)


def in_another_sky(scenario: Scenario, given: Overrides, findings: Findings) -> Scenario:
    """A scenario that is ready, with the background and the sectors that are given, if any."""
    if not (given.background or given.sectors):
        return scenario

    def prepare() -> Scenario:
        findings.notes += scenario.notes
        changed = scenario
        geography = Geography.of_outlines(scenario.boundaries, findings, given.navdata)
        if given.background:
            listed = read_background(
                given.background, findings, own := Headings(given.columns or {})
            )
            own.check_used()
            fcas = scenario.program.fcas if scenario.program else None
            changed = with_background(changed, listed, geography, fcas)
            changed = with_background_entries(changed, geography)
        return with_sectors(changed, given.sectors, findings) if given.sectors else traced(changed)

    facts = scenario.digest, scenario.name, scenario.notes, scenario.negotiation, scenario.cost
    if scenario.metric or scenario.weights is not None or isinstance(given.background, Frame):
        return prepare()
    files = [part for part in (given.background, given.sectors) if isinstance(part, Path)]
    files += nasr_files(given.navdata) if given.navdata else []
    return _cached_if_files(files, f"{facts} {given}", prepare)


def sky_of(manifest: Manifest, file: Path) -> tuple[Path | str | None, Path | str | None]:
    """The background and the sectors of a scenario file: each a path, a built-in name or None."""

    def source(written: str | None, built_in: str) -> Path | str | None:
        return beside(file, written) if written and written != built_in else written or None

    return source(manifest.background, DAY), source(manifest.sectors, BUILT_IN_SECTORS)


def _flights_s(file: Path, given: Overrides, manifest: Manifest) -> float:
    """When the middle one of a scenario's flights leaves."""
    own, findings = Headings({**(manifest.columns or {}), **(given.columns or {})}), Findings()
    options = read_options(beside(file, manifest.options), None, findings, own, has_program=True)
    findings.raise_first()
    return statistics.median(option.departure_s for option in options)


def _prepared(
    manifest: Manifest, source: TableSource, given: Overrides, findings: Findings
) -> Scenario:
    """Assemble a manifest's scenario, or take it from the cache if no file of it has changed."""

    def named(written: str | None) -> Path | None:
        return beside(source, written) if written and isinstance(source, Path) else None

    if given.artccs is not None:
        manifest = msgspec.structs.replace(manifest, artccs=tuple(given.artccs))
    navdata = given.navdata or named(manifest.navdata)
    boundaries = given.boundaries or named(manifest.boundaries)
    background, sectors = sky_of(manifest, source) if isinstance(source, Path) else (None, None)
    tables = Tables(
        named(manifest.options) or source,
        given.tracks or named(manifest.tracks),
        {**(manifest.columns or {}), **(given.columns or {})},
        given.background or background,
        given.sectors or sectors,
    )
    geography = Geography(findings, navdata, boundaries, manifest.artccs or ())
    prepare = partial(from_tables, tables, manifest, place_of(source), geography)
    own = tables.options, tables.tracks, tables.background, tables.sectors
    files = [part for part in own if isinstance(part, Path)]
    files += files_of(manifest.program, source) if isinstance(source, Path) else []
    for file in files:
        check_file(file)
    shared = navdata, boundaries
    files += [file for part in shared if isinstance(part, Path) for file in nasr_files(part)]
    if findings.faults or any(isinstance(part, Frame) for part in (*own, *shared)):
        return prepare()
    key = f"{manifest} {own} {shared} {tables.headings} {findings.notes}"
    return _cached_if_files(files, key, prepare)


def _cached_if_files(files: list[Path], key: str, prepare: Callable[[], Scenario]) -> Scenario:
    """Use the cache unless one of the files is a pipe, which can be read only once."""
    files = [part for file in files for part in gis.files_of(file)]
    return _cached(files, key, prepare) if all(map(Path.is_file, files)) else prepare()


def _built_in(name: str) -> Scenario:
    from ctop_data.loading import recipes

    return recipes.make(recipes.recipe(name))


def _cached(files: list[Path], key: str, prepare: Callable[[], Scenario]) -> Scenario:
    digest = key_of(files, f"{key} {version('airportsdata')}")
    path = cache_folder() / "scenarios" / f"{digest}.npz"
    with suppress(InputError):
        return read_snapshot(path)
    started = time.perf_counter()
    scenario = prepare()
    if time.perf_counter() - started > WORTH_KEEPING_S:
        with writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_snapshot(scenario, path, is_public=False)
            by_age = sorted(path.parent.glob("*.npz"), key=lambda file: file.stat().st_mtime)
            for old in by_age[:-CACHED_SCENARIOS]:
                old.unlink()
    return scenario
