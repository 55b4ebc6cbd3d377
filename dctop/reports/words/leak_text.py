"""What a run has given away, in words and in a table. No estimate of a secret is shown."""

from ctop_data.errors import counted, some
from dctop.mechanisms.built_in import OVERSEEN_PHASES
from dctop.mechanisms.declarations import Declaring
from dctop.mechanisms.taxes import Taxing
from dctop.privacy.audits import unread_sentence
from dctop.privacy.overheard import Overheard
from dctop.reports.words.text import TextTable
from dctop.runs.result import Result

_TOLD = {
    Declaring.name: "The planner was sent every centre's concerns in full, and must be trusted.",
    Taxing.name: "The planner was sent every centre's concerns in full, and must be trusted. The "
    "regulator was told whether each centre could pay.",
    **dict.fromkeys(
        OVERSEEN_PHASES,
        "The regulator was told whether each centre could pay and, unless the "
        "run had binary reports, by how much it fell short.",
    ),
}


def sentences(result: Result, heard: Overheard) -> list[str]:
    """Say what an observer of the public messages has learnt."""
    said, guesses = [], heard.guesses or {}
    if heard.concerns:
        said.append(
            f"From the public messages it guesses at {counted(sum(guesses.values()), 'concern')}, "
            f"and finds the place and time of {sum(heard.found.values())} of the "
            f"{sum(heard.concerns.values()):,} that the centres have."
        )
    elif heard.guesses is not None:
        suspects = some((name for name in guesses if guesses[name]), 8) or "no centre"
        said.append(f"From the public messages it suspects concerns in {suspects}.")
    if _has_bids(result):
        every = counted(len(result.costs), "reserve")
        said.append(f"It can work out {len(heard.pinned)} of {every} to within 10%.")
    return [*said, *(f"{each}." for each in unread_sentence(result.own_phases))]


def told_sentences(result: Result) -> list[str]:
    """Say who was told what in private."""
    return [*dict.fromkeys(_TOLD[now.phase] for now in result.summary if now.phase in _TOLD)]


def table(result: Result, heard: Overheard) -> TextTable:
    """Make a row for each centre. What is not known is left empty."""
    rows = [
        [
            name,
            ("yes" if name in heard.pinned else "no") if _has_bids(result) else "",
            "" if heard.guesses is None else str(heard.guesses.get(name, 0)),
            *(str(n.get(name, 0)) if heard.concerns else "" for n in (heard.concerns, heard.found)),
        ]
        for name in result.costs
    ]
    headings = "Reserve known to 10%", "Concerns guessed", "Concerns it has", "Concerns found"
    return TextTable(["Centre", *headings], rows, labels=1)


def _has_bids(result: Result) -> bool:
    return bool(result.history or result.amendment_rounds)
