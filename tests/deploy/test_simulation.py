"""The protocol under crashes, losses, duplicates, delays and reordering, with no Ray."""

import random
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from agents.lies import STRATEGIES
from broadcast.codec import MessageError
from broadcast.messages import REGULATOR
from ctop_data.cost.cells.model import CellCost
from ctop_data.cost.concerns import Concerns
from deploy import inline
from deploy.endpoint import Endpoint
from deploy.hosted_bus import HostedBus
from regulator.oversight import Regulator
from tests.helpers import Lenient, course, plan_of, random_problems

MOST_STEPS = 200_000
SILENT = STRATEGIES["silent"]


class Simulation:
    """Each step lets one party call the bus, delivers one packet in flight, or crashes someone."""

    def __init__(self, plan, seed, suspicion=0):
        """`suspicion` is how often the clock gives up on a centre that is only slow."""
        self.suspicion = suspicion
        self.plan, self.random = plan, random.Random(seed)
        self.faults = Counter()
        self.in_flight = []
        self.desk = HostedBus(plan.terms, plan.model, plan.transcript, plan.policy)
        self.seats = {name: self.seat(name) for name in (*plan.terms.centres, REGULATOR)}

    def seat(self, name):
        if name == REGULATOR:
            return Endpoint(Regulator(self.plan.terms, self.plan.model, self.plan.policy))
        return Endpoint(self.plan.for_centre(name).centre(self.plan.model))

    def run(self):
        crash_rate = self.random.choice([0.002, 0.01, 0.03])
        for _ in range(MOST_STEPS):
            if all(seat.party.finished for seat in self.seats.values()):
                self.desk.close()
                return self.desk.record
            if self.random.random() < crash_rate:
                self.crash(self.random.choice([*self.seats, "bus"]))
            elif self.random.random() < 3 / (3 + len(self.in_flight) ** 2):
                self.call(self.random.choice(list(self.seats)))
            else:
                self.in_flight.pop(self.random.randrange(len(self.in_flight)))()
        raise AssertionError("the run hangs")

    def send(self, delivery):
        copies = self.random.choices([0, 1, 2], [1, 8, 1])[0]
        self.faults[f"{copies} copies"] += 1
        self.in_flight += [delivery] * copies

    def call(self, name):
        seat, record = self.seats[name], self.desk.record
        if name == REGULATOR and record.stage == "search":
            silent = [c for c in record.awaited() if self.plan.strategies.get(c) is SILENT]
            seat.give_up_on(silent if silent == record.awaited() else [])
        if name == REGULATOR and self.random.random() < self.suspicion:
            seat.give_up_on([self.random.choice(self.plan.terms.centres)])
        for report in seat.outbox().sealed:
            self.send(lambda report=report: self.seats[REGULATOR].take_report(name, report))
        self.send(partial(self.exchange, name, seat.outbox().public, seat.read))

    def exchange(self, name, outgoing, read):
        try:
            for data in outgoing:
                self.desk.publish(name, data)
        except MessageError:  # only an exclusion can overtake a message
            assert self.suspicion
            assert read < len(self.desk.bus.log)
            self.faults["overtaken"] += 1
        polled = self.plan.terms.guarded and self.random.random() < 0.3  # a call that timed out
        if polled or self.desk.has_news_for(name, read):
            news = self.desk.bus.log[read:]
            self.send(lambda: self.seats[name].take(read, news))

    def crash(self, name):
        self.faults[name if name in ("bus", REGULATOR) else "centre", self.desk.record.stage] += 1
        if name != "bus":
            self.seats[name] = self.seat(name)
            return
        self.desk.close()
        with self.plan.transcript.open("ab") as stream:  # it died in the middle of a record
            stream.write(b"\x94\xce\0\0"[: self.random.randrange(5)])
        self.desk = HostedBus(
            self.plan.terms, self.plan.model, self.plan.transcript, self.plan.policy
        )


@pytest.mark.slow
def test_every_schedule_gives_the_fault_free_result(tmp_path, thorough, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)  # no power is cut here
    faults, problems = Counter(), 1000 if thorough else 20
    for number, (costs, reserves, kappa) in enumerate(random_problems(problems, agents=(2, 3, 4))):
        settings = {
            "policy": ("paper", "shared", "adaptive")[number % 3],
            "reports": ("exact", "binary")[number % 2],
            "epsilon": 0.05,
            "distortion": 1 + (number % 5 == 0),
        }
        plan = plan_of(CellCost.of_table(costs), reserves, kappa=kappa, max_rounds=4, **settings)
        expected = course(inline.negotiate(plan, lambda _: None))
        for seed in range(10 * number, 10 * number + 10):
            simulation = Simulation(replace(plan, transcript=tmp_path / "transcript"), seed)
            assert course(simulation.run()) == expected, f"schedule {seed}"
            for seat in simulation.seats.values():  # every party has derived the same ledgers
                rounds = getattr(seat.party, "_market", None) or seat.party._record
                assert [now.expenditures() for now in rounds.rounds] == [r[2] for r in expected[1]]
            faults += simulation.faults
            (tmp_path / "transcript").unlink()
    stages = "update", "search", "auction", "poll", "reports"
    assert all(faults[who, stage] for who in ("bus", REGULATOR, "centre") for stage in stages)


@pytest.mark.slow
def test_every_schedule_gives_the_same_lies_and_exclusions(tmp_path, thorough, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    reasons, names = Counter(), [*STRATEGIES]
    for number, (costs, reserves, kappa) in enumerate(random_problems(960 if thorough else 48)):
        strategy = names[number % len(names)]
        policy = "guarded" if strategy == "silent" else ("paper", Lenient(), "guarded")[number % 3]
        policy = Lenient() if strategy == "stall" else policy
        given = {
            "policy": policy,
            "strategies": {"C0": strategy},
            "max_rounds": 5,
            "max_turns": 300,
        }
        plan = plan_of(CellCost.of_table(costs), reserves, kappa=10 * kappa, **given)
        expected = inline.negotiate(plan, lambda _: None)
        reasons.update(exclusion.reason for exclusion in expected.exclusions.values())
        for seed in range(3 * number, 3 * number + 3):
            record = Simulation(replace(plan, transcript=tmp_path / f"{seed}"), seed).run()
            assert (course(record), record.exclusions) == (course(expected), expected.exclusions)
    assert reasons["silent"]
    assert reasons["stalling"]


@pytest.mark.slow
def test_a_clock_that_gives_up_on_anyone_at_any_time_breaks_no_rule(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    faults = Counter()
    for seed, (costs, reserves, kappa) in enumerate(random_problems(60)):
        plan = plan_of(CellCost.of_table(costs), reserves, kappa=10 * kappa, policy=Lenient())
        simulation = Simulation(replace(plan, transcript=tmp_path / f"{seed}"), seed, 0.05)
        record = simulation.run()
        assert (record.agreement().expenditures() <= reserves).all()
        with closing(
            HostedBus(plan.terms, plan.model, tmp_path / f"{seed}", plan.policy)
        ) as replayed:
            assert course(replayed.record) == course(record)
        faults += simulation.faults + Counter(excluded=len(record.exclusions))
    assert faults["overtaken"]
    assert faults["excluded"] > 30


@pytest.mark.slow
def test_every_schedule_gives_the_same_amendments(tmp_path, thorough, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    faults, verdicts = Counter(), Counter()
    for number, (costs, reserves, kappa) in enumerate(random_problems(400 if thorough else 24)):
        policy = "shared" if number % 4 == 3 else "amend"
        given = {"policy": policy, "concerns": "drawn", "max_rounds": 3, "epsilon": 0.5}
        severity = 1
        if number % 4 == 1:  # the ceiling keeps payments small, so it takes this to void a round
            reserves, kappa, severity = reserves * 0.3, kappa * 4, 5
        plan = plan_of(CellCost.of_table(costs), reserves, kappa=kappa, **given)
        private = np.random.default_rng(number).exponential(severity, costs.shape)
        concerns = (Concerns({(0, at): cost for at, cost in enumerate(own)}) for own in private)
        plan = replace(plan, concerns=dict(zip(plan.terms.centres, concerns, strict=True)))
        expected = inline.negotiate(plan)
        verdicts.update(now.settled for now in expected.amendment_rounds)
        assert all(expected.expenditure(at) <= reserve for at, reserve in enumerate(reserves))
        for seed in range(5 * number, 5 * number + 5):
            simulation = Simulation(replace(plan, transcript=tmp_path / f"{seed}"), seed)
            assert course(simulation.run()) == course(expected), f"schedule {seed}"
            faults += simulation.faults
    assert verdicts[True] and verdicts[False]
    stages = "call", "offers", "bidding", "reports"
    assert all(faults[who, stage] for who in ("bus", REGULATOR, "centre") for stage in stages)
