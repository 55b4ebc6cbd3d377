"""Real actors, on one Ray that this module shares."""

import ctypes
import gc
import io
import ipaddress
import json
import re
import shutil
import sys
import time
from collections import Counter
from types import SimpleNamespace

import msgpack
import numpy as np
import psutil
import pytest

import dctop
from broadcast.codec import MessageError, decode, encode
from broadcast.messages import Opening, Proposal
from deploy import on_ray as on_ray_runtime
from deploy.actors import Briefing, BusActor, Reply, SentModel
from deploy.badges import DRIVER, Authenticator
from deploy.parts import Sender
from deploy.startup.session import ray_session
from examples.own_mechanism import VOTE
from tests.helpers import MINE, RESERVES, plan_of, title
from tests.mechanisms import ALL_THREE
from tests.outside import ROOT
from tests.weather import ROLL

pytestmark = pytest.mark.slow

KAPPA = 30


@pytest.fixture(scope="module")
def ray():
    with ray_session() as connected:
        yield connected


@pytest.fixture(scope="module")
def on_ray(ray, demo, tmp_path_factory):
    """A run's folder and result, with the actors and listening addresses seen during it."""
    out, seen = tmp_path_factory.mktemp("ray") / "run", {}

    def look(progress):
        if progress.round == 2 and not seen:
            seen["actors"] = actors()
            sockets = [s for p in (psutil.Process(), *family()) for s in p.net_connections()]
            seen["listening"] = {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN}

    return out, dctop.run(demo, reserves=RESERVES, kappa=KAPPA, out=out, watch=look), seen


def test_a_cost_of_pairs_gives_the_inline_result_on_ray(ray, busy):
    result = dctop.run(busy, policy="shared", seed=4)
    inline = dctop.run(busy, policy="shared", seed=4, runtime="inline")
    assert (
        result == inline
        and result.flown == inline.flown
        and result.workload < result.filed.workload
    )


def test_a_program_gives_the_inline_result_on_ray(ray, rationed):
    result = dctop.run(rationed, seed=4)
    assert result == dctop.run(rationed, seed=4, runtime="inline")
    assert any(result.delays_min.values())


@pytest.mark.parametrize(("kind", "victim"), [("priced", "AirlineActor"), ("free", "BusActor")])
def test_airlines_share_a_process_and_give_the_inline_result_after_a_kill(
    ray, carried, kind, victim
):
    def kill(progress):
        if not seen and "DL" in progress.awaited:
            seen.extend(map(title, family()))
            next(each for each in family() if victim in title(each)).kill()

    settings = {"mechanism": "clarke", "concerns": "drawn=30", "fly": False, "airlines": kind}
    settings, seen = settings | {"delay_costs": "drawn=1"}, []
    result = dctop.run(carried, watch=kill, **settings)
    assert result == dctop.run(carried, runtime="inline", **settings)
    assert sum("AirlineActor" in name for name in seen) == 1 and result.swaps["DL"].flights_changed


def test_one_set_of_actors_serves_a_roll_and_any_may_die_in_it(ray, stormy, rolled):
    def processes():
        return {p: title(p) for p in family() if re.search(r"ray::\w+Actor", title(p))}

    def kill_one(progress):
        if progress.closed:
            seen.append(processes())
        elif len(seen) == 2 and victims:
            kind = victims.pop()
            next(p for p, name in seen[0].items() if kind in name).kill()

    seen, victims = [], ["Bus", "Regulator", "Centre"]
    assert dctop.roll(stormy, watch=kill_one, fly=False, **ROLL) == rolled[1]
    assert len(seen[0]) == 5 and seen[0].keys() == seen[1].keys() and not victims
    assert len(seen[0].keys() & seen[-1].keys()) == 2


def test_own_code_gives_the_inline_result_and_its_traceback(ray, small, here, no_figures):
    (here / "far.py").write_text(MINE)
    own = {"policy": "far:Doubling", "search": "far:guess", "strategies": {"ZID": "far:Sly"}}
    given = {"reserves": dict.fromkeys(RESERVES, 0.5), "kappa": 50, **own}
    there, inline = (dctop.run(small, runtime=r, **given) for r in ("ray", "inline"))
    assert there == inline
    assert len(dctop.sweep(small, out="sweep", trials=2, **own).trials) == 2
    with pytest.raises(dctop.RunError, match=r'(?s)ZID.s strategy Clumsy raised.*far.py", line'):
        dctop.run(small, policy="adaptive", strategies={"ZID": "far:Clumsy"})


@pytest.mark.parametrize(
    ("mechanism", "victim"),
    [
        (VOTE, None),
        (VOTE, "CentreActor"),
        (VOTE, "PartyActor"),
        (ALL_THREE, "PartyActor"),
        ("clarke", "PartyActor"),
    ],
)
def test_a_users_mechanism_gives_the_inline_result_whoever_dies(ray, small, mechanism, victim):
    def kill(progress):
        """The parties are all there by now, and the last message has yet to be sent."""
        if progress.stage != "over" and alive:
            while not (found := [p for p in family() if f"ray::{victim}.run" in title(p)]):
                time.sleep(0.01)
            found[0].kill()
            alive.clear()

    alive, given = [victim] if victim else [], {"concerns": "drawn", "max_rounds": 2, "fly": False}
    slow = dict.fromkeys(RESERVES, Unhurried()) if victim else {}
    result = dctop.run(small, mechanism=mechanism, watch=kill, strategies=slow, **given)
    assert result == dctop.run(small, mechanism=mechanism, runtime="inline", **given) and not alive


class Unhurried(dctop.Strategy):
    def claim(self, view):
        time.sleep(0 if view.amending else 1)
        return view.concerns


def test_a_users_mechanism_travels_to_the_workers_of_a_study(ray, small, here, no_figures):
    shutil.copy(ROOT / "tests/mechanisms.py", "distant.py")
    there, inline = (
        dctop.sweep(small, out=r, trials=3, mechanism="distant:SALE", runtime=r).trials
        for r in ("ray", "inline")
    )
    assert there.system_cost.equals(inline.system_cost)


def test_an_experiment_gives_the_inline_rows(ray, small, here, no_figures):
    shutil.copy(ROOT / "examples/best_response.py", "remote.py")
    design = {"scenario": small, "concerns": "drawn", "seeds": 7, "training": 1, "generations": 0}
    design |= {
        "mechanism": ["declare", "remote:HALF_HEARTED"],
        "measures": ["true_cost", "lie_gain"],
    }
    there, inline = (dctop.experiment(design, out=r, runtime=r).trials for r in ("ray", "inline"))
    assert there.equals(inline) and {*there.status} == {"done"}


def test_a_centre_that_hid_its_shortfall_is_named(ray, small):
    hiding = {"strategies": dict.fromkeys(RESERVES, "hide"), "kappa": 99, "fly": False}
    result = dctop.run(small, reserves=dict.fromkeys(RESERVES, 0.5), **hiding)
    assert result.cannot_pay == [c for c, paid in result.expenditures.items() if paid > 0.5] != []


def test_a_centre_that_hid_its_shortfall_is_named_however_late_its_word_comes(ray, small):
    class Slow(dctop.Strategy):
        def report(self, view, expenditure):
            time.sleep(on_ray_runtime.FAREWELL_S + 1)
            return 1e9

    given = {"reserves": dict.fromkeys(RESERVES, 0.5), "kappa": 99, "fly": False}
    result = dctop.run(small, strategies=dict.fromkeys(RESERVES, Slow()), **given)
    assert result.cannot_pay == [c for c, paid in result.expenditures.items() if paid > 0.5] != []


def test_guarded_goes_on_without_a_silent_centre_and_with_one_that_stalls(ray, small):
    given = {"policy": "guarded", "strategies": {"ZAU": "silent", "ZID": "stall"}}
    result = dctop.run(small, timeout_s=4, **given)
    assert result.settled
    assert result.excluded == {"ZAU": {"round": 1, "reason": "silent"}}
    assert result == dctop.run(small, runtime="inline", **given)


def test_guarded_settles_with_a_centre_killed_for_good(ray, demo, tmp_path, monkeypatch):
    handles, launch = [], on_ray_runtime._restartable

    def remembering(ray, kind):
        def options(**given):
            def remote(*arguments):
                handles.append(launch(ray, kind).options(**given).remote(*arguments))
                return handles[-1]

            return SimpleNamespace(remote=remote)

        return SimpleNamespace(options=options)

    def kill_in_round_two(progress):
        if progress.round == 2:
            ray.kill(handles[-1], no_restart=True)

    monkeypatch.setattr(on_ray_runtime, "_restartable", remembering)
    result = dctop.run(demo, policy="guarded", watch=kill_in_round_two, out=tmp_path, fly=False)
    assert result.settled
    assert [*result.excluded] == ["ZTL"]
    assert len({*result.history[-1].coordination_factor.values()}) == 1
    assert dctop.replay(tmp_path) == result
    assert "ZTL was excluded" in (tmp_path / "report.html").read_text()


def family():
    return [process for process in psutil.Process().children(recursive=True) if title(process)]


def actors():
    return sorted(re.findall(r"ray::(\w+Actor)", " ".join(map(title, family()))))


def numbers_in(value):
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        return [number for item in value for number in numbers_in(item)]
    if isinstance(value, str):
        return [float(digits) for digits in re.findall(r"\d+\.\d{4,}(?:e-?\d+)?", value)]
    return [value] if isinstance(value, float) else []


def decoded(file):
    if file.suffix == ".msgpack":
        return numbers_in(list(msgpack.Unpacker(io.BytesIO(file.read_bytes()))))
    if file.suffix == ".npz":
        arrays = dict(np.load(file))
        head = json.loads(arrays.pop("head").tobytes())
        return [*numbers_in(head), *np.concatenate(list(arrays.values()))]
    return numbers_in(file.read_bytes().decode("latin-1"))


def test_ray_and_inline_give_one_result(on_ray, demo):
    result = on_ray[1]
    assert result.settled and result.rounds > 2
    assert result == dctop.run(demo, reserves=RESERVES, kappa=KAPPA, runtime="inline")


def test_each_party_is_a_process_of_its_own(on_ray):
    assert on_ray[2]["actors"] == ["BusActor", *["CentreActor"] * 3, "RegulatorActor"]


def test_a_local_ray_listens_on_loopback_only(on_ray):
    addresses = [ipaddress.ip_address(ip) for ip in on_ray[2]["listening"]]
    assert addresses
    assert all((getattr(ip, "ipv4_mapped", None) or ip).is_loopback for ip in addresses)


def test_no_message_and_no_file_holds_a_secret(on_ray):
    out, result, _ = on_ray
    secrets = [x for r in RESERVES.values() for x in (r, 1 / r, 1 / (KAPPA * r))]
    for now in result.history:
        for name, paid in now.expenditures.items():
            if paid > (reserve := RESERVES[name]):
                secrets += [paid - reserve, paid / reserve, paid / reserve - 1]
    assert len(secrets) > 9

    def holds(file, values):
        found = abs(np.array(decoded(file)))[:, None]
        return np.isclose(found, values, rtol=1e-8, atol=0).any()

    assert holds(out / "result.json", [result.system_cost])  # so the search can find a number
    assert holds(out / "transcript.msgpack", [KAPPA])
    assert [file.name for file in out.iterdir() if holds(file, secrets)] == []


def test_the_papers_scenario_gives_one_result(ray, paper):
    result = dctop.run(paper, kappa=100, seed=3)
    assert result.settled and result == dctop.run(paper, kappa=100, seed=3, runtime="inline")


def test_defences_policies_and_own_metrics_give_one_result(ray, small, tmp_path):
    (tmp_path / "zau").write_text("5.5\n")
    scenario = dctop.load_scenario(small, metric=lambda traffic: len(traffic) ** 2 / 100)
    reserves = RESERVES | {"ZAU": f"file:{tmp_path / 'zau'}"}
    options = {"reports": "binary", "distortion": 3, "policy": "adaptive", "max_rounds": 3}
    options["privacy_budget"] = 1
    here, there = (
        dctop.run(scenario, reserves=reserves, runtime=r, **options) for r in ("inline", "ray")
    )
    assert here == there


def test_a_reserve_that_a_centre_cannot_read_is_named(ray, demo):
    with pytest.raises(dctop.InputError, match="ZID cannot read its reserve: NOT_SET_ANYWHERE"):
        dctop.run(demo, reserves=RESERVES | {"ZID": "env:NOT_SET_ANYWHERE"})


def test_a_placement_that_cannot_be_met_is_named(ray, demo, monkeypatch):
    monkeypatch.setattr("deploy.on_ray.PLACEMENT_WAIT_S", 0.1)
    with pytest.raises(dctop.RunError, match="ZAU cannot be placed: no node has the resource mars"):
        dctop.run(demo, placement={"zau": "mars"})


def test_the_bus_knows_a_party_by_its_badge_alone(ray, demo, tmp_path):
    terms = (plan := plan_of(demo.model, [1, 1, 1])).terms
    door, badges = Authenticator.with_badges(["regulator", "C0", DRIVER])
    bus = ray.remote(num_cpus=0)(BusActor).remote(door)
    kind, parts = demo.model.__reduce__()
    model = SentModel(kind, [*map(ray.put, parts)])
    held = Briefing(2, terms, model, plan.mechanism, None, tmp_path / "log")
    with pytest.raises(MessageError, match="only the driver"):
        ray.get(bus.watch.remote(badges["C0"], held, 0))
    assert ray.get(bus.watch.remote(badges[DRIVER], held, 0)) == []

    def exchange(badge, message, number=2):
        return ray.get(bus.exchange.remote(badge, number, [encode(message)], 0))

    opening = Opening("regulator", 0, terms)
    assert "under the name of regulator" in exchange(badges["C0"], opening).refusal
    assert "no party of this run" in exchange(b"forged", opening).refusal
    assert "out of turn" in exchange(badges["C0"], Proposal("C0", 0, 1, bytes(30))).refusal
    assert exchange(badges["regulator"], opening, number=1) == Reply([], is_past=True)
    assert [*map(decode, exchange(badges["regulator"], opening).records)] == [opening]
    ray.kill(bus)


def test_a_sweep_does_not_depend_on_where_it_runs(ray, small, tmp_path, no_figures):
    rows = [
        dctop.sweep(small, out=tmp_path / r, trials=25, runtime=r).trials for r in ("ray", "inline")
    ]
    assert rows[0].filter(regex="(?<!_s)$").equals(rows[1].filter(regex="(?<!_s)$"))


@pytest.fixture
def trim():
    """Gives back freed memory, of which the heap of each thread would otherwise keep some."""
    libc, trim_threshold = ctypes.CDLL(None), -1
    libc.mallopt(trim_threshold, 2**17)
    yield lambda: libc.malloc_trim(0)
    libc.mallopt(trim_threshold, 2**26)


def held_by_the_driver():
    """How many records, actors' handles and stored objects this process still refers to."""
    gc.collect()
    kinds = Counter(type(each).__name__ for each in gc.get_objects())
    stored = sys.modules["ray"]._private.worker.global_worker.core_worker.get_all_reference_counts()
    return kinds["Record"], kinds["ActorHandle"], len(stored)


def test_runs_in_a_row_leak_no_actors_and_no_memory(ray, small, thorough, trim):
    """Ray's control store keeps a short record of each dead actor, which is allowed for.

    Two runs show a leak of objects. It takes the hundred of --thorough to show one of bytes.
    """
    count, sizes, held = 100 if thorough else 2, [], []
    scenario = dctop.load_scenario(small, artccs=["ZID"])  # the fewest actors, to save time
    for seed in range(count):
        dctop.run(scenario, seed=seed)
        deadline = time.monotonic() + 20
        while actors() and time.monotonic() < deadline:
            time.sleep(0.1)
        assert actors() == []
        held.append(held_by_the_driver())
        trim()
        lasting = [psutil.Process(), *(p for p in family() if p.name() in ("raylet", "gcs_server"))]
        used = (process.memory_info() for process in lasting)
        sizes.append([(own.rss - own.shared) / 1e6 for own in used])  # files' pages come and go
    assert (np.array(held[-1]) <= held[0]).all(), held
    # One reading can be 10 MB above the next, so each end is the least of a tenth of the runs.
    tenth = max(1, count // 10)
    early, late = (np.min(sizes[:end][-tenth:], axis=0) for end in (count // 5 + 1, count))
    print(f"MB of the driver, the control store and the raylet: {early} to {late}")
    assert (late - early).max() < 15


@pytest.mark.parametrize("name", ["busy", "crowded"])
def test_a_node_that_has_kept_a_large_part_does_not_fetch_it_again(
    ray, name, request, tmp_path, monkeypatch
):
    model = request.getfixturevalue(name).model
    expected = model.price(bundle := model.fallback)
    monkeypatch.setenv("DCTOP_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("deploy.parts.LARGE_BYTES", 10_000)
    monkeypatch.setattr("ctop_data.cache.WORTH_KEEPING_S", 0)
    sent = Sender(ray, is_cluster=True).send(model)
    assert sent.received().price(bundle) == expected
    unreachable = [p._replace(reference=None) if isinstance(p, tuple) else p for p in sent.parts]
    assert unreachable != sent.parts
    assert sent._replace(parts=unreachable).received().price(bundle) == expected
