"""Boundaries and exported lines, anywhere on the globe."""

import json

import numpy as np
import pytest
import shapely
from pyproj import Geod

import dctop
from ctop_data.errors import Findings, InputError
from ctop_data.loading.geography import Geography
from dctop.runs import exports


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def feature(name, *rings):
    return {"properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": rings}}


def read(tmp_path, *features):
    (file := tmp_path / "areas.geojson").write_text(json.dumps({"features": features}))
    geography = Geography(Findings(), None, file)
    return geography.airspace, " | ".join(geography.findings.notes)


def holds(airspace, *places):
    lon, lat = np.array(places, float).T
    return (airspace.locate(lat, lon, ["X"]) == 0).tolist()


AROUND_A_POLE = [[lon, 75 + lon % 7] for lon in (10, 70, 130, -170, -110, -50, 10)]


@pytest.mark.parametrize(
    ("rings", "inside", "outside"),
    [
        ([box(-140, 10, 70, 50)], [(-90, 30), (0, 30)], [(170, 30), (-150, 30)]),
        ([box(-140, 10, 70, 50)[::-1]], [(-90, 30)], [(170, 30)]),
        ([box(-175, 10, 175, 50)], [(0, 30)], [(179, 30)]),
        ([box(160, 10, -150, 50)], [(170, 30), (-160, 30)], [(0, 30), (-140, 30)]),
        ([box(160, 10, 210, 50)], [(170, 30), (-160, 30)], [(0, 30)]),
        ([box(260, 10, 280, 50)], [(-90, 30)], [(90, 30)]),
        ([box(160, 10, -150, 50), box(-170, 20, -160, 40)], [(170, 30)], [(-165, 30)]),
        (
            [[[150, 0], [175, 5], [-160, 0], [-140, 30], [-170, 50], [165, 45], [150, 0]]],
            [(180, 20)],
            [(0, 20)],
        ),
        ([box(-180, 70, 180, 90)], [(0, 80), (-179, 89), (120, 71)], [(0, 60)]),
        ([box(-180, -90, 180, -70)], [(0, -80), (179, -75)], [(0, -60)]),
        ([AROUND_A_POLE], [(0, 85), (179, 88), (-90, 84)], [(0, 70), (179, 70)]),
    ],
)
def test_wide_polygons_the_date_line_and_the_poles(tmp_path, rings, inside, outside):
    airspace, _ = read(tmp_path, feature("X", *rings))
    assert holds(airspace, *inside, *outside) == [True] * len(inside) + [False] * len(outside)


def test_an_edge_that_could_go_either_way_is_told(tmp_path):
    assert "read as drawn" in read(tmp_path, feature("X", box(-140, 10, 70, 50)))[1]
    assert "the short way round" in read(tmp_path, feature("X", box(160, 10, -150, 50)))[1]
    assert read(tmp_path, feature("X", box(-180, 70, 180, 90)))[1] == ""


def test_odd_features_are_left_out_and_sink_no_file(tmp_path):
    sound = [feature(name, box(-90, 30, -80, 40)) for name in "ABC"]
    odd = (
        feature("D", [[0, 0], [1, 1]]),
        feature("E", box(1e5, 1e5, 2e5, 2e5)),
        feature("", box(0, 0, 1, 1)),
    )
    airspace, notes = read(tmp_path, *sound, feature("X", box(10, -80, 50, -66)), *odd)
    assert list(airspace.areas) == ["A", "B", "C", "X"] and holds(airspace, (20, -70)) == [True]
    for part in ("no readable geometry: number 5", "not in degrees: number 6", "no name: number 7"):
        assert part in notes


@pytest.mark.parametrize("ring", [box(30, -89, 40, -80), box(30, -120, 40, -100)])
def test_a_whole_file_with_its_axes_swapped_is_refused(tmp_path, ring):
    with pytest.raises(InputError, match="swapped"):
        read(tmp_path, feature("X", ring))


@pytest.mark.parametrize("packed", [True, False])
def test_a_table_of_corners(tmp_path, packed):
    rows = ["Facility ID,Lower Altitude,Upper Altitude,Latitude,Longitude"]
    for layer, north in (("0,18000", 35), ("18000,60000", 40)):
        for lon, lat in box(-90, 30, -80, north):
            corner = f"{lat}300000N,{-lon:03}150000W" if packed else f"{lat + 0.5},{lon - 0.25}"
            rows.append(f"ZXX,{layer},{corner}")
    (file := tmp_path / "corners.csv").write_text("\n".join(rows))
    assert Geography(Findings(), None, file).airspace.areas["ZXX"].bounds == (
        -90.25,
        30.5,
        -80.25,
        40.5,
    )


@pytest.mark.parametrize(("ends", "parts"), [("KSEA,KMIA", 1), ("KLAX,YSSY", 2), ("KJFK,VHHH", 2)])
def test_an_exported_line_follows_its_great_circle_and_is_cut_at_180(tmp_path, ends, parts):
    (file := tmp_path / "o.csv").write_text(
        f"flight,option,departure,origin,dest\nA,1,2026-03-14 14:00,{ends}"
    )
    scenario = dctop.load_scenario(file)
    (drawn,) = json.loads(exports.geojson(scenario, bytes(1)))["features"]
    lines = shapely.get_parts(shapely.geometry.shape(drawn["geometry"]))
    lat, lon = scenario.paths.points(0)
    sphere = Geod(a=6371, b=6371)
    whole_km = sphere.line_length(lon, lat)
    assert len(lines) == parts
    for x, y in shapely.get_coordinates(shapely.segmentize(lines, 0.5)):
        assert sphere.line_length([lon[0], x, lon[1]], [lat[0], y, lat[1]]) < whole_km + 0.05
