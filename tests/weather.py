"""Made-up weather, as GeoJSON and as a program with forecasts."""

import json

import dctop
from tests.helpers import RESERVES

ROLL = {"reserves": RESERVES, "kappa": 3, "policy": "adaptive", "max_rounds": 4}
FORECASTS = """
[program]
max_extra_min = 30

[[program.fcas]]
name = "LINE"
known = 2001-06-29T11:00:00Z
line = [[-84.5, 38.5], [-88.5, 38.5]]
start = 2001-06-29T13:00:00Z
end = 2001-06-29T18:00:00Z
rate = 12

[[program.fcas]]
name = "LINE"
known = 2001-06-29T13:40:00Z
line = [[{east}, 38.0], [-88.0, 38.0]]
rate = {rate}
"""

BOX = [[-87.0, 38.0], [-85.5, 38.0], [-85.5, 39.0], [-87.0, 39.0], [-87.0, 38.0]]


def feature(ring, properties):
    geometry = {"type": "Polygon", "coordinates": [[[*point] for point in ring]]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def timed(start_h, end_h, ring=BOX, **more):
    hours = {"start": f"2025-07-14T{start_h:02}:00Z", "end": f"2025-07-14T{end_h:02}:00Z"}
    return feature(ring, hours | more)


def sigmet(issued, until, ring=BOX, serial="7E", region=31, **more):
    text = f"WSUS{region} KKCI {issued}\nCONVECTIVE SIGMET {serial}\nAREA TS."
    return feature(ring, {"rawAirSigmet": text, "validTimeTo": [until]} | more)


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def build_stormy(out, east=-84.0, rate=4):
    out.mkdir(exist_ok=True)
    (file := out / "forecasts.toml").write_text(FORECASTS.format(east=east, rate=rate))
    hours = {"start": "13:00", "end": "16:30"}
    dctop.build_scenario(
        out, program=file, artccs=[*RESERVES], crossing=3, levels=3, background=False, **hours
    )
    return out
