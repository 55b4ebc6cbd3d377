"""What a runtime is given. Each runtime offers one function, `negotiate(plan, watch)`."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from agents.decoys import among_decoys
from agents.search import Search, SearchName, search
from agents.secrets import AirlineSecrets, Secrets
from agents.strategy import HONEST, Strategy
from broadcast.mechanism import Brief, Mechanism
from broadcast.messages import RESERVE_RANGE, Terms
from ctop_data.concerns.places import Places
from ctop_data.concerns.told import NO_CONCERNS
from ctop_data.cost.model import CostModel
from deploy.airlines import CostSource, costs_of, drawn_reserve
from deploy.concerns import ConcernSource, concerns_of
from deploy.reserves import ReserveSource, centre_key, read_reserve, read_secrets
from regulator.policies import Policy
from regulator.record import Record

DEFAULT_TIMEOUT_S = 600.0


@dataclass(frozen=True)
class PartyPlan:
    """The part of a plan that one party is given."""

    name: str
    search: SearchName | Search
    seed: int
    blind_subject: str = field(default="", kw_only=True)

    def brief(self) -> Brief:
        find = partial(search, self.search)
        return Brief(self.name, self.seed, find, blind_subject=self.blind_subject)


@dataclass(frozen=True)
class CentrePlan(PartyPlan):
    terms: Terms
    reserve: ReserveSource = field(repr=False)
    key: bytes | None = field(repr=False)
    strategy: Strategy = field(repr=False)
    concerns: ConcernSource = field(default=NO_CONCERNS, repr=False)
    places: Places | None = field(default=None, repr=False)  # if the terms have decoys
    is_written: bool = False  # whether a person wrote the concerns, which may then lie anywhere
    day: int = 0  # for studies: the scenario is taken to be so many days after its own date

    @property
    def lacks_key(self) -> bool:
        return self.terms.needs_keys and not self.key

    def secrets(self) -> Secrets:
        secrets = read_secrets(self.name, self.reserve, self.terms, self.key)
        concerns = concerns_of(self.name, self.concerns)
        if self.terms.decoys:
            assert self.places
            draw = self.terms.decoys, secrets.key, self.is_written, self.day
            concerns = among_decoys(self.name, concerns, self.places, *draw)
        return replace(secrets, concerns=concerns)

    def brief(self) -> Brief:
        """Read the centre's secrets, in the calling process."""
        # Its own copy, as on another machine, so that no two centres can talk through it.
        strategy = self.strategy if type(self.strategy) is Strategy else deepcopy(self.strategy)
        return super().brief()._replace(secrets=self.secrets(), strategy=strategy)


@dataclass(frozen=True)
class AirlinePlan(PartyPlan):
    reserve: ReserveSource = field(repr=False)
    paid: float  # in the earlier negotiations of a roll
    costs: CostSource = field(repr=False)
    strategy: Strategy = field(repr=False)

    def secrets(self) -> AirlineSecrets:
        reserve = read_reserve(self.name, self.reserve) - self.paid
        return AirlineSecrets(reserve, costs_of(self.name, self.costs))

    def brief(self) -> Brief:
        """Read the airline's secrets, in the calling process."""
        return super().brief()._replace(secrets=self.secrets(), strategy=deepcopy(self.strategy))


@dataclass(frozen=True)
class Plan:
    terms: Terms
    model: CostModel
    mechanism: Mechanism
    reserves: Mapping[str, ReserveSource] = field(repr=False)
    search: SearchName | Search = "strong"
    seed: int = 0
    key: bytes | None = field(default=None, repr=False)  # by default, the machine's own
    transcript: Path | None = None  # continued, if it exists
    timeout_s: float = DEFAULT_TIMEOUT_S
    policy: Policy | None = None  # a user's own
    strategies: Mapping[str, Strategy] = field(default_factory=dict, repr=False)
    on_default: Callable[[str], None] = lambda _: None  # hears of each party that cannot pay
    concerns: Mapping[str, ConcernSource] = field(default_factory=dict, repr=False)
    places: Mapping[str, Places] = field(default_factory=dict, repr=False)  # for decoys
    is_written: bool = False  # these two are as in `CentrePlan`
    day: int = 0
    delay_costs: Mapping[str, CostSource] = field(default_factory=dict, repr=False)
    blind_subject: str = ""  # as in `Brief`

    @property
    def parties(self) -> list[str]:
        return [*self.mechanism.officials, *self.terms.holders]

    def record(self) -> Record:
        return Record(self.terms, self.model, self.mechanism, self.policy)

    def for_party(self, name: str) -> PartyPlan:
        if name in self.terms.carriers:
            return self.for_airline(name)
        if name in self.terms.centres:
            return self.for_centre(name)
        return PartyPlan(name, self.search, self.seed, blind_subject=self.blind_subject)

    def for_centre(self, name: str) -> CentrePlan:
        key = self.key and centre_key(name, self.key)
        own = self.terms, self.reserves[name], key, self.strategies.get(name, HONEST)
        concerns = self.concerns.get(name, NO_CONCERNS), self.places.get(name), self.is_written
        return CentrePlan(name, self.search, self.seed, *own, *concerns, self.day)

    def for_airline(self, name: str) -> AirlinePlan:
        """An airline that is given no reserve has one that is drawn from the seed."""
        terms, strategy = self.terms, self.strategies.get(name, HONEST)
        drawn = drawn_reserve(name, self.seed, terms.reserve_range or RESERVE_RANGE)
        paid = terms.carriers_paid[terms.carriers.index(name)] if terms.carriers_paid else 0.0
        own = self.reserves.get(name, drawn), paid, self.delay_costs[name], strategy
        return AirlinePlan(name, self.search, self.seed, *own)

    def own_code(self) -> list[object]:
        return [self.search, self.policy, *self.strategies.values(), *self.mechanism.classes]

    def may_default(self, record: Record, name: str) -> bool:
        """Whether a party may owe more than it has. Under oversight, an honest one never does."""
        if name not in self.terms.holders:
            return False
        is_doubtful = name in self.strategies or any(each.is_checked for each in record.referees)
        return is_doubtful and record.owed_by(name) > 0


Watcher = Callable[[Record], None]  # called as the record grows
Negotiate = Callable[[Plan, Watcher], Record]
