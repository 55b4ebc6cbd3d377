"""End a run: judge it, write its report, and give a result that can show itself."""

from collections.abc import Mapping
from functools import partial

from ctop_data.loading.drawn_concerns import drawn_concerns, places_of
from ctop_data.program.delay_costs import DelayCosts, substituted_by
from dctop.reports.display import displayable
from dctop.reports.judgement import Judge
from dctop.rolls.day import Day
from dctop.runs.airlines import costs_of_airlines
from dctop.runs.folder import RunFolder, RunHead
from dctop.runs.result import Finished, R, outcome_of
from dctop.runs.true_costs import Known, plan_in
from dctop.scenarios.delay_costs import cost_sources


def ended(finished: Finished[R], head: RunHead, folder: RunFolder | None, known: Known) -> R:
    """Of the secrets that are `known` here, a report uses only those that were drawn."""
    judge = Judge(finished, head, known.concerns)
    weighed = _with_airline_costs(finished, head, known.delay_costs)
    if folder:
        from dctop.reports.run_page import write_run_report  # matplotlib takes a while to import

        is_secret, shown = isinstance(head.concerns, dict), weighed
        if isinstance(head.delay_costs, dict) or head.has_weights:
            shown = finished
        write_run_report(folder.path, shown, lambda: judge().public() if is_secret else judge())
    return displayable(weighed, judge)


def ended_again(finished: Finished[R], folder: RunFolder) -> R:
    """The same for a stored run, whose secrets are known only if they were drawn."""
    head, scenario, concerns, costs = folder.head, folder.scenario, {}, {}
    if isinstance(head.concerns, float):
        concerns = drawn_concerns(places_of(scenario), head.seed, head.concerns)
    if head.has_airlines and not isinstance(head.delay_costs, dict):
        costs = cost_sources(head.delay_costs, scenario, head.seed, read_here=True)
    return ended(finished, head, folder, Known.among(concerns, costs))


def _with_airline_costs(
    finished: Finished[R], head: RunHead, costs: Mapping[str, DelayCosts]
) -> Finished[R]:
    """Add the airlines' weighted minutes, and those under the FAA's rule with substitutions."""
    if not costs:
        return finished
    scenario, plan, result, *_ = finished
    substitute, rationing = partial(substituted_by, costs), scenario.required_rationing()
    if head.roll:
        baseline = Day(scenario, head.roll).revisions.by_the_faa(substitute)
    else:
        baseline = substitute(rationing, rationing.faa)
    agreed = plan_in(result.before_swaps, scenario) if result.before_swaps else None
    each = costs_of_airlines(scenario, costs, (plan, baseline, agreed), result.swaps)
    baseline_min = sum(own.baseline_min for own in each.values())
    return finished.having(
        airline_costs=each,
        weighted_min=sum(own.weighted_min for own in each.values()),
        faa_weighted=None
        if head.roll  # whose model may not reach to the delays of that plan
        else outcome_of(scenario, baseline).changed(weighted_min=baseline_min),
    )
