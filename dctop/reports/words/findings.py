"""A run's verdict on one screen, for the terminal, the report and a notebook."""

from typing import NamedTuple

from ctop_data.errors import counted, some
from ctop_data.scenario import Scenario
from dctop.privacy.audits import unread_sentence
from dctop.privacy.overheard import Overheard
from dctop.reports.judgement import Judgement
from dctop.reports.words import airline_text, program_text, roll_text, sky_text, text, verdict
from dctop.rolls.result import Roll
from dctop.runs.flown import Change, Flown
from dctop.runs.result import Result

MATERIAL = 0.1  # a rise in workload gets a warning from this share on
THIN = 0.05  # of the baseline's cost; a background that has less by itself is as good as none


class Finding(NamedTuple):
    topic: str
    said: str


def findings(result: Result, judgement: Judgement, scenario: Scenario) -> list[Finding]:
    """The answer to each of a reader's first questions, and what might change the reader's mind."""
    if not result.applies:
        return []
    said = {
        f"Against {text.baseline_name(result).noun}": _against_the_baseline(result),
        "Against a blind central planner": _against_the_blind(judgement),
        "Payments": [text.payments_sentence(result.paid_in_cost, text.IN_COST)],
        "The airlines": airline_text.sentences(result),
        "An observer": _overheard(result, judgement.heard) if judgement.heard else [],
        "Beware": _warnings(result, scenario),
    }
    return [Finding(topic, " ".join(own)) for topic, own in said.items() if own]


def _against_the_baseline(result: Result) -> list[str]:
    flown, minutes = verdict.trusted_flown(result), text.airlines_sentence(result)
    if not flown:
        return [f"As planned, the system cost {verdict.planned(result)}.", minutes]
    said = f"As flown, the workload changes by {verdict.with_interval(flown)}"
    if flown.background and flown.unseated and flown.seated and flown.seated.interval:
        said = (
            f"As flown, the workload changes by {verdict.with_interval(flown.seated)} in the "
            f"negotiating centres, and by {flown.change:+z.1%} over all centres"
        )
    if flown.overload_seated and (share := flown.overload_seated.change) is not None:
        said += f". Overload in the negotiating centres' sectors changes by {text.percent(share)}"
    return [f"{said}.", minutes]


def _against_the_blind(judgement: Judgement) -> list[str]:
    if judgement.public_change is None:
        return []
    public = f"public cost, which is all that the planner knows, by {judgement.public_change:+z.1%}"
    if judgement.true_change is None:
        return [f"The plan changes the {public}. What that has bought is the centres' secret."]
    whose = "made-up" if judgement.is_drawn else "centres'"
    return [
        f"With the {whose} concerns, the true cost changes by {judgement.true_change:+z.1%}, "
        f"and the {public}."
    ]


def _overheard(result: Result, heard: Overheard) -> list[str]:
    said = []
    if heard.concerns:
        said.append(
            f"It suspects {counted(heard.guesses, 'concern')}, and so finds {heard.found} of the "
            f"{heard.concerns:,} that the centres have, in place and time."
        )
    elif heard.suspected is not None:
        said.append(f"It suspects concerns in {some(heard.suspected, 8) or 'no centre'}.")
    if result.history or result.amendment_rounds:
        said.append(
            f"It can pin {len(heard.pinned)} of {counted(len(result.costs), 'reserve')} to ±10%."
        )
    return [*said, *(f"{each}." for each in unread_sentence(result.own_phases))]


def _warnings(result: Result, scenario: Scenario) -> list[str]:
    said = [*text.exclusion_sentences(result), *verdict.regret_sentences(result)]
    if result.flown:
        said += _of_the_flight(result.flown.fair)
    if isinstance(result, Roll):
        said += roll_text.overrun_sentences(result)
    elif result.program:
        said += program_text.rate_sentences(result.program)
    said += program_text.substitution_sentences(result)
    if not scenario.background:
        return [*said, sky_text.EMPTY_SKY]
    is_thin = result.settings.get("fixed_cost", 0) < THIN * result.baseline.system_cost
    return [*said, sky_text.THIN_SKY] if is_thin and scenario.cost.metric == "encounters" else said


def _of_the_flight(flown: Flown) -> list[str]:
    if flown.losses_of_separation is None:
        return [verdict.flown_sentence(flown)]
    if flown.spiky:
        return verdict.warnings(flown)
    negotiating, said = flown.seated or Change(), []
    if negotiating.interval and negotiating.interval[0] < 0 < negotiating.interval[1]:
        said.append(verdict.NO_GAIN)
    risen = [name for name, own in flown.centres.items() if _rise_matters(own, flown)]
    if risen:
        said.append(f"Workload rises as flown: {verdict.rises(flown, risen)}.")
    return said


def _rise_matters(own: Change, flown: Flown) -> bool:
    """Whether it is material beside the negotiating centres' change, or to a busy centre itself."""
    is_busy = (own.filed or 0) > verdict.MINOR * (flown.filed or 0)
    sizes = abs(_rise(flown.seated or Change())), *([own.filed or 0] if is_busy else [])
    return own.surely_rises and _rise(own) > MATERIAL * min(sizes)


def _rise(own: Change) -> float:
    return (own.agreed or 0) - (own.filed or 0)
