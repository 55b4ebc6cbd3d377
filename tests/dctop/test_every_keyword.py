"""Every keyword of every public function has an effect, or is refused.

Each function is called twice in a setting where the keyword should matter: without it, and with an
unusual value. What is compared leaves out all that only repeats the arguments.
"""

import dataclasses
import inspect
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

import dctop
import taco
from ctop_data.search.delays import minutes
from dctop.api import conformance
from dctop.runs.typed_settings import RunOptions, RunSettings
from deploy import inline
from regulator.record import Record
from taco.amending import Amending
from taco.auction import Auction
from tests.helpers import OPTIONS, PROGRAM, RESERVES
from tests.weather import BOX, FORECASTS, collection, feature

pytestmark = pytest.mark.slow

FUNCTIONS = {
    name: function
    for package in (dctop, taco)
    for name in package.__all__
    if inspect.isfunction(function := getattr(package, name))
}
COSTS = {"ZAU": {"a": 30, "b": 4, "c": 0}, "ZID": {"a": 0, "b": 9, "c": 41}}
COSTS["ZTL"] = {"a": 17, "b": 0, "c": 26}
SEEN = []  # what a call has asked of its runtime, its auctions and its watcher


def keywords_of(function):
    """Those with a default, and with `**` all settings of a run, whether or not they are typed."""
    parameters = [*inspect.signature(function).parameters.values()]
    named = [each.name for each in parameters if each.default is not each.empty]
    rest = RunOptions if function is dctop.compare else RunSettings
    unpacked = rest.__optional_keys__ if parameters[-1].kind == parameters[-1].VAR_KEYWORD else ()
    return sorted({*named, *unpacked})


def first_options(model, weights, known):
    return model.fallback


def middling(view, centre):
    return 10.0


def nowhere(view, centre):
    return []


def crowding(traffic):
    return float(len(traffic.lat))


INLINE = {"runtime": "inline"}
QUICK = {"max_rounds": 3, "max_turns": 2000, **INLINE}
STUDY = {"scenario": "small", "out": "out", "trials": 1, "kappa_range": (30, 30), **QUICK}
BUILD = {"artccs": [*RESERVES], "start": "13:00", "flights": 6, "background": False}
# By function: the arguments of every call.
USUAL = {
    "run": {"scenario": "small", "kappa": 30, "fly": False, **QUICK},
    "compare": {"scenario": "small", "kappa": 30, "fly": False, **QUICK},
    "roll": {"scenario": "stormy", "kappa": 30, "fly": False, **QUICK, "max_rounds": 2},
    "start": {"scenario": "small", "kappa": 30, "fly": False, **QUICK},
    "check_mechanism": {
        "mechanism": "bundles",
        "scenario": "small",
        "trials": 1,
        "kappa": 30,
        "max_turns": 2000,
        "concerns": None,
    },
    "pettingzoo_env": {"scenario": "small", "kappa": 30, "max_rounds": 3, "max_turns": 2000},
    "read_transcript": {"run_dir": "finished"},
    "resume": {"run_dir": "interrupted", **INLINE},
    "negotiate_table": {"costs": COSTS, "kappa": 3, "max_turns": 2000},
    "sweep": STUDY,
    "experiment": {"design": {"scenario": "small", "seeds": 1}, "out": "out", **INLINE},
    "incentives": {**STUDY, "policies": ["shared"], "strategies": ["selfish"], "training": 0},
    "privacy_study": {**STUDY, "defences": ["none"], "repeats": 1},
    "privacy_test": {"scenario": "small", "out": "out", "trials": 4, "defences": ["none"], **QUICK},
    "concern_study": {**STUDY, "defences": ["none"]},
    "advise": {"scenario": "small", "trials": 1, **QUICK},
    "assign": {"scenario": "stormy"},
    "auction": {"costs": COSTS, "valuations": [0.8, 1.2, 0.3]},
    "run_auction": {"costs": [[*row.values()] for row in COSTS.values()], "valuations": [1, 2, 3]},
    "audit": {"run_dir": "finished"},
    "fly": {"run_dir": "finished"},
    "replay": {"run_dir": "finished"},
    "report": {"folder": "finished"},
    "build_scenario": {"out": "out", "schedule": "many.csv", **BUILD},
    "load_scenario": {"source": "options.csv"},
    "check_scenario": {"source": "options.csv"},
    "read_route": {"route": "KORD DNV TTH KATL"},
    "kappa_for_gap": {"gap": 50, "spread": 2, "centres": 3},
}
STUDIES = "sweep", "incentives", "privacy_study", "concern_study"
STORED = "audit", "fly", "read_transcript", "replay", "report"
AMEND = {"policy": "amend", "policies": None, "concerns": "drawn=30"}
LOW = 0.01, 0.01
ON_RAY = {"runtime": "ray"}
# By keyword, or by function and keyword: an unusual value, and what else it needs to matter.
UNUSUAL = {
    "scenario": ("other", {}),
    "source": ("small", {}),
    "kappa": (0.01, {}),
    "seed": (5, {}),
    "search": (first_options, {}),
    "policy": ("guarded", {}),
    "mechanism": ("amend", {}),
    "concern_study mechanism": ("bundles", {}),
    **{f"{name} mechanism": ("bundles", {}) for name in STORED},
    "check_mechanism max_rounds": (1, {"policy": "adaptive"}),
    "check_mechanism strategies": ({"ZAU": "selfish", "ZID": "selfish"}, {"policy": "adaptive"}),
    "check_mechanism decoys": (3, {"concerns": "drawn=30"}),
    "check_mechanism allowance": (0, {"policy": "amend", "mechanism": "amend"}),
    "foregone": (False, {}),
    "bid": ("own", {}),
    "unit": (0.37, {}),
    "gamma": (0.3, {}),
    "epsilon": (1e9, {}),
    "max_rounds": (1, {}),
    "max_turns": (2, {}),
    "target_gap": (1e6, {"policy": "adaptive", "kappa": 0.01, "kappa_range": (0.01, 0.01)}),
    "reports": ("binary", {}),
    "distortion": (20, {}),
    "common_reserve": (0.05, {}),
    "privacy_budget": (1, {}),
    "reserve_range": ((100, 200), {}),
    "concerns": ("drawn=300", {}),
    "concern_study target_gap": (1e6, {"kappa_range": (0.01, 0.01), "max_rounds": 9}),
    "decoys": (3, AMEND),
    "allowance": (0, {"policy": "amend", "policies": None, "kappa": 0.01, "kappa_range": LOW}),
    "strategies": ({"ZAU": "understate", "ZID": "selfish"}, {}),
    "reserves": (dict.fromkeys(RESERVES, 1000), {}),
    "runtime": ("ray", {}),
    "address": ("127.0.0.1:1", ON_RAY),
    "workers": (1, ON_RAY),
    "placement": ({"ZAU": "zau"}, {**ON_RAY, "address": "127.0.0.1:1"}),
    "timeout_s": (7, ON_RAY),
    "out": ("another", {}),
    "overwrite": (True, {"out": "taken"}),
    "watch": (lambda *told: SEEN.append("watched"), {}),
    "fly": (True, {}),
    "every_min": (20, {}),
    "threshold": (100, {}),
    "notice_min": (0, {}),
    "change_min": (1000, {}),
    "hedge_min": (0, {}),
    "income": (5, {}),
    "trials": (5, {}),
    "seeds": (2, {}),
    "quick": (True, {}),
    "experiment mechanism": ("declare", {}),
    "kappa_range": ((0.1, 0.1), {}),
    "policies": (["paper"], {}),
    "incentives strategies": (["bluff"], {}),
    "incentives policy": ("guarded", {"policies": None}),
    "training": (1, {}),
    "learning": (1, {"training": 1, "max_rounds": 1}),
    "learners": (["ZID"], {}),
    "moves": (["stall"], {}),
    "defences": (["binary"], {}),
    "estimators": ([middling], {}),
    "concern_study estimators": ([nowhere], {}),
    "repeats": (2, {}),
    "centre": ("ZTL", {}),
    "rounds": (1, {}),
    "gap": (1e6, {}),
    "delta": (0.1, {"gap": 8.5}),
    "method": ("search", {}),
    "time_limit_s": (0.001, {"method": "optimum"}),
    "assign seed": (5, {"method": "search"}),
    "substitute": (True, {}),
    "until": (1, {"run_dir": "declared"}),
    "prior": ((2, 30), {}),
    "coalition": ({"ZAU": RESERVES["ZAU"]}, {}),
    "departure_error_min": (2, {}),
    "draws": (3, {}),
    "metric": (crowding, {}),
    "build_scenario metric": ("local", {}),
    "capacity": (1, {"metric": "overload", "capacity": 5}),
    "rtc_weight": (7, {}),
    "overload_weight": (7, {"sectors": "built-in"}),
    "background": ("others.csv", {}),
    "sectors": ("built-in", {}),
    "artccs": (["ZID"], {}),
    "navdata": ("nowhere.zip", {}),
    "boundaries": ("areas.geojson", {}),
    "tracks": ("nowhere.csv", {}),
    "columns": ({"flight": "nothing"}, {}),
    "coded_routes": ("nowhere.csv", {}),
    "schedule": ("others.csv", {}),
    "start": ("14:00", {}),
    "end": ("13:01", {"flights": 60}),
    "date": ("2001-06-30", {"schedule": "others.csv", "start": None}),
    "utc": (True, {"schedule": "others.csv", "start": None}),
    "flights": (3, {}),
    "crossing": (3, {}),
    "bound_for": (["ATL"], {}),
    "airlines": ("priced", {}),
    "delay_costs": ("drawn", {}),
    "departure_errors": ("recorded", {}),
    "options": (2, {}),
    "levels": (3, {}),
    "program": ("program.toml", {}),
    "weather": ("weather.geojson", {"flights": 60}),
    "cut": (0.9, {"weather": "weather.geojson", "flights": 60}),
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, small):
    home = tmp_path_factory.mktemp("keywords")
    shutil.copytree(small, home / "small")
    dctop.build_scenario(home / "other", **BUILD, crossing=3)
    (home / "forecasts.toml").write_text(FORECASTS.format(east=-84.0, rate=4))
    hours = {"start": "13:00", "end": "15:00", "crossing": 3, "flights": None}
    dctop.build_scenario(home / "stormy", program=home / "forecasts.toml", **BUILD | hours)
    (home / "options.csv").write_text(OPTIONS)
    (home / "program.toml").write_text(PROGRAM)
    (home / "areas.geojson").write_text(collection(feature(BOX, {"name": "BOX"})))
    hours = {"start": "2001-06-29T13:00Z", "end": "2001-06-29T18:00Z"}
    (home / "weather.geojson").write_text(collection(feature(BOX, hours)))
    days = ("2001-06-29 08:00", "2001-06-29 08:05", "2001-06-30 08:00", "2026-03-14 09:00")
    rows = [f"N{at},ORD,ATL,{day}" for at, day in enumerate(days)]
    (home / "others.csv").write_text("\n".join(["flight,origin,destination,departure", *rows[:3]]))
    ends = ("ORD,ATL", "IND,ORD", "ATL,IND")
    many = [f"M{at},{ends[at % 3]},2001-06-29T{13 + at // 9}:{at:02}Z" for at in range(18)]
    (home / "many.csv").write_text("\n".join(["flight,origin,destination,departure", *many]))
    given = {"reserves": RESERVES, "kappa": 30, **QUICK}
    dctop.run(small, out=home / "finished", policy="amend", concerns="drawn", **given)
    dctop.run(small, out=home / "declared", mechanism="declare", fly=False, **given)
    dctop.run(small, out=home / "interrupted", **given | {"reserves": None})
    for name in ("transcript.msgpack", "result.json"):
        (home / "interrupted" / name).unlink()
    (home / "taken").mkdir()
    for name in ("result.json", "scenario.toml"):
        (home / "taken" / name).touch()
    return home


@pytest.fixture(autouse=True)
def no_ray_and_no_pages(monkeypatch, no_figures):
    @contextmanager
    def started(mechanism, terms, placement, address, meanwhile):
        def negotiate(plan, watch):
            SEEN.append((placement, address, plan.timeout_s))
            return inline.negotiate(plan, watch)

        yield negotiate

    def session(*asked):
        raise dctop.RunError(f"Ray was asked for {asked}")

    def note(owner, name, what):
        def noting(*arguments):
            SEEN.append(what(*arguments))
            return function(*arguments)

        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, noting)

    # These decide only rare events, such as a cycle, so look at what the code that uses them gets.
    note(minutes, "least_minutes", lambda _, seed: seed)
    note(Auction, "__init__", lambda _, costs, rules, *more: (rules.gamma, rules.epsilon))
    note(Amending, "__init__", lambda *arguments: arguments[-1])
    note(Record, "__init__", lambda _, terms, *more: (terms.reports, terms.bid))
    monkeypatch.setattr("dctop.api.conformance.CHECKS", {})
    note(conformance, "check_secrets", lambda runs: [(own.log[1:], own.sealed) for own in runs])
    monkeypatch.setattr("deploy.on_ray.started", started)
    monkeypatch.setattr("deploy.tasks.ray_session", session)
    monkeypatch.setattr("dctop.reports.figures.concern_charts.charts", lambda _: [])
    monkeypatch.setattr("dctop.reports.run_page.write_run_report", lambda *_: None)


def plain(answer):
    """An answer as data, less its times and what only repeats the arguments."""
    if isinstance(answer, dctop.Scenario):
        return answer.digest, len(answer.flights)
    if hasattr(answer, "agent_iter"):
        answer.reset()
        for _ in answer.agent_iter():
            answer.step(None if answer.last()[2] else 0)
        return answer.possible_agents, answer.actions, repr(answer.record.messages[1:])
    if isinstance(answer, dctop.SteppedNegotiation):
        while not answer.done:
            answer.step()
        answer = answer.result()
    if hasattr(answer, "tables"):
        rows = answer.trials.filter(regex="(?<!_s)$").drop(
            columns=["seed", "kappa"], errors="ignore"
        )
        return rows.to_csv()
    if dataclasses.is_dataclass(answer):
        answer = vars(answer)
    if isinstance(answer, dict):
        left_out = "settings", "timings", "seconds", "_display", "kappa", "prior", "notes"
        return {key: plain(value) for key, value in answer.items() if key not in left_out}
    return [*map(plain, answer)] if isinstance(answer, list | tuple) else repr(answer)


def observed(name, arguments, inputs, folder):
    """What a call gives, writes and asks of its runtime, in a copy of the inputs."""
    SEEN.clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(shutil.copytree(inputs, folder))
        try:
            answer = plain(FUNCTIONS[name](**arguments))
        except (dctop.InputError, dctop.RunError) as error:
            answer = type(error), str(error)
        files = sorted(str(file) for file in Path().rglob("*"))
    shutil.rmtree(folder)
    return answer, files, {*map(repr, SEEN)}


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if keywords_of(FUNCTIONS[name])])
def test_every_keyword_has_an_effect_or_is_refused(name, inputs, tmp_path):
    ignored, known = [], {}

    def outcome(arguments):
        if (key := repr(arguments)) not in known:
            known[key] = observed(name, arguments, inputs, tmp_path / "work")
        return known[key]

    def matters(keyword, value, usual):
        """Whether it changes what a call does, where the usual call is not itself refused."""
        is_sound = keyword == "overwrite" or "InputError" not in repr(outcome(usual)[0])
        return is_sound and outcome(usual | {keyword: value}) != outcome(usual)

    for keyword in keywords_of(FUNCTIONS[name]):
        value, needs = UNUSUAL.get(f"{name} {keyword}") or UNUSUAL[keyword]
        suited = USUAL[name] | {key: each for key, each in needs.items() if takes(name, key)}
        if not (matters(keyword, value, suited) or matters(keyword, value, USUAL[name])):
            ignored.append(keyword)
    assert not ignored, " ".join(ignored)


def takes(name, keyword):
    is_drawn = keyword == "kappa" and name in ("advise", *STUDIES)
    return keyword in [*USUAL[name], *keywords_of(FUNCTIONS[name])] and not is_drawn
