"""Stepping a negotiation, and reading its transcript."""

import math
import random
import re
from collections import Counter
from dataclasses import replace

import pytest

import dctop
from broadcast.messages import Proposal, Report, Selection
from examples.own_mechanism import VOTE
from tests.helpers import OPTIONS, RESERVES

SETTINGS = {
    "paper": {"kappa": 30, "reserves": RESERVES},
    "amend": {"mechanism": "amend", "concerns": "drawn", "max_rounds": 2},
    "guarded": {"policy": "guarded", "strategies": {"ZID": "silent"}, "max_rounds": 3},
    "hiding": {
        "strategies": {"ZAU": "hide", "ZID": "hide"},
        "reserves": dict.fromkeys(RESERVES, 0.5),
        "kappa": 99,
    },
    "vote": {"mechanism": VOTE},
}


def finished(negotiation):
    while not negotiation.done:
        negotiation.step()
    return negotiation.result()


def until(negotiation, kind, choices=1):
    """Step to the first turn of a kind in which so many messages are legal, and give those."""
    while True:
        legal = negotiation.legal(negotiation.due[0])
        if isinstance(legal[0], kind) and len(legal) >= choices:
            return legal
        negotiation.step()


@pytest.mark.parametrize("given", SETTINGS.values(), ids=SETTINGS)
def test_stepping_with_no_action_equals_run(small, given):
    stepped = finished(dctop.start(small, fly=False, **given))
    result = dctop.run(small, runtime="inline", fly=False, **given)
    assert stepped == result and stepped.cannot_pay == result.cannot_pay


def test_a_copy_goes_its_own_way_and_asking_changes_nothing(small):
    expected = dctop.run(small, runtime="inline", fly=False, **SETTINGS["amend"])
    negotiation = dctop.start(small, fly=False, **SETTINGS["amend"])
    own, other, *_ = until(negotiation, Proposal, 2)
    assert negotiation.due == [*RESERVES] and negotiation.legal("regulator") == []
    branch = negotiation.copy()
    assert branch.step(other) == other != own
    assert finished(branch).first_pool != expected.first_pool
    while not negotiation.done:
        for party in negotiation.due:
            assert negotiation.legal(party)
        negotiation = negotiation.copy()
        negotiation.step()
    assert negotiation.result() == expected


def test_an_illegal_action_changes_nothing_and_says_what_is_legal(small):
    negotiation = dctop.start(small, fly=False, **SETTINGS["paper"])
    with pytest.raises(dctop.InputError, match="not over"):
        negotiation.result()
    with pytest.raises(dctop.InputError, match=r"call step\(\) once first"):
        negotiation.step({"bundle": b""})
    negotiation.step()
    (start,) = negotiation.legal("regulator")
    with pytest.raises(dctop.InputError, match=r"no choice.* may send RoundStart\(kappa=30"):
        negotiation.step(replace(start, kappa=1.0))
    assert negotiation.step(start) == start
    with pytest.raises(
        dctop.InputError,
        match=r"must be 12 bytes.; it may send .* or any bundle",
    ):
        negotiation.step({"bundle": b"\0"})
    legal = until(negotiation, Selection, 2)
    late = next(name for name in RESERVES if name not in negotiation.due)
    for action, cause in (
        ({"option": 9}, r"no option 9.* Selection\(option=0\), Selection\(option=1\)"),
        ({"option": "first"}, "Expected `int`"),
        ({"choice": 1}, "choice"),
        (1, "a message or a dict"),
        (replace(legal[0], turn=77), "the turn is 77"),
        (replace(legal[0], sender=late), f"{late} may not speak now; it is the turn of"),
        (Report(legal[0].sender, 1, False), "not due"),
    ):
        with pytest.raises(dctop.InputError, match=cause):
            negotiation.step(action)
    with pytest.raises(dctop.InputError, match="no party 'ZAV'; did you mean ZAU"):
        negotiation.legal("ZAV")
    assert finished(negotiation) == dctop.run(
        small, runtime="inline", fly=False, **SETTINGS["paper"]
    )
    with pytest.raises(dctop.InputError, match="is over"):
        negotiation.step()


def test_a_refused_selection_says_which_valuations_fit(demo):
    negotiation = dctop.start(demo, fly=False, **SETTINGS["paper"])
    while len(legal := until(negotiation, Selection)) == len(negotiation.referee.rounds[-1].pool):
        negotiation.step()
    unfit = min({0, 1, 2} - {each.option for each in legal})
    with pytest.raises(dctop.InputError, match="no valuation fits") as caught:
        negotiation.step({"option": unfit})
    low, high = map(float, re.search(r"reserves from (\S+) to ([^;]+)", str(caught.value)).groups())
    assert low <= RESERVES[legal[0].sender] <= high


def test_a_refused_bid_says_what_would_fit_and_that_does(demo):
    class Drifting(dctop.Strategy):
        def bid(self, view):
            return view.reserve * 3 ** (view.round - 1)

    class Careful(Drifting):
        def bid(self, view):
            low, high = view.fitting_reserves
            seen.append((low, high))
            return min(super().bid(view), high - (high - low) / 10 if high < math.inf else high)

    seen, given = [], {"runtime": "inline", "fly": False, "policy": "adaptive", "max_rounds": 4}
    with pytest.raises(dctop.RunError, match=r"valuations from .* as of reserves from") as caught:
        dctop.run(
            demo, strategies=dict.fromkeys(RESERVES, Drifting()), **given, **SETTINGS["paper"]
        )
    assert (
        dctop.run(
            demo, strategies=dict.fromkeys(RESERVES, Careful()), **given, **SETTINGS["paper"]
        ).rounds
        == 4
    )
    assert any(f"{low:.6g} to {high:.6g}" in str(caught.value) for low, high in seen)


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["bundles", "amend"])
def test_random_legal_actions_raise_nothing(here, mechanism):
    (here / "options.csv").write_text(OPTIONS)
    scenario, kinds = dctop.load_scenario("options.csv", artccs=[*RESERVES]), Counter()
    for seed in range(1000):
        draw = random.Random(seed)
        given = {
            "policy": draw.choice(["paper", "shared", "adaptive", "guarded"]),
            "concerns": draw.choice([None, "drawn"]),
            "kappa": 10 ** draw.uniform(-1, 2),
            "reports": draw.choice([None, "binary"]),
        }
        if (mechanism, given["policy"]) == ("bundles", "guarded"):
            given["concerns"] = None
        negotiation = dctop.start(
            scenario,
            mechanism=mechanism,
            seed=seed,
            max_rounds=4,
            max_turns=300,
            fly=False,
            **given,
        )
        while not negotiation.done:
            legal = negotiation.legal(draw.choice(negotiation.due))
            kinds[type(negotiation.step(draw.choice([*legal, None]))).__name__] += 1
        assert sum(negotiation.result().expenditures.values()) == pytest.approx(0, abs=1e-6)
    assert {"Selection", "Indifference", "Report"} <= kinds.keys()
    assert ("Bids" in kinds) == (mechanism == "amend")


def test_a_transcript_has_a_row_for_each_message_and_each_turn(demo_run, cli):
    table, result = dctop.read_transcript(demo_run), dctop.replay(demo_run)
    sent = dctop.read_transcript(demo_run, foregone=False)
    assert sent.message.tolist() == [*range(1, len(sent) + 1)] and table.foregone.any()
    assert table[~table.foregone].reset_index(drop=True).equals(sent)
    for now in result.history:
        turns = table[(table.kind == "Selection") & (table["round"] == now.round)]
        assert turns.turn.tolist() == [*range(now.turns)]
        assert turns.party.tolist() == [[*RESERVES][turn % 3] for turn in range(now.turns)]
        assert now.ending != "unanimous" or turns.fields.iloc[-1] == {"bundle_of": now.chosen_from}
    agreed = table[(table.kind == "Proposal") & (table["round"] == result.agreed_round)]
    proposer = result.history[result.agreed_round - 1].chosen_from[0]
    changes = agreed[agreed.party == proposer].fields.iloc[0]["bundle"]
    assert result.filed.bundle | {name: own[0] for name, own in changes.items()} == result.bundle
    lines = cli("transcript", demo_run).out.splitlines()
    assert len(lines) == len(table) + 1 and "weights ZAU 0, ZID 0, ZTL 0" in lines[2]
    assert [row["says"] for row in cli("transcript", demo_run, "--json").json] == [*table.says]


def test_amendments_and_their_bids_are_named_by_their_flights(busy):
    negotiation = dctop.start(busy, fly=False, **SETTINGS["amend"])
    result, table = finished(negotiation), negotiation.transcript()
    first = table[table.kind == "Bids"].iloc[0]
    auctioned = ["+".join(own.flights) for own in result.amendments if own.round == first["round"]]
    assert [*first.fields["answers"]] == auctioned != []
    assert {*first.fields["answers"].values()} <= {"reject", "adopt"}


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["declare", "clarke", "compensate"])
def test_random_legal_declarations_and_reports_raise_nothing(here, mechanism, thorough):
    scenario, kinds = dctop.load_scenario("options.csv", artccs=[*RESERVES]), Counter()
    for seed in range(1000 if thorough else 100):
        draw, given = random.Random(seed), {"concerns": "drawn", "seed": seed, "fly": False}
        negotiation = dctop.start(scenario, mechanism=mechanism, **given)
        while not negotiation.done:
            legal = negotiation.legal(draw.choice(negotiation.due))
            kinds[type(negotiation.step(draw.choice([*legal, None]))).__name__] += 1
        result = negotiation.result()
        assert result.settled and sum(result.expenditures.values()) == pytest.approx(0, abs=1e-9)
    assert ("Shortfall" in kinds) == (mechanism != "declare")
