"""The privacy study with no defence, and with each. All are kept in runs/, and continued."""

import pandas as pd

import dctop
from benchmarks import measure
from dctop.studies.privacy_study import DEFENCES
from dctop.studies.privacy_tables import whole

OPEN_TRIALS = 2000
TRIALS_EACH = 700


def main() -> None:
    scenario = measure.scenario()
    plain, papers = (
        dctop.privacy_study(
            scenario,
            out=f"runs/open-{search}",
            trials=OPEN_TRIALS,
            defences=["none"],
            search=search,
        )
        for search in ("strong", "paper")
    )
    guarded = dctop.privacy_study(scenario, out="runs/guarded", trials=TRIALS_EACH * len(DEFENCES))
    measure.show(plain, "views", "channels", "rounds", "kappa")
    measure.show(papers, "views")
    measure.show(guarded, "defences", "views")

    rows, coverage = (
        pd.concat([plain.trials, papers.trials, guarded.trials]),
        guarded.tables["views"].coverage_pct,
    )
    measure.target("truths outside a sound interval", (rows.inside == 0).sum(), at_most=0)
    measure.target("least coverage, %", coverage.min(), at_least=87)
    measure.target("greatest coverage, %", coverage.max(), at_most=93)
    measure.target("share of points that hit", rows[rows.point == 1].covered.mean(), at_least=1)
    short = whole(plain.trials).query("view == 'regulator' and fell_short == 1")
    measure.target(
        "share of short centres that the regulator knows", short.point.mean(), at_least=1
    )
    for search, study in (("strong", plain), ("paper", papers)):
        pinned_pct = study.tables["defences"].pinned_pct[0]
        measure.on_case_study(
            f"pinned by the observer, {search} search, %", pinned_pct, at_least=35
        )
    defences = guarded.tables["defences"].set_index("defence")
    cheap = defences[defences.system_cost <= 1.1 * defences.system_cost["none"]]
    least = cheap.observer_bits.min() / defences.observer_bits["none"]
    measure.on_case_study("least bits at 10% more cost / no defence", least, at_most=0.5)
