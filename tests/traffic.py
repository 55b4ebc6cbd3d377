"""Small scenarios written out as a user's files."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

import dctop
from ctop_data.airspace.volumes import OUTSIDE
from ctop_data.times import iso

NOON_S = datetime(2026, 3, 14, 12, tzinfo=UTC).timestamp()
CENTRES = ["ZAU", "ZID", "ZTL"]


def write_manifest(folder, cost, **keys):
    top = {"options": "options.csv", **keys}
    lines = [*(f"{k} = {v!r}" for k, v in top.items()), "[cost]"]
    (folder / "scenario.toml").write_text(
        "\n".join(lines + [f"{k} = {v!r}" for k, v in cost.items()])
    )


def of_routes(folder, flights, artccs=CENTRES, **cost):
    """`flights` has a list of options for each, as (route, minutes after noon, feet)."""
    rows = [
        (f"F{flight}", number, iso(NOON_S + 60 * minute), 0, route, feet, 450)
        for flight, options in enumerate(flights, 1)
        for number, (route, minute, feet) in enumerate(options, 1)
    ]
    columns = ["flight", "option", "departure", "rtc_min", "route", "altitude_ft", "speed_kt"]
    folder.mkdir(exist_ok=True)
    pd.DataFrame(rows, columns=columns).to_csv(folder / "options.csv", index=False)
    write_manifest(folder, {"metric": "encounters", **cost}, artccs=artccs)
    return dctop.load_scenario(folder)


def as_tracks(folder, scenario, gap_s, **cost):
    """The same flights, as the tracks of a user's predictor with a row every `gap_s`."""
    motion, options, parts = scenario.trajectories, scenario.options, []
    names = np.array(scenario.flights)[options.flight]
    for at, course in enumerate(motion.course):
        time_s = np.arange(0, motion.span_s[1][course], gap_s)
        states = motion.at(np.full(len(time_s), course), time_s)
        rows = {
            "flight": names[at],
            "option": options.number[at],
            "artcc": ["" if area == OUTSIDE else motion.areas[area] for area in states.area],
            "time": [*map(iso, options.departure_s[at] + time_s)],
        }
        parts.append(pd.DataFrame(rows | vars(states.traffic())))
    folder.mkdir(exist_ok=True)
    pd.concat(parts).to_csv(folder / "tracks.csv", index=False)
    table = {"flight": names, "option": options.number, "rtc_min": options.rtc_min}
    table["departure"] = [*map(iso, options.departure_s)]
    pd.DataFrame(table).to_csv(folder / "options.csv", index=False)
    keys = {"artccs": list(scenario.centres), "tracks": "tracks.csv"}
    write_manifest(folder, {"metric": "encounters", **cost}, **keys)
    return dctop.load_scenario(folder)
