"""A run's verdict, for the terminal, the first screen of the report and a notebook."""

import math
from typing import NamedTuple

from broadcast.messages import SWAPS
from ctop_data.errors import counted, some
from dctop.reports.judgement import Judgement
from dctop.reports.summary import RunSummary, between, flown_measures, rise, trusted_flown
from dctop.reports.words import airline_text, flown_text, leak_text, program_text, roll_text, text
from dctop.reports.words.amendment_text import adopted_sentences
from dctop.reports.words.sky_text import EMPTY_SKY, THIN_SKY
from dctop.reports.words.text import baseline_name, figure, from_to, moves, percent
from dctop.rolls.result import Roll
from dctop.runs.flown import Change
from dctop.runs.result import Result
from regulator.policies import LEAST_GAIN

THIN = 0.05  # of the baseline's cost; a background that has less by itself is as good as none
MOST_HEADLINES = 3  # of the flown check


class Finding(NamedTuple):
    topic: str
    said: str


def findings(summary: RunSummary, judgement: Judgement) -> list[Finding]:
    """Answer each of a reader's first questions, and add what might change the reader's mind."""
    result, heard = summary.result, judgement.heard
    if not result.applies:
        return []
    said = {
        f"Against {baseline_name(result).noun}": [*gain_sentences(result), minutes(summary)],
        "Against a blind central planner": _against_the_blind(judgement),
        "Payments": [text.payments_sentence(summary.paid, "units of cost")],
        "The airlines": airline_text.sentences(result),
        "An observer": leak_text.sentences(result, heard) if heard else [],
        "Caveats": _caveats(summary),
    }
    return [Finding(topic, " ".join(own)) for topic, own in said.items() if own]


def headlines(summary: RunSummary) -> list[tuple[str, str]]:
    """Return the few figures that say whether it was worth it, each with its caption."""
    flown = trusted_flown(summary.result)
    measures = [m for m in flown_measures(flown) if m.own.change is not None] if flown else []
    figures = [(percent(m.own.change), m.name.lower()) for m in measures[:MOST_HEADLINES]]
    planned = percent(summary.system_cost.change), "system cost, as planned"
    each = _minutes_a_flight(summary), "minutes a flight, for the airlines"
    return [*(figures or [planned]), each] if summary.result.applies else []


def gain_sentences(result: Result) -> list[str]:
    """Say what the plan does for the centres: as flown if that is trusted, else as planned."""
    flown = trusted_flown(result)
    return flown_text.change_sentences(flown) if flown else [planned_sentence(result)]


def planned_sentence(result: Result) -> str:
    cost = between(result.baseline.system_cost, result.system_cost)
    ends = f", {from_to(cost)}" if rise(cost) else ""
    return f"As planned, the system cost {moves(cost)}{ends}."


def minutes(summary: RunSummary) -> str:
    own = summary.minutes
    return (
        f"The airlines lose {figure(own.agreed)} minutes to delays and detours, where they would "
        f"have lost {figure(own.filed)}, a change of {_minutes_a_flight(summary)} minutes a flight."
    )


def _minutes_a_flight(summary: RunSummary) -> str:
    return text.signed(rise(summary.minutes) / len(summary.result.bundle))


def flights_sentence(summary: RunSummary) -> str:
    flights = summary.flights
    kinds = "another route", "another level on the same route", "only another delay"
    each = [
        f"{len(own):,} with {kind}" for own, kind in zip(flights, kinds, strict=True) if len(own)
    ]
    every = counted(len(summary.result.bundle), "flight")
    return f"The plan changes {flights.total:,} of the {every}{': ' * bool(each)}{some(each)}."


def details(result: Result) -> list[str]:
    """Return what a terminal adds to the verdict when there is no report to hold it."""
    if not result.applies:
        return []
    said = []
    if flown := result.flown and result.flown.fair:
        said = [*dict.fromkeys([flown_text.method_sentence(flown), *flown_text.warnings(flown)])]
    return [*said, *worse_as_planned(result), *adopted_sentences(result)]


def ending(result: Result) -> str:
    """Say in a sentence how the negotiation ended."""
    rounds, policy = counted(result.rounds, "round"), result.settings["policy"]
    rules = [f"the mechanism {result.mechanism}"] if result.settings.get("mechanism") else []
    if result.history or result.amendment_rounds:
        rules.append("your own policy" if policy == "custom" else f"the policy {policy}")
    under = f"under {' and '.join(rules)}"
    if not result.applies:
        if not result.history:
            where = "where its referee ended it"
        elif result.history[-1].ending == "limit":
            where = "at the turn limit"
        elif result.rounds < result.settings.get("max_rounds", 0):
            where = "where the policy ended it"
        else:
            where = "at the round limit"
        flights = "take the FAA's plan" if result.faa else "stay as filed"
        return (
            f"Unsettled after {rounds}, {where}, {under}: the flights {flights}, and nobody pays."
        )
    opening = f"Settled in {rounds}"
    if isinstance(result, Roll):
        settled, every = sum(now.settled for now in result.revisions), len(result.revisions)
        part = f"{settled} of " if settled < every else ""
        opening = f"Settled {part}{counted(every, 'revision')} in {rounds}"
    elif result.agreed_round not in (None, result.rounds):
        opening += f", on the agreement of round {result.agreed_round}"
    if result.history and result.amendment_rounds:
        opening += f", and amended in {len(result.amendment_rounds):,} more"
    if result.history and result.own_phases:
        opening += f", with the phase {some(result.own_phases)}"
    swaps = 0 if isinstance(result, Roll) else sum(now.phase == SWAPS for now in result.summary)
    then = f" The airlines then swapped flights for {counted(swaps, 'round')}." if swaps else ""
    return f"{opening}, {under}.{then}"


def regret_sentences(result: Result) -> list[str]:
    """Say so if an earlier round was better than the agreement, and what avoids that."""
    if result.amendment_rounds or result.own_phases or result.settings.get("private_costs"):
        return []  # the public cost is not what was being lowered
    earlier = result.history[: (result.agreed_round or 1) - 1]
    cost, number = min(
        ((now.system_cost or 0, now.round) for now in earlier), default=(math.inf, 0)
    )
    fixed = result.settings.get("fixed_cost", 0)
    if cost - fixed >= (result.system_cost - fixed) * (1 - LEAST_GAIN):
        return []
    why = f"Round {number} was better ({figure(cost)}), but a centre could not pay for it"
    if result.settings["policy"] == "paper":
        why += ", and the paper's rule then favours only those who fall short"
    fix = "--policy guarded" if result.settings["policy"] == "adaptive" else "--policy adaptive"
    return [f"{why}; {'a lower --kappa' if result.settings.get('guarded') else fix} avoids that."]


def worse_as_planned(result: Result) -> list[str]:
    """Name the centres whose public cost rises, which counts their share of the minutes."""
    costs = {name: between(result.baseline.costs[name], own) for name, own in result.costs.items()}
    worse = [f"{name} {from_to(own)}" for name, own in costs.items() if own.rises]
    return [f"As planned, the public cost rises for {some(worse)}."] if worse else []


def _against_the_blind(judgement: Judgement) -> list[str]:
    public, true = judgement.public_cost, judgement.true_cost
    if not public:
        return []
    said = f"public cost, which is all that such a planner knows, is {_compared(public)}."
    if not true:
        return [f"The agreed plan's {said} Only the centres know what it saves on their concerns."]
    counts = "which counts the " + ("made-up" if judgement.is_drawn else "centres'") + " concerns"
    return [f"The agreed plan's true cost, {counts}, is {_compared(true)}. Its {said}"]


def _compared(own: Change) -> str:
    figures = f"{figure(own.agreed)} against {figure(own.filed)}"
    if own.change is None or percent(own.change) == text.NO_CHANGE:
        return figures
    return f"{abs(own.change):.1%} {'lower' if own.change < 0 else 'higher'}, at {figures}"


def _caveats(summary: RunSummary) -> list[str]:
    result, scenario = summary.result, summary.scenario
    said = [*text.exclusion_sentences(result), *regret_sentences(result)]
    if summary.flown:
        said += flown_text.warnings(summary.flown, brief=True)
    if isinstance(result, Roll):
        said += roll_text.overrun_sentences(result)
    elif result.program:
        said += program_text.rate_sentences(result.program)
    said += program_text.substitution_sentences(result)
    if not scenario.background:
        return [*said, EMPTY_SKY]
    is_thin = result.settings.get("fixed_cost", 0) < THIN * result.baseline.system_cost
    return [*said, THIN_SKY] if is_thin and scenario.cost.metric == "encounters" else said
