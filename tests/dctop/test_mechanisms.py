"""A user's mechanism, through every job that takes one."""

import json
import shutil

import pytest

import dctop
from broadcast import transcript
from examples.own_mechanism import VOTE
from tests import mechanisms
from tests.helpers import MINE, RESERVES
from tests.mechanisms import SALE, Pick, Picker, Picking, picking
from tests.outside import ROOT
from tests.weather import ROLL

INLINE = {"runtime": "inline", "fly": False}


@pytest.fixture
def voted(small, here, cli):
    shutil.copy(ROOT / "examples/own_mechanism.py", "ballot.py")
    answer = cli("run", small, "--mechanism=ballot:VOTE", "--runtime=inline", "--out=run")
    assert answer.status == 0
    return answer


@pytest.mark.slow
def test_it_gets_a_verdict_and_a_report_and_is_needed_to_read_them(voted, here, cli):
    assert "Settled in 1 round, under the mechanism vote." in voted.out
    assert "only part of what is said in the phase “election”" in voted.out
    stored = json.loads((here / "run/result.json").read_text())
    (row,) = stored["summary"]
    assert (stored["mechanism"], row["phase"], row["stands"]) == ("vote", "election", True)
    page = (here / "run/report.html").read_text()
    assert "vote mechanism" in page and ">winner Z" in page and "paper policy" not in page
    for command in ("replay", "resume", "report", "fly", "transcript", "privacy audit"):
        refused = cli(*command.split(), "run")
        assert refused.status == 2 and "give it again, as --mechanism" in refused.err
        assert cli(*command.split(), "run", "--mechanism=ballot:VOTE").status == 0
    assert "had the mechanism 'vote'" in cli("replay", "run", "--mechanism=amend").err
    assert b"ranking" not in (here / "run/transcript.msgpack").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", [VOTE, mechanisms.ALL_THREE], ids=lambda each: each.name)
def test_it_resumes_from_any_cut_and_replays(small, here, mechanism, monkeypatch):
    monkeypatch.setattr("dctop.reports.run_page.write_run_report", lambda *_: None)
    given = {"mechanism": mechanism, "concerns": "drawn", "max_rounds": 2, **INLINE}
    result = dctop.run(small, out="run", **given)
    assert dctop.replay("run", mechanism=mechanism) == result
    whole = (file := here / "run/transcript.msgpack").read_bytes()
    for tenths in range(1, 10, 2):
        file.write_bytes(whole[: len(whole) * tenths // 10])
        assert dctop.resume("run", mechanism=mechanism, runtime="inline") == result
        assert file.read_bytes() == whole


def test_each_phase_starts_from_the_last_ones_plan_and_payments_add_up(small):
    alone = dctop.run(small, mechanism=SALE, concerns="drawn", kappa=0.001, **INLINE)
    assert any(alone.expenditures.values()) and sum(alone.expenditures.values()) == pytest.approx(0)
    negotiation = dctop.start(
        small,
        mechanism=mechanisms.SALE_AND_AMEND,
        concerns="drawn",
        kappa=0.001,
        fly=False,
    )
    while not (negotiation.referee and negotiation.referee.name == "amendments"):
        negotiation.step()
    assert negotiation.scenario.assignment(negotiation.referee.plan) == alone.bundle
    while not negotiation.done:
        negotiation.step()
    result = negotiation.result()
    assert [now.round for now in result.steps] == [*range(1, len(result.summary) + 1)]
    assert result.summary[0] == alone.summary[0] and result.amendment_rounds
    for name, paid in result.expenditures.items():
        standing = (now.expenditures[name] for now in result.summary if now.stands)
        assert paid == pytest.approx(sum(standing))


def test_a_phase_with_no_agreement_ends_the_negotiation(small, cli, monkeypatch):
    class Failing(Picking):
        def apply(self, message):
            super().apply(message)
            self.settled, self.payments = False, [1, -1, 0]

    phases = [*picking(Failing).phases, dctop.AmendmentPhase()]
    monkeypatch.setattr(mechanisms, "FAILING", dctop.Mechanism("failing", phases), raising=False)
    words = "run", small, "--mechanism=tests.mechanisms:FAILING", "--runtime=inline", "--no-fly"
    answer, stored = cli(*words), cli(*words, "--json").json
    assert answer.status == 3 and "where its referee ended it" in answer.out
    assert stored["bundle"] == stored["filed"]["bundle"] and not stored["amendment_rounds"]
    assert not any(stored["expenditures"].values())


def test_a_centre_that_a_mechanism_overdraws_is_named(small):
    class Greedy(Picking):
        def begin(self):
            super().begin()
            self.payments = [100, -100, 0]

    assert dctop.run(small, mechanism=picking(Greedy), **INLINE).cannot_pay == ["ZAU"]


def test_the_mechanism_amend_is_the_policy_amend(small):
    given = {"concerns": "drawn", "max_rounds": 2, **INLINE}
    result = dctop.run(small, policy="amend", **given)
    assert result.mechanism == "amend" and result.amendment_rounds
    assert dctop.run(small, mechanism="amend", **given) == result
    assert dctop.run(small, mechanism="amend", policy="adaptive", **given) == result
    assert dctop.run(small, mechanism="bundles", **given) == dctop.run(small, **given)
    with pytest.raises(dctop.InputError, match=r"implies the mechanism amend.* --policy adaptive"):
        dctop.run(small, mechanism="bundles", policy="amend", **given)


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["paper", "shared", "guarded", "mine:Doubling"])
def test_any_policy_combines_with_amendments(busy, here, policy, monkeypatch):
    monkeypatch.setattr("dctop.reports.run_page.write_run_report", lambda *_: None)
    (here / "mine.py").write_text(MINE)
    given = {"mechanism": "amend", "concerns": "drawn", "max_rounds": 8, "reserves": RESERVES}
    result = dctop.run(busy, policy=policy, out="run", **given, **INLINE)
    assert any(each.adopted for each in result.amendments) and not result.cannot_pay
    assert dctop.replay("run", policy=policy) == result
    assert dctop.read_transcript("run").phase.iloc[-1] == "amendments"  # with no policy given


def test_a_policy_rules_the_amendments_too(busy):
    class Tilting(dctop.Policy):
        def amendment_kappa(self, rounds):
            return rounds[-1].kappa / 3

        def amendment_factor(self, rounds, shares):
            return 1, 2, 1 + len(rounds)

    result = dctop.run(busy, mechanism="amend", policy=Tilting(), concerns="drawn", **INLINE)
    first, second, *_ = result.amendment_rounds
    assert second.kappa == first.kappa / 3 and [*second.coordination_factor.values()] == [1, 2, 2]


@pytest.mark.slow
def test_it_works_in_a_roll(stormy, here):
    result = dctop.roll(stormy, mechanism=SALE, out="run", **INLINE, **ROLL | {"kappa": 0.001})
    assert result.settled and [now.revision for now in result.summary] == [
        now.revision for now in result.revisions
    ]
    assert result.revisions[-1].carried == pytest.approx(
        {c: -e for c, e in result.expenditures.items()}
    )
    assert any(result.expenditures.values())
    assert dctop.replay("run", mechanism=SALE) == result
    assert {*dctop.read_transcript("run", mechanism=SALE).revision} == {
        *range(1, result.rounds + 1)
    }
    last = max((here / "run/revisions").iterdir())
    last.write_bytes(last.read_bytes()[:-9])
    assert (
        dctop.resume("run", mechanism=SALE, runtime="inline", reserves=ROLL["reserves"]) == result
    )
    assert not transcript.read(last).torn


@pytest.mark.slow
def test_it_works_in_the_studies(small, here, caplog):
    given = {"mechanism": SALE, "runtime": "inline", "trials": 4}
    swept = dctop.sweep(small, out="sweep", concerns="drawn", **given)
    assert swept.trials.settled.all() and "recovered" in swept.trials and "gap" not in swept.trials
    assert "sale mechanism" in (here / "sweep/report.html").read_text()
    with pytest.raises(dctop.InputError, match=r"other settings \(mechanism"):
        dctop.sweep(small, out="sweep", concerns="drawn", **given | {"mechanism": VOTE})
    lies = ["honest", "inflate", "overstate"]
    lied = dctop.incentives(
        small, out="lies", concerns="drawn", strategies=lies, training=0, **given
    )
    gains = lied.trials.groupby("strategy").gain.apply(lambda own: own.abs().max())
    assert {*lied.trials.policy} == {"sale"} and gains["honest"] == 0 < gains["overstate"]
    assert gains["inflate"] > 0
    dctop.privacy_study(small, out="privacy", defences=["none"], repeats=1, **given)
    dctop.privacy_test(small, out="test", defences=["none"], **given)
    dctop.concern_study(small, out="concerns", defences=["none"], **given)
    assert caplog.text.count("what is said in the phase “sale”") == 3
    compared = dctop.compare(small, mechanism=SALE, concerns="drawn", **INLINE)
    assert "voting" not in compared and compared["negotiated"].true_gains


@pytest.mark.parametrize(
    ("mechanism", "cause"),
    [
        (dctop.Mechanism("amend", SALE.phases), "cannot have that name"),
        (dctop.Mechanism("<b>", SALE.phases), "cannot have that name"),
        (dctop.Mechanism("x", []), "no list of phases"),
        (dctop.Mechanism("x", [Picking]), "no list of phases"),
        (dctop.Mechanism("x", [dctop.Phase(Picking)]), "no party in the role centre; add centre="),
        (dctop.Mechanism("x", [*SALE.phases] * 2), "two of the phase sale"),
        (picking(centre=mechanisms.Seller), "subclass of dctop.Centre"),
        (picking(referee=Picker), "subclass of dctop.Referee"),
        (Picking, "is no mechanism; name what dctop.Mechanism"),
        ("vote", "bundles"),
    ],
)
def test_a_mechanism_whose_parts_do_not_fit_is_refused(small, mechanism, cause):
    with pytest.raises(dctop.InputError, match=cause):
        dctop.run(small, mechanism=mechanism, **INLINE)


def charged_twice(referee):
    referee.payments = [1, -1, 0]
    return [dctop.RoundRow(referee.plan, referee.payments)] * 2


def changed(base, **methods):
    return type(base.__name__, (base,), methods)


@pytest.mark.parametrize(
    ("referee", "centre", "cause"),
    [
        ({}, {"note": lambda _: "much"}, "its Pick is refused: .*Expected `float`"),
        ({}, {"note": lambda _: 1 / 0}, "(?s)ZAU's party Picker raised.*ZeroDivision"),
        ({}, {"speak": lambda *_: b"\0"}, r"gave a bytes for a Pick; return turn\.say"),
        ({}, {"speak": lambda _, turn, __: turn.say(plan=b"")}, "refused: the bundle does not"),
        ({}, {"speak": lambda *_: None}, "ZAU, ZID, ZTL stays silent"),
        ({"due": lambda own: [own.turn("ZNY", Pick)]}, {}, "only the role centre may send"),
        ({"due": lambda _: ["ZAU"]}, {}, "must list what self.turn gives"),
        ({"apply": lambda _, message: message.nothing}, {}, "referee Picking raised"),
        ({"summary": charged_twice}, {}, "do not add up to its payments"),
        ({"summary": lambda _: [dctop.RoundRow(b"", [0] * 3)]}, {}, "may not be flown"),
        ({"summary": lambda _: [dctop.RoundRow(None, {"ZAU": 1})]}, {}, "number for each centre"),
    ],
)
def test_a_slip_in_a_mechanism_is_named(small, referee, centre, cause):
    mechanism = picking(changed(Picking, **referee), changed(Picker, **centre))
    with pytest.raises(dctop.RunError, match=cause):
        dctop.run(small, mechanism=mechanism, **INLINE)
