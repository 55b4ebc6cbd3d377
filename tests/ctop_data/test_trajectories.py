"""Motion in continuous time, held to the tracks that are sampled from routes."""

from dataclasses import replace

import numpy as np
import pytest

from ctop_data.airspace.geometry import distance_km
from ctop_data.airspace.volumes import OUTSIDE
from ctop_data.files.snapshot import read_snapshot, write_snapshot
from ctop_data.flights.tracks import Traffic
from ctop_data.flights.trajectories import Trajectories
from tests.traffic import as_tracks


def at_the_samples(scenario, motion):
    tracks = scenario.tracks
    clock_s = tracks.start_s + 60 * scenario.cost.step_min * tracks.step
    return motion.at(
        motion.course[tracks.option], clock_s - scenario.options.departure_s[tracks.option]
    )


def test_a_course_passes_through_the_sampled_track(busy):
    states, sampled = at_the_samples(busy, busy.trajectories), busy.tracks.traffic
    traffic = states.traffic()
    assert distance_km(traffic.lat, traffic.lon, sampled.lat, sampled.lon).max() < 0.01
    assert traffic.altitude_ft == pytest.approx(sampled.altitude_ft, abs=1)
    assert traffic.speed_kt == pytest.approx(sampled.speed_kt, rel=1e-3)
    assert abs((traffic.heading_deg - sampled.heading_deg + 180) % 360 - 180).max() < 0.1
    assert (states.area == busy.tracks.centre).mean() > 0.995  # but for corners cut in a minute


@pytest.mark.slow
def test_a_users_tracks_are_joined_up(demo, tmp_path):
    motion = as_tracks(tmp_path, demo, gap_s=20).trajectories
    traffic, sampled = at_the_samples(demo, motion).traffic(), demo.tracks.traffic
    assert motion.row_gap_s == 20
    assert distance_km(traffic.lat, traffic.lon, sampled.lat, sampled.lon).max() < 2


def test_a_jump_or_a_long_gap_in_a_track_is_not_flown():
    time_s = np.array([0.0, 60, 120, 180, 1800, 1860])
    lat = np.array([40, 40.1, 45, 45.1, 46, 46.1])
    traffic, zeros = Traffic(lat, *np.zeros((4, 6))), np.zeros(6, np.int64)
    motion = Trajectories.of_rows(("A",), 1, zeros, time_s, traffic, zeros)
    assert motion.area_at(zeros[1:], time_s[:-1] + 1).tolist() == [0, OUTSIDE, 0, OUTSIDE, 0]


def test_a_snapshot_keeps_them(busy, tmp_path):
    write_snapshot(busy, path := tmp_path / "scenario.npz")
    stored = read_snapshot(path)
    assert stored.model.price(stored.model.filed) == busy.model.price(busy.model.filed)


def test_a_scenario_stored_without_them_gets_them_from_its_routes_or_its_tracks(demo, tmp_path):
    from_routes = replace(demo, motion=None).trajectories
    assert from_routes.row_gap_s == 0
    states = at_the_samples(demo, from_routes)
    assert states.traffic().lat == pytest.approx(demo.tracks.traffic.lat, abs=1e-4)
    assert (states.area == demo.tracks.centre).mean() > 0.98  # the stored outlines are simplified
    tracked = as_tracks(tmp_path, demo, gap_s=60, metric="eigen")
    assert replace(tracked, motion=None).trajectories.row_gap_s == 300
