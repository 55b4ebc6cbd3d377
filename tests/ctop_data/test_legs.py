"""Tail numbers, knock-on, and the day of 2008."""

import csv

import numpy as np
import pandas as pd
import pytest

import dctop
from benchmarks.airlines import DAYS, knock_on
from ctop_data import builtin
from ctop_data.flights.legs import LAST
from scripts.extract_day import compact
from tests import airlines
from tests.helpers import PROGRAM

HEAD = "flight,option,departure,origin,destination,tail,block_min"
LEGS = [
    "AA1,1,2001-06-29T12:00Z,KORD,KATL,N1,100",
    "AA2,1,2001-06-29T14:20Z,ATL,KIND,n1,80",  # 10 minutes of slack
    "AA3,1,2001-06-29T16:00Z,KIND,KORD,N1,60",  # a turn of 20 minutes has none
]


def loaded(folder, rows, head=HEAD, program=PROGRAM):
    (folder / "options.csv").write_text("\n".join([head, *rows]))
    (folder / "scenario.toml").write_text(f'options = "options.csv"\n{program}')
    return dctop.load_scenario(folder)


def test_a_delay_beyond_the_slack_passes_on_from_leg_to_leg(tmp_path):
    rotations = loaded(tmp_path, LEGS[::-1]).rotations

    def inherited(*delays):
        return rotations.inherited_min(np.array(delays[::-1], float), np.zeros(3))[::-1].tolist()

    assert inherited(10, 0, 0) == [0, 0, 0]
    assert inherited(45, 0, 0) == [0, 35, 35]
    assert inherited(45, 50, 0) == [0, 35, 50]  # its own delay is the longer


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("n1", "UNKNOW", "from AA2, whose tail is not named"),
        ("AA2", "DL2", "from AA1, DL2, whose tail is shared with another airline"),
        ("14:20", "13:20", "from AA1, whose tail is due to leave again before it has landed"),
        (",ATL", ",KCVG", "from AA1, whose tail is due to leave next from another airport"),
    ],
)
def test_a_tail_that_cannot_be_right_gets_a_note_and_passes_nothing_on(tmp_path, old, new, said):
    scenario = loaded(tmp_path, [LEGS[0], LEGS[1].replace(old, new), LEGS[2]])
    assert said in " ".join(scenario.notes)
    assert scenario.rotations.following[0] == LAST
    assert "whose tail" not in " ".join(loaded(tmp_path, LEGS).notes)


def test_a_missing_or_unfit_block_time_is_the_flying_time_with_a_note(tmp_path):
    scenario = loaded(tmp_path, [LEGS[0].replace("100", "soon"), *LEGS[1:]])
    notes = " ".join(scenario.notes)
    assert "a cell of block_min counts as blank" in notes and "reach its gate as it lands" in notes
    flying_min = scenario.trajectories.span_s[1][scenario.trajectories.course[0]] / 60
    assert scenario.rotations.slack_min[0] == pytest.approx(140 - flying_min - 30)


def test_tails_with_no_program_are_said_to_be_unused(tmp_path):
    assert "'tail' (only a scenario with a program" in " ".join(
        loaded(tmp_path, LEGS, program="").notes
    )


def test_a_build_takes_flights_by_destination_and_keeps_their_aircraft(carried_folder, carried):
    own, others = (pd.read_csv(carried_folder / f) for f in ("options.csv", "background.csv"))
    assert {*own.destination} == {"KATL"} and {*others.destination} != {"KATL"}
    assert own[["tail", "block_min", "dep_delay"]].notna().all().all()
    following = carried.rotations.following[: len(carried.flights)]
    assert (following >= len(carried.flights)).mean() > 0.7  # most go on as background


@pytest.mark.slow
def test_bound_for_takes_centres_and_airports_and_names_what_it_cannot(tmp_path, cli):
    words = "scenario", "build", "--start=14:00", "--end=14:10", "--no-background", "--overwrite"

    def destinations(places):
        assert cli(*words, f"--bound-for={places}", f"--out={tmp_path}").status == 0
        return {row["destination"] for row in csv.DictReader((tmp_path / "options.csv").open())}

    assert destinations("bos,KATL") == {"KBOS", "KATL"}
    assert {"KBOS", "KATL"} < destinations("ZBW,ATL") and "KORD" not in destinations("ZBW")
    assert "did you mean ZBW" in cli(*words, "--bound-for=ZBWX", f"--out={tmp_path}").err
    assert "is bound for there" in cli(*words, "--bound-for=EGLL", f"--out={tmp_path}").err


def test_the_built_in_day_is_what_its_script_makes_and_has_no_cancelled_flight(outside):
    source = outside / "bts2008" / "2008-04-28.csv.gz"
    shipped = pd.read_csv(builtin.FOLDER / builtin.DAY_OF_2008)
    assert shipped.equals(pd.read_csv(pd.io.common.BytesIO(compact(source)), compression="gzip"))
    cancelled = pd.read_csv(source).query("Cancelled == 1")
    legs = {*(cancelled.UniqueCarrier + cancelled.FlightNum.astype(str) + cancelled.Origin)}
    assert len(legs) > 100 and legs.isdisjoint(shipped.flight + shipped.origin)


@pytest.mark.slow
@pytest.mark.parametrize("day", DAYS)
def test_knock_on_gives_the_delay_that_bts_puts_down_to_late_aircraft(outside, day):
    ratio, correlation = knock_on(outside / "bts2008" / f"{day}.csv.gz")
    assert 0.8 <= ratio <= 1.25 and correlation >= 0.65


@pytest.mark.slow
def test_recorded_errors_are_the_days_own(carried_folder, carried, demo, tmp_path):
    settings = airlines.QUICK | {"fly": True, "out": tmp_path / "run"}
    flown = dctop.run(carried, departure_errors="recorded", **settings).flown
    tables = (pd.read_csv(carried_folder / f) for f in ("options.csv", "background.csv"))
    recorded = pd.concat(tables).query("option == 1").dep_delay
    assert flown.departure_error_min == round(recorded.std(ddof=0), 1)
    assert dctop.fly(tmp_path / "run") == flown == dctop.replay(tmp_path / "run").flown
    assert dctop.fly(tmp_path / "run", departure_errors="normal").agreed != flown.agreed
    with pytest.raises(dctop.InputError, match="no recorded departure delays"):
        dctop.run(demo, departure_errors="recorded", runtime="inline")
