"""The privacy study with no defence. It is kept in runs/, and continued."""

import pandas as pd

import dctop
from benchmarks import measure
from dctop.studies.privacy_tables import whole

OPEN_TRIALS = 2000


def main() -> None:
    scenario, once = measure.scenario(), {"defences": ["none"], "repeats": 1}
    plain, papers = (
        dctop.privacy_study(
            scenario, out=f"runs/open-{name}", trials=OPEN_TRIALS, search=name, **once
        )
        for name in ("strong", "paper")
    )
    measure.show(plain, "views", "channels", "rounds", "kappa")
    measure.show(papers, "views")
    rows = pd.concat([plain.trials, papers.trials])
    measure.target("truths outside a sound interval", (rows.inside == 0).sum(), at_most=0)
    measure.target("share of points that hit", rows[rows.point == 1].covered.mean(), at_least=1)
    short = whole(plain.trials).query("view == 'regulator' and fell_short == 1")
    measure.target(
        "share of short centres that the regulator knows", short.point.mean(), at_least=1
    )
    coverage = pd.concat([plain.tables["views"], papers.tables["views"]]).coverage_pct
    measure.target("least coverage, %", coverage.min(), at_least=87)
    measure.target("greatest coverage, %", coverage.max(), at_most=93)
