"""Runs, rolls and the flown check among background flights and in sectors."""

import pytest

import dctop
from tests.helpers import RESERVES
from tests.weather import ROLL

pytestmark = pytest.mark.slow


def test_a_run_lowers_the_overload_that_is_flown_and_replays(crowded_run, cli):
    folder, result = crowded_run
    flown = result.flown
    assert flown.background > 2000 and flown.overload_seated.interval[1] < 0
    assert result.overload < result.faa.overload
    assert result.system_cost == pytest.approx(
        result.workload + result.overload + 0.1 * result.total_min
    )
    assert sum(own.agreed for own in flown.overload_by_sector.values()) == pytest.approx(
        flown.overload.agreed
    )
    assert dctop.replay(folder).bundle == result.bundle
    said = cli("fly", folder).out
    assert "Overload in the negotiating centres" in said and "otherwise empty" not in said


def test_an_old_run_is_judged_in_the_whole_sky(rationed, tmp_path, cli):
    result = dctop.run(rationed, reserves=RESERVES, runtime="inline", out=tmp_path)
    assert "otherwise empty" in cli("fly", tmp_path).out
    assert "otherwise empty" in (tmp_path / "report.html").read_text()
    whole = dctop.fly(tmp_path, background="day", sectors="built-in")
    assert whole.filed > 10 * result.flown.filed and whole.overload.filed > 0
    assert result.flown.change < whole.change < 0
    assert whole.over_rate.filed > result.flown.over_rate.filed


def test_a_roll_leaves_the_background_its_slots(stormy, tmp_path):
    scenario = dctop.load_scenario(stormy, background="day", sectors="built-in")
    rolled = dctop.roll(scenario, runtime="inline", fly=False, out=tmp_path, **ROLL)
    fixed, (periods,) = scenario.program.background_demand()[:-1], rolled.program.demand.values()
    assert fixed.sum() > 10 and all(p.planned >= own for p, own in zip(periods, fixed, strict=True))
    assert rolled.overload < rolled.faa.overload
    assert dctop.replay(tmp_path).delays_min == rolled.delays_min


def test_on_ray_a_whole_sky_gives_the_inline_result(crowded, crowded_run):
    on_ray = dctop.run(crowded, reserves=RESERVES, fly=False)
    assert on_ray.history == crowded_run[1].history
