import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import dctop
from ctop_data.airspace.geometry import (
    bearing_deg,
    heading_vectors,
    lat_lon,
    position_vectors,
    travel,
)
from ctop_data.cost import plain
from ctop_data.cost.cells import kernel
from ctop_data.cost.settings import CostSettings
from ctop_data.flights.options import Options, Paths
from ctop_data.flights.tracks import Tracks, Traffic
from ctop_data.scenario import Scenario

METRICS = "eigen", "covariance", "local", "overload"


def scenario_of(traffic, cost, options_each=1, centre=None, step=None):
    """Each aircraft is the one sample of an option of its own."""
    count = len(traffic)
    index, zeros = np.arange(count), np.zeros(count, np.int64)
    flight = index // options_each
    options = Options(
        flight, index % options_each + 1, 0.0 * index, 1.0 * index, 0.0 * index, 0.0 * index, zeros
    )
    centre, step = (zeros if values is None else np.array(values) for values in (centre, step))
    names = tuple(f"F{number}" for number in range(flight[-1] + 1))
    tracks = Tracks(index, centre, step, traffic, 0.0)
    return Scenario("test", ("A", "B"), names, options, Paths.of([], []), tracks, cost)


def traffic_of(lat, lon, heading, altitude=35_000, speed=450):
    return Traffic(*np.array(np.broadcast_arrays(lat, lon, heading, altitude, speed), np.float64))


def local_cost(traffic):
    scenario = scenario_of(traffic, CostSettings(metric="local"))
    return sum(scenario.model.price(scenario.model.filed))


@st.composite
def pictures(draw):
    """On a coarse grid, so that aircraft often coincide, line up or fly alike."""
    count = 2 * draw(st.integers(1, 7))

    def column(*values):
        return draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))

    traffic = traffic_of(
        column(40, 40.125, 40.25, 40.5),
        column(-86, -85.875, -85.75, -85.5),
        column(0, 45, 90, 180, 200.5, 270),
        column(35_000, 36_000, 39_000),
        column(450, 400),
    )
    weight = draw(st.sampled_from([0, 0.1]))
    cost = CostSettings(metric=draw(st.sampled_from(METRICS)), capacity=1, rtc_weight=weight)
    return scenario_of(traffic, cost, 2, column(0, 0, 1), column(0, 0, 0, 1))


def check_moves(scenario, moves, weights):
    model, starts = scenario.model, scenario.model.cells.flight_start
    bundle, position = bytearray(model.filed), model.position(model.filed, weights)
    running = np.dot(weights, model.price(model.filed))
    for flight, option in moves:
        flight %= len(bundle)
        with model.working() as workspace:
            old, new = starts[flight] + bundle[flight], starts[flight] + option
            running += kernel.move(model.cells, workspace, position, old, new)
        bundle[flight] = option
        full = model.price(bytes(bundle))
        assert full == pytest.approx(plain.costs(scenario, bytes(bundle)), rel=1e-6, abs=1e-6)
        assert running == pytest.approx(np.dot(weights, full), rel=1e-9, abs=1e-9)


@pytest.mark.slow
@settings(max_examples=300)
@given(
    pictures(),
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 1)), min_size=1, max_size=5),
    st.sampled_from([(1.0, 1.0), (0.0, 2.0), (0.25, -1.0)]),
)
def test_incremental_equals_full_equals_plain_in_degenerate_geometry(scenario, moves, weights):
    check_moves(scenario, moves, weights)


@pytest.mark.parametrize("metric", METRICS)
def test_incremental_equals_full_equals_plain_on_real_traffic(demo, metric):
    capacity = 2 if metric == "overload" else None
    scenario = dctop.load_scenario(demo, metric=metric, capacity=capacity, rtc_weight=0.01)
    check_moves(
        scenario, np.random.default_rng(0).integers((30, 5), size=(12, 2)).tolist(), (1, 0, 3)
    )


def test_all_3000_published_costs(outside, paper):
    ours = pd.DataFrame(dctop.evaluate(paper, outside / "paper" / "bundles.csv"))
    theirs = pd.read_csv(outside / "paper" / "bundle_costs.csv")
    assert theirs.size == 3000
    assert (abs(ours - theirs) <= 1e-9 * theirs.where(theirs >= 1e-3, 1)).all(axis=None)


def test_local_ranks_head_on_above_crossing_above_parallel():
    def meeting(other_heading):
        heading = np.array([0.0, other_heading])
        lat, lon = travel(40.0, -86.0, heading + 180, [10, 10 if other_heading else 20])
        return local_cost(traffic_of(lat, lon, heading))

    assert meeting(180) > meeting(90) > meeting(0) == pytest.approx(0, abs=1e-6)


def test_local_ignores_aircraft_far_above_and_has_no_spike():
    assert local_cost(traffic_of([40, 40.1], -86, [0, 180], [31_000, 39_000])) == 0
    gaps = np.geomspace(1e-9, 1, 40)
    # The slope of two aircraft is at most their closing speed over twice the smoothing length.
    assert (
        max(local_cost(traffic_of([40, 40 + gap], -86, [0, 180])) for gap in gaps) < 2 * 27.8 / 20
    )


@settings(max_examples=30)
@given(st.integers(0, 10_000))
def test_local_is_unchanged_when_the_picture_is_moved_or_turned(seed):
    from scipy.spatial.transform import Rotation

    random = np.random.default_rng(seed)
    lat, lon, heading = random.uniform((40, -86, 0), (40.4, -85.6, 360), (8, 3)).T
    turn = Rotation.random(None, random).apply
    here, ahead = position_vectors(lat, lon), heading_vectors(lat, lon, heading)
    moved = lat_lon(turn(here))
    moved_heading = bearing_deg(*moved, *lat_lon(turn(here + 0.1 * ahead)))
    before = local_cost(traffic_of(lat, lon, heading))
    assume(before > 0)  # now and then, all of the aircraft diverge
    assert local_cost(traffic_of(*moved, moved_heading)) == pytest.approx(before, rel=1e-7)


def test_covariance_of_two_opposed_aircraft_is_their_speed_squared():
    scenario = scenario_of(
        traffic_of([40, 41], -86, [90, 270], speed=480), CostSettings(metric="covariance")
    )
    assert scenario.model.price(bytes(2)) == pytest.approx((8**2, 0))


@pytest.mark.slow
def test_a_metric_of_ones_own_is_searched_like_a_built_in_one(demo):
    own = dctop.load_scenario(demo, metric=lambda traffic: max(0, len(traffic) - 2))
    built_in = dctop.load_scenario(demo, metric="overload", capacity=2)
    first, second = (dctop.run(s, runtime="inline") for s in (own, built_in))
    assert (first.bundle, first.costs) == (second.bundle, second.costs)


def test_what_goes_wrong_in_a_metric_reaches_the_caller(demo):
    with pytest.raises(ZeroDivisionError):
        dctop.run(dctop.load_scenario(demo, metric=lambda _: 1 / 0), runtime="inline")
    with pytest.raises(dctop.InputError, match="the metric gave nan"):
        dctop.run(dctop.load_scenario(demo, metric=lambda _: np.nan), runtime="inline")
