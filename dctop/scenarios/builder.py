"""From a schedule to a plain, editable scenario folder."""

import datetime as dt
import os
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from ctop_data import builtin, limits
from ctop_data.cost.settings import RECOMMENDED, CostSettings
from ctop_data.errors import Findings, InputError, counted, quoted
from ctop_data.files import raw
from ctop_data.files.flights.coded_routes import read_coded_routes
from ctop_data.files.flights.option_table import options_csv
from ctop_data.files.flights.schedule_table import read_schedule
from ctop_data.files.flights.validity import with_exemption
from ctop_data.files.manifest import Manifest, read_manifest
from ctop_data.files.program_keys import FcaKeys, ProgramKeys
from ctop_data.files.tables.columns import Headings
from ctop_data.files.tables.sheets import Frame
from ctop_data.flights.generation import LEVEL_STEPS_FT, OptionMaker
from ctop_data.flights.legs import Leg
from ctop_data.flights.options import Option
from ctop_data.flights.schedule import Flight, FlightFilter, not_chosen, select
from ctop_data.loading.assembly import check_centres, from_options
from ctop_data.loading.background import Listed, others_in_the_air, read_background, with_background
from ctop_data.loading.fcas import landing_at
from ctop_data.loading.geography import Geography
from ctop_data.loading.lookup import MANIFEST_FILE, sky_of
from ctop_data.loading.programs import PlacedProgram
from ctop_data.loading.sectors import with_sectors
from ctop_data.loading.weather import weather_fcas
from ctop_data.scenario import Scenario
from ctop_data.times import iso
from dctop import checks, folders
from dctop.checks import GivenTable, optional_path
from dctop.notes import tell
from dctop.scenarios.concerns import OF_FILES, with_files_found
from dctop.scenarios.defaults import checked_settings
from dctop.scenarios.source import (
    background_source,
    changed_cost,
    sectors_source,
    with_overload_weight,
)
from dctop.scenarios.window import When, day_of, window_s

OPTIONS_FILE, BACKGROUND_FILE = "options.csv", "background.csv"
WEATHER_EXTRA_MIN = 30.0
PROGRAM_SETTINGS = {"policy": "adaptive"}  # the paper's rule is no way to find a good plan


def build_scenario(
    out: str | Path,
    *,
    schedule: GivenTable | None = None,
    artccs: Sequence[str] | None = None,
    start: When | None = None,
    end: When | None = None,
    date: When | None = None,
    utc: bool = False,
    flights: int | None = None,
    crossing: int = 1,
    options: int = 5,
    navdata: str | Path | None = None,
    boundaries: GivenTable | None = None,
    coded_routes: GivenTable | None = None,
    metric: str | None = None,
    capacity: float | None = None,
    rtc_weight: float | None = None,
    overwrite: bool = False,
    levels: int = 1,
    columns: Mapping[str, str] | None = None,
    program: str | Path | None = None,
    weather: str | Path | None = None,
    cut: float | None = None,
    background: str | Path | bool = True,
    sectors: str | Path | None = None,
    overload_weight: float | None = None,
    bound_for: Sequence[str] | None = None,
) -> Scenario:
    """Write scenario.toml and options.csv to the folder `out`, and give the scenario.

    It takes the first `flights` of the schedule (by default the built-in day) that depart from
    `start` to `end`, in UTC, and enter at least `crossing` of the centres. With `bound_for`, they
    must also land at one of those airports, or in one of those centres. A flight's `options`
    are spread over up to `levels` cruising levels. `columns` gives the schedule's own headings by
    our names. `program` is a TOML file with a [program], whose FCAs get routes around them.
    `weather` is a file of SIGMETs, a TFM forecast or other timed polygons. Each storm becomes
    an FCA too, which keeps out the share `cut` (0.3) of the entries that are filed.

    The schedule's other flights are written to background.csv, unless `background` is False, or
    names a table or "day" to take their place. `sectors` is a map, or "built-in".
    """
    folder, findings = Path(out), Findings()
    listed, window = _schedule(schedule, start, end, date, utc, columns, findings)
    if program is None and weather is None:  # no delay will be given, and so none passed on
        listed = [f._replace(leg=Leg(recorded_min=f.leg.recorded_min)) for f in listed]
    timely_s = [f.departure_s for f in listed if window[0] <= f.departure_s < window[1]]
    given = (
        Manifest(options="", cost=RECOMMENDED, negotiation=PROGRAM_SETTINGS if weather else {})
        if program is None
        else _given(Path(program), statistics.median(timely_s or [0]), findings)
    )
    cost = changed_cost(given.cost, metric, capacity, rtc_weight)
    if cost.metric != given.cost.metric:  # the weight on RTC suits that metric's scale alone
        cost = changed_cost(CostSettings(), metric, capacity, rtc_weight)
    sky = Surroundings.of(background, sectors, given, Path(program or ""))
    cost = with_overload_weight(cost, overload_weight, bool(sky.sectors))
    levels = checks.whole("levels", levels, high=len(LEVEL_STEPS_FT))
    count = checks.whole("options", options, high=limits.MAX_OPTIONS_PER_FLIGHT)
    most = None if flights is None else checks.whole("flights", flights, high=limits.MAX_FLIGHTS)
    if coded_routes is not None and not navdata:
        raise InputError("coded routes name fixes and airways", "give NASR data with --navdata")
    artccs = given.artccs if artccs is None else checks.names(artccs)
    areas = checks.optional_table("boundaries", boundaries)
    if isinstance(areas, Frame):
        raise InputError("a scenario folder names its boundaries by path", "save them as CSV first")
    geography = Geography(findings, optional_path(navdata), areas, artccs or ())
    known = list(geography.airspace.areas)
    centres = known if artccs is None else check_centres(artccs, known, findings, None)
    if cut is not None and weather is None:
        raise InputError("only weather has a cut", "give it with --weather")
    cut = None if cut is None else checks.number("cut", cut, 0, 1)
    findings.raise_first()

    crossing = checks.whole("crossing", crossing, 0, len(centres))
    lands = landing_at(checks.names(bound_for), geography) if bound_for else None
    wanted = FlightFilter(centres, *window, most, crossing, lands)
    try:
        chosen = select(listed, wanted, geography.airspace, findings)
    except InputError:
        tell(findings.notes)  # they say where the flights went
        raise
    routes = checks.optional_table("coded routes", coded_routes)
    coded = None if routes is None else read_coded_routes(routes, findings)
    findings.raise_first()
    storms = None if weather is None else weather_fcas(Path(weather), chosen, cut, findings)
    keys = _with_weather(given.program, storms, Path(program or ""))
    placed = keys and PlacedProgram.of(keys, geography, Path(program or weather or ""))
    if placed:
        placed.check_size(len(chosen))
    closures = placed.closures({storm.name for storm in storms or ()}) if placed else None
    table = OptionMaker(geography.navdata, count, coded, levels, closures).options(chosen, findings)

    manifest = msgspec.structs.replace(
        given,
        name=given.name or f"{counted(len(chosen), 'flight')} from {iso(chosen[0].departure_s)}",
        artccs=None if artccs is None else tuple(centres),
        options=OPTIONS_FILE,
        navdata=_seen_from(geography.navdata_path, folder),
        boundaries=_seen_from(areas, folder),
        cost=cost,
        program=keys and _moved(keys, Path(program or ""), folder),
    )
    scenario, fcas = from_options(table, manifest, geography), placed.fcas if placed else None
    rest = not_chosen(listed, chosen) if sky.takes_the_rest and scenario.centres else []
    others = others_in_the_air(rest, scenario, geography, fcas)
    if others:
        scenario = with_background(scenario, Listed(BACKGROUND_FILE, (), others), geography, fcas)
    elif sky.background:
        scenario = with_background(
            scenario, read_background(sky.background, findings), geography, fcas
        )
    if sky.sectors:
        scenario = with_sectors(scenario, sky.sectors, findings)
    if placed:
        scenario = placed.applied(scenario, _with_exemptions(table, manifest), manifest.decision_s)
    manifest = msgspec.structs.replace(
        manifest,
        artccs=scenario.centres or None,
        background=BACKGROUND_FILE if others else _seen_from(sky.background, folder),
        sectors=_seen_from(sky.sectors, folder),
        negotiation=_with_files_moved(manifest.negotiation, folder),
    )
    tables = {OPTIONS_FILE: table} | ({BACKGROUND_FILE: others} if others else {})
    folders.claim(folder, (MANIFEST_FILE, *tables), overwrite)
    files = {folder / name: options_csv(rows) for name, rows in tables.items()}
    raw.write_together(files | {folder / MANIFEST_FILE: manifest.toml().encode()})
    tell(scenario.notes)
    return replace(scenario, notes=())


class Surroundings(NamedTuple):
    """Where a new scenario's background and sectors come from. A str names what is built in."""

    takes_the_rest: bool  # of the schedule, as its background
    background: Path | str | None
    sectors: Path | str | None

    @classmethod
    def of(cls, background: object, sectors: object, given: Manifest, file: Path) -> "Surroundings":
        """The arguments', or else those that the program's `file` names."""
        in_file = sky_of(given, file)
        source = in_file[0] if background is True else background_source(background or None)
        if isinstance(source, Frame):
            raise InputError("a scenario folder names its background by path", "save it as CSV")
        return cls(background is True and not source, source, sectors_source(sectors) or in_file[1])


def _schedule(
    schedule: GivenTable | None,
    start: When | None,
    end: When | None,
    date: When | None,
    utc: bool,
    columns: Mapping[str, str] | None,
    findings: Findings,
) -> tuple[list[Flight], tuple[float, float]]:
    """The flights that are listed, and the window in which those that are taken must depart."""
    day, own = None if date is None else day_of(date), Headings(checks.headings(columns))
    if schedule is None:
        listed = builtin.day()
        if day and start is None and end is None:
            findings.note("--date is not used: the built-in day is 29 June 2001")
    else:

        def is_wanted(on: dt.date) -> bool:
            """The date stands in for whichever end of the window is not given."""
            return not day or ((start is not None or on >= day) and (end is not None or on <= day))

        source = checks.table("schedule", schedule)
        listed = read_schedule(source, findings, utc=utc, day=day, is_wanted=is_wanted, own=own)
    own.check_used()
    findings.raise_first()
    return listed, window_s(start, end, day, listed[0].departure_s if listed else 0)


def _given(file: Path, flights_s: float, findings: Findings) -> Manifest:
    """All that a program's file says, but for the files that a scenario of its own would read."""
    given = read_manifest(file, findings, options="", flights_s=lambda _: flights_s)
    if not given.program:
        raise InputError("it has no [program]", "add one, with its [[program.fcas]]", file)
    if given.program.entries:
        fix = "give each FCA a line, an area or an airport"
        raise InputError("a table of entries cannot know the options to be made", fix, file)
    checked_settings(given.negotiation)
    if unused := [
        key for key in ("tracks", "navdata", "boundaries", "columns") if getattr(given, key)
    ]:
        findings.note(f"{file}: {', '.join(unused)} is not used; give it as a flag")
    settings = with_files_found(given.negotiation, file)
    settings |= {key: value for key, value in PROGRAM_SETTINGS.items() if key not in settings}
    return msgspec.structs.replace(given, tracks=None, columns=None, negotiation=settings)


def _with_weather(
    keys: ProgramKeys | None, storms: tuple[FcaKeys, ...] | None, file: Path
) -> ProgramKeys | None:
    if storms is None:
        return keys
    if keys is None:
        return ProgramKeys(max_extra_min=WEATHER_EXTRA_MIN, fcas=storms)
    names = {storm.name.casefold() for storm in storms}
    if twins := [fca.name for fca in keys.fcas if fca.name.casefold() in names]:
        raise InputError(f"the weather has an area named {quoted(twins[0])} too", "rename it", file)
    return msgspec.structs.replace(keys, fcas=(*keys.fcas, *storms))


def _moved(keys: ProgramKeys, file: Path, folder: Path) -> ProgramKeys:
    """The program with the paths of its areas as they are seen from the folder."""
    fcas = (
        msgspec.structs.replace(fca, area=_seen_from(raw.beside(file, fca.area), folder))
        if isinstance(fca.area, str)
        else fca
        for fca in keys.fcas
    )
    return msgspec.structs.replace(keys, fcas=tuple(fcas))


def _with_files_moved(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The settings with each secret file in the working folder as it is seen from `folder`."""

    def moved(path: Path) -> str | None:
        is_near = path.is_relative_to(Path.cwd())
        return _seen_from(path.relative_to(Path.cwd()) if is_near else path, folder)

    files = {key: settings[key] for key in OF_FILES if isinstance(settings.get(key), dict)}
    return settings | {k: {n: moved(Path(p)) for n, p in own.items()} for k, own in files.items()}


def _with_exemptions(options: list[Option], manifest: Manifest) -> list[Option]:
    flights = (list(own) for _, own in groupby(options, lambda option: option.flight))
    return [option for own in flights for option in with_exemption(own, manifest.decision_s)]


def _seen_from(path: Path | str | None, folder: Path) -> str | None:
    """A path as a scenario file in this folder would give it. A built-in name stays as it is."""
    if not isinstance(path, Path):
        return path
    return str(path) if path.is_absolute() else os.path.relpath(path.resolve(), folder.resolve())
