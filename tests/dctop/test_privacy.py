import math

import numpy as np
import pytest

import dctop
from agents.secrets import Secrets
from dctop.privacy import views
from dctop.privacy.inference import Inference, Interval
from dctop.privacy.posterior import posterior
from dctop.privacy.views import Range, Ratio, View
from dctop.runs.settings import Settings
from dctop.studies.privacy_tables import whole
from deploy import inline
from tests.helpers import RESERVES, negotiated, plan_of, random_problems

PRIOR = Interval(1, 20)
DEFENCES = [
    {},
    {"reports": "binary"},
    {"distortion": 2},
    {"distortion": 3, "reports": "binary", "policy": "shared"},
    {"unit": 4, "epsilon": 0.05},
    {"common_reserve": 10, "policy": "adaptive"},
]


def views_of(record, reports, reserves):
    public = views.observer(record)
    ally = views.coalition(public, {"C1": reserves[1]})
    return public, ally, views.regulator(public, record, reports)


def view_with(demo, *clues, **settings):
    return View(Settings.checked(settings).terms(demo.centres, demo.model), clues)


@pytest.mark.slow
@pytest.mark.parametrize("defence", DEFENCES, ids=str)
def test_intervals_are_sound_and_the_posterior_is_calibrated(defence):
    covered, bits = [], []
    for seed, (costs, reserves, kappa) in enumerate(random_problems(300, agents=(3, 4, 5))):
        record, reports = negotiated(
            costs, reserves, kappa=kappa, seed=seed, max_rounds=6, **defence
        )
        seen = [Inference(view) for view in views_of(record, reports, reserves)]
        for inference in seen:
            assert all(
                low <= r <= high
                for (low, high), r in zip(inference.intervals, reserves, strict=True)
            )
        for centre, reserve in enumerate(reserves):
            if not seen[0].intervals[centre].is_point:
                belief = posterior(seen[0], centre, PRIOR)
                low, high = belief.quantiles(0.05, 0.95)
                covered.append(low <= reserve <= high)
                bits.append(belief.bits())
        if "reports" not in defence:
            short = {int(report.sender[1:]) for report in reports if report.short}
            assert all(seen[2].intervals[centre].is_point for centre in short)
    assert 0.87 <= np.mean(covered) <= 0.93
    assert np.mean(bits) > 0.05  # or the prior alone would have passed


@pytest.mark.parametrize("channel", ["selections", "indifference", "endings", "weights"])
def test_each_channel_narrows_something(channel):
    def narrows(costs, reserves, kappa):
        record, _ = negotiated(costs, reserves, kappa=kappa, epsilon=0.05)
        return set(Inference(views.observer(record).through([channel])).intervals) != {Interval()}

    assert any(narrows(*problem) for problem in random_problems(60))


def test_under_a_common_reserve_the_bids_do_not_depend_on_the_reserves():
    for costs, reserves, kappa in random_problems(20):
        one, other = (
            negotiated(costs, r, kappa=kappa, common_reserve=10)[0]
            for r in (reserves, reserves[::-1])
        )
        assert one.rounds[0].auction.brackets == other.rounds[0].auction.brackets


def test_two_steps_of_w_give_two_reserves_away(demo):
    def step(paid):
        shortfall = np.array(paid) / (3, 7) - 1
        return Ratio(1, "weights", (0, 1), paid, tuple(shortfall / shortfall.sum()))

    assert not Inference(view_with(demo, step((9, 10)), step((9, 10)))).intervals[0].is_point
    first, second, _ = Inference(view_with(demo, step((9, 10)), step((5, 12)))).intervals
    assert (*first, *second) == pytest.approx((3, 3, 7, 7), rel=2e-6)


def test_the_posterior_along_a_line_matches_rejection_sampling(demo):
    paid, reserves = (12, 18), np.random.default_rng(0).uniform(1, 20, (3_000_000, 2))
    shortfall = paid / reserves - 1
    fits = (shortfall > 0).all(axis=1) & (
        abs(shortfall[:, 0] / shortfall.sum(axis=1) - 0.3) < 0.005
    )
    short = [Range(1, "weights", centre, 0, paid[centre]) for centre in (0, 1)]
    inference = Inference(view_with(demo, *short, Ratio(1, "weights", (0, 1), paid, (0.3, 0.7))))
    for centre in (0, 1):
        sampled = np.quantile(reserves[fits, centre], [0.05, 0.5, 0.95])
        assert posterior(inference, centre, PRIOR).quantiles(0.05, 0.5, 0.95) == pytest.approx(
            sampled, rel=0.03
        )


def test_bits(demo):
    inference = Inference(
        view_with(demo, Range(1, "endings", 0, 10.5, math.inf), Range(1, "endings", 2, 30, 40))
    )
    assert posterior(inference, 0, PRIOR).bits() == pytest.approx(1, abs=0.01)
    assert posterior(inference, 1, PRIOR).bits() == pytest.approx(0, abs=1e-3)
    assert posterior(inference, 2, PRIOR) is None


def test_an_audit_brackets_the_truth_and_a_coalition_must_fit(demo_run):
    found = dctop.audit(demo_run, coalition={"ZAU": RESERVES["ZAU"]})
    for name, estimate in (*found.observer.items(), *found.coalition.items()):
        assert estimate.reserve_low <= RESERVES[name] <= estimate.reserve_high
    assert any(estimate.pinned for estimate in found.observer.values())
    assert list(found.coalition) == ["ZID", "ZTL"] and not found.reserves_from_seed
    with pytest.raises(dctop.InputError, match="check the coalition's reserves"):
        dctop.audit(demo_run, coalition={"ZAU": 500})


def test_the_run_folder_does_not_determine_the_distortion(demo, tmp_path, monkeypatch):
    histories = []
    for key in ("a", "b"):
        (tmp_path / key).write_text(key * 32)
        monkeypatch.setenv("DCTOP_KEY_FILE", str(tmp_path / key))
        histories.append(dctop.run(demo, runtime="inline", distortion=4).history)
    assert histories[0] != histories[1]


@pytest.mark.slow
def test_a_study_pairs_its_defences_and_can_be_continued(small, tmp_path, no_figures):
    def study(out, trials):
        defences = ["none", "distortion=2 + binary"]
        return dctop.privacy_study(
            small, out=tmp_path / out, trials=trials, defences=defences, runtime="inline"
        )

    study("cut", 3)
    file = tmp_path / "cut" / "trials.csv"
    file.write_bytes(file.read_bytes()[:-500])
    rows = study("cut", 12).trials
    assert rows.equals(study("whole", 12).trials) and rows.inside.all()
    runs = rows.drop_duplicates("trial")
    assert runs.kappa[::2].tolist() == runs.kappa[1::2].tolist()
    bits = whole(rows).groupby("defence").bits.mean()
    assert bits["distortion=2+binary"] < bits["none"] / 2


def test_no_two_centres_share_a_key_and_no_two_strengths_a_draw(demo):
    plan = plan_of(demo.model, [5, 5, 5], distortion=2)
    assert len({plan.key, *(plan.for_centre(name).key for name in plan.terms.centres)}) == 4
    terms = [Settings(distortion=d).terms(demo.centres, demo.model) for d in (2.0, 4.0)]
    weak, strong = (float(Secrets(1, b"key").valuation(1, t, "")) for t in terms)
    assert strong != pytest.approx(weak**2)


def test_a_tiny_share_is_still_a_shortfall(demo):
    reserves = [1e-6, 3, 3]
    for seed in range(6):
        plan = plan_of(
            demo.model, reserves, seed=seed, common_reserve=10, max_rounds=2, search="paper"
        )
        intervals = Inference(views.observer(inline.negotiate(plan, lambda _: None))).intervals
        assert all(low <= r <= high for (low, high), r in zip(intervals, reserves, strict=True))
