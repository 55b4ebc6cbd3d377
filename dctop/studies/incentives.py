"""Who gains by lying: each draw is negotiated honestly, and then with each strategy.

A centre's loss is its own cost of the agreed bundle, with any concerns, plus its expenditure at its
true valuation. A gain is the honest loss less the liar's, on the same draw.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from agents.planning import told_planner
from agents.strategy import Strategy
from broadcast.messages import CENTRE
from dctop.studies.cells import Searches, Trial
from dctop.studies.head import StudyHead
from dctop.studies.lie_search import FoundLie
from dctop.studies.study import Study

SEARCHED = "searched"  # the lie that a search has found
LEARNED = "learned"  # and the one that has been learned


@dataclass(frozen=True)
class IncentivesStudy(Study[StudyHead]):
    """It has a cell for each policy."""

    strategies: dict[str, Strategy]
    found: Mapping[str, FoundLie] = field(default_factory=dict)  # by policy
    text_columns: ClassVar = "policy", "strategy", "liars"

    @classmethod
    def columns_of(cls, head: StudyHead) -> tuple[str, ...]:
        return (
            *("trial", "seed", "kappa", *cls.text_columns),
            *("settled", "rounds", "excluded", "unpaid", "honest_loss", "gain", "others_harm"),
            *("system_cost", "honest_cost", "c_ctop_cost"),
        )

    @property
    def groups(self) -> dict[str, int]:
        """The sizes of the groups that lie. Two collude only where that leaves somebody out."""
        count = len(self.head.centres)
        return {"one": 1, **({"two": 2} if count > 2 else {}), "all": count}

    @property
    def rows_per_trial(self) -> int:
        strategies = len(self.strategies) + bool(self.head.training) + bool(self.head.learning)
        return len(self.cells) * strategies * len(self.groups)

    @property
    def trials_per_batch(self) -> int:
        return 1

    @property
    def own_code(self) -> list[object]:
        return [*super().own_code, *self.strategies.values()]

    def rows(self, trial: int) -> Iterator[list[object]]:
        searches = Searches()
        trials = {policy: self.trial(policy, trial, searches) for policy in self.cells}
        first = next(iter(trials.values()))
        draw, central = first.draw, first.blind
        if first.cell.concerns:
            central = told_planner(first.true, [central], draw.seed)
        c_ctop = math.fsum(first.true.price(central))
        for policy, own in trials.items():
            for row in self._rows(own, policy):
                yield [trial, draw.seed, draw.kappa, policy, *row, c_ctop]

    def _rows(self, trial: Trial, policy: str) -> Iterator[list[object]]:
        centres, honest = self.head.centres, trial.honest
        tried = {**self.strategies}
        if self.head.training:
            tried[SEARCHED] = self.found[policy].lie
        if self.head.learning:
            tried[LEARNED] = self.found[policy].learned[CENTRE].liar
        for name, strategy in tried.items():
            for group, count in self.groups.items():
                liars = trial.liars(count)
                lied = trial.lied(strategy, liars, in_league=group == "two")
                harm = -trial.gain(lied, [centre for centre in centres if centre not in liars])
                yield [
                    *(name, group, int(lied.settled), lied.rounds, lied.excluded, lied.unpaid),
                    math.fsum(honest.losses[centres.index(liar)] for liar in liars),
                    *(trial.gain(lied, liars), harm + 0.0),  # no −0
                    *(lied.system_cost, honest.system_cost),
                ]
