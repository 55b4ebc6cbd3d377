"""The terms of a negotiation, what every message has, and the messages of the built-in phases.

A sender numbers its public messages from 0, which makes publishing idempotent. No public message
has a field for a reserve, a valuation, a profit, a shortfall or a concern.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, dataclass_transform, get_type_hints

from msgspec import Meta, Struct

REGULATOR, CENTRE, AIRLINE = "regulator", "centre", "airline"  # roles; the first is a party too
BUNDLES, AMENDMENTS, SWAPS = "bundles", "amendments", "swaps"  # built-in phases
MOST_BUDGET = 20
MOST_DECOYS = 15
ALLOWANCE = 0.4
RESERVE_RANGE = 1.0, 20.0  # the paper's
TYPICAL_RESERVE = 10.0  # about its middle

Count = Annotated[int, Meta(ge=0, lt=2**32)]
Amount = Annotated[float, Meta(ge=0, le=1e300)]
Positive = Annotated[float, Meta(gt=0, le=1e300)]

PolicyName = Literal["paper", "shared", "adaptive", "guarded", "amend"]
Custom = Literal["custom"]  # a user's own code, which no message or file names
BidName = Literal["effective", "own"]
ReportsName = Literal["exact", "binary"]
SwapsName = Literal["free", "priced"]


class Revision(Struct, frozen=True, forbid_unknown_fields=True):
    """What a negotiation in a roll takes over from those before it."""

    number: Count
    carried: tuple[float, ...]  # by centre: its income and what it has received, less what it paid
    coordination_factor: tuple[Amount, ...]  # as the last one left it; empty in the first


class Terms(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True, omit_defaults=True):
    """The public rules of one negotiation."""

    centres: Annotated[tuple[str, ...], Meta(min_length=1)]
    scenario: str  # the digest of what is negotiated
    run: str  # ties a transcript to its run folder
    kappa: Positive
    policy: PolicyName | Custom
    bid: BidName
    unit: Positive
    gamma: Annotated[float, Meta(gt=0, lt=1)]
    epsilon: Positive
    max_rounds: Annotated[int, Meta(ge=1)]
    max_turns: Annotated[int, Meta(ge=1)]
    round_budget: Annotated[int, Meta(ge=1)]  # `adaptive` stops here if it has an agreement
    reports: ReportsName
    distortion: Annotated[float, Meta(ge=1, le=1e300)]
    target_cost: float | None = None
    common_reserve: Positive | None = None
    guarded: bool = False  # all are held to the common reserve, and a centre can be excluded
    reserve_range: tuple[Positive, Positive] | None = None
    privacy_budget: Annotated[float, Meta(gt=0, le=MOST_BUDGET)] | None = None  # ε, over that range
    revision: Revision | None = None
    fixed_cost: Amount = 0.0  # the background's own part of the system cost, which no plan changes
    private_costs: bool = False  # whether centres may have concerns
    decoys: Annotated[int, Meta(ge=0, le=MOST_DECOYS)] = 0  # that each of those is hidden among
    allowance: Amount = ALLOWANCE  # of an amendment's size: what it may pay for a private cost
    # These two are left out where the policy implies them, as in every transcript up to dctop 0.3.
    mechanism: str = ""
    phases: tuple[str, ...] = ()
    airlines: SwapsName | None = None  # how they may swap, once the mechanism has ended
    carriers: tuple[str, ...] = ()  # their names, if they may
    carriers_paid: tuple[float, ...] = ()  # in the earlier negotiations of a roll

    @property
    def holders(self) -> tuple[str, ...]:
        """The parties that have a reserve and other secrets."""
        return *self.centres, *self.carriers

    def role_of(self, party: str) -> str:
        return CENTRE if party in self.centres else AIRLINE if party in self.carriers else party

    @property
    def mechanism_name(self) -> str:
        return self.mechanism or ("amend" if self.policy == "amend" else BUNDLES)

    @property
    def phase_names(self) -> tuple[str, ...]:
        return self.phases or ((BUNDLES, AMENDMENTS) if self.policy == "amend" else (BUNDLES,))

    @property
    def bids_are_private(self) -> bool:
        """Whether bids on whole bundles include private costs, as they do if no phase follows."""
        return self.private_costs and self.phase_names[-1] == BUNDLES

    @property
    def public_reserve(self) -> float:
        """The reserve at which all can agree what a unit is worth in cost, namely 1/(κ × this).

        It is the common reserve if there is one. Otherwise it is 10, or the middle of a range of
        reserves that lies elsewhere. Under a privacy budget it shrinks as the stand-ins do.
        """
        low, high = self.reserve_range or (TYPICAL_RESERVE, TYPICAL_RESERVE)
        usual = TYPICAL_RESERVE if low <= TYPICAL_RESERVE <= high else (low + high) / 2
        return self.common_reserve or usual * (low / high if self.privacy_budget else 1)

    @property
    def carried(self) -> tuple[float, ...]:
        return self.revision.carried if self.revision else (0.0,) * len(self.centres)

    @property
    def needs_keys(self) -> bool:
        """Whether a centre draws anything in secret."""
        return self.distortion > 1 or self.privacy_budget is not None or self.decoys > 0


@dataclass_transform(frozen_default=True)
class _Frozen:
    """Makes each subclass a frozen dataclass.

    A user's messages are sent to Ray's workers as classes, which a msgspec struct cannot be. Their
    annotations are resolved at once, since a worker may lack the module that they refer to.
    """

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        cls.__annotations__ = {name: hints[name] for name in cls.__annotations__}
        dataclass(frozen=True)(cls)


class Message(_Frozen):
    """Something that a party says. Subclass it, and annotate the fields as in a dataclass.

    A field may be an int, float, bool, str, bytes, None or a `Literal`, or a tuple, dict or
    dataclass of those. Each message is checked against its annotations when it arrives. `sender`
    and `sequence` are filled in by `Turn.say`.

    Example:
        >>> class Ballot(Message):
        ...     choice: int
    """

    sender: str
    sequence: Count


class Opening(Message):
    terms: Terms


class RoundStart(Message):
    round: Count
    kappa: Positive
    coordination_factor: tuple[Amount, ...]


class Proposal(Message):
    round: Count
    bundle: bytes  # for each flight, the position of its option among its options


class Selection(Message):
    round: Count
    turn: Count  # counts the foregone turns too, which are not sent
    option: Count  # a position in the round's pool


class Indifference(Message):
    round: Count
    cycle: Count
    indifferent: bool


class Call(Message):
    """Starts a round of amendments to the outcome of the round that was `agreed` on."""

    round: Count
    kappa: Positive
    coordination_factor: tuple[Positive, ...]
    agreed: Count


class Amendments(Message):
    round: Count
    amendments: tuple[tuple[tuple[Count, Count, Count], ...], ...]  # of (flight, option, delay)


class Bids(Message):
    round: Count
    turn: Count
    answers: bytes  # a 0 or a 1 for each amendment whose auction is still open


class Verdict(Message):
    round: Count
    settled: bool
    final: bool
    # That the next phase begins. It is said only under a user's policy, which a reader may lack.
    hands_on: bool = False


class Exclusion(Message):
    """Bars a centre from proposing, bidding and reporting. Its cost keeps its weight."""

    round: Count
    centre: str
    reason: Literal["silent", "stalling"]


class Report(Message):
    """A centre's shortfall, sealed for the regulator alone. Its sequence number is the round."""

    short: bool
    multiple: Positive | None = None  # expenditure over reserve; given only if short


Kinds = tuple[type, ...]  # of Message
BUILT_IN_KINDS: Kinds = (
    *(Opening, RoundStart, Proposal, Selection, Indifference, Verdict, Exclusion, Report),
    *(Call, Amendments, Bids),
)
