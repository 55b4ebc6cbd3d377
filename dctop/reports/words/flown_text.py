"""The flown check in words and tables: what it measured, and where things got worse."""

from collections.abc import Mapping

from ctop_data.errors import counted, some
from dctop.reports import summary
from dctop.reports.summary import (
    LEAST_OVERLOAD,
    OTHERS,
    OVERLOAD,
    WORKLOAD,
    Measured,
    rise,
    rise_matters,
)
from dctop.reports.words.text import TextTable, baseline_name, figure, from_to, moves, percent
from dctop.runs.flown import Change, Flown

FAR = 0.1  # between the planned and the flown change
MOST_SECTORS = 12  # in a terminal's table
NO_GAIN = "The interval includes zero, so these flights show no gain."


def change_sentences(flown: Flown) -> list[str]:
    """Say how the workload and the overload change. The first figure has its interval."""
    measures = [each for each in summary.flown_measures(flown) if each.own.change is not None]
    said: list[str] = []
    for what, opening in ((WORKLOAD, "As flown, workload"), (OVERLOAD, "Overload")):
        parts = [
            f"{moves(m.own)} {m.where}" for m in measures if m.what == what and m.where != OTHERS
        ]
        if parts and not said:
            parts[0] += f" (95% interval {interval(measures[0].own)})"
        said += [f"{opening} {', and '.join(parts)}."] if parts else []
    return said


def method_sentence(flown: Flown) -> str:
    if flown.losses_of_separation is None:
        return f"There is no flown figure, since {flown.reason}."
    errors = f"by a random error of about {flown.departure_error_min:g} minutes"
    if flown.departure_errors == "recorded":
        errors = "by one of the delays that were recorded on the day"
    return f"Both plans were flown {flown.draws} times, with every departure moved {errors}."


def warnings(flown: Flown, brief: bool = False) -> list[str]:
    """Say what weakens the result, and where it is worse. `brief` keeps to the material rises."""
    if flown.losses_of_separation is None:
        return [method_sentence(flown)]
    if flown.spiky:
        fix = "fly more draws" if flown.metric == "local" else "use --metric encounters"
        return [
            "Most of the workload as flown comes from a few extreme simulations, so there is no "
            f"figure to quote, and no gain is confirmed. For a reliable figure, {fix}."
        ]
    said, planned = [], flown.planned_change
    judged = [flown.seated or flown, *([] if flown.background else [flown])]
    changes = [own.change for own in judged if own.change is not None]
    if not brief and planned is not None and any(abs(own - planned) > FAR for own in changes):
        far = f"The flown change is far from the planned one, which is {percent(planned)}"
        said.append(f"{far}, so quote the flown one.")
    if any(own.interval and own.interval[0] < 0 < own.interval[1] for own in judged):
        said.append(NO_GAIN)
    said += [
        f"There is a rise in {each.name.lower()}, {from_to(each.own)}."
        for each in summary.flown_measures(flown)
        if each.where in ("", OTHERS) and each.own.surely_rises
    ]
    return [*said, *_risen_centres(flown, brief), *_risen_sectors(flown, brief)]


def _risen_centres(flown: Flown, brief: bool) -> list[str]:
    others_rise = flown.unseated is not None and flown.unseated.rises
    risen = {
        name: own
        for name, own in flown.centres.items()
        if (rise_matters(own, flown.seated, flown) if brief else own.rises)
        and (own.surely_rises or name in flown.seats or others_rise)
    }
    openings = {
        True: "Workload rises in centres that negotiated",
        False: "Work was pushed onto centres that did not negotiate",
    }
    return [
        f"{opening}: {_listed(own)}."
        for inside, opening in openings.items()
        if (own := {n: each for n, each in risen.items() if (n in flown.seats) == inside})
    ]


def _risen_sectors(flown: Flown, brief: bool) -> list[str]:
    sectors, said = summary.overloaded(flown), []
    risen = {name: own for name, own in sectors.items() if own.rises}
    greatest = dict([*risen.items()][:3])
    matters = (rise_matters(own, flown.overload_seated, flown.overload) for own in risen.values())
    if any(matters) if brief else risen:
        where = counted(len(risen), "sector") + (":" if risen == greatest else ", most of all in")
        said.append(f"Overload rises in {where} {_listed(greatest)}, in aircraft-minutes.")
    for name in sorted(sectors, key=lambda name: sectors[name].agreed or 0)[-1:]:
        if not brief or sectors[name].surely_rises:
            said.append(
                f"The most overloaded sector is {name}, which goes {from_to(sectors[name])}."
            )
    return said


def _listed(risen: Mapping[str, Change]) -> str:
    """List rises, the greatest first."""
    ranked = sorted(risen.items(), key=lambda item: -rise(item[1]))
    noise = {True: "", False: " (within the noise)"}
    return some(f"{name} {from_to(own)}{noise[own.surely_rises]}" for name, own in ranked)


def sector_count_sentence(flown: Flown) -> str:
    """Say how many sectors are overloaded under each plan, and how one number becomes the other."""
    was, now = (
        {n for n, own in summary.overloaded(flown).items() if vars(own)[plan] >= LEAST_OVERLOAD}
        for plan in ("filed", "agreed")
    )
    return (
        f"The baseline has {counted(len(was), 'overloaded sector')} and the agreed plan has "
        f"{len(now):,}, because the plan clears {len(was - now):,} and overloads "
        f"{len(now - was):,} that had been clear."
    )


def interval(own: Change) -> str:
    return " to ".join(map(percent, own.interval)) if own.interval else "–"


def cells(own: Change) -> list[str]:
    """Write the two figures of a change, its share and its interval."""
    return [figure(own.filed), figure(own.agreed), percent(own.change), interval(own)]


def changes_table(labels: list[str], before: str, rows: list[list[str]]) -> TextTable:
    """Make a table whose rows end in `cells`. `before` names the baseline."""
    return TextTable([*labels, before, "Agreed", "Change", "95% interval"], rows, len(labels))


def measures_table(flown: Flown, *more: Measured) -> TextTable:
    rows = [[each.name, *cells(each.own)] for each in (*summary.flown_measures(flown), *more)]
    return changes_table(["Measure"], baseline_name(flown).heading, rows)


def centres_table(flown: Flown) -> TextTable:
    rows = [
        [name, "yes" if name in flown.seats else "no", *cells(own)]
        for name, own in flown.centres.items()
    ]
    before = baseline_name(flown).heading
    return changes_table(["Centre", "Negotiates"], before, [*rows, ["All", "", *cells(flown)]])


def sectors_table(flown: Flown) -> TextTable:
    """Make a table of the sectors whose overload changes most."""
    ranked = sorted(summary.overloaded(flown).items(), key=lambda item: -abs(rise(item[1])))
    rows = [[name, *cells(own)] for name, own in ranked[:MOST_SECTORS]]
    return changes_table(["Sector"], baseline_name(flown).heading, rows)
