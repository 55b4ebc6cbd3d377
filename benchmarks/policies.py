"""The oversight policies side by side on the paper's scenario, over 100 seeds."""

import math
import statistics

import pandas as pd

import dctop
from benchmarks import measure
from broadcast.messages import RESERVE_RANGE
from dctop.mechanisms.built_in import MECHANISMS
from dctop.privacy import views
from dctop.privacy.audits import estimate
from dctop.privacy.inference import Inference, Interval
from dctop.runs.baselines import central
from dctop.runs.flown import flown_check
from dctop.runs.result import result_of
from dctop.runs.settings import Settings, drawn_reserves
from deploy import inline
from deploy.plan import Plan


def side_by_side(
    scenario: dctop.Scenario, seeds: dict[str, int], verbose: bool = False
) -> pd.DataFrame:
    """Medians at the default settings, but for the share settled. `seeds` are by policy."""
    rows = []
    for seed in range(max(seeds.values())):
        best = sum(scenario.model.price(central(scenario.model, "strong", seed)))
        for policy in (policy for policy in seeds if seed < seeds[policy]):
            row = {"policy": policy, **_trial(scenario, policy, seed), "c_ctop": best}
            rows.append(row | {"gap_pct": 100 * (row["system_cost"] / best - 1)})
            if verbose:
                print(seed, rows[-1], flush=True)
    by_policy = pd.DataFrame(rows).groupby("policy", sort=False)
    table = by_policy.median().assign(
        settled=by_policy.settled.mean(), worst_gap_pct=by_policy.gap_pct.max()
    )
    print(table.to_string(float_format="{:.4g}".format))
    return table


def _trial(scenario: dctop.Scenario, policy: str, seed: int) -> dict[str, float]:
    centres, model = scenario.centres, scenario.model
    terms = Settings.checked({"policy": policy}).terms(centres, model, scenario.digest)
    plan = Plan(
        terms, model, MECHANISMS[terms.mechanism_name], drawn_reserves(centres, seed), seed=seed
    )
    record = inline.negotiate(plan, lambda _: None)
    result, seen = result_of(scenario, record, {}), Inference(views.observer(record))
    leaked = [estimate(seen, centre, Interval(*RESERVE_RANGE)) for centre in range(len(centres))]
    return {
        "settled": result.settled,
        "system_cost": result.system_cost,
        "flown_pct": 100 * (flown_check(scenario, record.agreed_bundle()).change or math.nan),
        "worst": max(result.costs.values()),
        "gini": result.gini,
        "rounds": result.rounds,
        "turns": sum(now.turns for now in result.history),
        "bids_sent": record.sent.total() - record.sent["regulator"] - result.rounds * len(centres),
        "bits": statistics.fmean(found.bits or 0 for found in leaked),
    }


def main() -> None:
    table = side_by_side(measure.scenario(), dict.fromkeys(("paper", "shared", "adaptive"), 100))
    measure.on_case_study(
        "adaptive, median system cost", table.system_cost["adaptive"], at_most=0.035
    )
