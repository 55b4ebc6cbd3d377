"""Made-up weather, as GeoJSON."""

import json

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
