"""What each keyword of the API means, written once for `help()` and for the command line.

A keyword `max_rounds` is the flag `--max-rounds`, unless it names another. This module imports
nothing heavy, since `--help` waits for it.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar, get_args

Function = TypeVar("Function", bound=Callable[..., object])


class Keyword(NamedTuple):
    """One keyword. Its `kind` says how its flag is read; a tuple is of numbers, a list of names."""

    kind: type
    placeholder: str
    text: str
    flag: str = ""
    group: str = "Options"


Keywords = dict[str, Keyword]


def group(title: str, **keywords: Keyword) -> Keywords:
    """Put keywords under one heading of the help."""
    return {name: keyword._replace(group=title) for name, keyword in keywords.items()}


def only(keywords: Keywords, *names: str) -> Keywords:
    return {name: keywords[name] for name in names}


def without(keywords: Keywords, *names: str) -> Keywords:
    return {name: keyword for name, keyword in keywords.items() if name not in names}


def reworded(keywords: Keywords, **texts: str) -> Keywords:
    """Give some of them another text, for a command in which they mean or default to another."""
    return keywords | {name: keywords[name]._replace(text=text) for name, text in texts.items()}


def explained(keywords: Mapping[str, Keyword]) -> Callable[[Function], Function]:
    """Add to a function's docstring each of its keywords, and each that its `**` unpacks."""

    def decorate(function: Function) -> Function:
        names, lines = set[str](), ["", "Keywords:"]
        for parameter in inspect.signature(function).parameters.values():
            if parameter.kind == parameter.VAR_KEYWORD:
                names |= get_args(parameter.annotation)[0].__optional_keys__
            else:
                names.add(parameter.name)
        for name in filter(names.__contains__, keywords):
            entry = f"    {name}: {keywords[name].text}"
            lines += textwrap.wrap(entry, 96, subsequent_indent=" " * 8)
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), *lines])
        return function

    return decorate


SCENARIO = group(
    "The scenario",
    artccs=Keyword(list, "A,B,..", "The centres that negotiate."),
    metric=Keyword(
        str, "NAME", "How workload is measured: encounters, eigen, covariance, local or overload."
    ),
    capacity=Keyword(
        float, "N", "The aircraft that a centre can take at once, under the metric overload."
    ),
    rtc_weight=Keyword(float, "X", "The cost of one minute of an airline's delay or detour."),
    navdata=Keyword(str, "PATH", "The FAA's NASR CSV subscription, as a zip or a folder."),
    boundaries=Keyword(
        str, "FILE", "The parties' boundaries, as GeoJSON, KML, a shapefile, NASR or CSV."
    ),
    columns=Keyword(
        dict,
        "OURS=YOURS,..",
        "Your table's headings for dctop's columns, as in departure=firstseen.",
    ),
    tracks=Keyword(
        str, "FILE", "A table of tracks for the options to fly, in place of their routes."
    ),
) | group(
    "The sky",
    background=Keyword(
        str,
        "FILE|day",
        "Flights that nobody moves: a schedule, an option table or the built-in day.",
    ),
    sectors=Keyword(str, "FILE|built-in", "A map of sectors, whose overload is added to the cost."),
    overload_weight=Keyword(
        float, "X", "The cost of one aircraft over a sector's capacity for one minute. [default: 1]"
    ),
)
_REGULATOR = group(
    "The mechanism",
    mechanism=Keyword(
        str,
        "NAME",
        "The rules of the negotiation: bundles, amend, declare, clarke, compensate or module:Name. "
        "[default: bundles, which is the paper's]",
    ),
    policy=Keyword(
        str,
        "NAME",
        "How the regulator runs an auction's rounds: paper, shared, adaptive, guarded, amend or "
        "module:Name. [default: paper]",
    ),
    kappa=Keyword(
        float,
        "X",
        "The higher κ is, the more trading units a favour takes; dctop advise suggests one. "
        "[default: 10, or 1 under adaptive and under any mechanism but bundles]",
    ),
    max_rounds=Keyword(
        int, "N", "The round limit. [default: 1000; adaptive stops at 40 if it has an agreement]"
    ),
    target_gap=Keyword(
        float, "X", "Stop adaptive once the system cost is within X of a central planner's."
    ),
    allowance=Keyword(
        float,
        "X",
        "The most that an amendment pays a centre for a private cost, as a share of its public "
        "cost. [default: 0.4]",
    ),
)
_CENTRES = group(
    "The centres",
    reserves=Keyword(
        dict,
        "ZAU=5,..",
        "Each centre's reserve: a number, or file:PATH or env:NAME for it to read where it runs. "
        "Airlines may be given one too. [default: drawn from the seed]",
    ),
    reserve_range=Keyword(tuple, "LOW,HIGH", "The public range of all reserves. [default: 1,20]"),
    seed=Keyword(int, "N", "The seed of all random choices, which fixes the result. [default: 0]"),
    search=Keyword(
        str,
        "NAME",
        "How a centre searches for a plan: strong, paper or module:Name. [default: strong]",
    ),
    bid=Keyword(
        str,
        "effective|own",
        "Whether a centre bids on its own cost alone, or adds the others' at the regulator's "
        "weights. [default: effective]",
    ),
    strategies=Keyword(
        dict,
        "ZAU=bluff,..",
        "How each party behaves. A centre may play honest, bluff, understate, overstate, selfish, "
        "hide, stall, silent, favour, inflate, deflate, lean, invent, dare, threaten or "
        "module:Name. An airline may play inflate, deflate or hide.",
    ),
)
AUCTION = group(
    "The auction",
    unit=Keyword(float, "X", "The size of the first bids, in trading units. [default: 1]"),
    gamma=Keyword(
        float, "X", "Bids shrink by this factor when an auction goes in a circle. [default: 0.9]"
    ),
    epsilon=Keyword(float, "X", "Options that differ by less count as equally good. [default: 10]"),
    max_turns=Keyword(int, "N", "The turn limit of an auction. [default: 1000000]"),
)
_SCALED_AUCTION = reworded(
    AUCTION,
    unit="The size of the first bids, in trading units. [default: 1, less for many centres]",
    epsilon="Plans that differ by less count as equally good. [default: 10, more for large costs]",
)
_DEFENCES = group(
    "Defences of privacy",
    reports=Keyword(
        str,
        "exact|binary",
        "With binary, a centre tells the regulator only whether it can pay. [default: exact]",
    ),
    distortion=Keyword(
        float, "D", "Each centre bids as if its reserve were off by a secret factor of up to D."
    ),
    common_reserve=Keyword(float, "R", "All centres bid as if their reserve were R."),
    privacy_budget=Keyword(float, "X", "Protect each reserve with differential privacy, at ε = X."),
    decoys=Keyword(int, "N", "Hide each concern among N false ones."),
)
_RUNTIME = group(
    "Where it runs",
    runtime=Keyword(
        str,
        "ray|inline",
        "ray gives each party a process, and inline runs all in this one. [default: ray]",
    ),
    address=Keyword(
        str, "HOST:PORT", "Run on this Ray cluster. auto finds the one that this node belongs to."
    ),
    placement=Keyword(dict, "ZAU=zau,..", "Pin centres and airlines to Ray resources."),
    timeout_s=Keyword(
        float, "SECONDS", "Stop if no party speaks for this long. [default: 600]", "--timeout"
    ),
    workers=Keyword(
        int, "N", "The processes of a local Ray. [default: one for each core that this job may use]"
    ),
)
_OUTPUT = group(
    "Output",
    out=Keyword(str, "DIR", "Write the result, transcript, exports and report here."),
    overwrite=Keyword(bool, "", "Replace an earlier run in that folder.", "--overwrite"),
    fly=Keyword(
        bool,
        "",
        "By default the plan is flown in a simulation, compared with a blind planner's and "
        "checked for leaks. This turns those checks off.",
        " /--no-fly",
    ),
)
_REVISIONS = group(
    "Revisions",
    every_min=Keyword(
        float, "MIN", "Revise the plan at least this often. [default: 60]", "--every"
    ),
    threshold=Keyword(
        float,
        "SHARE",
        "Also revise it when a forecast moves rates or demand by more than this. [default: 0.1]",
    ),
    notice_min=Keyword(
        float, "MIN", "Change no flight that leaves within this time. [default: 45]", "--notice"
    ),
    change_min=Keyword(
        float,
        "MIN",
        "The penalty for changing a flight that has been assigned. [default: 3]",
        "--change-cost",
    ),
    hedge_min=Keyword(
        float,
        "MIN",
        "The penalty for a flight that only just misses a forecast storm. [default: 30]",
        "--hedge",
    ),
    income=Keyword(float, "X", "The trading units that each centre earns in an hour. [default: 0]"),
)
_AIRLINES = group(
    "The airlines",
    airlines=Keyword(
        str,
        "free|priced",
        "Let airlines swap their own flights afterwards, for free or at the cost to the centres.",
    ),
    delay_costs=Keyword(
        str,
        "drawn|AA=FILE,..",
        "What delays cost each airline. Name a table for it to read where it runs, or draw the "
        "costs from the seed; drawn=1 spreads them wider. [default: the option table's weights, "
        "or 1]",
    ),
    departure_errors=Keyword(
        str,
        "normal|recorded",
        "recorded flies a plan with the departure delays of its own day. [default: normal]",
    ),
)
_NEGOTIATION = _REGULATOR | _CENTRES | _AIRLINES | _SCALED_AUCTION | _DEFENCES

_CONCERNS = group(
    "The centres",
    concerns=Keyword(
        str,
        "drawn|ZNY=FILE,..",
        "The centres' private costs. Name a table for each to read where it runs, or draw them "
        "from the seed; drawn=2 makes them twice as costly.",
    ),
)

RUN = _OUTPUT | _NEGOTIATION | _CONCERNS | without(_RUNTIME, "workers")
ROLL = _REVISIONS | RUN
RESUME = reworded(
    only(RUN, "reserves", "strategies", "search", "mechanism", "policy", "concerns", "delay_costs")
    | without(_RUNTIME, "workers"),
    concerns="The run's files of concerns, if they are no longer where it read them.",
    delay_costs="The run's files of delay costs if they have moved, or its scenario if that has "
    "the weights.",
    reserves="Each centre's reserve, as the run was given it.",
    mechanism="The run's mechanism, if it was your own, as module:Name.",
    policy="The run's policy, if it was your own, as module:Name.",
    search="The run's search, if it was your own, as module:Name.",
)
STORED = only(RESUME, "mechanism")

_TRIALS = group(
    "The study",
    trials=Keyword(int, "N", "How many negotiations. [default: 1000]"),
    kappa_range=Keyword(
        tuple, "LOW,HIGH", "Draw κ log-uniformly from this range. [default: 0.1,100]"
    ),
    reserve_range=Keyword(
        tuple, "LOW,HIGH", "Draw reserves uniformly from this range. [default: 1,20]"
    ),
)
_DRAWN = without(_NEGOTIATION, "kappa", "reserves", "reserve_range") | group(
    "The centres",
    concerns=Keyword(
        str, "drawn", "Each trial draws private costs; drawn=2 makes them twice as costly."
    ),
)
_STUDY = _TRIALS | _DRAWN | only(_RUNTIME, "runtime", "address", "workers")
SWEEP = _STUDY | group(
    "The study", fly=Keyword(bool, "", "Also fly each agreed plan in a simulation.", "--fly")
)
_LEARNING = Keyword(int, "N", "Also try a liar that has learned for N generations, such as 10.")
INCENTIVES = reworded(
    _STUDY,
    trials="How many draws, each under every policy and strategy. [default: 30]",
    policy="Study this policy alone.",
    max_rounds="The round limit. [default: 40]",
    max_turns="The turn limit of an auction. [default: 20000]",
) | group(
    "The study",
    policies=Keyword(
        list,
        "A,B,..",
        "The policies to study, by name or as module:Name. [default: amend if there are concerns, "
        "and otherwise all the others]",
    ),
    strategies=Keyword(
        list,
        "A,B,..",
        "The lies to try, by name or as module:Name. [default: those that suit the policies]",
    ),
    training=Keyword(
        int, "N", "Search for the best lie on N other draws, or with 0 do not search. [default: 6]"
    ),
    learning=_LEARNING,
)
_PRIVACY = without(_STUDY, "strategies", *_DEFENCES) | group(
    "The study",
    defences=Keyword(
        list,
        "A,B,..",
        "Each is none, binary, coarse=4, distortion=2, common=10, budget=1 or module:Name, or "
        "several joined by +.",
    ),
    estimators=Keyword(list, "module:Name,..", "Estimators of your own."),
)
PRIVACY_STUDY = _PRIVACY | group(
    "The study",
    repeats=Keyword(int, "N", "Negotiations among the same centres in a trial. [default: 4]"),
)
CONCERN_STUDY = reworded(
    without(_PRIVACY, "policy"),
    trials="How many draws, each under every defence. [default: 30]",
    mechanism="Any mechanism that run takes. [default: amend]",
    concerns="How costly the drawn concerns are, as drawn=2. [default: drawn]",
    defences="Each is none or decoys=3, perhaps joined by + to a defence of reserves. "
    "[default: none, and 1, 2, 3 and 5 decoys]",
)
PRIVACY_TEST = reworded(
    without(_PRIVACY, "kappa_range")
    | only(_REGULATOR, "kappa")
    | group(
        "The study",
        centre=Keyword(str, "NAME", "The centre whose reserve varies. [default: the first]"),
    ),
    kappa="The tax κ. [default: 10, less for large costs]",
    max_rounds="The round limit. [default: 2]",
    reserve_range="The two reserves that the test tries to tell apart. [default: 1,20]",
)
EXPERIMENT = group(
    "The experiment",
    seeds=Keyword(
        int, "N", "The number of seeds, counted from 0. [default: the file's, or else 10]"
    ),
    mechanism=Keyword(list, "NAME,..", "More mechanisms to compare, such as module:Name."),
    quick=Keyword(bool, "", "The small form of rivals, which takes a few minutes.", "--quick"),
    learning=_LEARNING,
) | only(_RUNTIME, "runtime", "address", "workers")
_AIM = group(
    "The aim",
    rounds=Keyword(
        int,
        "N",
        "The most rounds that a negotiation should take. [default: 10, unless --gap is given]",
    ),
    gap=Keyword(float, "X", "How far the system cost may be above a central planner's."),
    trials=Keyword(int, "N", "The number of trials at each κ. [default: 20]"),
)
ADVICE = reworded(
    _AIM | _DRAWN | only(_RUNTIME, "runtime", "address"),
    runtime="Ray processes, or all in this one. [default: inline, unless there is an address]",
)
