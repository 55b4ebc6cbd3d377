"""The airlines in a run: whether they can take part, what they pay, and what delays cost them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from broadcast.messages import CENTRE, TYPICAL_RESERVE, SwapsName
from ctop_data.cost.model import CostModel
from ctop_data.cost.scratch import moves_between
from ctop_data.errors import InputError, quoted
from ctop_data.program.delay_costs import DelayCosts
from ctop_data.scenario import Scenario
from dctop.mechanisms.swaps import Swapping
from dctop.runs.own_code import OwnCode
from regulator.record import Record

MOST_AIRLINES = 500


@dataclass(frozen=True)
class AirlineSwaps:
    """What an airline has done in the swaps. All of it is public.

    Its payment is given in trading units, in cost at a reserve of 10, and in the weighted minutes
    that it is worth to the airline.
    """

    flights_changed: int = 0
    expenditure: float = 0.0
    paid_in_cost: float = 0.0
    paid_min: float = 0.0


@dataclass(frozen=True)
class AirlineCosts:
    """An airline's weighted minutes, which take its private costs to work out.

    The baseline is the FAA's rule, after which every airline substitutes by those same costs.
    """

    weighted_min: float
    baseline_min: float
    before_swaps_min: float | None
    paid_min: float

    @property
    def loss_min(self) -> float:
        """How much worse off it is than under the baseline, with its payments."""
        return self.weighted_min + self.paid_min - self.baseline_min


def check_airlines(
    swaps: SwapsName | None, costs: object, scenario: Scenario | None, own: OwnCode
) -> None:
    """Refuse swaps or costs of delay where no airline could have them."""
    names = [*scenario.fleets.plain] if scenario else []
    if not swaps and (idle := own.strategies.keys() & names):
        raise InputError(f"{min(idle)} has a strategy, and makes no swaps", "give --airlines")
    if not swaps and costs is None:
        return
    if not (scenario and scenario.program):
        problem = "only a program has slots and delays for airlines"
        raise InputError(problem, "add a [program] to the scenario, or try tiny-2008")
    if not 0 < len(names) <= MOST_AIRLINES:
        fix = "add the column airline to the option table, or name flights like AAL12"
        raise InputError(f"it takes 1 to {MOST_AIRLINES} airlines, and there are {len(names)}", fix)
    roles = {CENTRE, "regulator", "planner", *(own.mechanism.officials if own.mechanism else ())}
    for name in sorted({*scenario.centres, *roles}.intersection(names)) if swaps else ():
        raise InputError(f"the airline {quoted(name)} has another party's name", "rename it")
    if swaps == "priced" and not scenario.cost.rtc_weight:
        raise InputError("a minute is worth nothing against a price", "give --rtc-weight above 0")


def carriers_in(model: CostModel) -> tuple[str, ...]:
    """The names of the airlines, in the order of their turns."""
    return tuple(sorted({*vars(model)["rationing"].program.airlines} - {""}))


def swapping_in(record: Record) -> Swapping | None:
    return next((each for each in record.referees if isinstance(each, Swapping)), None)


def swaps_of(record: Record) -> dict[str, AirlineSwaps]:
    """Each airline's swaps in one negotiation."""
    if not (referee := swapping_in(record)):
        return dict.fromkeys(record.terms.carriers, AirlineSwaps())
    terms, model = record.terms, referee.model
    moves = moves_between(referee.agreed, referee.plan, model.flights)
    changed = Counter(referee.rationing.program.airlines[move.flight] for move in moves)
    return {
        name: AirlineSwaps(
            changed[name],
            units,
            units / (terms.kappa * TYPICAL_RESERVE),
            units and units / (terms.kappa * terms.public_reserve * model.minute_cost),
        )
        for name in terms.carriers
        for units in [float(record.owed_by(name))]
    }


def summed(swaps: Iterable[AirlineSwaps]) -> AirlineSwaps:
    return AirlineSwaps(*map(sum, zip(*(vars(each).values() for each in swaps), strict=True)))


def costs_of_airlines(
    scenario: Scenario,
    costs: Mapping[str, DelayCosts],
    plans: tuple[bytes, bytes, bytes | None],
    swaps: Mapping[str, AirlineSwaps],
) -> dict[str, AirlineCosts]:
    """Each airline's costs of the plan that flies, the baseline, and any plan before swaps."""
    rationing, (plan, baseline, agreed) = scenario.required_rationing(), plans
    return {
        name: AirlineCosts(
            own.total(rationing, plan),
            own.total(rationing, baseline),
            own.total(rationing, agreed) if agreed else None,
            swaps.get(name, AirlineSwaps()).paid_min,
        )
        for name, own in costs.items()
    }
