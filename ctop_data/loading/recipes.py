"""The built-in scenarios, each a recipe over the built-in day."""

from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import msgspec

from ctop_data import builtin
from ctop_data.builtin.airlines import guessed_airline
from ctop_data.cost.settings import RECOMMENDED, CostSettings
from ctop_data.errors import Findings
from ctop_data.files.manifest import Manifest, read_manifest
from ctop_data.flights.generation import OptionMaker
from ctop_data.flights.schedule import FlightFilter, select
from ctop_data.loading.assembly import from_options
from ctop_data.loading.background import Listed, with_background
from ctop_data.loading.geography import Geography
from ctop_data.loading.programs import PlacedProgram
from ctop_data.loading.sectors import BUILT_IN_SECTORS, with_sectors
from ctop_data.scenario import Scenario

OPTIONS = 5
LEVELS = 3


class Recipe(NamedTuple):
    title: str
    cost: CostSettings
    wanted: FlightFilter
    levels: int = 1
    program_file: Path | None = None
    whole_sky: bool = (
        False  # with background, sectors and airlines, and only captured flights moved
    )


def _utc(hour: int) -> float:
    return datetime(2001, 6, 29, tzinfo=UTC).timestamp() + 3600 * hour


def recipe(name: str) -> Recipe:
    everywhere = tuple(builtin.airspace().areas)
    storm = Recipe(
        "A made-up line of storms before the north-east, 29 June 2001",
        RECOMMENDED,
        FlightFilter(
            ("ZBW", "ZNY", "ZDC", "ZOB", "ZID", "ZTL"),
            _utc(14),
            _utc(25),
            bound_for=("ZBW", "ZNY", "ZDC"),
        ),
        LEVELS,
        builtin.FOLDER / "storm.toml",
    )
    return {
        "demo": Recipe(
            "Chicago, Indianapolis and Atlanta, 29 June 2001",
            CostSettings(metric="eigen"),
            FlightFilter(("ZAU", "ZID", "ZTL"), _utc(12), flights=30, crossing=3),
        ),
        "national": Recipe(
            "All 20 centres, 13:00 to 15:00 UTC on 29 June 2001",
            RECOMMENDED,
            FlightFilter(everywhere, _utc(13), _utc(15), crossing=0),
            LEVELS,
        ),
        "day": Recipe(
            "All 20 centres, the whole of 29 June 2001",
            RECOMMENDED,
            FlightFilter(everywhere, crossing=0),
            LEVELS,
        ),
        "storm": storm,
        "northeast": storm._replace(
            title="Made-up storms before the north-east, in the whole sky of 29 June 2001",
            cost=msgspec.structs.replace(RECOMMENDED, rtc_weight=0.3),  # from docs/trade.png
            whole_sky=True,
        ),
    }[name]


def make(plan: Recipe) -> Scenario:
    geography, unheard = Geography(Findings()), Findings()
    day = builtin.day()
    flights = select(day, plan.wanted, geography.airspace, unheard)
    file = plan.program_file
    manifest = msgspec.structs.replace(
        read_manifest(file, unheard, options="") if file else Manifest(options=""),
        name=plan.title,
        artccs=tuple(plan.wanted.centres),
        cost=plan.cost,
    )
    keys = manifest.program
    if keys and plan.whole_sky:
        keys = msgspec.structs.replace(keys, scope="captured")
    placed = PlacedProgram.of(keys, geography, file) if keys else None
    closures = placed.closures() if placed else None
    maker = OptionMaker(geography.navdata, OPTIONS, levels=plan.levels, closures=closures)
    options = maker.options(flights, unheard)
    scenario = from_options(options, manifest, geography)
    if placed and plan.whole_sky:
        options = [
            o._replace(airline=guessed_airline(o.flight, o.origin, o.destination)) for o in options
        ]
        scenario = with_background(scenario, Listed(None, day), geography, placed.fcas)
        scenario = with_sectors(scenario, BUILT_IN_SECTORS, geography.findings)
    return placed.applied(scenario, options) if placed else scenario
