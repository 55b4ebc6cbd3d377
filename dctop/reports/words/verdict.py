"""What a run came to, in sentences: as planned, as flown, and what a reader should beware of."""

import math

from ctop_data.errors import counted, some
from dctop.reports.words.text import TextTable, baseline_name, change, figure, percent
from dctop.rolls.result import Roll
from dctop.runs.flown import Change, Flown
from dctop.runs.result import Result
from regulator.policies import LEAST_GAIN

FAR = 0.1  # between the planned and the flown change
MINOR = 0.01  # of all the workload; in a centre with less, a change of any share is small
NO_GAIN = "The interval includes zero, so these flights show no gain."


def outcome_sentence(result: Result) -> str:
    """How the negotiation ended, and what the plan changes."""
    opening, flown = ending(result), trusted_flown(result)
    if not result.applies:
        return opening
    if result.faa:
        opening += f" Against {baseline_name(result).noun}."
    changes = [f"as flown, the workload changes by {with_interval(flown)}"] if flown else []
    changes.append(f"as planned, the system cost {planned(result)}")
    return f"{opening.removesuffix('.')}: {'; '.join(changes)}."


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
    return f"{opening}, {under}."


def trusted_flown(result: Result) -> Flown | None:
    """The flown check, if it has a figure that is more than a few spikes."""
    flown = result.flown and result.flown.fair
    return flown if flown and flown.change is not None and not flown.spiky else None


def headlines(result: Result, over_blind: float | None) -> list[tuple[str, str]]:
    """The few figures that answer whether it was worth it, each with its caption."""
    flown, before, figures = trusted_flown(result), result.baseline, []
    if flown and flown.change is not None and flown.losses_of_separation:
        figures.append((percent(flown.change), "workload, as flown"))
        if flown.background and flown.unseated and flown.seated and flown.seated.change is not None:
            figures.append((percent(flown.seated.change), "in the negotiating centres"))
        if flown.overload_seated and flown.overload_seated.change is not None:
            figures.append((percent(flown.overload_seated.change), "overload in their sectors"))
        elif (losses := flown.losses_of_separation.change) is not None:
            figures.append((percent(losses), "losses of separation"))
    else:
        figures.append((change(result.system_cost, before.system_cost), "system cost, as planned"))
    extra_min = (result.total_min or 0) - (before.total_min or 0)
    figures.append((f"{extra_min / len(result.bundle):+z.1f}", "minutes a flight"))
    if over_blind is not None:
        figures.append((percent(over_blind), "true cost, against a blind planner"))
    return figures if result.applies else []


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


def flown_lines(result: Result) -> list[str]:
    """The flown check in one line, and then its warnings."""
    if not result.applies:
        return []
    flown = result.flown and result.flown.fair
    lines = (
        [flown_sentence(flown), *participant_sentences(flown), *warnings(flown)] if flown else []
    )
    if worse := _worse_as_planned(result):
        lines.append(f"Worse off than {baseline_name(result).way}, as planned: {some(worse)}.")
    return lines


def flown_sentence(flown: Flown) -> str:
    if flown.losses_of_separation is None:
        return f"There is no flown figure, since {flown.reason}."
    losses, over = flown.losses_of_separation, flown.over_rate
    rates = (
        f"; entries over the rates {figure(over.filed)} and {figure(over.agreed)}" if over else ""
    )
    workload = (
        f"workload by {flown.metric} {figure(flown.filed)} {baseline_name(flown).way} and "
        f"{figure(flown.agreed)} as agreed; "
    )
    off = f"off by {flown.departure_error_min:g} min"
    off = "as late as recorded" if flown.departure_errors == "recorded" else off
    return (
        f"Flown {flown.draws} times with departures {off}: "
        f"{'' if flown.spiky else workload}losses of separation {figure(losses.filed)} and "
        f"{figure(losses.agreed)}{rates}."
    )


def participant_sentences(flown: Flown) -> list[str]:
    """The figures that a whole sky dilutes: the negotiating centres' workload, and the overload."""
    said = []
    if (
        flown.background
        and flown.unseated
        and flown.seated
        and flown.seated.interval
        and not flown.spiky
    ):
        said.append(
            f"In the negotiating centres, the workload changes by {with_interval(flown.seated)}."
        )
    if (every := flown.overload) and (negotiating := flown.overload_seated):
        share = f", or {with_interval(negotiating)}" if negotiating.interval else ""
        in_all = f"; in all sectors {figure(every.filed)} and {figure(every.agreed)}"
        said.append(
            f"Overload in the negotiating centres' sectors is {figure(negotiating.filed)} "
            f"aircraft-minutes {baseline_name(flown).way} and {figure(negotiating.agreed)} as "
            f"agreed{share}{'' if every == negotiating else in_all}."
        )
    return said


def warnings(flown: Flown) -> list[str]:
    if flown.spiky:
        fix = "fly more draws" if flown.metric == "local" else "use --metric encounters"
        return [
            "A few draws make up most of the workload as flown, so it gives no figure to quote and "
            f"confirms no gain. For one that holds, {fix}."
        ]
    said, negotiating, meant = [], flown.seated or Change(), flown.planned_change
    judged = (negotiating,) if flown.background else (flown, negotiating)
    changes = [own.change for own in judged if own.change is not None]
    if meant is not None and any(abs(own - meant) > FAR for own in changes):
        said.append(f"The flown change is far from the planned one, {meant:+.0%}: quote the flown.")
        if flown.unseated and negotiating.interval and not flown.background:
            said[-1] += f" In the negotiating centres alone it is {with_interval(negotiating)}."
    if flown.interval and flown.interval[0] < 0 < flown.interval[1]:
        said.append(NO_GAIN)
    if worse := [name for name in flown.seats if flown.centres.get(name, Change()).rises]:
        said.append(f"Worse off than {baseline_name(flown).way}, as flown: {rises(flown, worse)}.")
    others = {name: own for name, own in flown.centres.items() if name not in flown.seats}
    in_all = flown.unseated is not None and flown.unseated.rises
    if pushed := [
        name for name, own in others.items() if own.surely_rises or (in_all and own.rises)
    ]:
        said.append(f"Work was pushed onto centres that did not negotiate: {rises(flown, pushed)}.")
    return said


def flown_table(flown: Flown) -> TextTable:
    def row(name: str, negotiates: str, own: Change) -> list[str]:
        interval = "{:+z.0%} to {:+z.0%}".format(*own.interval) if own.interval else "–"
        share = change(own.agreed or 0, own.filed or 0)
        return [name, negotiates, figure(own.filed), figure(own.agreed), share, interval]

    rows = [
        row(name, "yes" if name in flown.seats else "no", own)
        for name, own in flown.centres.items()
    ]
    before = baseline_name(flown).heading
    headings = ["Centre", "Negotiates", before, "Agreed", "Change", "95% interval"]
    return TextTable(headings, [*rows, row("All", "", flown)], labels=2)


def with_interval(own: Change) -> str:
    assert own.change is not None and own.interval
    return "{:+.1%} (95% interval {:+.1%} to {:+.1%})".format(own.change, *own.interval)


def planned(result: Result) -> str:
    """What the system cost does, as a verb and its figures."""
    filed, agreed = result.baseline.system_cost, result.system_cost
    if math.isclose(agreed, filed):
        return f"stays at {figure(filed)}"
    share = f" ({change(agreed, filed)})" if filed > 0 else ""
    verb = "falls" if agreed < filed else "rises"
    return f"{verb} from {figure(filed)} to {figure(agreed)}{share}"


def _worse_as_planned(result: Result) -> list[str]:
    """The centres whose cost rises, counting their share of the airlines' minutes."""
    filed = result.baseline.costs
    worse = [name for name, cost in result.costs.items() if cost > filed[name] * (1 + 1e-9) + 1e-9]
    return [f"{name} from {figure(filed[name])} to {figure(result.costs[name])}" for name in worse]


def rises(flown: Flown, names: list[str]) -> str:
    """List these centres' rises in workload, the greatest first."""
    by_name = flown.centres
    ranked = sorted(
        names, key=lambda name: (by_name[name].filed or 0) - (by_name[name].agreed or 0)
    )
    return some(
        f"{name} from {figure(by_name[name].filed)} to {figure(by_name[name].agreed)}"
        + ("" if by_name[name].surely_rises else " (within the noise)")
        for name in ranked
    )
