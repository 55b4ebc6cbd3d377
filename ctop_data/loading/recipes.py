"""The built-in scenarios, each a recipe over a built-in day."""

from dataclasses import replace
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
from ctop_data.loading.fcas import landing_at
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
    whole_sky: bool = False  # with background, sectors and airlines; only captured flights move
    day: str = builtin.DAY_OF_2001
    bound_for: tuple[str, ...] = ()


def _utc(hour: int, day: tuple[int, int, int] = (2001, 6, 29)) -> float:
    return datetime(*day, tzinfo=UTC).timestamp() + 3600 * hour


def recipe(name: str) -> Recipe:
    everywhere = tuple(builtin.airspace().areas)
    six = "ZBW", "ZNY", "ZDC", "ZOB", "ZID", "ZTL"
    storm = Recipe(
        "A made-up line of storms before the north-east, 29 June 2001",
        RECOMMENDED,
        FlightFilter(six, _utc(14), _utc(25)),
        LEVELS,
        builtin.FOLDER / "storm.toml",
        bound_for=six[:3],
    )
    northeast = storm._replace(
        title="Made-up storms before the north-east, in the whole sky of 29 June 2001",
        cost=msgspec.structs.replace(RECOMMENDED, rtc_weight=0.3),  # from docs/trade.png
        whole_sky=True,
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
        "tiny": Recipe(
            "The first 20 flights of the demo, at three levels",
            RECOMMENDED,
            FlightFilter(("ZAU", "ZID", "ZTL"), _utc(12), flights=20, crossing=3),
            LEVELS,
        ),
        "tiny-2008": Recipe(
            "A few flights into Atlanta on 28 April 2008, with a made-up program",
            northeast.cost,
            FlightFilter(("ZID", "ZDC", "ZTL"), _utc(12, (2008, 4, 28)), flights=24, crossing=2),
            LEVELS,
            builtin.FOLDER / "tiny-2008.toml",
            day=builtin.DAY_OF_2008,
            bound_for=("KATL",),
        ),
        "storm": storm,
        "northeast": northeast,
        "northeast-2008": northeast._replace(
            title="Made-up storms before the north-east, with the real airlines of 28 April 2008",
            wanted=FlightFilter(six, _utc(14, (2008, 4, 28)), _utc(25, (2008, 4, 28))),
            program_file=builtin.FOLDER / "storm-2008.toml",
            day=builtin.DAY_OF_2008,
        ),
    }[name]


def make(plan: Recipe) -> Scenario:
    geography, unheard = Geography(Findings()), Findings()
    day = builtin.day(plan.day)
    lands = landing_at(plan.bound_for, geography) if plan.bound_for else None
    flights = select(day, replace(plan.wanted, bound_for=lands), geography.airspace, unheard)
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
            o._replace(airline=o.operator or guessed_airline(o.flight, o.origin, o.destination))
            for o in options
        ]
        scenario = with_background(scenario, Listed(None, day), geography, placed.fcas)
        scenario = with_sectors(scenario, BUILT_IN_SECTORS, geography.findings)
    return replace(placed.applied(scenario, options), notes=scenario.notes) if placed else scenario
