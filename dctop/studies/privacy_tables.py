"""The tables of a privacy study: leakage by defence, view, channel, round and κ."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dctop.studies.summary import (
    Z_95,
    median_interval,
    quartile_group,
    share_interval,
    with_interval,
)


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The breakdowns are of the study's first defence, which by default is none."""
    first = rows[rows.defence == rows.defence.iloc[0]]
    by_kappa = whole(first).assign(kappa=lambda part: quartile_group(part.kappa))
    by_channel = first[(first.until_round == 0) & (first.channel != "all")]
    return {
        "defences": pd.DataFrame(_defences(rows)),
        "views": _leakage(whole(rows), ["defence", "view"]),
        "channels": _leakage(by_channel, ["view", "channel"]),
        "rounds": _leakage(first[first.until_round > 0], ["view", "until_round"]),
        "kappa": _leakage(by_kappa.sort_values("kappa", kind="stable"), ["kappa", "view"]),
    }


def whole(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of all channels over the whole negotiation."""
    return rows[(rows.channel == "all") & (rows.until_round == 0)]


def mean_bits(rows: pd.DataFrame) -> tuple[float, float, float]:
    """With a 95% interval over trials, since the centres of one trial are not independent."""
    by_trial = rows.groupby("trial").bits.mean()
    half = Z_95 * float(np.nan_to_num(by_trial.sem()))
    return by_trial.mean(), max(0.0, by_trial.mean() - half), by_trial.mean() + half


def _defences(rows: pd.DataFrame) -> Iterator[dict[str, object]]:
    for defence, part in whole(rows).groupby("defence", sort=False):
        runs, seen = part.drop_duplicates("trial"), part[part.view == "observer"]
        yield {
            "defence": defence,
            "trials": len(runs),
            **with_interval("observer_bits", mean_bits(seen)),
            "regulator_bits": part[part.view == "regulator"].bits.mean(),
            "pinned_pct": 100 * seen.pinned.mean(),
            **with_interval("system_cost", median_interval(runs.system_cost)),
            "mean_rounds": runs.rounds.mean(),
            "unsettled": int((runs.settled == 0).sum()),
        }


def _leakage(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Coverage is of the 90% credible intervals that are not points; a point must hit."""
    table = []
    for values, part in rows.groupby(keys, sort=False, observed=True):
        spread = part[part.point == 0]
        table.append(
            {
                **dict(zip(keys, values, strict=True)),
                **with_interval("bits", mean_bits(part)),
                **with_interval("pinned_pct", share_interval(part.pinned)),
                "pinned_unaided_pct": 100 * part.pinned_unaided.mean(),
                "exact_pct": 100 * part.point.mean(),
                "width_pct": 100 * part.width.median(),
                "error_pct": 100 * part.error.median(),
                "coverage_pct": 100 * spread.covered.mean(),
                "outside": int((part.inside == 0).sum()),
            }
        )
    return pd.DataFrame(table)
