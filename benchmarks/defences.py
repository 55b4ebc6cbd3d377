"""What each defence hides and costs, with 3 centres and with 20. All is kept in runs/."""

import dctop
from benchmarks import measure

DEFENCES = "none", "coarse=4", "distortion=4+binary", "common=10+binary", "budget=1"
DRAWS, NATIONAL_DRAWS = 200, 3


def main() -> None:
    trials = DRAWS * len(DEFENCES)
    study = dctop.privacy_study(
        measure.scenario(), out="runs/defences", trials=trials, defences=DEFENCES
    )
    measure.show(study, "defences", "reserves", "repeats", "views")
    coverage = study.tables["views"].coverage_pct
    measure.target("truths outside a sound interval", (study.trials.inside == 0).sum(), at_most=0)
    measure.target("least coverage, %", coverage.min(), at_least=87)
    measure.target("greatest coverage, %", coverage.max(), at_most=93)
    table = study.tables["defences"].set_index("defence")
    cheap = table[table.system_cost <= 1.1 * table.system_cost["none"]]
    least = cheap.observer_bits.min() / table.observer_bits["none"]
    measure.on_case_study("least bits at 10% more cost / no defence", least, at_most=0.5)

    chosen = DEFENCES[0], *DEFENCES[3:]
    given = {"defences": chosen, "policy": "adaptive", "repeats": 1, "kappa_range": (0.01, 0.01)}
    national = dctop.privacy_study(
        "national", out="runs/defences-national", trials=NATIONAL_DRAWS * len(chosen), **given
    )
    measure.show(national, "defences", "reserves")
    costs = national.tables["defences"].set_index("defence").system_cost
    measure.target(
        "national, budget 1 / no defence", costs["budget=1"] / costs["none"], at_most=1.05
    )
