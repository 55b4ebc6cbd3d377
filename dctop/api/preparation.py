"""Check all that a run is given and read its secrets, before any party starts."""

import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from agents.decoys import check_hideable
from ctop_data.concerns.told import Concerns
from ctop_data.errors import InputError, some
from ctop_data.loading.drawn_concerns import places_of
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.notes import tell
from dctop.rolls.day import Day
from dctop.runs.folder import EDITION, RunFolder, RunHead
from dctop.runs.negotiation import Hosting, Negotiation
from dctop.runs.own_code import OwnCode
from dctop.runs.settings import Settings, checked_reserves, drawn_reserves
from dctop.runs.true_costs import Known
from dctop.scenarios.concerns import OF_FILES, GivenConcerns, checked_concerns, sources_of
from dctop.scenarios.delay_costs import GivenCosts, checked_delay_costs, cost_sources
from dctop.scenarios.source import load_scenario
from deploy.airlines import CostSource
from deploy.concerns import ConcernSource
from deploy.reserves import ReserveSource, is_reference

Reserves = Mapping[str, ReserveSource]


class Again(NamedTuple):
    """The secret files of a stored run, as they are given again. None keeps the run's own paths."""

    concerns: Any = None
    delay_costs: Any = None


def begun(
    scenario: Scenario,
    settings: Mapping[str, Any],
    reserves: Reserves | None,
    hosting: Hosting,
    out: str | Path | None,
    overwrite: bool,
    fly: bool,
    day: Day | None = None,
) -> Negotiation:
    """Prepare a run, or with a `day` a roll. Its folder is made last, if there is to be one."""
    if overwrite and out is None:
        tell(["there is no --out folder, so --overwrite replaces nothing"])
    own = OwnCode.among(settings, centres := scenario.centres, scenario.fleets.plain)
    chosen = Settings.checked(settings, scenario, own)
    model = day.first_model() if day else scenario.model
    terms = chosen.terms(centres, model, scenario.digest, secrets.token_hex(8))
    drawn = drawn_reserves(centres, chosen.seed, terms.reserve_range)
    given = checks.by_centre("reserves", drawn if reserves is None else reserves, terms.holders)
    is_drawn = reserves is None or (bool(given) and given.keys().isdisjoint(centres))
    given = {**drawn, **given} if is_drawn else given
    sources = checked_reserves(given, terms, read_here=hosting.is_local)
    hosting = hosting.among(terms.holders)
    if chosen.departure_errors != "normal" and not fly:
        tell(["the plan is not flown, so --departure-errors counts only for a later dctop fly"])
    if terms.airlines == "free" and not given.keys().isdisjoint(terms.carriers):
        tell(["free swaps cost nothing, so no airline's reserve is used"])
    head = RunHead(
        terms=terms,
        search=chosen.search,
        seed=chosen.seed,
        drawn=is_drawn,
        references={name: str(each) for name, each in given.items() if is_reference(each)},
        placement=hosting.placement or {},
        fly=bool(fly),
        roll=day.settings if day else None,
        sealed=day is not None,
        concerns=chosen.concerns,
        edition=EDITION,
        delay_costs=chosen.delay_costs,
        has_weights=scenario.weights is not None and not isinstance(chosen.delay_costs, float),
        stated=tuple(n for n in terms.carriers if n in given and not is_reference(given[n])),
        departure_errors=chosen.departure_errors,
    )
    concerns = _concerns(head, scenario, head.concerns, hosting)
    costs = _delay_costs(head, scenario, head.delay_costs, hosting)
    folder = None if out is None else RunFolder.create(Path(out), head, scenario, overwrite)
    return Negotiation(head, scenario, folder, sources, hosting, own, concerns, costs)


def resumed(
    folder: RunFolder, own: OwnCode, reserves: Reserves | None, again: Again, hosting: Hosting
) -> Negotiation:
    """Prepare to go on with the run in a folder, with the secrets that are given again."""
    head, scenario = folder.head, folder.scenario
    head.check_given(own, "policy", "search")
    sources = reserves_again(folder, reserves or {}, hosting.is_local)
    if hosting.placement is None and not hosting.is_local:
        hosting = hosting._replace(placement=head.placement)
    found = _concerns(head, scenario, _concerns_again(folder, again.concerns), hosting)
    costs = _delay_costs_again(folder, again.delay_costs, hosting)
    hosting = hosting.among(head.terms.holders)
    return Negotiation(head, scenario, folder, sources, hosting, own, found, costs)


def reserves_again(folder: RunFolder, given: Reserves, read_here: bool) -> dict[str, Any]:
    """A stored run's reserves: those that are given again, and the others as its head says."""
    head, centres = folder.head, folder.scenario.centres
    drawn = drawn_reserves(centres, head.seed, head.terms.reserve_range)
    known: dict[str, ReserveSource] = {**(drawn if head.drawn else {}), **head.references}
    known |= checks.by_centre("reserves", given, head.terms.holders)
    if missing := [name for name in (*centres, *head.stated) if name not in known]:
        problem = f"a run folder holds no reserve, so that of {some(missing)} is unknown"
        raise InputError(problem, "give the same --reserves as at the start", folder.home)
    return checked_reserves(known, head.terms, read_here)


def known_after_the_end(folder: RunFolder, again: Again, hosting: Hosting) -> Known:
    """A finished run's secrets, if they were drawn, are given again, or are still on the disk."""
    head, concerns, costs = folder.head, dict[str, ConcernSource](), dict[str, CostSource]()

    def is_at_hand(had: object, given: object, flag: str) -> bool:
        if given is not None or not isinstance(had, dict):
            return True
        gone = [path for path in had.values() if not Path(path).expanduser().is_file()]
        if gone and hosting.is_local:
            tell([f"{some(gone)} is not there, so no true cost is known; give it with {flag}"])
        return hosting.is_local and not gone

    if is_at_hand(head.concerns, again.concerns, "--concerns"):
        named = _concerns_again(folder, again.concerns)
        concerns = sources_of(named, folder.scenario, head.seed, read_here=True)
    lacks_weights = head.has_weights and again.delay_costs is None
    if lacks_weights and head.has_airlines:
        fix = "for weighted minutes, name its scenario with --delay-costs"
        tell([f"the folder has no weights; {fix}"])
    if is_at_hand(head.delay_costs, again.delay_costs, "--delay-costs") and not lacks_weights:
        costs = _delay_costs_again(folder, again.delay_costs, Hosting.checked("inline"))
    return Known.among(concerns, costs)


def _concerns_again(folder: RunFolder, given: Any) -> GivenConcerns | None:
    now = given if given is None else checked_concerns("concerns", given)
    return _files_again("concerns", folder.head.concerns, now, folder.scenario.centres)


def _delay_costs_again(folder: RunFolder, given: Any, hosting: Hosting) -> dict[str, CostSource]:
    """A stored run's costs of delay. If its option table had weights, `given` is that scenario."""
    head, scenario = folder.head, folder.scenario
    if head.has_weights and head.has_airlines:
        if not isinstance(given, str | Path | Scenario):
            problem = "a run folder does not hold the weights of its option table"
            raise InputError(problem, "name the scenario again, as --delay-costs PATH", folder.home)
        if (scenario := load_scenario(given)).digest != folder.scenario.digest:
            raise InputError("that is not the scenario of this run", "name the one that it had")
        given = None
    now = given if given is None else checked_delay_costs("delay_costs", given)
    named = _files_again("delay_costs", head.delay_costs, now, [*scenario.fleets.plain])
    return _delay_costs(head, scenario, named, hosting)


def _files_again(
    key: str, had: GivenConcerns | None, now: GivenConcerns | None, parties: Sequence[str]
) -> GivenConcerns | None:
    """A stored run's concerns or costs of delay, with the new paths of any that are given again."""
    if now is None or now == had:
        return had
    what = key.replace("_", " ")
    if not (isinstance(had, dict) and isinstance(now, dict)):
        raise InputError(
            f"the run did not have these {what}", f"leave out --{key.replace('_', '-')}"
        )
    had, now = (checks.by_centre(key, each, parties, OF_FILES[key]) for each in (had, now))
    if added := now.keys() - had.keys():
        raise InputError(f"{some(sorted(added))} had no {what} in this run", "leave those out")
    return had | now


def _delay_costs(
    head: RunHead, scenario: Scenario, given: GivenCosts | None, hosting: Hosting
) -> dict[str, CostSource]:
    return cost_sources(given, scenario, head.seed, hosting.is_local) if head.has_airlines else {}


def _concerns(
    head: RunHead, scenario: Scenario, given: GivenConcerns | None, hosting: Hosting
) -> dict[str, ConcernSource]:
    sources = sources_of(given, scenario, head.seed, read_here=hosting.is_local)
    for name, places in places_of(scenario).items() if head.terms.decoys else ():
        if isinstance(own := sources.get(name), Concerns):
            check_hideable(name, own, places, head.has_written_decoys)
    return sources
