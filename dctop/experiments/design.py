"""Read an experiment's file, or the same as a dict, and check each value before any work."""

import math
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from broadcast.mechanism import Mechanism
from ctop_data.errors import Findings, InputError, printable, quoted, some, suggestion
from ctop_data.files import raw
from ctop_data.files.program_keys import tidy
from dctop import checks, keywords
from dctop.experiments.attacks import Attack
from dctop.experiments.measures import (
    MEASURES,
    OF_A_VIEW,
    OF_ATTACKS,
    OF_LEARNERS,
    OF_LIES,
    OF_SEARCHED_LIES,
    USUAL_MEASURES,
)
from dctop.experiments.values import SETTINGS, checked_value, label_for, listed_values, unquoted
from dctop.notes import tell
from dctop.studies.learning import USUAL_LEARNING
from dctop.studies.lie_search import FIRST_DRAW

MOST_CELLS, MOST_RUNS = 1000, 1_000_000
OWN_COLUMNS = "trial", "seed", "status", "runs", "failed", "setting", "value", "against", "pairs"
_KEYS = "name", "seeds", "measures", "vary", "by", "training", "generations", "learning"

Axis = dict[str, dict[str, Any]]  # by the label of each of its values: the settings that it makes


@dataclass(frozen=True)
class Design:
    """An experiment whose values have each been checked. Its cells are the product of its axes."""

    name: str
    axes: dict[str, Axis]
    seeds: Sequence[int]  # a range if they were counted, in which case more may be added later
    measures: list[str]
    by: list[str]  # the axes that the summary keeps apart
    training: int
    generations: int
    learning: int

    @property
    def varied(self) -> list[str]:
        return [name for name, axis in self.axes.items() if len(axis) > 1]

    def with_mechanisms(self, more: Sequence[object]) -> "Design":
        """The same, with more values on the axis `mechanism`."""
        had = self.axes.get("mechanism", {})
        if not more:
            return self
        if not had and any("mechanism" in own for a in self.axes.values() for own in a.values()):
            raise InputError("the mechanism is set under another name", "add yours there")
        axis = _labelled("mechanism", [*had.items(), *_axis("mechanism", [*more], None).items()])
        return replace(self, axes=_in_order(self.axes | {"mechanism": axis})).within_limits()

    def with_learning(self, generations: int) -> "Design":
        """The same, with a learned liar's gain among its measures."""
        more = [] if OF_LEARNERS.keys() & self.measures else ["learned_gain"]
        return replace(self, learning=generations, measures=[*self.measures, *more])

    def within_limits(self) -> "Design":
        cells, fix = math.prod(map(len, self.axes.values())), "split it into smaller experiments"
        if cells > MOST_CELLS:
            raise InputError(f"it has {cells:,} combinations, and the most is {MOST_CELLS:,}", fix)
        if (runs := cells * len(self.seeds)) > MOST_RUNS:
            raise InputError(f"it has {runs:,} runs, and the most is {MOST_RUNS:,}", fix)
        return self


def read_design(file: Path) -> Design:
    findings = Findings()
    try:
        written = tomllib.loads(text := raw.read_text(file, findings))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        fix = 'write each line as key = "value" or key = [1, 2], with straight quotes'
        raise InputError(f"it is not valid TOML: {error}", fix, file) from None
    tell(findings.notes)
    if not written:
        raise InputError("it is empty", 'list some settings, as policy = ["paper", "shared"]', file)
    try:
        return design_of({"name": file.stem} | tidy(written, _fault), file)
    except InputError as error:
        if error.file:
            raise
        key = re.escape(error.column or "?").replace("_", "[-_]")
        found = re.search(rf"(?im)^[^#\n]*?(?<![\w-]){key}\b[\"']?[ \t]*[=\].]", text)
        row = found and text.count("\n", 0, found.end()) + 1
        raise InputError(error.problem, error.mend, file, row) from None


def design_of(written: Mapping[str, Any], file: Path | None = None) -> Design:
    """Check an experiment. An error has its key as its `column`. Paths are from beside `file`."""
    axes: dict[str, Axis] = {}
    for key, value in written.items():
        with _about(key):
            if key == "vary":
                axes |= _named_axes(value, written, file)
            elif key not in _KEYS:
                axes[key] = _axis(key, value, file)
    setters = Counter(
        k for axis in axes.values() for k in {k for own in axis.values() for k in own}
    )
    for key in (key for key, count in setters.items() if count > 1):
        raise _fault(key, f"{key} is set in two places", "keep one")
    with _about("seeds"):
        seeds = checked_seeds(unquoted(written.get("seeds", 10)))
    with _about("measures"):
        measures = _chosen("measures", written.get("measures", USUAL_MEASURES), MEASURES)
    with _about("by"):
        by = _chosen("by", written["by"], axes) if "by" in written else []
    effort = []
    learning = USUAL_LEARNING if OF_LEARNERS.keys() & measures else 0
    for key, usual, least, read_by in (
        ("training", 6, 1, OF_LIES),
        ("generations", 2, 0, OF_SEARCHED_LIES),
        ("learning", learning, min(learning, 1), {*OF_LEARNERS}),
    ):
        with _about(key):
            effort.append(checks.whole(key, unquoted(written.get(key, usual)), least, 1000))
        if key in written and read_by.isdisjoint(measures):
            unmeasured = "learned_gain" if key == "learning" else "lie_gain"
            tell([f"{key} sets the search for a lie, but {unmeasured} is not among the measures"])
    for key in setters.keys() & Attack._fields:
        read_by = {"view": OF_A_VIEW, "evidence": {"precision", "recall"}}.get(key, OF_ATTACKS)
        if read_by.isdisjoint(measures):
            raise _fault(key, f"no measure uses {key}", f"add one of {some(sorted(read_by), 8)}")
    name = printable(str(written.get("name", "experiment")))
    return Design(name, _in_order(axes), seeds, measures, by, *effort).within_limits()


def _in_order(axes: dict[str, Axis]) -> dict[str, Axis]:
    """Put those cells next to each other that share a scenario's searches, or a whole run."""

    def rank(name: str) -> int:
        keys = {key for own in axes[name].values() for key in own}
        return 0 if "scenario" in keys else 2 if keys and keys <= {*Attack._fields} else 1

    return {name: axes[name] for name in sorted(axes, key=rank)}


def checked_seeds(given: Any) -> Sequence[int]:
    if not isinstance(given, Sequence) or isinstance(given, str):
        return range(checks.whole("seeds", given))
    if len(given) > MOST_RUNS:
        raise InputError(f"it has more than {MOST_RUNS:,} seeds", "take fewer")
    seeds = [checks.whole("a seed", unquoted(seed), 0, FIRST_DRAW - 1) for seed in given]
    return [*_labelled("seeds", [(seed, seed) for seed in seeds])]


def _axis(key: str, given: Any, file: Path | None) -> Axis:
    if key not in SETTINGS:
        raise InputError(f"the key {quoted(str(key))} is unknown", _fix_for(str(key)))
    if len(values := listed_values(key, given)) > MOST_CELLS:
        raise InputError(f"{key} has more than {MOST_CELLS:,} values", "take fewer")
    checked = [checked_value(key, value, file) for value in values]
    labels = [
        own.name if isinstance(own, Mechanism) else label_for(key, value, nth)
        for nth, (value, own) in enumerate(zip(values, checked, strict=True), 1)
    ]
    return _labelled(key, [(label, {key: own}) for label, own in zip(labels, checked, strict=True)])


def _named_axes(vary: Any, written: Mapping[str, Any], file: Path | None) -> dict[str, Axis]:
    """The axes under [vary], each of whose values has a label and makes any settings."""
    form = 'write [vary.rules], and under it lines like paper = { policy = "paper" }'
    axes: dict[str, Axis] = {}
    for name, values in _table("vary", vary, form).items():
        taken = *OWN_COLUMNS, *written, *(each.column for each in MEASURES.values())
        if not str(name).isidentifier() or name in taken or name.endswith(("_low", "_high")):
            raise _fault(name, f"an axis cannot be named {quoted(str(name))}", "take another word")
        labelled = []
        for label, settings in _table(name, values, form).items():
            own: dict[str, Any] = {}
            for key, value in tidy(_table(label, settings, form), _fault).items():
                with _about(key):
                    if len(axis := _axis(key, value, file)) > 1:
                        raise InputError(f"{key} has several values under one label", "give one")
                own |= next(iter(axis.values()))
            labelled.append((printable(str(label)).strip() or "none", own))
        with _about(name):
            axes[name] = _labelled(name, labelled)
    return axes


def _table(key: str, given: Any, form: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise _fault(key, f"{key} is no table", form)
    return {**given}


def _chosen(key: str, given: Any, known: Mapping[str, object]) -> list[str]:
    listed = checks.names(given) if isinstance(given, str | list | tuple) else [given]
    words = (str(word).replace("-", "_").removesuffix("_pct") for word in listed)
    chosen = [w if w in known else checks.choice(f"one of {key}", w, known) for w in words]
    return [*_labelled(key, [(word, word) for word in chosen])]


def _labelled(key: str, pairs: Sequence[tuple[Any, Any]]) -> dict[Any, Any]:
    if not pairs:
        raise InputError(f"{key} is an empty list", "give a value, or leave the key out")
    for label, count in Counter(label for label, _ in pairs).items():
        if count > 1:
            raise InputError(f"{key} lists {quoted(str(label))} twice", "give each once")
    return dict(pairs)


def _fix_for(key: str) -> str:
    if key in keywords.EXPERIMENT or key == "out":
        return f"give it to the command, as --{key}"
    if key in ("seed", "trials"):
        return "write seeds = 10, or list them"
    return suggestion(key, [*SETTINGS, *_KEYS], f"choose from {some([*_KEYS, *SETTINGS], 50)}")


def _fault(key: str, problem: str, fix: str) -> InputError:
    return InputError(problem, fix, column=str(key))


@contextmanager
def _about(key: str) -> Iterator[None]:
    """Mark an error from inside as this key's, unless it has a place already."""
    try:
        yield
    except InputError as error:
        raise (
            error if error.file or error.column else _fault(key, error.problem, error.mend)
        ) from None
