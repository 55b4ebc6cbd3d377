"""A program in the notation of the FAA's advisories is the program in plain keys."""

import numpy as np
import pytest
import shapely

import dctop
from ctop_data import builtin
from ctop_data.airspace.geometry import KM_PER_NM, distance_km
from ctop_data.times import iso

PLAIN = {
    "start": "2026-03-14T14:00:00Z",
    "end": "2026-03-14T16:00:00Z",
    "line": "[[-91, 38.5], [-83, 38.5]]",
    "rate": "[8, 4]",
}
BWG, TTH, IIU = (builtin.navdata().points[name][0] for name in ("BWG", "TTH", "IIU"))
CORNERS = [[point.lon, point.lat] for point in (BWG, TTH, IIU)]


@pytest.fixture
def load(here):
    def written(top="", **keys):
        lines = (f"{key} = {value}" for key, value in (PLAIN | keys).items() if value is not None)
        text = "\n".join([f'options = "options.csv"\n{top}\n[[program.fcas]]', *lines])
        (here / "scenario.toml").write_text(text)
        return dctop.load_scenario(here)

    return written


@pytest.mark.parametrize(
    ("advisory", "plain"),
    [
        ({"rate": '"8/4"'}, {}),
        ({"rate": '"6"'}, {"rate": 6}),
        ({"rate": None, "cut": '"50%"'}, {"rate": None, "cut": 0.5}),
        ({"start": '"14/1400Z"', "end": '"141600"'}, {}),
        ({"start": 141400, "known": '"14/1200"'}, {"known": "2026-03-14T12:00:00Z"}),
        ({"top": 'decision_time = "14/1330Z"'}, {"top": "decision_time = 2026-03-14T13:30:00Z"}),
        ({"line": '["3830N/09100W", "3830N/08300W"]'}, {}),
        ({"line": '"3830N/09100W-3830N/08300W"'}, {}),
        ({"line": '["38.5/-91.0", [-83, 38.5]]'}, {}),
        ({"line": '"BWG TTH IIU"'}, {"line": CORNERS}),
        ({"line": None, "area": '"BWG-TTH-IIU"'}, {"line": None, "area": CORNERS}),
        ({"floor_ft": '"FL120"', "ceiling": '"FL350"'}, {"floor_ft": 12000, "ceiling_ft": 35000}),
        ({"altitudes": '"120 TO 350"'}, {"floor_ft": 12000, "ceiling_ft": 35000}),
        ({"altitudes": '"SFC-FL350"'}, {"floor_ft": 0, "ceiling_ft": 35000}),
        ({"origins": '"KZAU/ZTL"', "destinations": '"ALL"'}, {"origins": '["ZAU", "ZTL"]'}),
    ],
)
def test_it_gives_the_plain_scenario(load, advisory, plain):
    assert load(**advisory).digest == load(**plain).digest


@pytest.mark.parametrize("key", ["rate", "rate_per_15_min"])
def test_rates_by_the_quarter_hour(load, key):
    scenario = load(**{"rate": None} | {key: '"1/0/3/2/2/2/5/1"'})
    assert scenario.program.capacity[:-1].tolist() == [1, 0, 3, 2, 2, 2, 5, 1]
    assert any("each is for 15 minutes" in note for note in scenario.notes) == (key == "rate")
    halves = load("[program]\nperiod_min = 30", **{"rate": None} | {key: '"1/0/3/2/2/2/5/1"'})
    assert halves.program.capacity[:-1].tolist() == [1, 5, 4, 6]


@pytest.mark.parametrize(
    "keys",
    [
        {"circle": '"50 NM of BWG"'},
        {"circle": '"BWG 50"'},
        {"circle": '"BWG"', "radius_nm": 50},
        {"circle": f"{{center = {CORNERS[0]}, radius_nm = 50}}"},
    ],
)
def test_a_circle(load, keys):
    (fca,) = load(line=None, **keys).program.fcas
    lon, lat = shapely.get_coordinates(shapely.geometry.shape(fca.geometry)).T
    assert np.allclose(distance_km(BWG.lat, BWG.lon, lat, lon), 50 * KM_PER_NM) and len(lat) > 36


@pytest.mark.slow
def test_a_day_with_no_month_is_the_one_nearest_to_the_flights(load, here):
    (here / "options.csv").write_text(
        "flight,option,departure,from,to\nA,1,2026-03-01 00:10,ORD,ATL"
    )
    scenario = load(start='"28/2300Z"', end='"01/0100Z"')
    assert iso(scenario.program.fcas[0].start_s) == "2026-02-28T23:00:00Z"
    assert "28/2300Z is read as 2026-02-28T23:00:00Z" in scenario.notes[0]
    load(
        start='"29/1300Z"', end='"29/1500Z"', rate='"1/1/1/1/2/2/2/2"', circle='"BWG 50"', line=None
    )
    built = dctop.build_scenario(
        "out", program="scenario.toml", artccs=["ZID"], start="13:00", flights=5, background=False
    )
    assert iso(built.program.fcas[0].start_s) == "2001-06-29T13:00:00Z"
    assert dctop.load_scenario("out").digest == built.digest


def test_a_foreign_centre_stands_for_its_airports_and_idle_names_are_told(load, here):
    rows = [f"{code},1,2026-03-14 14:00,{code},KATL" for code in ("CYYZ", "CYHM", "CYUL", "KDTW")]
    (here / "options.csv").write_text("\n".join(["flight,option,departure,from,to", *rows]))
    scenario = load(line="[[-91, 36], [-78, 36]]", origins='"CZY ZSE MMTY"')
    assert np.diff(scenario.program.entry_start).tolist() == [1, 1, 0, 0]
    notes = "\n".join(scenario.notes)
    assert "CZYZ has no boundary here" in notes and "no flight leaves from ZSE, MMTY" in notes


def test_a_whole_cut_closes_the_airspace_and_an_eased_one_is_told(load):
    assert load(rate=None, cut=1).program.fcas[0].rates == (0, 0)
    eased = load(rate=None, cut=0.9)
    assert eased.program.fcas[0].rates == (4, 4) and "is eased to leave" in eased.notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rate": '"8/4/4"'}, "3 rates for 2 hours"),
        ({"rate": '"8/x"'}, "rate has a wrong value"),
        ({"rate_per_15_min": 2}, "both a rate and a rate_per_15_min"),
        ({"line": '"BWG NOWHERE"'}, "FCA1: 'NOWHERE' is no known VOR"),
        ({"line": None, "circle": '"BWG"'}, "a circle has a centre and a radius"),
        ({"floor": 12000, "altitudes": '"FL120-FL350"'}, "gives floor_ft twice"),
        ({"RATE": 3}, "the key rate is given twice"),
        ({"start": '"32/1400Z"'}, "has no day of the month"),
    ],
)
def test_a_fault_is_named(load, keys, message):
    with pytest.raises(dctop.InputError, match=rf"scenario\.toml.*{message}"):
        load(**keys)
