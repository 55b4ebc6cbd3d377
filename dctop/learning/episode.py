"""One negotiation in which some parties choose among numbered actions. It needs no PettingZoo.

Invariant: an observation and a mask follow from the public record and that party's own secrets.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.lies import FOR_AIRLINES, STRATEGIES
from agents.strategy import HONEST, Strategy
from broadcast.mechanism import Turn
from broadcast.messages import Message
from ctop_data.concerns.told import told
from ctop_data.cost.model import CostModel
from dctop.studies.cells import Trial
from deploy.inline import Stepper

MOST_LISTED = 16  # legal messages that have an action of their own
MOST_SEEN = 10.0  # an observation's figures are kept within this, either way
FIGURES = "round", "reserve", "paid", "own cost", "private cost"


class Episode:
    """The first actions each stand for one of the `moves`, and the rest for a legal message.

    `turn` is the one in which a learner must act, or None once the negotiation is over.
    """

    def __init__(
        self, trial: Trial, learners: Sequence[str], moves: Mapping[str, Strategy]
    ) -> None:
        self._trial, self._learners, self._moves = trial, learners, [*moves.values()]
        self._stepper = Stepper(plan := trial.plan)
        self.record, self._is_honest = self._stepper.record, True
        self._secrets: dict[str, Any] = {n: plan.for_party(n).brief().secrets for n in learners}
        self._for_airlines = [name in FOR_AIRLINES or name not in STRATEGIES for name in moves]
        self._models: dict[str, CostModel] = {}
        self._seen: tuple[object, NDArray[np.float32]] = None, np.zeros(0, np.float32)
        self._own_move: Message | None = None  # in the learner's turn, once it is asked for
        self._is_complete = False  # whether the mechanism lists all that is legal in that turn
        self._advance()

    def act(self, action: int) -> None:
        """Take an action that the mask allows, and go on until a learner must act again."""
        turn = self.turn
        assert turn
        if action >= len(self._moves):
            self._stepper.force(turn, self._listed[action - len(self._moves)])
            self._is_honest = False
        else:
            self._is_honest &= self._moves[action] is HONEST
            if not self._is_honest:
                self._stepper.adopt(turn.party, self._moves[action])
            self._stepper.step(turn)
        self._advance()

    def mask(self, party: str) -> NDArray[np.int8]:
        mask, count = np.zeros(len(self._moves) + MOST_LISTED, np.int8), len(self._moves)
        if self.turn and self.turn.party == party:
            mask[:count] = party in self.record.terms.centres or self._for_airlines
            mask[count : count + len(self._listed)] = 1
        return mask

    def observation(self, party: str) -> NDArray[np.float32]:
        """The `FIGURES`, each centre's cost, the kind of message that is due, and two rows of 16.

        Those have the party's own move among the legal messages, and its costs of a round's pool.
        """
        record, turn = self.record, self.turn if self.turn and self.turn.party == party else None
        referee = record.referees[-1]
        if (key := (party, record.number, referee.plan)) != self._seen[0]:
            self._seen = key, self._standing(party)
        seen = self._seen[1].copy()
        own, pool = len(seen) - 2 * MOST_LISTED, len(seen) - MOST_LISTED
        if turn:
            seen[own - len(record.mechanism.kinds) + record.mechanism.kinds.index(turn.kind)] = 1
        if turn and self._is_complete:
            self._own_move = self._own_move or self._stepper.own_move(turn)
            seen[own : own + len(self._listed)] = [each == self._own_move for each in self._listed]
        for now in record.rounds[-1:] if record.stage in ("auction", "poll") else ():
            costs = [self._share(party, bundle) for bundle in now.pool[:MOST_LISTED]]
            seen[pool : pool + len(costs)] = costs
        return seen

    def losses(self) -> tuple[dict[str, float], dict[str, float]]:
        """Once it is over: each learner's true loss, and what that is if all of them are honest."""
        trial, holders = self._trial, self.record.terms.holders
        end = trial.end_of(self.record, 0)
        ends = end, end if self._is_honest else trial.honest
        ours, honest = ({n: e.losses[holders.index(n)] for n in self._learners} for e in ends)
        return ours, honest

    def _standing(self, party: str) -> NDArray[np.float32]:
        """An observation with those figures alone that last through a round."""
        record, referee = self.record, self.record.referees[-1]
        model, plan, reserve = record.model, referee.plan, self._secrets[party].reserve
        public, private, paid = model.price(plan), 0.0, vars(referee).get("paid", {}).get(party, 0)
        if party in record.terms.centres:
            at = record.terms.centres.index(party)
            last = (record.amendment_rounds or record.rounds)[-2:-1]
            paid = referee.paid_before[at] + sum(now.expenditure(at) for now in last)
            private = 1 - public[at] / own if (own := self._cost(party, plan)) else 0
        figures = (
            record.number / 10,
            reserve / 10,
            paid / reserve,
            self._share(party, plan),
            private,
        )
        shares = np.divide(public, sum(model.price(model.fallback)) / model.centres or 1)
        rest = [0] * (len(record.mechanism.kinds) + 2 * MOST_LISTED)
        return np.array([*figures, *shares, *rest], np.float32).clip(-MOST_SEEN, MOST_SEEN)

    def _share(self, party: str, plan: bytes) -> float:
        """A party's cost of a plan, as a share of its cost if there is no agreement."""
        share = self._cost(party, plan) / (self._cost(party, self.record.model.fallback) or 1)
        return min(max(share, -MOST_SEEN), MOST_SEEN)

    def _cost(self, party: str, plan: bytes) -> float:
        model, secrets = self.record.model, self._secrets[party]
        if party not in (centres := self.record.terms.centres):
            return float(secrets.costs.total(vars(model)["rationing"], plan))
        if party not in self._models:
            self._models[party] = told(model, {centres.index(party): secrets.concerns})
        return self._models[party].price(plan)[centres.index(party)]

    def _advance(self) -> None:
        """Let the others speak, and a learner too in a turn that leaves it no choice."""
        stepper = self._stepper
        self.turn: Turn | None = None
        self._own_move = None
        while self.record.turns:
            turn = None if stepper.interruption() else next(stepper.open_turns())
            legal = self.record.legal(turn) if turn and turn.party in self._learners else None
            if legal is not None and (legal.others or len(legal) > 1):
                self._listed: list[Message] = legal[:MOST_LISTED]
                self.turn, self._is_complete = turn, not legal.others
                return
            stepper.step()
