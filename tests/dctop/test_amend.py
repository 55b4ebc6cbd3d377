"""The policy `amend`, and concerns under every policy: what they gain and keep secret."""

import dataclasses
import math
import shutil
import struct
from dataclasses import replace
from pathlib import Path

import msgpack
import msgspec
import pytest

import dctop
from agents.search import search
from broadcast import transcript
from broadcast.codec import MessageError, decode, encode
from broadcast.messages import Amendments, Bids, Call, Verdict
from ctop_data.loading.drawn_concerns import drawn_concerns, places_of
from ctop_data.models.cells import CellCost
from dctop.runs.folder import RunFolder
from dctop.runs.own_code import NO_CODE
from deploy import inline
from deploy.participant import Participant
from tests.helpers import RESERVES, RESERVES_FLAG, plan_of
from tests.weather import ROLL

AMEND = {"policy": "amend", "concerns": "drawn", "runtime": "inline", "fly": False}
SECRET = 73.914159


def on_a_table(dislike, reserves=(10, 10, 10), **settings):
    """Option 0 is best for all in public, but the first centre has a concern about it."""
    model = CellCost.of_table([[1, 2, 9]] * 3)
    plan = plan_of(model, reserves, **{"policy": "amend", "concerns": "drawn"} | settings)
    return inline.negotiate(replace(plan, concerns={"C0": dctop.Concerns({(0, 0): dislike})}))


def concern_file(scenario, path):
    """ZID minds the first options of some flights."""
    rows = (f"{name},1,{SECRET}" for name in scenario.flights[:60])
    path.write_text("flight,option,cost\n" + "\n".join(rows))
    return {"ZID": f"file:{path}"}


def test_a_concern_is_bought_only_if_it_outweighs_the_public_cost():
    assert on_a_table(2, kappa=0.1).agreed_bundle() == b"\0"
    record = on_a_table(30, kappa=0.01)
    assert record.agreed_bundle() == b"\1"
    worth = [record.expenditure(at) / (0.01 * 10) for at in range(3)]
    assert 2 <= worth[0] < 30 and worth[1] < 0 and worth[2] < 0


def test_a_round_that_a_centre_cannot_pay_for_is_void():
    record = on_a_table(300, reserves=(1, 10, 10), kappa=5)
    first, *_, last = record.amendment_rounds
    assert (first.settled, last.settled) == (False, True) and first.expenditure(0) > 1
    assert last.kappa < first.kappa and last.coordination_factor[0] > 1
    assert record.agreed_bundle() == b"\1" and record.expenditure(0) <= 1


@pytest.mark.parametrize("policy", ["paper", "shared", "adaptive"])
def test_on_whole_bundles_a_centre_bids_its_true_cost(policy):
    assert on_a_table(0.5, policy=policy, kappa=0.1).agreed_bundle() == b"\0"
    assert on_a_table(30, policy=policy, kappa=0.01, epsilon=0.1).agreed_bundle() == b"\1"


def test_concerns_are_refused_under_guard_and_when_misspelt(small, cli):
    for flags, said in {
        ("--concerns=drawn", "--policy=guarded"): "no concern would count",
        ("--concerns=zid.csv",): "names no centre for a file",
        ("--concerns=ZID=missing.csv",): "ZID cannot read its concerns",
        ("--concerns=ZXX=zid.csv",): "ZXX",
    }.items():
        answer = cli("run", small, "--runtime=inline", *flags)
        assert answer.status == 2 and said in answer.err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["busy", "rationed", "crowded"])
def test_it_recovers_most_of_what_a_told_planner_gains(request, name):
    scenario = request.getfixturevalue(name)
    found = dctop.compare(scenario, reserves=RESERVES, **AMEND | {"concerns": "drawn=3"})
    result, costs = found["negotiated"], {k: sum(o.true_costs.values()) for k, o in found.items()}
    assert costs["told"] == min(costs.values()) and 0.5 < result.recovered <= 1
    assert costs["blind"] - costs["negotiated"] == pytest.approx(
        result.recovered * (costs["blind"] - costs["told"])
    )
    assert result.system_cost > found["blind"].system_cost and sum(result.true_gains.values()) > 0
    assert all(result.expenditures[c] <= reserve for c, reserve in RESERVES.items())
    assert result.plot().axes


@pytest.mark.slow
def test_with_no_concerns_it_only_improves_on_adaptive(rationed):
    for seed in range(3):
        terms = {"seed": seed, "runtime": "inline", "fly": False, "max_rounds": 2}
        adaptive, amend = (dctop.run(rationed, policy=p, **terms) for p in ("adaptive", "amend"))
        assert amend.history == adaptive.history and amend.system_cost < adaptive.system_cost
        assert amend.expenditures == adaptive.expenditures


@pytest.fixture(scope="module")
def amended(rationed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("amended")
    concerns = concern_file(rationed, folder / "zid.csv")
    given = AMEND | {"concerns": concerns, "reserves": RESERVES}
    return folder / "run", dctop.compare(rationed, out=folder / "run", **given)["negotiated"], given


@pytest.mark.slow
def test_no_byte_that_is_stored_or_sent_holds_a_concern(amended, rationed, cli, monkeypatch):
    out, result, given = amended
    assert any(own.adopted and own.proposer == "ZID" for own in result.amendments)
    sealed = []
    monkeypatch.setattr("deploy.participant.Participant.accept", _spying(sealed))
    flag = f"--concerns=ZID={given['concerns']['ZID']}"
    answer = cli("run", out, "--policy=amend", flag, RESERVES_FLAG, "--runtime=inline")
    assert sealed and "amendments were adopted" in answer.out
    seen = [file.read_bytes() for file in out.iterdir()] + [
        *sealed,
        (answer.out + answer.err).encode(),
    ]
    forms = [b"73.9141", b"73.91,", *(struct.pack(f, SECRET) for f in ("<d", ">d"))]
    assert any(form in msgpack.packb(SECRET) for form in forms)
    assert not any(form in data for form in forms for data in seen)
    stored = msgspec.json.decode((out / "result.json").read_bytes())
    assert not {"true_costs", "recovered", "true_gains"} & stored.keys()
    assert stored["faa"]["true_costs"] is None


def _spying(sealed):
    accept = Participant.accept
    return lambda self, turn, report: (sealed.append(encode(report)), accept(self, turn, report))


@pytest.mark.slow
def test_ray_a_replay_and_a_resumed_run_give_the_same(amended, rationed, tmp_path):
    out, result, given = amended
    story = result.amendments, result.delays_min, result.expenditures
    cut = shutil.copytree(out, tmp_path / "cut")
    (cut / "result.json").unlink()
    data = (cut / "transcript.msgpack").read_bytes()
    (cut / "transcript.msgpack").write_bytes(data[:-600])
    assert any(
        isinstance(decode(m), Bids)
        for m in transcript.read(cut / "transcript.msgpack", allow_torn=True).records
    )
    file = Path(given["concerns"]["ZID"].removeprefix("file:"))
    true = file.read_text()
    file.write_text(true.replace(f"{SECRET}", "0.01"))
    with pytest.raises(dctop.InputError, match="ZID's earlier moves do not fit"):
        dctop.resume(cut, reserves=RESERVES, runtime="inline")
    file.write_text(true)
    resumed = dctop.resume(cut, reserves=RESERVES, runtime="inline")
    for other in (dctop.replay(out), resumed, dctop.run(rationed, **given | {"runtime": "ray"})):
        assert (other.amendments, other.delays_min, other.expenditures) == story


@pytest.mark.slow
def test_the_bus_refuses_what_breaks_the_rules(amended):
    folder = RunFolder.open(amended[0])
    record, refused = NO_CODE.record(folder.head.terms, folder.scenario.model), set()
    for message in map(decode, transcript.read(amended[0] / "transcript.msgpack").records):
        wrongs = {}
        if isinstance(message, Call):
            heavier = (9.0, *message.coordination_factor[1:])
            wrongs = {"κ is": {"kappa": 1e9}, "w is": {"coordination_factor": heavier}}
        elif isinstance(message, Amendments):
            offers = {"no option": [[(0, 99, 0)]], "a delay": [[(0, 0, 9999)]], "each once": [[]]}
            if decided := record.amending.amending.decided:
                offers["decided on"] = [*decided][:1]
            wrongs = {said: {"amendments": own} for said, own in offers.items()}
        elif isinstance(message, Bids):
            wrongs = {"a 0 or a 1": {"answers": message.answers + b"\0"}, "turn": {"turn": 999}}
        elif isinstance(message, Verdict):
            wrongs = {"final": {"final": not message.final}}
        for said, fields in wrongs.items():
            with pytest.raises(MessageError, match=said):
                record.apply(dataclasses.replace(message, **fields))
        refused |= wrongs.keys()
        record.apply(message)
    assert record.stage == "over" and len(refused) == 9


@pytest.mark.slow
def test_a_strategy_sees_its_concerns_and_changes_its_offers_and_bids(busy):
    class Blocker(dctop.Strategy):
        def amend(self, view):
            assert view.concerns.options
            return []

        def cost_of(self, view, item, private_change):
            return 1e9

    class Clumsy(dctop.Strategy):
        def amend(self, view):
            return [[(0, 99, 0)]]

    result = dctop.run(busy, strategies={"ZAU": Blocker()}, **AMEND)
    assert {own.proposer for own in result.amendments} == {"ZID", "ZTL"}
    assert not any(own.adopted for own in result.amendments)
    with pytest.raises((dctop.InputError, dctop.RunError), match="names no option"):
        dctop.run(busy, strategies={"ZAU": Clumsy()}, **AMEND)


@pytest.mark.slow
def test_in_a_roll_under_a_privacy_budget_nobody_is_overdrawn(stormy, tmp_path):
    rolled = dctop.roll(stormy, out=tmp_path, privacy_budget=1, **ROLL | AMEND)
    assert len({own.revision for own in rolled.amendments if own.adopted}) > 1
    assert any(rolled.expenditures.values()) and not rolled.cannot_pay
    for now in rolled.revisions:
        assert all(reserve + now.carried[c] >= 0 for c, reserve in RESERVES.items())
    assert dctop.replay(tmp_path).amendments == rolled.amendments
    drawn = drawn_concerns(places_of(dctop.load_scenario(stormy)), 0)
    for name, suspected in dctop.audit(tmp_path).concerns.items():
        assert any(
            math.dist((guess.lat, guess.lon), (true.lat, true.lon)) < 0.5
            for guess in suspected
            for true in drawn[name].discs
        )


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["adaptive", "amend"])
def test_the_audit_stays_sound_when_costs_are_private(busy, tmp_path, policy):
    dctop.run(busy, reserves=RESERVES, out=tmp_path, max_rounds=5, **AMEND | {"policy": policy})
    for name, known in dctop.audit(tmp_path).observer.items():
        assert known.reserve_low <= RESERVES[name] <= (known.reserve_high or math.inf)


@pytest.mark.slow
def test_a_sweep_draws_concerns(small, tmp_path):
    study = dctop.sweep(
        small, out=tmp_path, trials=6, policy="amend", concerns="drawn", runtime="inline"
    )
    rows = study.trials
    assert (rows.told_true <= rows[["blind_true", "negotiated_true"]].min(axis=1)).all()
    assert rows.blind_true.nunique() == 6 and rows.recovered.median() > 0.3
    assert study.tables["true_gains"].centre.tolist() == [*RESERVES]
    assert "High κ" in study.tables["concerns"].group.tolist()


def test_the_json_has_the_true_costs_and_the_share(small, cli):
    found = cli(
        "compare", small, "--policy=amend", "--concerns=drawn", "--runtime=inline", "--json"
    ).json
    blind, told, ours = (
        sum(found[k]["true_costs"].values()) for k in ("blind", "told", "negotiated")
    )
    assert found["recovered"] == pytest.approx((blind - ours) / (blind - told))
    alone = dctop.run(small, **AMEND).to_dict()
    assert alone["true_costs"] == found["negotiated"]["true_costs"] != alone["costs"]


@pytest.mark.slow
def test_a_search_of_ones_own_may_give_any_delay_that_fits(rationed):
    def dawdle(model, weights, known):
        plan = search("strong", model, weights, 0, known)
        first = model.flights
        later = (
            plan[:at] + bytes([plan[at] + 1]) + plan[at + 1 :] for at in range(first, 3 * first, 2)
        )
        return next(filter(model.allows, later))

    assert dctop.run(rationed, search=dawdle, max_rounds=1, **AMEND).amendments


def test_a_centre_that_has_gained_weight_may_be_paid_for_its_larger_share():
    record = on_a_table(300, reserves=(1, 10, 10), kappa=5)
    first, second = (now.items[0].lot for now in record.amendment_rounds[:2])
    before, after = ([own / lot.step for own in lot.ceilings] for lot in (first, second))
    assert after[0] > before[0] == before[1] > after[1]
