"""The mechanisms in which centres declare their concerns to a planner."""

import ast
import itertools
import math
import random
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dctop
from ctop_data.concerns.told import told
from dctop.mechanisms import declarations, taxes
from tests.helpers import RESERVES
from tests.weather import ROLL

INLINE = {"runtime": "inline", "fly": False}
TAXED = "clarke", "compensate"
ALL = "declare", *TAXED
EQUAL = dict.fromkeys(RESERVES, 10)


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    """Four flights with three options each, so that every bundle can be tried."""
    choice = {"artccs": [*RESERVES], "start": "12:00", "crossing": 3, "flights": 4, "options": 3}
    return dctop.build_scenario(tmp_path_factory.mktemp("tiny"), background=False, **choice)


def exact(model, weights, known):
    every = np.array([*itertools.product(*map(range, model.option_counts))], np.uint8)
    return every[(model.evaluate(every) @ weights).argmin()]


@dataclass
class Claiming(dctop.Strategy):
    concerns: dctop.Concerns

    def claim(self, view):
        return self.concerns


def made_up(scenario, draw, least=0):
    options = [
        (f, at) for f, n in enumerate(scenario.model.option_counts.tolist()) for at in range(n)
    ]
    scale = sum(scenario.model.price(scenario.model.filed)) or 1
    return dctop.Concerns({key: scale * draw.uniform(least, 1) for key in draw.sample(options, 5)})


def played(scenario, mechanism, claims, **more):
    """The finished negotiation, with an exact search, in which the centres claim these."""
    strategies = {name: Claiming(own) for name, own in zip(RESERVES, claims, strict=True)}
    given = {"reserves": EQUAL, "kappa": 1e-6, "search": exact, "fly": False} | more
    negotiation = dctop.start(scenario, mechanism=mechanism, strategies=strategies, **given)
    while not negotiation.done:
        negotiation.step()
    return negotiation


def best_gain_of_lies(scenario, mechanism, seed):
    """The most that one centre gains by a few lies, before any tax is handed back."""
    draw = random.Random(seed)
    true, liar = [made_up(scenario, draw) for _ in RESERVES], seed % len(RESERVES)
    costs = told(scenario.model, dict(enumerate(true)))

    def loss(claim):
        referee = played(scenario, mechanism, [*true[:liar], claim, *true[liar + 1 :]]).referee
        tax = referee.offer.taxes[liar] if mechanism in TAXED else 0
        return costs.price(referee.plan)[liar] + tax

    lies = [true[liar].times(factor) for factor in (0, draw.random(), 1 + 9 * draw.random())]
    return loss(true[liar]) - min(map(loss, [*lies, made_up(scenario, draw, least=-1)]))


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), mechanism=st.sampled_from(TAXED))
def test_with_an_exact_search_no_lie_gains_before_taxes_are_handed_back(tiny, seed, mechanism):
    assert best_gain_of_lies(tiny, mechanism, seed) < 1e-9


def test_the_same_lies_gain_where_there_is_no_tax(tiny):
    assert any(best_gain_of_lies(tiny, "declare", seed) > 1e-3 for seed in range(15))


def test_the_tax_is_what_a_declaration_costs_the_others(tiny):
    claims = [made_up(tiny, random.Random(seed)) for seed in range(3)]
    clarke, compensated = (played(tiny, name, claims).referee for name in TAXED)
    whole, blind = told(tiny.model, dict(enumerate(claims))), exact(tiny.model, [1, 1, 1], [])
    assert clarke.plan == compensated.plan == bytes(exact(whole, [1, 1, 1], []))
    for at in range(3):
        others = told(tiny.model, {n: own for n, own in enumerate(claims) if n != at})
        without = bytes(exact(others, [1, 1, 1], []))
        due = np.delete(np.subtract(whole.price(clarke.plan), whole.price(without)), at).sum()
        harm = tiny.model.price(without)[at] - tiny.model.price(bytes(blind))[at]
        assert clarke.offer.taxes[at] == pytest.approx(due, abs=1e-9)
        assert compensated.offer.taxes[at] == pytest.approx(due - max(harm, 0), abs=1e-9)
    assert any(clarke.offer.taxes) and clarke.offer.taxes != compensated.offer.taxes


def test_payments_sum_to_zero_and_nobody_is_overdrawn(tiny):
    halved = retreated = paid = 0
    for seed in range(16):
        draw = random.Random(seed)
        reserves = {name: draw.uniform(1, 20) for name in RESERVES}
        claims, kappa = [made_up(tiny, draw) for _ in RESERVES], 10 ** draw.uniform(-2, 5)
        ended = played(tiny, TAXED[seed % 2], claims, reserves=reserves, kappa=kappa)
        result = ended.result()
        assert sum(ended.referee.payments) == 0 and result.settled and not result.cannot_pay
        assert all(result.expenditures[name] <= reserves[name] for name in reserves)
        paid += any(result.expenditures.values())
        retreated += result.summary[-1].kappa < kappa
        halved += min(ended.referee.weights.values()) < 1
    assert paid > 8 and retreated > halved > 0


@given(st.lists(st.tuples(st.floats(-100, 100), st.booleans()), min_size=1, max_size=6))
def test_a_centre_that_has_no_say_owes_nothing(centres):
    owed = taxes.balanced(*zip(*centres, strict=True))
    assert sum(owed) == 0
    assert all(each <= 0 for each, (_, can) in zip(owed, centres, strict=True) if not can)


def test_each_tax_is_shared_among_the_others():
    assert [*taxes.shared_out(np.array([6, 3, 0]))] == [1.5, 3, 4.5]


@pytest.mark.parametrize(("mechanism", "share"), [("clarke", 0.5), ("compensate", 0)])
def test_what_a_centre_gets_of_a_tax_for_the_harm_that_it_claims(tiny, mechanism, share):
    """ZAU forces a flight off its option in the blind plan, and ZID says that this costs it 1."""
    kept = exact(tiny.model, [1, 1, 1], [])[0]
    forcing, none = dctop.Concerns({(0, kept): 1e6}), dctop.Concerns()
    harmed = dctop.Concerns({(0, at): 1 for at in range(3) if at != kept})
    before, after = (played(tiny, mechanism, [forcing, c, none]).referee for c in (none, harmed))
    assert after.offer.taxes[0] - before.offer.taxes[0] == pytest.approx(1)
    assert after.offer.refunds[1] - before.offer.refunds[1] == pytest.approx(share, abs=1e-6)


def test_a_centre_that_always_pleads_loses_its_own_say_alone(busy):
    given = {"mechanism": "clarke", "concerns": "drawn", "reserves": EQUAL, "fly": False}
    honest = dctop.run(busy, **given, runtime="inline")
    payer = max(honest.expenditures, key=honest.expenditures.get)
    negotiation = dctop.start(busy, strategies={payer: dctop.Lie(pleading=math.inf)}, **given)
    while not negotiation.done:
        negotiation.step()
    weights, result = negotiation.referee.weights, negotiation.result()
    assert weights.pop(payer) < 1 and {*weights.values()} == {1}
    assert result.expenditures[payer] <= 0 and result.true_costs[payer] > honest.true_costs[payer]


@pytest.mark.parametrize(("mechanism", "factor"), [*zip(ALL, (1, 0.4, 0.4**0.5), strict=True)])
def test_what_a_centre_declares(tiny, mechanism, factor):
    claim = made_up(tiny, random.Random(0))
    given = {"reserves": EQUAL | {"ZAU": 4}, "strategies": {"ZAU": Claiming(claim)}}
    negotiation = dctop.start(tiny, mechanism=mechanism, **given)
    *_, declared = (negotiation.step() for _ in range(3))
    assert declared.concerns.options == pytest.approx(claim.times(factor).options)
    assert [*negotiation.transcript().kind] == ["Opening", "BlindPlan"]


def test_a_declaration_is_checked_and_may_be_larger_than_a_public_message(tiny):
    negotiation = dctop.start(tiny, mechanism="clarke")
    negotiation.step(), negotiation.step()
    for options, cause in (([(4, 0, 1.0)], "no option"), ([(0, 0, math.nan)], "not finite")):
        with pytest.raises(dctop.InputError, match=cause):
            negotiation.step({"options": options, "sectors": ()})
    assert len(negotiation.step({"options": [(0, 1, 0.1)] * 20_000, "sectors": ()}).options) > 0
    while negotiation.due != ["regulator"]:
        negotiation.step()
    with pytest.raises(dctop.InputError, match="only once κ can fall no further"):
        negotiation.step(replace(negotiation.legal("regulator")[0], halved=("ZAU",)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["busy", "rationed", "crowded"])
def test_with_equal_reserves_clarke_does_as_well_as_the_told_planner(request, name):
    scenario = request.getfixturevalue(name)
    given = {"mechanism": "clarke", "concerns": "drawn", "reserves": EQUAL, **INLINE}
    compared = dctop.compare(scenario, **given)
    result = compared["negotiated"]
    assert result.summary[0].system_cost == compared["blind"].system_cost
    assert result.recovered > 0.95 and any(result.expenditures.values())


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ALL)
def test_they_keep_to_the_interface_among_liars_too(small, mechanism):
    liars = {"ZAU": dctop.Lie(greed=1, invention=1, pleading=7), "ZID": "inflate"}
    assert dctop.check_mechanism(mechanism, small, trials=2, strategies=liars, kappa=30)


@pytest.mark.slow
def test_they_work_in_a_roll_with_decoys_and_can_be_read_again(stormy, here):
    given = {**ROLL, **INLINE, "policy": None, "concerns": "drawn", "every_min": 600}
    plain = dctop.roll(stormy, mechanism="compensate", **given)
    hidden = dctop.roll(stormy, mechanism="compensate", decoys=2, out="day", **given)
    assert plain.bundle != hidden.bundle and len(hidden.revisions) > 1
    assert any(hidden.expenditures.values()) and not hidden.cannot_pay
    assert dctop.replay("day") == dctop.resume("day", runtime="inline") == hidden
    assert {*dctop.read_transcript("day").kind} == {"Opening", "BlindPlan", "TaxedPlan", "Ruling"}


@pytest.mark.parametrize("lie", ["inflate", "deflate", "lean", "selfish", "invent"])
def test_each_lie_changes_a_declaration(busy, lie):
    def declared(strategy):
        given = {"concerns": "drawn", "reserves": RESERVES, "strategies": {"ZAU": strategy}}
        negotiation = dctop.start(busy, mechanism="declare", **given)
        return [negotiation.step() for _ in range(3)][-1]

    assert declared(lie).options != declared("honest").options


@pytest.mark.parametrize("module", [declarations, taxes])
def test_they_use_only_what_dctop_exports(module):
    with open(module.__file__) as source:
        tree = ast.parse(source.read())
    ours = "agents", "broadcast", "ctop_data", "regulator", "deploy", "taco"
    imports = (each for each in ast.walk(tree) if isinstance(each, ast.ImportFrom))
    names = {name.name for each in imports if each.module.startswith(ours) for name in each.names}
    assert "Message" in names and names <= {*dctop.__all__}
    private = (n for n in ast.walk(tree) if isinstance(n, ast.Attribute) and n.attr[0] == "_")
    assert {node.attr for node in private} <= {"_rows", "_close_round", "_best_without"}
