"""Keep time for a run on Ray, in the driver. The parties have no clock."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from broadcast.messages import REGULATOR
from ctop_data.errors import RunError, some
from deploy.plan import Plan
from regulator.record import Record

START_S = 60  # actors take a while to start, and that is nobody's silence
PATIENCE_S = 30  # under guard, with a centre that lags behind the others
LAG = 3  # or so many times what the others took, if that is longer
GIVING_UP_S = 10  # for the regulator to publish an exclusion


class Clock:
    """Ends a run that has gone silent.

    Under guard it tells the regulator whom to give up on instead, as long as some other centre is
    speaking.
    """

    def __init__(
        self,
        ray: Any,
        plan: Plan,
        parties: Mapping[str, Any],
        starts: list[Any],
        record: Record,
        number: int,
    ) -> None:
        self._number = number
        self._ray, self._plan, self._parties, self._record = ray, plan, parties, record
        self._regulator = parties[REGULATOR]
        self._starting = starts
        self._lost: set[str] = set()
        self._heard_at = self._asked_at = time.monotonic()

    def hear(self, sender: str) -> None:
        self._heard_at = time.monotonic()
        self._asked_at = self._heard_at if sender == REGULATOR else self._asked_at

    @contextmanager
    def bearing_the_loss_of(self, name: str) -> Iterator[None]:
        """Go on if Ray loses this party inside, provided that a guard can exclude it."""
        try:
            yield
        except self._ray.exceptions.RayActorError:
            self._lost.add(name)
            centres = self._plan.terms.centres
            if name not in centres or not self._plan.terms.guarded or self._lost >= {*centres}:
                raise

    def check(self) -> None:
        ray, plan, record = self._ray, self._plan, self._record
        if self._starting:
            started, self._starting = ray.wait(
                self._starting, num_returns=len(self._starting), timeout=0
            )
            self._heard_at = time.monotonic() if started else self._heard_at
        if lost := self._lost - record.exclusions.keys():
            self._regulator.give_up_on.remote(self._number, [*lost])
        quiet_s = time.monotonic() - self._heard_at
        allowed_s = max(plan.timeout_s, START_S) if self._starting else plan.timeout_s
        patience_s = max(
            START_S if self._starting else PATIENCE_S, LAG * (self._heard_at - self._asked_at)
        )
        if quiet_s <= (min(allowed_s, patience_s) if plan.terms.guarded else allowed_s):
            return
        silent = self._silent()
        present = len(plan.terms.centres) - len(record.exclusions)
        if plan.terms.guarded and 0 < len(silent) < present:
            self._regulator.give_up_on.remote(self._number, silent)
            allowed_s += GIVING_UP_S
        if quiet_s > allowed_s:
            who = some(silent, 20) or f"the {some(record.awaited())} or the bus"
            raise RunError(f"{who} stayed silent for {allowed_s:g} s")

    def _silent(self) -> list[str]:
        """Those whose message is overdue: a sealed one, if any party still waits for that."""
        turns, holders = self._record.turns, self._plan.terms.holders
        waiting = {turn.to for turn in turns if turn.to}
        asked = [self._parties[name].missing.remote(self._number) for name in sorted(waiting)]
        ready, _ = self._ray.wait(asked, num_returns=len(asked), timeout=5)
        missing = [name for names in self._ray.get(ready) for name in names]
        return missing or [name for name in self._record.awaited() if name in holders]
