"""Small problems, and ways to negotiate them, that several test modules use."""

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from ctop_data.models.cells import CellCost
from dctop.runs.own_code import OwnCode
from dctop.runs.settings import Settings
from deploy import inline
from regulator.policies import Policy

DCTOP = str(Path(sys.executable).with_name("dctop"))
RESERVES = {"ZAU": 5.317829, "ZID": 12.046513, "ZTL": 7.908471}
RESERVES_FLAG = "--reserves=" + ",".join(f"{name}={value}" for name, value in RESERVES.items())
OPTIONS = """\
flight,option,departure,rtc_min,origin,destination,route,altitude_ft,speed_kt
AAL1,1,2026-03-14T14:00:00Z,0,KORD,KATL,KORD DNV TTH BWG KATL,35000,450
AAL1,2,2026-03-14T14:00:00Z,4.5,KORD,KATL,KORD BVT IIU VXV KATL,33000,440
DAL2,1,2026-03-14T14:05:00Z,0,KATL,KORD,KATL BWG TTH KORD,36000,450
DAL2,2,2026-03-14T14:20:00Z,15,KATL,KORD,KATL BWG TTH KORD,36000,450
UAL3,1,2026-03-14T14:10:00Z,0,KSTL,KCLT,KSTL PXV VXV KCLT,35000,460
UAL3,2,2026-03-14T14:10:00Z,6.25,KSTL,KCLT,KSTL BNA KCLT,37000,460
"""


class Lenient(Policy):
    """It guards, but gives no weight at all, so centres go on paying and can stall."""

    guards = True

    def next_factor(self, rounds, shares):
        return rounds[-1].coordination_factor


def plan_of(model, reserves, key=b"a key for tests only", **settings):
    centres = [f"C{index}" for index in range(model.centres)]
    own = OwnCode.among(settings, centres)
    chosen = Settings.checked(settings, own=own)
    sources = dict(zip(centres, map(float, reserves), strict=True))
    plan = own.plan(chosen.terms(centres, model), model, sources, chosen.search, chosen.seed)
    return replace(plan, key=key)


def negotiated(costs, reserves, **settings):
    """The record of a negotiation over a table, whose search is exact, and the sealed reports."""
    reports = []
    plan = plan_of(CellCost.of_table(costs), reserves, **settings)
    return inline.negotiate(plan, on_sealed=lambda sent: reports.append(sent[1])), reports


def random_problems(count, seed=0, agents=(2, 3, 4), options=8):
    """Costs by agent and option, reserves, and κ."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        size = random.choice(agents)
        costs, reserves = random.uniform(0, 1, (size, options)), random.uniform(1, 20, size)
        yield costs, reserves, 10 ** random.uniform(-1, 1.7)


def course(record):
    """All that a negotiation came to, whatever order its messages arrived in."""
    return (
        record.closed,
        [
            (now.pool, now.outcome, now.expenditures(), now.auction.ledger.turns)
            for now in record.rounds
        ],
        [(now.offers, now.expenditures(), now.settled) for now in record.amendment_rounds],
    )


def title(process):
    """Empty once the process has ended."""
    with suppress(psutil.NoSuchProcess):
        return " ".join(process.cmdline())
    return ""


PROGRAM = """
[negotiation]
policy = "adaptive"
max_rounds = 5

[program]
max_extra_min = 30

[[program.fcas]]
name = "NORTH"
line = [[-84.0, 39.5], [-89.5, 39.5]]
start = 2001-06-29T13:00:00Z
end = 2001-06-29T15:00:00Z
rate = 8

[[program.fcas]]
name = "ATL"
airport = "KATL"
start = 2001-06-29T13:30:00Z
end = 2001-06-29T15:30:00Z
rate = [8, 12]
"""


MINE = """
import random
import dctop

class Sly(dctop.Lie):
    def bid(self, view):
        return 3 * view.reserve

class Clumsy(dctop.Strategy):
    def propose(self, view):
        return super().propose(view) if 1 / (view.round - 2) else None

class Doubling(dctop.Policy):
    equal_share = 0.25

    def next_kappa(self, rounds):
        return 2 * rounds[-1].kappa

    def is_over(self, rounds):
        return len(rounds) >= 3 and any(closed.settled for closed in rounds)

def guess(model, weights, known):
    guesses = [bytes(map(random.randrange, model.option_counts)) for _ in range(20)]
    return min(known + guesses, key=lambda bundle: weights @ model.price(bundle))
"""
