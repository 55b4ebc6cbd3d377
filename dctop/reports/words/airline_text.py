"""The airlines' swaps, payments and weighted minutes, in words and in a table."""

from ctop_data.errors import counted, some
from dctop.reports.words.text import ROUNDING, TextTable, change, figure
from dctop.runs.airlines import AirlineSwaps, summed
from dctop.runs.result import Result


def sentences(result: Result) -> list[str]:
    """What the airlines have done and what it has left of the gain, and then how they fare."""
    return [*(_swaps(result) if result.swaps else []), *_fare(result)]


def _swaps(result: Result) -> list[str]:
    total, before, baseline = summed(result.swaps.values()), result.before_swaps, result.baseline
    paid = f"pay the centres {figure(total.paid_in_cost)} in cost" if total.expenditure else ""
    said = [
        f"In {result.settings['airlines']} swaps they make "
        f"{counted(total.flights_changed, 'change')} to flights, and {paid or 'pay nothing'}."
    ]
    left = [
        f"{(base - now) / (base - agreed):z.0%} of the planned fall in {measure}"
        for measure in ("workload", "overload")
        for base, agreed, now in [[getattr(o, measure, 0) or 0 for o in (baseline, before, result)]]
        if before and base > agreed
    ]
    return [*said, f"That leaves {' and '.join(left)}."] if left else said


def _fare(result: Result) -> list[str]:
    if not (costs := result.airline_costs):
        return []
    ours, theirs = result.weighted_min or 0, sum(own.baseline_min for own in costs.values())
    paid = sum(own.paid_min for own in costs.values())
    ranked = sorted(costs, key=lambda name: -costs[name].loss_min)
    losers = [name for name in ranked if costs[name].loss_min > ROUNDING]
    with_payments = f", or {change(ours + paid, theirs)} with their payments" if paid else ""
    who = f"{len(losers)} of {len(costs)} are worse off: {some(losers)}" if losers else ""
    return [
        f"They have {ours:,.0f} weighted minutes, against {theirs:,.0f} if they substitute in the "
        f"FAA's plan ({change(ours, theirs)}{with_payments}).",
        f"{who or 'None is worse off'}.",
    ]


def swaps_table(result: Result) -> TextTable | None:
    """A row for each airline: its swaps, and its weighted minutes if they are known."""
    costs, rows = result.airline_costs, []
    for name in sorted({*result.swaps, *costs}):
        own = result.swaps.get(name, AirlineSwaps())
        rows.append([name, *map(figure, (own.flights_changed, own.paid_in_cost))])
        if known := costs.get(name):
            minutes = known.baseline_min, known.before_swaps_min, known.weighted_min, known.paid_min
            rows[-1] += ["" if each is None else f"{each:z,.0f}" for each in minutes]
            rows[-1].append(change(known.weighted_min + known.paid_min, known.baseline_min))
    headings = ["Airline", "Flights changed", "Pays, in cost"]
    if costs:
        headings += [
            "FAA, weighted",
            "Before swaps",
            "Weighted minutes",
            "Pays, in those",
            "Change",
        ]
    return TextTable(headings, rows, labels=1).trimmed() if rows else None
