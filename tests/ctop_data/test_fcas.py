"""FCAs as users write them: where flights enter, routes around them, and what is refused."""

import json

import numpy as np
import pytest
import shapely

import dctop
from ctop_data.airspace.geometry import lat_lon
from dctop.runs import exports

HOURS = "start = 2026-03-14T14:00:00Z\nend = 2026-03-14T16:00:00Z\n"
LINE = "line = [[-91, 38.5], [-83, 38.5]]\n"
BOX = shapely.box(-88.2, 40.5, -86, 42.5)


@pytest.fixture
def load(here):
    (here / "box.geojson").write_text(json.dumps(BOX.__geo_interface__))

    def written(keys, top=""):
        text = f'options = "options.csv"\n{top}\n[[program.fcas]]\nname = "WALL"\n{keys}'
        (here / "scenario.toml").write_text(text)
        return dctop.load_scenario(here)

    return written


def first_entries_s(scenario, inside):
    """By flying every option second by second."""
    motion, found = scenario.trajectories, {}
    for option, course in enumerate(motion.course):
        time_s = np.arange(0, motion.span_s[1][course])
        states = motion.at(np.full(len(time_s), course), time_s)
        if len(hits := np.flatnonzero(inside(*lat_lon(states.position), states.altitude_ft))):
            found[option] = scenario.options.departure_s[option] + hits[0]
    return found


def in_box(lat, lon):
    return shapely.intersects_xy(BOX, lon, lat)


def crosses(lat, lon):
    return (np.diff(lat > 38.5, prepend=lat[0] > 38.5)) & (lon > -91) & (lon < -83)


@pytest.mark.parametrize(
    ("keys", "inside", "count"),
    [
        (LINE, lambda lat, lon, _: crosses(lat, lon), 6),
        (f"{LINE}floor_ft = 35000", lambda lat, lon, ft: crosses(lat, lon) & (ft > 34_999), 3),
        ('area = "box.geojson"', lambda lat, lon, _: in_box(lat, lon), 4),
        (
            'area = "box.geojson"\nfloor_ft = 10000\nceiling_ft = 15000',
            lambda lat, lon, ft: in_box(lat, lon) & (ft >= 10_000) & (ft <= 15_000),
            4,
        ),
    ],
    ids=["line", "line with a floor", "area", "area between levels"],
)
def test_an_option_enters_when_its_trajectory_does(load, keys, inside, count):
    scenario = load(f"{HOURS}rate = 9\n{keys}")
    program, due = scenario.program, first_entries_s(scenario, inside)
    entering = np.flatnonzero(np.diff(program.entry_start)).tolist()
    assert dict(zip(entering, program.entry_s, strict=True)) == pytest.approx(due, abs=2, rel=0)
    assert len(due) == count


@pytest.mark.parametrize(
    ("keys", "flights"),
    [
        ('airport = "ATL"', ["AAL1"]),
        (f'{LINE}origins = ["ZTL"]', ["DAL2"]),
        (f'{LINE}destinations = "katl, KCLT"', ["AAL1", "UAL3"]),
        (f'{LINE}origins = ["ORD"]\ndestinations = ["ZAU"]', []),
    ],
)
def test_an_fca_counts_those_that_pass_its_filters(load, keys, flights):
    scenario = load(f"{HOURS}rate = 9\n{keys}")
    assert [entry.flight for entry in exports.entries(scenario, bytes(3))] == flights
    assert any("no flight enters WALL" in note for note in scenario.notes) == (not flights)


def test_a_line_may_cross_the_date_line_and_needs_no_centre(load, here):
    (here / "options.csv").write_text(
        "flight,option,departure,route\nA1,1,2026-03-14 14:00,1000N/17900E 1000S/17900W"
    )
    found = dctop.assign(load(f"{HOURS}rate = 0\nline = [[175, 0], [-175, 0]]"))
    assert found.delays_min == {"A1": 40}  # it would cross the equator after 80 minutes
    with pytest.raises(dctop.InputError, match="no centres to negotiate"):
        dctop.run(here, runtime="inline")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (f"{HOURS}rate = [9, 9, 9]\n{LINE}", "row 7: WALL: it has 3 rates for 2 hours"),
        (f"{HOURS}rate = 9\nline = [[-90, 38], [-90, 38]]", "row 8: WALL: its line has fewer"),
        (f"{HOURS}rate = 9\nline = [-90, 38]", "row 8: WALL: line has a wrong value"),
        (f"{HOURS}rate = 9\nline = [[38, -85], [39, -85]]", "WALL: .* swapped"),
        (f"{HOURS}rate = -1\n{LINE}", "WALL: rate has a wrong value"),
        (f"{HOURS}rate = nan\n{LINE}", "WALL: rate has a wrong value"),
        (f"{HOURS}{LINE}", "WALL: it has no rate"),
        (f"{HOURS}rate = 9", "WALL: it has no place"),
        (f'{HOURS}rate = 9\n{LINE}airport = "ATL"', "WALL: it has line and airport"),
        (f'{HOURS}rate = 9\nairport = "XXQQ"', "WALL: 'XXQQ' is no known airport"),
        (f"{HOURS}rate = 9\n{LINE}floor_ft = 240", "WALL: its floor is 240 ft; give feet"),
        (f"{HOURS}rates = 9\n{LINE}", "WALL: the key 'rates' is unknown; did you mean rate"),
        (f"{HOURS.replace('16:00:00', '14:00:00.3')}rate = 9\n{LINE}", "WALL: it runs from"),
        (f"{HOURS}rate = 9\narea = [[1, 2]]", "WALL: area has a wrong value; give a GeoJSON file"),
        (f"start = 14:00:00\nrate = 9\n{LINE}", "WALL: its start has no date"),
        (f"{HOURS.replace('T16', 'T13')}rate = 9\n{LINE}", "WALL: it runs from"),
        (f'{HOURS}rate = 9\narea = "absent.geojson"', "absent.geojson: there is no such file"),
        (f'{HOURS}rate = 9\n{LINE}[negotiation]\npolicy = "adaptiv"', "did you mean adaptive"),
    ],
)
def test_a_faulty_program_is_refused_by_name(load, keys, message):
    with pytest.raises(dctop.InputError, match=message):
        load(keys)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("AAL1,1,WAL,2026-03-14 14:30", "row 2, column fca: .* did you mean WALL"),
        ("AAL1,3,WALL,2026-03-14 14:30", "row 2, column option: 'AAL1' has no option 3"),
        ("AAL1,1,WALL,2026-03-14 10:30", "row 2, column time: 'AAL1' departs at"),
        ("AAL1,1,WALL,13:59", "row 2, column time: 'AAL1' departs at"),
    ],
)
def test_a_faulty_entry_is_refused_by_row(load, here, row, message):
    (here / "entries.csv").write_text(f"flight,option,fca,time\n{row}\n")
    with pytest.raises(dctop.InputError, match=message):
        load(f"{HOURS}rate = 9", top='[program]\nentries = "entries.csv"')


def test_generated_options_go_around_and_through_each_neighbour(here):
    parts = {"WEST": (-89, -87.2), "MIDDLE": (-87.2, -85.4), "EAST": (-85.4, -83)}
    (here / "program.toml").write_text(
        "[cost]\nrtc_weight = 0.5\n"
        + "".join(
            f'[[program.fcas]]\nname = "{name}"\n{HOURS}rate = 9\nline = [[{a}, 38], [{b}, 38]]\n'
            for name, (a, b) in parts.items()
        )
    )
    (here / "one.csv").write_text(
        "flight,origin,destination,departure\nA1,ORD,ATL,2026-03-14 14:00Z"
    )
    built = dctop.build_scenario("out", schedule="one.csv", program="program.toml", options=1)
    entered = [[e.fca for e in exports.entries(built, bytes([at]))] for at in range(4)]
    assert entered[0] == ["MIDDLE"]
    assert sorted(entered[1:]) == [[], ["EAST"], ["WEST"]]
    assert dctop.load_scenario("out").digest == built.digest
    assert built.cost.rtc_weight == 0.5
