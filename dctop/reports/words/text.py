"""The words and tables that the terminal and the pages share."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

from agents.lies import Lie
from ctop_data.errors import counted, some
from dctop.mechanisms.built_in import OVERSEEN_PHASES
from dctop.reports.summary import AIRLINES, between
from dctop.runs.flown import Against, Change, Flown
from dctop.runs.result import Result
from dctop.runs.summaries import PhaseRoundSummary, RoundSummary

ROUNDING = 1e-11  # any less is what is left of a sum that cancels
NO_CHANGE = "0.0%"
_HEADINGS = {
    "kappa": "κ",
    "gini": "Gini",
    "worst": "Worst centre",
    "until_round": "After round",
    "epsilon_at_least": "ε at least",
    "others_harm": "Harm to others",
    "system_harm": "Harm to system",
    "total_min": "Minutes",
    "worst_delay_min": "Worst delay",
    "p95_ms": "P95 ms",
    "p90_rounds": "P90 rounds",
    "cpu_s": "CPU s",
}
CAPTIONS = {
    "summary": "Means over the seeds, and over the settings that are not shown.",
    "means": "Means over the seeds, for each combination of settings.",
    "effects": "What each value of a setting changes against its first, on the same seeds. The "
    "other settings are averaged over.",
    "differences": "The same differences, for each combination of the other settings.",
    "searched": "The lie that the search found in each cell, on other seeds than those reported.",
    "failures": "The runs that failed, with their causes. No other table counts them.",
    "flown": "The median change in workload, as planned and as flown, and losses of separation.",
    "program": "Medians of the centres' workload, the airlines' minutes and the worst delay.",
    "concerns": "How much costlier a blind planner is than one who is told the concerns, the share "
    "of that which is recovered, and how often no centre is worse off than under the first.",
    "trade": "What each defence recovers of a told planner's gain, and how many concerns an "
    "observer then finds, in place and time. Worse off: centres in a draw, against the blind plan.",
    "learnt": "Under the first defence: the concerns that are guessed in the right place, at the "
    "right time too, and at a cost within a factor of two as well. Chance is what the same guesses "
    "score on other draws.",
    "guessed": "What each estimator learns from the observer's view.",
    "true_gains": "Each centre's fall in true cost from the blind plan's, payments included.",
    "methods": "Medians by method. The negotiation is split by quartile of κ: the lowest, the "
    "middle two and the highest; a higher tax κ forces more rounds of oversight. C-CTOP is a "
    "central search, which may miss the optimum, and F-CTOP serves flights in order. Voting and "
    "CCS pick from the first proposals, by majority and by least system cost. Gini is how unequal "
    "the centres' costs are.",
    "improvement": "The final outcome against the first round's, by quartile of the mean "
    "valuation b of a trading unit.",
    "bounds": "The paper's bounds. B_max, the widest range of a centre's cost, is a searched lower "
    "bound, and the gap is to C-CTOP.",
    "run_time": "Run time of one trial, by stage.",
    "policies": "Each policy's best lie by one centre, and the gap of the median system cost to "
    "C-CTOP's: with all honest, and with the most harmful liar.",
    "gains": "One centre lies. A gain is its honest loss less its loss as a liar, and a harm is a "
    "rise in the others' losses or in the system cost. Unpaid: a centre cannot pay.",
    "collusion": "Two centres lie together. The gain is that of both.",
    "all_lying": "All centres lie at once. The gain is that of all.",
    "lies": "The lie that a search found for each policy, and its gain on the draws that it was "
    "trained on and on the others.",
    "defences": "What each defence hides and what it costs. Bits are gained over the prior: by the "
    "observer on average and of each trial's worst centre, and the most by any view of any centre. "
    "A loss is a centre's own, and a price is its rise over the first defence.",
    "reserves": "Leakage and price by third of the range of reserves.",
    "repeats": "Leakage over several negotiations among centres with the same reserves and keys.",
    "estimators": "Each estimator's median error, and how often it is within a tenth of the truth.",
    "epsilon": "How well each view tells a centre's least reserve from its greatest. ε is at least "
    "the bound, with 99% confidence; so many trials could show no more than the ceiling.",
    "views": "Leakage by defence and view. The coalition is all centres but the one estimated. "
    "Pinned: surely within ±10%, given the range of reserves, or unaided by it. Coverage: of the "
    "90% credible intervals that are not points. Outside: truths missed by the sound interval.",
    "channels": "Leakage through each channel alone, under the first defence.",
    "rounds": "Leakage by round, under the first defence.",
    "kappa": "Leakage by quartile of κ, under the first defence.",
}


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    labels: int  # how many columns at the left are names, not numbers

    def trimmed(self) -> "TextTable":
        """The table without the columns in which no row has anything."""
        kept = [
            at
            for at in range(len(self.headings))
            if not self.rows or any(row[at] not in ("", "–") for row in self.rows)
        ]
        headings, *rows = ([row[at] for at in kept] for row in (self.headings, *self.rows))
        return TextTable(headings, rows, sum(at < self.labels for at in kept))

    def split(self, width: int = 100) -> list["TextTable"]:
        """The table as several that each fit in a width, if they can. All repeat the labels."""
        whole = self.trimmed()
        lines, labels = [whole.headings, *whole.rows], [*range(whole.labels)]
        widths = [2 + max(map(len, column)) for column in zip(*lines, strict=True)]
        parts = [[*labels]]
        for at in range(whole.labels, len(widths)):
            if parts[-1] != labels and sum(widths[each] for each in (*parts[-1], at)) > width + 2:
                parts.append([*labels])
            parts[-1].append(at)
        cut = ([[line[at] for at in part] for line in lines] for part in parts)
        return [TextTable(headings, rows, whole.labels) for headings, *rows in cut]


def figure(value: float | None) -> str:
    """Write a number to four significant digits, with no exponent at everyday sizes."""
    if value is None or math.isnan(value):
        return "–"
    if 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.4g}" if abs(value) > ROUNDING else "0"


def change(new: float, old: float) -> str:
    return percent(between(old, new).change)


def percent(share: float | None) -> str:
    return "–" if share is None else f"{signed(100 * share)}%"


def signed(value: float) -> str:
    """Write a number to one decimal place, with a sign unless it rounds to zero."""
    return f"{value:+.1f}" if round(value, 1) else "0.0"


def moves(own: Change) -> str:
    """Say how a figure changes, as in "falls by 3.0%"."""
    if own.change is None or percent(own.change) == NO_CHANGE:
        return "rises" if own.change is None and own.rises else "stays the same"
    return f"{'falls' if own.change < 0 else 'rises'} by {abs(own.change):.1%}"


def from_to(own: Change) -> str:
    return f"from {figure(own.filed)} to {figure(own.agreed)}"


def payment(amount: float) -> str:
    """Write a payment in words, so that it needs no sign. It is empty if there is none."""
    verb = "pays" if amount > 0 else "receives"
    return f"{verb} {figure(abs(amount))}" if abs(amount) > ROUNDING else ""


def round_sentence(now: RoundSummary) -> str:
    trading = f"κ {figure(now.kappa)}, {counted(now.pool, 'bundle')}, {counted(now.turns, 'turn')}"
    if now.system_cost is None:
        return f"Round {now.round}: {trading}, stopped at the turn limit"
    verdict = "settled" if now.settled else "a centre falls short"
    return f"Round {now.round}: {trading}, system cost {figure(now.system_cost)}, {verdict}"


def phase_round_sentence(now: PhaseRoundSummary) -> str:
    cost = "" if now.system_cost is None else f"system cost {figure(now.system_cost)}"
    kappa = f"κ {figure(now.kappa)}" if any(now.expenditures.values()) else ""
    said = kappa, facts_of(now), cost, "stands" if now.stands else "does not stand"
    return f"Round {now.round} ({now.phase}): {', '.join(filter(None, said))}"


def facts_of(now: PhaseRoundSummary) -> str:
    facts = now.facts.items()
    return ", ".join(
        f"{name} {own if isinstance(own, str) else figure(own)}" for name, own in facts
    )


def rules_facts(mechanism: str, phases: Sequence[str], policy: str) -> list[str]:
    """Name a mechanism that its policy does not imply, and a policy if it has a phase to rule."""
    has_policy = policy and not (phases and {*phases}.isdisjoint(OVERSEEN_PHASES))
    return [
        *([f"{mechanism} mechanism"] if mechanism else []),
        *([f"{policy} policy"] if has_policy else []),
    ]


def payments_sentence(payments: Mapping[str, float], measure: str = "trading units") -> str:
    return f"In {measure}, {said}." if (said := who_pays(payments)) else "Nobody pays."


def who_pays(payments: Mapping[str, float]) -> str:
    """List who pays and then who receives, each from the greatest amount down."""
    ranked = sorted(payments.items(), key=lambda item: -abs(item[1]))
    sides = (
        [f"{name} {payment(paid)}" for name, paid in ranked if sign * paid > ROUNDING]
        for sign in (1, -1)
    )
    said = "; ".join(filter(None, (some(side, 6) for side in sides)))
    return said.replace(f"{AIRLINES} pays", f"{AIRLINES} pay")


def exclusion_sentences(result: Result) -> list[str]:
    why = {"silent": "for falling silent", "stalling": "for being short after two unsettled rounds"}
    return [
        f"{name} was excluded in round {facts['round']}, {why[facts['reason']]}, though the others "
        "went on counting its cost."
        for name, facts in result.excluded.items()
    ]


class BaselineName(NamedTuple):
    """What a baseline is called: in a heading, as a noun, and as the way in which flights fly."""

    heading: str
    noun: str
    way: str


_SUBSTITUTED = "the FAA's rule with substitutions"
BASELINE_NAMES: dict[Against, BaselineName] = {
    "filed": BaselineName("As filed", "the filed plan", "as filed"),
    "faa-ctop": BaselineName("FAA's rule", "the FAA's rule", "by the FAA's rule"),
    "faa-substituted": BaselineName("FAA, substituted", _SUBSTITUTED, f"by {_SUBSTITUTED}"),
}


def baseline_name(judged: Result | Flown) -> BaselineName:
    return BASELINE_NAMES[judged.against]


def centres_table(result: Result) -> TextTable:
    """Make a table of each centre's public cost as planned, and its payment."""
    before = result.baseline
    rows = [
        *((c, before.costs[c], cost, result.paid_in_cost[c]) for c, cost in result.costs.items()),
        ("System", before.system_cost, result.system_cost, 0.0),
    ]
    return TextTable(
        ["Centre", baseline_name(result).heading, "Agreed", "Change", "Payment"],
        [
            [n, figure(was), figure(now), change(now, was), payment(paid)]
            for n, was, now, paid in rows
        ],
        labels=1,
    )


def records_table(records: Sequence[Mapping[str, Any]]) -> TextTable:
    """Make a table of records. `x`, `x_low` and `x_high` become one column, with brackets."""
    first = records[0] if records else {}
    keys = [
        k for k in first if not (k.endswith(("_low", "_high")) and k.rpartition("_")[0] in first)
    ]

    def column(key: str) -> list[str]:
        values = [record[key] for record in records]
        if isinstance(first[key], str):
            return [lie_in_short(str(value)) for value in values]
        places = 1 if key.endswith("_pct") else 2 if key.endswith("bits") else None
        show = figure if places is None else partial(_fixed, places=places)
        if f"{key}_low" not in first:
            return [*map(show, values)]
        if places is None:
            show = partial(
                _beside, most=max((abs(v) for v in values if v and not math.isnan(v)), default=0)
            )
        return [
            show(own[key])
            if own[f"{key}_low"] is None
            else f"{show(own[key])} [{show(own[f'{key}_low'])}, {show(own[f'{key}_high'])}]"
            for own in records
        ]

    return TextTable(
        [_HEADINGS.get(k) or k.replace("_pct", " %").replace("_", " ").capitalize() for k in keys],
        [[*row] for row in zip(*map(column, keys), strict=True)],
        labels=sum(1 for _ in takewhile(lambda key: isinstance(first[key], str), keys)),
    )


def lie_in_short(label: str) -> str:
    """A `Lie`'s label without the traits in which it is honest. Any other text stays as it is."""
    if not (found := re.fullmatch(r"Lie\((.*)\)", label)):
        return label
    honest = {f"{key}={value!r}" for key, value in vars(Lie()).items()} | {"pleading=0.0"}
    return f"Lie({', '.join(trait for trait in found[1].split(', ') if trait not in honest)})"


def _beside(value: float | None, most: float) -> str:
    """A figure with no digits that are negligible beside the greatest in its column."""
    if value is None or not 0 < most < math.inf:
        return figure(value)
    return figure(round(value, 4 - math.ceil(math.log10(most) - 0.5)))


def _fixed(value: float | None, places: int) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:z.{places}f}"
