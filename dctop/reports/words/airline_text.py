"""The airlines' swaps, payments and weighted minutes, in words and in a table."""

from ctop_data.errors import counted, some
from dctop.reports.words.text import ROUNDING, TextTable, change, figure, payment
from dctop.runs.airlines import AirlineSwaps, summed
from dctop.runs.result import Result


def sentences(result: Result) -> list[str]:
    """What the airlines have done and what it has left of the gain, and then how they fare."""
    return [*(_swaps(result) if result.swaps else []), *_fare(result)]


def _swaps(result: Result) -> list[str]:
    total, before, baseline = summed(result.swaps.values()), result.before_swaps, result.baseline
    changes, paid = counted(total.flights_changed, "change"), total.paid_in_cost
    bill = f"the centres {figure(paid)} units of cost" if paid else "nothing"
    said = [
        f"In {result.settings['airlines']} swaps they make {changes} to flights, and pay {bill}."
    ]
    left = [
        f"{(base - now) / (base - agreed):z.0%} of the fall in {measure}"
        for measure in ("workload", "overload")
        for base, agreed, now in [[getattr(o, measure, 0) or 0 for o in (baseline, before, result)]]
        if before and base > agreed
    ]
    return (
        [*said, f"The centres keep {' and '.join(left)} that they had agreed on."] if left else said
    )


def _fare(result: Result) -> list[str]:
    if not (costs := result.airline_costs):
        return []
    ours, theirs = result.weighted_min or 0, sum(own.baseline_min for own in costs.values())
    paid = sum(own.paid_min for own in costs.values())
    ranked = sorted(costs, key=lambda name: -costs[name].loss_min)
    losers = [name for name in ranked if costs[name].loss_min > ROUNDING]
    flights = result.program.airlines if result.program else {}
    share = sum(flights[name].flights for name in losers) / len(result.bundle)
    who = f"{len(losers)} of the {len(costs)}, which have {share:.0%} of the flights, are worse off"
    return [
        f"In weighted minutes{', payments included' * bool(paid)}, their loss changes by "
        f"{change(ours + paid, theirs)}, from {figure(theirs)} to {figure(ours + paid)}.",
        f"{who}: {some(losers)}." if losers else "None is worse off.",
    ]


def table(result: Result) -> TextTable | None:
    """Make a row for each airline, with its minutes, its swaps and any weighted minutes."""
    if not (result.program and result.baseline.program and result.program.airlines):
        return None
    rows, before = [], result.baseline.program.airlines
    for name, own in sorted(result.program.airlines.items(), key=lambda item: -item[1].flights):
        swaps, known = result.swaps.get(name, AirlineSwaps()), result.airline_costs.get(name)
        row = [name, figure(own.flights), *_compared(before[name].total_min, own.total_min)]
        row += [figure(swaps.flights_changed) if result.swaps else "", payment(swaps.paid_in_cost)]
        weighted = known and _compared(known.baseline_min, known.weighted_min + known.paid_min)
        rows.append([*row, *(weighted or [""] * 3)])
    minutes = "Baseline minutes", "Agreed minutes", "Change"
    weighed = "Baseline, weighted", "Agreed, weighted", "Change, weighted"
    headings = ["Airline", "Flights", *minutes, "Swapped", "Payment", *weighed]
    return TextTable(headings, rows, labels=1).trimmed()


def _compared(before: float, after: float) -> list[str]:
    return [figure(before), figure(after), change(after, before)]
