"""The flown check: does a plan's gain hold when departures are off, as real ones are?"""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ctop_data.arrays import Floats, Ints
from ctop_data.errors import InputError
from ctop_data.flights.legs import RECORDED_MIN
from ctop_data.scenario import Scenario
from ctop_data.times import DAY_S

COARSEST_TRACK_S = 120
SPIKE = 10  # times the median draw
# Many flights average their own errors out, so they need fewer draws.
FLIGHTS_TO_FLY, FEWEST_DRAWS, MOST_DRAWS = 16_000, 4, 20

Against = Literal["filed", "faa-ctop", "faa-substituted"]


@dataclass(frozen=True, kw_only=True)
class Change:
    """One measure as flown, before and after, as means over the draws.

    `change` is agreed/filed − 1, with its 95% confidence `interval`. Those two are None if the
    filed flights cost nothing.
    """

    filed: float | None = None
    agreed: float | None = None
    change: float | None = None
    interval: tuple[float, float] | None = None

    @property
    def rises(self) -> bool:
        return (self.agreed or 0) > (self.filed or 0) * (1 + 1e-9) + 1e-9

    @property
    def surely_rises(self) -> bool:
        return self.rises and (self.interval is None or self.interval[0] > 0)


@dataclass(frozen=True, kw_only=True)
class Flown(Change):
    """The workload of the filed and the agreed bundle as flown, in all the airspace that is known.

    Under a program, the FAA's plan flies in place of the filed bundle, as `against` says.
    If `reason` says why they cannot be flown, there is no figure.
    """

    metric: str
    departure_error_min: float  # the standard deviation
    draws: int
    planned_change: float | None  # of the negotiating centres' workload
    seated: Change | None = None  # the negotiating centres together
    unseated: Change | None = None  # the others together, if any has traffic
    centres: dict[str, Change] = field(default_factory=dict, repr=False)
    seats: tuple[str, ...] = field(default=(), repr=False)
    losses_of_separation: Change | None = None
    spiky: bool = False  # a few draws make up most of the workload, so the interval may mislead
    reason: str | None = None
    against: Against = "filed"
    departure_errors: str = "normal"  # or "recorded"
    over_rate: Change | None = None  # entries beyond the capacity of their period
    over_rate_by_fca: dict[str, Change] = field(default_factory=dict, repr=False)
    background: int = 0  # flights; with none, the sky was otherwise empty
    overload: Change | None = None  # aircraft-minutes above capacity, in all sectors
    overload_seated: Change | None = None  # in those of the negotiating centres
    overload_by_sector: dict[str, Change] = field(default_factory=dict, repr=False)  # if any
    # The same check against the FAA's rule with substitutions, if the flights have airlines.
    substituted: "Flown | None" = field(default=None, repr=False)

    @property
    def fair(self) -> "Flown":
        """The check against the best baseline that there is."""
        return self.substituted or self

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return dict(json.loads(json.dumps(asdict(self))))  # which makes lists of the tuples


def why_not_flyable(scenario: Scenario) -> str | None:
    if (gap_s := scenario.trajectories.row_gap_s) <= COARSEST_TRACK_S:
        return None
    rows = f"{gap_s / 60:.3g} minutes apart" if gap_s < DAY_S else "one for each option"
    return (
        f"the tracks are too coarse to fly: their rows are {rows}, "
        f"and flying needs one every {COARSEST_TRACK_S // 60} minutes"
    )


def recorded_delays_min(scenario: Scenario | None) -> Floats:
    """How late the scenario's flights really left, as far as its tables say."""
    every = np.zeros(0) if not scenario or scenario.legs is None else scenario.legs[:, RECORDED_MIN]
    if not len(recorded := every[np.isfinite(every)]):
        fix = "give its flights the column dep_delay, or try northeast-2008"
        raise InputError("the scenario has no recorded departure delays", fix)
    return np.asarray(recorded)


def departure_errors_s(
    scenario: Scenario, error_min: float | Floats, draws: int, seed: int
) -> list[Floats]:
    """For each draw, the error of each flight and then of each background flight.

    `error_min` is the standard deviation of normal errors, or else the errors to draw among.
    """
    randoms = (np.random.default_rng([seed, number]) for number in range(draws))
    if isinstance(error_min, np.ndarray):
        return [random.choice(60 * error_min, scenario.all_flights) for random in randoms]
    return [random.normal(0, 60 * error_min, scenario.all_flights) for random in randoms]


def lateness_s(scenario: Scenario, bundle: bytes, error_s: Floats) -> Floats:
    """The errors, with the bundle's delays added to the negotiated flights'."""
    delays_s = 60 * scenario.delays_min(bundle)
    return error_s + np.pad(delays_s, (0, len(error_s) - len(delays_s)))


def flown_check(
    scenario: Scenario,
    bundle: bytes,
    departure_error_min: float | None = None,
    draws: int | None = None,
    seed: int = 0,
    sky: Scenario | None = None,
    recorded: bool = False,
) -> Flown:
    """Fly a bundle and its baselines with random departure errors, the same for all.

    `sky` is the same scenario with another background or other sectors, in which they then fly.
    With `recorded`, the errors are drawn from the departure delays of the scenario's own day.
    """
    from ctop_data.models.flown import judging_metric  # numba takes a while to import

    sky, usual_min = sky or scenario, scenario.cost.departure_error_min
    error_min = usual_min if departure_error_min is None else departure_error_min
    draws = draws or min(max(FLIGHTS_TO_FLY // sky.all_flights, FEWEST_DRAWS), MOST_DRAWS)
    fallback, fair = scenario.model.fallback, scenario.faa_substituted
    reason = why_not_flyable(scenario)
    among = recorded_delays_min(sky) if recorded else None
    errors_s = (
        []
        if reason
        else departure_errors_s(sky, error_min if among is None else among, draws, seed)
    )
    tables = _flown_by_plan(sky, [*filter(None, (fallback, fair, bundle))], errors_s)

    def against(name: Against, baseline: bytes) -> Flown:
        before, after = scenario.workload(baseline), scenario.workload(bundle)
        measures = {}
        if not reason:
            table = np.stack([tables[baseline], tables[bundle]], axis=1)
            measures = _measures(sky, table) | _over_rate(sky, (baseline, bundle), errors_s)
        return Flown(
            **measures,
            metric=judging_metric(scenario.cost),
            departure_error_min=error_min if among is None else round(float(among.std()), 1),
            departure_errors="recorded" if recorded else "normal",
            draws=len(errors_s),
            planned_change=after / before - 1 if before else None,
            seats=scenario.centres,
            reason=reason,
            against=name,
            background=len(sky.sky.background),
        )

    flown = against("faa-ctop" if scenario.program else "filed", fallback)
    return replace(flown, substituted=against("faa-substituted", fair)) if fair else flown


def _flown_by_plan(
    sky: Scenario, plans: list[bytes], errors_s: list[Floats]
) -> dict[bytes, Floats]:
    """A row for each draw: the workload of each area, the losses, and each sector's overload.

    All plans are measured from the first negotiated departure to the last landing in any.
    """
    from ctop_data.cost.jit import in_threads
    from ctop_data.models.flown import fly_once, overload, time_flown

    def draw(error_s: Floats) -> dict[bytes, Floats]:
        late_s = {plan: lateness_s(sky, plan, error_s) for plan in plans}
        within_s = time_flown(sky, late_s.items())
        return {
            plan: np.hstack(
                [*fly_once(sky, plan, own_s, within_s), overload(sky, plan, own_s, within_s)]
            )
            for plan, own_s in late_s.items()
        }

    over = map if sky.metric else in_threads  # a user's metric is called from this thread
    rows = [*over(draw, errors_s)]
    return {plan: np.array([row[plan] for row in rows]) for plan in plans}


def _measures(sky: Scenario, table: Floats) -> dict[str, Any]:
    """The fields of `Flown` that sum up such rows, which are by draw and then by plan."""
    areas, participants = sky.sky.motion.areas, len(sky.centres)
    workload, losses, by_sector = np.split(table, [len(areas), len(areas) + 1], axis=2)
    totals, others = workload.sum(axis=2), workload[:, :, participants:]
    busy = [at for at in range(len(areas)) if at < participants or workload[:, :, at].any()]
    return {
        **vars(_change(totals)),
        **_overload(sky, by_sector),
        "seated": _change(workload[:, :, :participants].sum(axis=2)),
        "unseated": _change(others.sum(axis=2)) if others.any() else None,
        "centres": {areas[at]: _change(workload[:, :, at]) for at in busy},
        "losses_of_separation": _change(losses[:, :, 0]),
        "spiky": bool((totals.max(axis=0) > SPIKE * np.median(totals, axis=0) + 1e-9).any()),
    }


def _over_rate(
    scenario: Scenario, plans: tuple[bytes, bytes], errors_s: list[Floats]
) -> dict[str, Any]:
    """The fields of `Flown` that count entries over the rates."""
    if not (program := scenario.program):
        return {}

    def by_fca(plan: bytes, error_s: Floats) -> Ints:
        own_s, others_s = np.split(lateness_s(scenario, plan, error_s), [len(scenario.flights)])
        demand = program.demand(scenario.options.chosen(plan), own_s)
        return program.by_fca(
            (demand + program.background_demand(others_s) - program.capacity).clip(0)
        )

    table = np.array([[by_fca(plan, error_s) for plan in plans] for error_s in errors_s], float)
    each = {fca.name: _change(table[:, :, at]) for at, fca in enumerate(program.fcas)}
    return {"over_rate": _change(table.sum(axis=2)), "over_rate_by_fca": each}


def _overload(scenario: Scenario, table: Floats) -> dict[str, Any]:
    """The fields of `Flown` on overload, from a table by draw, plan and sector."""
    if not (sectors := scenario.sectors):
        return {}
    is_negotiating, over = (
        sectors.seats(scenario.centres) >= 0,
        np.flatnonzero(table.any(axis=(0, 1))),
    )
    return {
        "overload": _change(table.sum(axis=2)),
        "overload_seated": _change(table[:, :, is_negotiating].sum(axis=2)),
        "overload_by_sector": {sectors.names[at]: _change(table[:, :, at]) for at in over},
    }


def _change(by_draw: Floats) -> Change:
    """Sum up rows of (filed, agreed). The interval is Student's, for a ratio of paired means."""
    from scipy.special import stdtrit

    (filed, agreed), count = by_draw.mean(axis=0).tolist(), len(by_draw)
    if filed < 1e-9:
        return Change(filed=filed, agreed=agreed)
    ratio = agreed / filed
    spread = float(np.std(by_draw[:, 1] - ratio * by_draw[:, 0], ddof=1))
    half = float(stdtrit(count - 1, 0.975)) * spread / (filed * math.sqrt(count))
    interval = max(-1.0, ratio - 1 - half), ratio - 1 + half
    return Change(filed=filed, agreed=agreed, change=ratio - 1, interval=interval)
