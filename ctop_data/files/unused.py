"""The rule of every reader: a column, a property or a key is either used, or named in a note.

So a list of synonyms is a courtesy. A gap in it costs a line of output, and no wrong result.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ctop_data.errors import Findings, InputError, nearest, quoted

LINE = 200  # characters for the names; past that, the least suspicious ones are only counted
SLIP = 0.78  # the likeness at which one name is taken for a misspelling of another


class Likeness(NamedTuple):
    """How to tell that a field which is not known might be one of ours.

    Some word of its name begins as `words` says, none begins as `unless` says, and `parse` takes
    one of its values.
    """

    words: str
    unless: str = ""
    parse: Callable[[str], object] = str

    def allows(self, name: str, values: Sequence[str]) -> bool:
        """Whether nothing speaks against it. Blank values show nothing either way."""
        if _has_word(self.unless, name):
            return False
        filled = [value for value in values if value.strip()]
        for value in filled:
            with suppress(InputError):
                self.parse(value)
                return True
        return not filled


def might_mean(
    name: str, values: Sequence[str], wanted: Iterable[str], alike: Mapping[str, Likeness]
) -> str | None:
    """Which of the `wanted` fields this one might be, by its name and by some of its values."""
    possible = [ours for ours in wanted if ours not in alike or alike[ours].allows(name, values)]
    by_words = (ours for ours in possible if ours in alike and _has_word(alike[ours].words, name))
    return nearest(words_of(name).replace(" ", "_"), possible, SLIP) or next(by_words, None)


def note_unused(
    file: Path | str,
    kind: str,
    names: Iterable[str],
    findings: Findings,
    advice: Mapping[str, str] | None = None,
    familiar: str = "",
) -> None:
    """Name in one line the fields that were not used, each with any advice on how it would be.

    Those with advice come first, and are always named. Those with a `familiar` word come last.
    """
    advice = advice or {}
    ranked = sorted(dict.fromkeys(names), key=lambda n: (n not in advice, _has_word(familiar, n)))
    shown: list[str] = []
    for name in ranked:
        room = LINE / 3 if _has_word(familiar, name) else LINE
        if shown and name not in advice and len(", ".join([*shown, name])) > room:
            break
        shown.append(f"{quoted(name)} ({advice[name]})" if name in advice else quoted(name))
    if ranked:
        more = f" and {len(ranked) - len(shown):,} more" if len(shown) < len(ranked) else ""
        findings.note(f"{file}: {kind} not used: {', '.join(shown)}{more}")


def words_of(name: str) -> str:
    """Makes "arrivalTime (UTC)" into "arrival time utc"."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", apart.casefold()))


def _has_word(beginnings: str, name: str) -> bool:
    return bool(beginnings and re.search(rf"\b(?:{beginnings})", words_of(name)))
