"""Who gains by lying about concerns, by allowance. All is kept in runs/, and continued."""

import dctop
from benchmarks import measure
from broadcast.messages import ALLOWANCE

TRIALS, TRAINING = 18, 6
INVENTIONS = "invent", "dare", dctop.Lie(invention=2), dctop.Lie(invention=2, daring=0.5)


def lies_at(allowance: float) -> None:
    """The other lies and the search are for the default alone."""
    others = ["understate", "selfish", "inflate", "threaten"] if allowance == ALLOWANCE else []
    study = dctop.incentives(
        measure.east(400),
        out=f"runs/holdouts-{allowance:g}",
        trials=TRIALS,
        concerns="drawn",
        allowance=allowance,
        strategies=[*others, *INVENTIONS],
        training=TRAINING if others else 0,
    )
    print(f"An allowance of {allowance:g}")
    measure.show(study, *(name for name in ("gains", "collusion", "lies") if name in study.tables))
    measure.show(study, "policies")
    (best,) = study.records("policies")
    limit = {"at_most": 10} if allowance == ALLOWANCE else {}
    measure.target("the best lie's gain, %", 100 * best["gain"] / best["honest_loss"], **limit)


def among_three(allowance: float) -> None:
    """Each of three centres has a larger share, and so a higher ceiling."""
    choice = {"artccs": ["ZAU", "ZID", "ZTL"], "start": "13:00", "flights": 150, "levels": 3}
    midwest = dctop.build_scenario("runs/midwest", background=False, overwrite=True, **choice)
    given = {"concerns": "drawn", "strategies": INVENTIONS, "training": 0, "trials": 30}
    out = f"runs/holdouts-three-{allowance:g}"
    print(f"Three centres, and an allowance of {allowance:g}")
    measure.show(dctop.incentives(midwest, out=out, allowance=allowance, **given), "policies")


def recovered_at(allowance: float) -> None:
    given = {"policy": "amend", "concerns": "drawn", "allowance": allowance}
    out = f"runs/holdouts-honest-{allowance:g}"
    rows = dctop.sweep(measure.east(400), out=out, trials=TRIALS, **given).trials
    measure.target(f"recovered at {allowance:g}, mean %", 100 * rows.recovered.mean())


def favour() -> None:
    """Under guard, proposing one's own best of the plans that cost the system no more."""
    given = {"policies": "guarded", "strategies": "favour", "training": 2}
    study = dctop.incentives(measure.east(400), out="runs/favour", trials=TRIALS, **given)
    measure.show(study, "gains", "lies", "policies")


def main() -> None:
    for allowance in (ALLOWANCE, 0.2, 100):
        lies_at(allowance)
        recovered_at(allowance)
    for allowance in (ALLOWANCE, 0.3):
        among_three(allowance)
    favour()
