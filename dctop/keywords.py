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
    metric=Keyword(str, "NAME", "encounters, eigen, covariance, local or overload."),
    capacity=Keyword(float, "N", "Aircraft per centre and time step, for overload."),
    rtc_weight=Keyword(float, "X", "The cost of one minute of the airlines' RTC."),
    navdata=Keyword(str, "PATH", "The FAA's NASR CSV subscription, as a zip or a folder."),
    boundaries=Keyword(
        str, "FILE", "The parties' boundaries, as GeoJSON, KML, a shapefile, NASR or CSV."
    ),
    columns=Keyword(dict, "OURS=YOURS,..", "A table's own headings, as departure=firstseen."),
    tracks=Keyword(str, "FILE", "The options' tracks, in place of their routes."),
) | group(
    "The sky",
    background=Keyword(
        str,
        "FILE|day",
        "Flights that nobody moves: a schedule, an option table or the built-in day.",
    ),
    sectors=Keyword(str, "FILE|built-in", "A map of sectors, whose overload joins the cost."),
    overload_weight=Keyword(float, "X", "The cost of an aircraft-minute of that. [default: 1]"),
)
_REGULATOR = group(
    "The mechanism",
    mechanism=Keyword(
        str,
        "NAME",
        "bundles, amend, declare, clarke, compensate or module:Name. "
        "[default: bundles, which is the paper's]",
    ),
    policy=Keyword(
        str, "NAME", "paper, shared, adaptive, guarded, amend or module:Name. [default: paper]"
    ),
    kappa=Keyword(
        float,
        "X",
        "The tax κ. [default: 10, or 1 for adaptive and all but bundles; see dctop advise]",
    ),
    max_rounds=Keyword(
        int, "N", "The round limit. [default: 1000; adaptive stops at 40 if it has an agreement]"
    ),
    target_gap=Keyword(float, "X", "adaptive stops at this much system cost above C-CTOP's."),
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
    seed=Keyword(int, "N", "One seed gives one result. [default: 0]"),
    search=Keyword(str, "NAME", "strong, paper or module:Name. [default: strong]"),
    bid=Keyword(str, "effective|own", "The cost that centres bid on. [default: effective]"),
    strategies=Keyword(
        dict,
        "ZAU=bluff,..",
        "By centre: honest, bluff, understate, overstate, selfish, hide, stall, silent, favour, "
        "inflate, deflate, lean, invent, dare, threaten or module:Name. By airline: inflate, "
        "deflate or hide.",
    ),
)
AUCTION = group(
    "The auction",
    unit=Keyword(float, "X", "The first trading unit. [default: 1]"),
    gamma=Keyword(float, "X", "What a cycle multiplies the unit by. [default: 0.9]"),
    epsilon=Keyword(float, "X", "The tolerance of indifference. [default: 10]"),
    max_turns=Keyword(int, "N", "The turn limit of an auction. [default: 1000000]"),
)
_SCALED_AUCTION = reworded(
    AUCTION,
    unit="The first trading unit. [default: 1, less for many centres]",
    epsilon="The tolerance of indifference. [default: 10, more for large costs]",
)
_DEFENCES = group(
    "Defences of privacy",
    reports=Keyword(str, "exact|binary", "binary says only short or covered. [default: exact]"),
    distortion=Keyword(float, "D", "Valuations are off by a secret factor of up to D."),
    common_reserve=Keyword(float, "R", "All centres bid as if their reserve were R."),
    privacy_budget=Keyword(float, "X", "No reserve leaks more than ε = X, with a proof."),
    decoys=Keyword(int, "N", "Each concern is hidden among N others like it."),
)
_RUNTIME = group(
    "Where it runs",
    runtime=Keyword(str, "ray|inline", "Ray processes, or all in this one. [default: ray]"),
    address=Keyword(str, "HOST:PORT", "Use this Ray cluster, or with auto the one of this node."),
    placement=Keyword(dict, "ZAU=zau,..", "Pin centres and airlines to Ray resources."),
    timeout_s=Keyword(float, "SECONDS", "How long all may be silent. [default: 600]", "--timeout"),
    workers=Keyword(int, "N", "Of a local Ray. [default: one for each core that this job may use]"),
)
_OUTPUT = group(
    "Output",
    out=Keyword(str, "DIR", "Write the result, transcript, exports and report here."),
    overwrite=Keyword(bool, "", "Replace an earlier run in that folder.", "--overwrite"),
    fly=Keyword(
        bool,
        "",
        "The plan is flown, and held against a blind planner and an observer, "
        "unless this turns that off.",
        " /--no-fly",
    ),
)
_REVISIONS = group(
    "Revisions",
    every_min=Keyword(float, "MIN", "Revise at least this often. [default: 60]", "--every"),
    threshold=Keyword(float, "SHARE", "And when rates or demand move by more. [default: 0.1]"),
    notice_min=Keyword(
        float, "MIN", "Freeze flights this near departure. [default: 45]", "--notice"
    ),
    change_min=Keyword(float, "MIN", "What changing a flight costs. [default: 3]", "--change-cost"),
    hedge_min=Keyword(float, "MIN", "What skirting a forecast costs. [default: 30]", "--hedge"),
    income=Keyword(float, "X", "Trading units an hour for each centre. [default: 0]"),
)
_AIRLINES = group(
    "The airlines",
    airlines=Keyword(
        str,
        "free|priced",
        "They swap their own flights afterwards: for nothing, or at what that costs the centres.",
    ),
    delay_costs=Keyword(
        str,
        "drawn|AA=FILE,..",
        "What delays cost each: a table for it to read where it runs, or weights drawn from the "
        "seed, as drawn=1 for a wider spread. [default: the option table's weights, or 1]",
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
        "Private costs: a table for each centre to read where it runs, or drawn from the seed, "
        "as drawn=2 for twice as severe.",
    ),
)

RUN = _OUTPUT | _NEGOTIATION | _CONCERNS | without(_RUNTIME, "workers")
ROLL = _REVISIONS | RUN
RESUME = reworded(
    only(RUN, "reserves", "strategies", "search", "mechanism", "policy", "concerns", "delay_costs")
    | without(_RUNTIME, "workers"),
    concerns="The run's files of concerns, if they are no longer where it read them.",
    delay_costs="Likewise its files of delay costs, or its scenario if that has the weights.",
    reserves="Each centre's reserve, as the run was given it.",
    mechanism="The run's mechanism, if it was your own, as module:Name.",
    policy="The run's policy, if it was your own, as module:Name.",
    search="The run's search, if it was your own, as module:Name.",
)
STORED = only(RESUME, "mechanism")

_TRIALS = group(
    "The study",
    trials=Keyword(int, "N", "How many negotiations. [default: 1000]"),
    kappa_range=Keyword(tuple, "LOW,HIGH", "κ is log-uniform over this. [default: 0.1,100]"),
    reserve_range=Keyword(tuple, "LOW,HIGH", "Reserves are uniform over this. [default: 1,20]"),
)
_DRAWN = without(_NEGOTIATION, "kappa", "reserves", "reserve_range") | group(
    "The centres",
    concerns=Keyword(
        str, "drawn", "Each trial draws private costs; drawn=2 makes them twice as costly."
    ),
)
_STUDY = _TRIALS | _DRAWN | only(_RUNTIME, "runtime", "address", "workers")
SWEEP = _STUDY | group(
    "The study", fly=Keyword(bool, "", "Give each agreement the flown check.", "--fly")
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
        list, "A,B,..", "Names, or module:Name. [default: amend with concerns, and else the others]"
    ),
    strategies=Keyword(
        list, "A,B,..", "Names, or module:Name. [default: those that suit the policies]"
    ),
    training=Keyword(int, "N", "Draws to search for the best lie on; 0 for none. [default: 6]"),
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
    mechanism="Any that run takes. [default: amend]",
    concerns="How costly the drawn concerns are, as drawn=2. [default: drawn]",
    defences="Each is none or decoys=3, perhaps joined by + to a defence of reserves. "
    "[default: none, and 1, 2, 3 and 5 decoys]",
)
PRIVACY_TEST = reworded(
    without(_PRIVACY, "kappa_range")
    | only(_REGULATOR, "kappa")
    | group("The study", centre=Keyword(str, "NAME", "Whose reserve varies. [default: the first]")),
    kappa="The tax κ. [default: 10, less for large costs]",
    max_rounds="The round limit. [default: 2]",
    reserve_range="That reserve is at either end of this. [default: 1,20]",
)
EXPERIMENT = group(
    "The experiment",
    seeds=Keyword(int, "N", "So many seeds, counted from 0. [default: the file's, or else 10]"),
    mechanism=Keyword(list, "NAME,..", "More mechanisms to compare, such as module:Name."),
    quick=Keyword(bool, "", "The small form of rivals, which takes a few minutes.", "--quick"),
    learning=_LEARNING,
) | only(_RUNTIME, "runtime", "address", "workers")
_AIM = group(
    "The aim",
    rounds=Keyword(int, "N", "The round budget. [default: 10, unless there is a gap]"),
    gap=Keyword(float, "X", "The most system cost above C-CTOP's."),
    trials=Keyword(int, "N", "The pilot's trials at each κ. [default: 20]"),
)
ADVICE = reworded(
    _AIM | _DRAWN | only(_RUNTIME, "runtime", "address"),
    runtime="Ray processes, or all in this one. [default: inline, unless there is an address]",
)
