"""The built-in experiment `rivals`: every mechanism, on the same scenarios and draws."""

import json
import tempfile
from pathlib import Path
from typing import Any

from ctop_data.scenario import Scenario
from dctop.mechanisms.built_in import MECHANISMS
from dctop.notes import told_once
from dctop.scenarios.builder import build_scenario

NAME = "rivals"
# By the number of centres: their names, and how many of a morning's flights they negotiate.
SIZES = {
    3: (["ZDC", "ZNY", "ZOB"], 150),
    6: (["ZBW", "ZNY", "ZDC", "ZOB", "ZID", "ZTL"], 300),
}
# A made-up line of storms from Pennsylvania to West Virginia, which keeps out 30% of the traffic.
STORM = {
    "type": "Feature",
    "properties": {"start": "2001-06-29T13:00Z", "end": "2001-06-29T18:00Z", "cut": 0.3},
    "geometry": {
        "type": "Polygon",
        "coordinates": [[[-79.6, 41.3], [-78.6, 41.1], [-79.9, 38], [-80.9, 38.2], [-79.6, 41.3]]],
    },
}


def rivals(quick: bool = False) -> dict[str, Any]:
    """The experiment, as its file would have it. The quick form has the smallest scenario alone."""
    cases = [(3, False)] if quick else [(n, storm) for n in SIZES for storm in (False, True)]
    return {
        "name": NAME,
        "concerns": "drawn",
        "vary": {
            "case": {
                f"{centres} centres{', program' * has_storm}": {
                    "scenario": _case(centres, has_storm)
                }
                for centres, has_storm in cases
            },
            "reserves": {"equal": {"reserve_range": [10, 10]}, "drawn": {}},
            "mechanism": {
                "amend": {"mechanism": "amend"},
                "bundles": {"mechanism": "bundles", "policy": "adaptive"},
            }
            | {
                name: {"mechanism": name} for name in MECHANISMS if name not in ("amend", "bundles")
            },
        },
        "by": ["reserves", "mechanism"],
        "measures": [
            *("recovered", "worst_off", "worse_off", "overdrawn", "lie_gain", "pair_gain"),
            *("chance", "plan_floor", "bus_adds", "trusted_find", "trusted"),
            *("messages", "round_trips", "cpu_s"),
        ],
        **(
            {"seeds": 6, "training": 3, "generations": 0}
            if quick
            else {"seeds": 10, "generations": 1}
        ),
    }


def _case(centres: int, has_storm: bool) -> Scenario:
    artccs, flights = SIZES[centres]
    with tempfile.TemporaryDirectory() as folder, told_once(never=True):
        (weather := Path(folder, "storm.geojson")).write_text(json.dumps(STORM))
        return build_scenario(
            folder,
            artccs=artccs,
            start="13:00",
            end="15:30",
            flights=flights,
            levels=3,
            background=False,
            weather=weather if has_storm else None,
        )
