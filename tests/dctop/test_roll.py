"""A day of revisions: what is frozen, what is carried, and what is known when."""

import json
import shutil
from datetime import datetime

import numpy as np
import pytest

import dctop
from broadcast import transcript
from broadcast.codec import decode
from broadcast.messages import RoundStart
from tests.helpers import RESERVES, RESERVES_FLAG
from tests.weather import ROLL, build_stormy

pytestmark = pytest.mark.slow  # nearly all need a whole day's roll


@pytest.fixture(scope="module")
def scenario(stormy):
    return dctop.load_scenario(stormy)


@pytest.fixture(autouse=True)
def no_report(rolled, monkeypatch):
    monkeypatch.setattr("dctop.reports.run_page.write_run_report", lambda *_: None)


def roll(scenario, **given):
    return dctop.roll(scenario, runtime="inline", fly=False, **ROLL | given)


def transcripts(folder):
    return [file.read_bytes() for file in sorted((folder / "revisions").iterdir())]


def messages(folder, number):
    file = folder / "revisions" / f"{number:03}.msgpack"
    return [*map(decode, transcript.read(file).records)]


def test_it_revises_on_schedule_and_on_news_that_moves_enough(rolled, scenario):
    def times(result):
        return [(now.time[11:16], now.reason) for now in result.revisions]

    first = [("12:00", "start"), ("13:00", "schedule")]
    assert times(rolled[1])[:4] == [*first, ("13:40", "forecast"), ("14:40", "schedule")]
    assert times(roll(scenario, threshold=9))[:3] == [*first, ("14:00", "schedule")]


@pytest.mark.parametrize("later", [{"rate": 9}, {"east": -82.0, "rate": 1}])
def test_a_later_forecast_changes_no_byte_of_an_earlier_revision(rolled, tmp_path, later):
    other = dctop.load_scenario(build_stormy(tmp_path / "other", **later))
    roll(other, out=tmp_path / "run")
    ours, theirs = transcripts(rolled[0]), transcripts(tmp_path / "run")
    assert ours[:2] == theirs[:2] and ours[2] != theirs[2]


def test_frozen_flights_stay_units_sum_to_zero_and_nobody_is_overdrawn(scenario):
    assert sum(keeps_the_rules(scenario, seed) for seed in range(6)) >= 4


def keeps_the_rules(scenario, seed):
    """Gives whether there was anything to check: a later change, and a payment."""
    draw = np.random.default_rng(seed)
    reserves = dict(zip(RESERVES, draw.uniform(2, 6, 3), strict=True))
    notice_min, income = int(draw.integers(0, 70)), seed % 2 / 10
    given = {
        "every_min": draw.uniform(30, 90),
        "change_min": seed % 3,
        "kappa": draw.uniform(0.2, 2),
    }
    given |= {"policy": ["paper", "shared"][seed // 3], "max_rounds": 20, "seed": seed}
    given |= {"privacy_budget": 1} if seed == 4 else {}
    result = roll(scenario, reserves=reserves, notice_min=notice_min, income=income, **given)
    filed_s = scenario.options.departure_s[scenario.options.flight_start[:-1]]
    filed_s = dict(zip(scenario.flights, filed_s, strict=True))
    plan = {flight: [1, 0] for flight in scenario.flights}
    start_s, paid = datetime.fromisoformat(result.revisions[0].time).timestamp(), np.zeros(3)
    for now in result.revisions:
        now_s = datetime.fromisoformat(now.time).timestamp()
        for flight, new in now.changes.items():
            for _, delay_min in (plan[flight], new):  # neither frozen, nor sent into the past
                assert filed_s[flight] + 60 * (delay_min - notice_min) >= now_s - 1
        plan |= now.changes
        paid += [*now.expenditures.values()]
        assert sum(now.expenditures.values()) == pytest.approx(0, abs=1e-9)
        carried = income * (now_s - start_s) / 3600 - paid
        assert [*now.carried.values()] == pytest.approx(carried, abs=1e-4)
        assert all(reserves[name] + now.carried[name] > -1e-9 for name in reserves)
    assert plan == {name: [result.bundle[name], result.delays_min[name]] for name in plan}
    return any(now.changes for now in result.revisions[1:]) and paid.any()


def test_what_is_paid_is_missing_in_the_next_revision(scenario):
    class Noting(dctop.Strategy):
        def bid(self, view):
            seen[view.terms.revision.number] = view.reserve
            return super().bid(view)

    seen, given = {}, {"policy": "paper", "common_reserve": 5}  # so the play is the same for all
    rich = roll(scenario, reserves=dict.fromkeys(RESERVES, 1000), **given)
    spent, payer = max((-now.carried[name], name) for now in rich.revisions for name in RESERVES)
    reserves = dict.fromkeys(RESERVES, 1000) | {payer: 1.01 * spent}
    poor = roll(scenario, reserves=reserves, strategies={payer: Noting}, **given)
    left = [reserves[payer] + now.carried[payer] for now in poor.revisions]
    assert poor == rich and [*seen.values()] == [reserves[payer], *left[:-1]]
    assert rich.drained == {} and [*poor.drained] == [payer]
    assert roll(scenario, reserves=reserves | {payer: 0.99 * spent}, **given) != rich


def test_only_frozen_flights_overrun_a_rate_and_that_is_reported(rolled):
    result = rolled[1]
    over = sum(result.revisions[-1].frozen_over_rate.values())
    assert (
        result.program.over_rate == over == sum(result.revisions[2].frozen_over_rate.values()) > 0
    )
    assert result.hindsight.program.over_rate == 0 < over < result.unrevised.program.over_rate
    assert result.faa_total_min == result.faa.total_min and result.workload < result.faa.workload
    assert "Frozen flights alone overran LINE" in (rolled[0] / "report.html").read_text()


def test_a_costly_change_is_made_only_where_the_rates_force_it(rolled, scenario):
    free, costly = (roll(scenario, change_min=cost).revisions for cost in (0, 1e4))
    assert [now.reason for now in costly if now.changes] == ["start", "forecast"]
    assert len(costly[2].changes) < len(free[2].changes)


def test_a_revision_opens_with_the_weights_that_the_last_one_left(rolled):
    first, second = (
        [m.coordination_factor for m in messages(rolled[0], n) if isinstance(m, RoundStart)]
        for n in (1, 2)
    )
    assert second[0] == first[-1] and any(first[-1])


def test_under_a_budget_the_whole_day_follows_from_one_stand_in(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr("agents.stand_in.StandIn.drawn", lambda *_: 0.2)
    for name, reserve in (("poor", 1), ("rich", 20)):
        given = {"reserves": dict.fromkeys(RESERVES, reserve), "out": tmp_path / name}
        result = roll(scenario, privacy_budget=1, income=0.5, **given)
    assert transcripts(tmp_path / "poor") == transcripts(tmp_path / "rich")
    assert any(result.expenditures.values())


def test_the_folder_replays_flies_and_is_audited(rolled):
    folder, result = rolled
    replayed = dctop.replay(folder)
    assert replayed.to_dict()["bundle"] == result.bundle and replayed == result
    assert replayed.flown == result.flown == dctop.fly(folder)
    assert replayed.drained is None and result.drained == {}
    assert "drained" not in json.loads((folder / "result.json").read_text())
    audit = dctop.audit(folder, coalition={"ZAU": RESERVES["ZAU"]})
    for name, seen in (*audit.observer.items(), *audit.coalition.items()):
        assert seen.reserve_low <= RESERVES[name] <= (seen.reserve_high or np.inf)
    assert all(seen.bits > 0 for seen in audit.observer.values())


@pytest.mark.parametrize(("whole", "share"), [(0, 0), (0, 0.5), (2, 0), (2, 0.9), (4, 0.99)])
def test_a_roll_cut_off_anywhere_resumes_to_the_same_bytes(rolled, tmp_path, whole, share):
    folder = shutil.copytree(rolled[0], tmp_path / "run")
    (folder / "result.json").unlink()
    torn, *lost = sorted((folder / "revisions").iterdir())[whole:]
    torn.write_bytes(torn.read_bytes()[: int(share * torn.stat().st_size)])
    for file in lost:
        file.unlink()
    with pytest.raises(dctop.InputError, match=rf"{torn.name}: it is cut off.*dctop resume"):
        dctop.replay(folder)
    if whole:
        with pytest.raises(dctop.InputError, match="do not fit the reserve"):
            dctop.resume(folder, reserves=dict.fromkeys(RESERVES, 0.01), runtime="inline")
    assert dctop.resume(folder, reserves=RESERVES, runtime="inline") == rolled[1]
    assert transcripts(folder) == transcripts(rolled[0])
    assert dctop.resume(folder) == rolled[1]  # and now it needs no reserves


def test_swapped_revisions_are_found_out(rolled, tmp_path):
    folder = shutil.copytree(rolled[0], tmp_path / "run")
    shutil.copy(folder / "revisions" / "004.msgpack", folder / "revisions" / "005.msgpack")
    with pytest.raises(dctop.InputError, match=r"005\.msgpack: it belongs to another run"):
        dctop.replay(folder)


def test_a_run_replaces_a_roll_and_a_program_needs_no_forecasts(rolled, rationed, tmp_path):
    folder = shutil.copytree(rolled[0], tmp_path / "run")
    result = roll(rationed, out=folder, overwrite=True)
    assert len(transcripts(folder)) == len(result.revisions) < len(rolled[1].revisions)
    assert (
        result.program.over_rate == 0 and result.faa_total_min == dctop.assign(rationed).total_min
    )


def test_the_command(cli, stormy, rolled):
    flags = RESERVES_FLAG, "--kappa=3", "--policy=adaptive", "--max-rounds=4", "--runtime=inline"
    answer = cli("roll", stormy, *flags, "--json").json
    assert answer["delays_min"] == rolled[1].delays_min and len(answer["revisions"]) == 5
    said = cli("replay", rolled[0]).out
    assert "13:40, new forecast" in said and "Never revised" in said and "Hindsight" in said
    assert "No centre is drained" in cli("roll", stormy, *flags, "--no-fly", "--every=300").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("demo", "the scenario has no program"),
        ("{} --every=0", "every is 0"),
        ("{} --income=-1", "the income is -1"),
        ("{} --metric=eigen", "cannot price a program's delays"),
        ("{} --policy=adaptive --target-gap=1", "a roll has no target gap"),
    ],
)
def test_bad_input_is_refused(cli, stormy, words, message):
    answer = cli("roll", *words.format(stormy).split())
    assert answer.status == 2 and message in answer.err


def test_too_many_revisions_are_refused(scenario, monkeypatch):
    monkeypatch.setattr("ctop_data.limits.MAX_REVISIONS", 100)
    with pytest.raises(dctop.InputError, match="limit of 100 revisions; raise --every"):
        roll(scenario, every_min=1)


@pytest.fixture
def twins(scenario, tmp_path):
    """Two rolls of one revision with the same terms, in which the centres searched differently."""
    for seed in (1, 2):
        roll(scenario, every_min=1e4, threshold=99, seed=seed, out=tmp_path / str(seed))
    return tmp_path / "1", tmp_path / "2"


@pytest.mark.parametrize(
    "files", [["revisions/001.msgpack"], ["revisions/001.msgpack", "seals.json"]]
)
def test_the_last_transcript_of_another_roll_is_found_out(twins, files):
    ours, theirs = twins
    assert messages(ours, 1)[0] == messages(theirs, 1)[0] and len(transcripts(ours)) == 1
    (ours / "result.json").unlink()
    for file in files:
        shutil.copy(theirs / file, ours / file)
    for command in (dctop.replay, dctop.resume, dctop.fly, dctop.audit):
        with pytest.raises(dctop.InputError, match=r"001\.msgpack: it belongs to another run"):
            command(ours)


def test_a_roll_is_audited_up_to_a_revision_or_as_far_as_it_has_come(rolled, tmp_path):
    folder, whole = shutil.copytree(rolled[0], tmp_path / "cut"), dctop.audit(rolled[0])
    (folder / "result.json").unlink()
    for file in sorted((folder / "revisions").iterdir())[1:]:
        file.unlink()
    first, cut = dctop.audit(rolled[0], until=1), dctop.audit(folder)
    assert (first.until, cut.until, whole.until) == (1, 2, None)
    assert first.observer == cut.observer and first.observer["ZAU"].reserve_low > 0
    shutil.copy(rolled[0] / "result.json", folder)
    with pytest.raises(dctop.InputError, match="it is missing"):
        dctop.audit(folder)


def test_a_roll_that_stopped_before_its_last_seal_goes_before_the_centres(twins):
    result = dctop.replay(folder := twins[0])
    (folder / "seals.json").unlink()
    with pytest.raises(dctop.InputError, match="has no seal for it; dctop resume"):
        dctop.replay(folder)
    assert (
        dctop.resume(folder, reserves=RESERVES, runtime="inline") == result == dctop.replay(folder)
    )


def test_hindsight_is_solved_once_and_never_for_flying(rolled, tmp_path, monkeypatch):
    folder = shutil.copytree(rolled[0], tmp_path / "run")
    monkeypatch.setattr("dctop.runs.baselines.least_minutes", None)
    replayed = dctop.replay(folder)
    assert replayed.hindsight == rolled[1].hindsight and replayed.hindsight_proven
    stated = json.loads((file := folder / "result.json").read_text())
    file.write_text(json.dumps(stated | {"hindsight": stated["unrevised"]}))
    with pytest.raises(dctop.InputError, match="its hindsight is damaged, or no plan"):
        dctop.replay(folder)
    file.unlink()
    assert dctop.fly(folder) == rolled[1].flown
