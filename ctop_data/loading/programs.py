"""From a program's keys and a scenario's options to the program."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ctop_data import limits
from ctop_data.airspace.navdata import Point
from ctop_data.arrays import Floats
from ctop_data.errors import Findings, InputError, counted, some
from ctop_data.files.program_keys import ProgramKeys
from ctop_data.files.raw import beside
from ctop_data.flights.background import Background
from ctop_data.flights.legs import BLOCK_MIN, LAST, TAIL
from ctop_data.flights.options import ALWAYS, Option
from ctop_data.loading.fcas import airports_in, least_rate, placed, with_cut
from ctop_data.loading.geography import Geography
from ctop_data.program.detours import Closures
from ctop_data.program.entries import Entries, FcaFilter, entries_of, widened
from ctop_data.program.faa_rule import served_by_row
from ctop_data.program.fca import Fca
from ctop_data.program.forecasts import Forecasts
from ctop_data.program.program import Program
from ctop_data.program.rationing import Rationing
from ctop_data.scenario import Scenario
from ctop_data.times import iso

SLIGHT = 0.02  # of an FCA's capacity: an overrun that a background may bring with no note
MOST_NOTES = 5  # on FCAs that nobody enters, or that are overrun; more share one


@dataclass(frozen=True)
class PlacedProgram:
    """A program whose FCAs are placed, before it meets the flights."""

    keys: ProgramKeys
    fcas: tuple[Fca, ...]
    filter: FcaFilter
    geography: Geography
    file: Path | None

    @classmethod
    def of(cls, keys: ProgramKeys, geography: Geography, file: Path | None) -> "PlacedProgram":
        if len(keys.fcas) > limits.MAX_FCAS:
            problem = f"with the weather, it has more than the limit of {limits.MAX_FCAS:,} FCAs"
            raise InputError(problem, "keep those that matter", file)
        airports: dict[str, Sequence[Point]] = {}
        fcas = tuple(placed(fca, airports, geography, file) for fca in keys.fcas)
        return cls(keys, fcas, FcaFilter(airports, geography.airspace), geography, file)

    def check_size(self, flights: int) -> None:
        """Refuse too many flights. Call it before they are routed, which takes long."""
        if flights > limits.MAX_PROGRAM_FLIGHTS:
            problem = (
                f"it has more than a program's limit of {limits.MAX_PROGRAM_FLIGHTS:,} flights"
            )
            raise InputError(problem, "keep those that come near the FCAs", self.file)

    def closures(self, weather: Collection[str] = ()) -> Closures:
        return Closures(self.fcas, self.filter, weather)

    def applied(
        self,
        scenario: Scenario,
        options: Sequence[Option],
        decision_s: float | None = None,
        tabled: Entries | None = None,
    ) -> Scenario:
        """The scenario with this program.

        An FCA takes its entries from the table if that names it, and else from its place.
        """
        options = [option for option in options if not option.expired]
        ends = self._ends(scenario, options)
        self._note_idle_filters(ends)
        option, fca, time_s = self._entries(scenario, ends, tabled)
        order, filed = np.lexsort((fca, option)), scenario.options.flight_start[:-1]
        as_filed = np.isin(option, filed)
        others = self._background_entries(scenario)
        entered = np.column_stack([fca[as_filed], np.round(time_s[as_filed])])
        program = Program(
            self._rated(*(entered if others is None else np.vstack([entered, others[:, 1:]])).T),
            self.keys.period_min,
            self.keys.max_extra_min,
            airlines=tuple(options[at].operator for at in filed),
            exempt=np.array([options[at].exempt for at in filed]),
            least_min=np.array([option.least_min for option in options]),
            most_min=np.array([option.most_min for option in options]),
            entry_start=np.searchsorted(option[order], np.arange(len(options) + 1)),
            entry_fca=fca[order],
            entry_s=np.round(time_s[order]),
            scope=self.keys.scope or "all",
            background=others,
        )
        forecasts = _forecasts(program, options, self._near(scenario, ends), decision_s)
        program = forecasts.truth() if forecasts else program
        try:
            self._note_oddities(Rationing.of(program, scenario.options, scenario.flights), scenario)
        except InputError as error:
            raise InputError(error.problem, error.mend, self.file) from None
        _note_tails(scenario, self.geography.findings)
        notes = tuple(self.geography.findings.notes)
        stated = np.array([options[at].weight for at in filed], np.float64)
        weights = None if np.isnan(stated).all() else np.nan_to_num(stated, nan=1.0)
        return replace(scenario, program=program, forecasts=forecasts, notes=notes, weights=weights)

    def _background_entries(self, scenario: Scenario) -> Floats | None:
        if not scenario.background:
            return None
        if names := some(fca.name for fca in self.fcas if not fca.geometry):
            self.geography.findings.note(f"{names} has no place, so no background flight enters it")
        return background_entries(self.fcas, self.filter, scenario.background)

    def _rated(self, entered: Floats, filed_s: Floats) -> tuple[Fca, ...]:
        """The FCAs, with each cut turned into rates by the filed flights' entries."""
        fcas, raised, period_min = [*self.fcas], [], self.keys.period_min
        for at, keys in enumerate(self.keys.fcas):
            if keys.cut is not None:
                fcas[at], is_raised = with_cut(
                    fcas[at], keys.cut, filed_s[entered == at], period_min
                )
                if is_raised:
                    raised.append(keys.name)
        if raised:
            self.geography.findings.note(
                f"the cut of {some(dict.fromkeys(raised))} is eased to leave a whole number of "
                f"entries an hour, and at least {least_rate(period_min)}; "
                "to set the limit exactly, give a rate"
            )
        return tuple(fcas)

    def _entries(self, scenario: Scenario, ends: Floats, tabled: Entries | None) -> Entries:
        listed = set() if tabled is None else set(tabled.fca.tolist())
        drawn = [at for at, fca in enumerate(self.keys.fcas) if fca.places and at not in listed]
        filtered = (f.name for at, f in enumerate(self.fcas) if at in listed and _has_filter(f))
        if names := some(filtered):
            self.geography.findings.note(f"{names}: the entries are as listed, with no filter")
        if names := some(
            fca.name for at, fca in enumerate(self.keys.fcas) if at in listed and fca.places
        ):
            self.geography.findings.note(f"{names}: the entries are as listed, whatever its place")
        parts = [] if tabled is None else [tabled]
        if drawn:
            parts.append(self._traced({at: self.fcas[at] for at in drawn}, scenario, ends))
        return Entries.joined(parts)

    def _near(self, scenario: Scenario, ends: Floats) -> Floats:
        """Rows of (option, FCA, time) for each option that comes within a forecast's margin."""
        forecast = {
            at: widened(fca)
            for at, fca in enumerate(self.fcas)
            if fca.known_s is not None and fca.geometry and not fca.airport
        }
        found = self._traced(forecast, scenario, ends) if forecast else np.empty((3, 0))
        return np.column_stack([*found]).round()

    def _traced(self, fcas: dict[int, Fca], scenario: Scenario, ends: Floats) -> Entries:
        """Find entries from the trajectories, but for flights that leave after a forecast ends."""
        departure_s = scenario.options.departure_s
        passing = [
            self.filter.counts(fca, ends) & (fca.known_s is None or departure_s < fca.end_s)
            for fca in fcas.values()
        ]
        try:
            found = entries_of([*fcas.values()], scenario.trajectories, departure_s, passing)
        except InputError as error:
            raise InputError(error.problem, error.mend, self.file) from None
        return found._replace(fca=np.array([*fcas])[found.fca])

    def _ends(self, scenario: Scenario, options: Sequence[Option]) -> Floats:
        """Each option's airports if it names them, or else where its path begins and ends."""
        paths, path = scenario.paths, scenario.options.path
        places = np.vstack([np.column_stack([paths.lat, paths.lon]), [np.nan, np.nan]])
        first, last = paths.start[path], paths.start[path + 1] - 1
        ends = np.hstack([places[first], places[last]])
        ends[last < first] = np.nan
        for own, option in zip(ends, options, strict=True):
            for at, code in ((0, option.origin), (2, option.destination)):
                if airports := self.geography.navdata.airports_named(code):
                    own[at : at + 2] = airports[0].lat, airports[0].lon
        return ends

    def _note_idle_filters(self, ends: Floats) -> None:
        """Name each airport or centre in a filter that no flight matches."""
        sides = {
            "origins": ("leaves from", ends[:, :2]),
            "destinations": ("is bound for", ends[:, 2:]),
        }
        for key, (verb, places) in sides.items():
            names = dict.fromkeys(name for fca in self.fcas for name in getattr(fca, key))
            if idle := [name for name in names if not self.filter.among([name], places).any()]:
                self.geography.findings.note(f"{key}: no flight {verb} {', '.join(idle)}")

    def _note_oddities(self, rationing: Rationing, scenario: Scenario) -> None:
        program, note = rationing.program, self.geography.findings.note
        every = np.arange(len(program.least_min))
        unused = np.flatnonzero(program.by_fca(program.demand(every, 60 * program.least_min)) == 0)
        if len(unused) > MOST_NOTES:
            note(f"no flight enters {some(program.fcas[at].name for at in unused)}")
        for at in unused if len(unused) <= MOST_NOTES else ():
            fca, entry_s = program.fcas[at], program.entry_s[program.entry_fca == at]
            why = "; check its place, levels and filters"
            if len(entry_s):
                why = f" in its hours; they enter from {iso(entry_s.min())} to {iso(entry_s.max())}"
            note(f"no flight enters {fca.name}{why}")
        over: dict[str, list[str]] = {}
        slight = program.by_fca(rationing.overrun) <= SLIGHT * program.by_fca(program.capacity)
        for slot in np.flatnonzero(rationing.overrun):
            fca, start_s = program.fca_of(int(slot))
            if not (scenario.background and slight[program.fcas.index(fca)]):
                over.setdefault(fca.name, []).append(iso(start_s))
        fixed = "exempt and background" if scenario.background else "exempt"
        if len(over) > MOST_NOTES:
            note(f"{fixed} flights alone exceed the rates of {some(over)}; they keep their places")
        for name, starts in over.items() if len(over) <= MOST_NOTES else ():
            note(
                f"{fixed} flights alone exceed the rate of {name} in "
                f"{counted(len(starts), 'period')}, from {starts[0]}; they keep their places"
            )
        if scenario.centres and scenario.cost.metric != "encounters":
            note(
                f"the {scenario.cost.metric} metric cannot price delays, so only dctop "
                "assign will work"
            )
        if first := served_by_row(program, scenario.options, scenario.flights):
            note(
                f"{some(first)} and another flight enter in the same second; the FAA's rule serves "
                "them in the order of their rows"
            )
        if program.exempt.any():
            exempt = [scenario.flights[at] for at in np.flatnonzero(program.exempt)]
            note(f"{counted(len(exempt), 'flight')} exempt from the program: {some(exempt)}")


def _note_tails(scenario: Scenario, findings: Findings) -> None:
    """Note where a negotiated flight's delay cannot be passed on as its tail number suggests."""
    legs, count, names = scenario.legs, len(scenario.flights), scenario.all_names
    if legs is None or not legs[:, TAIL].any():
        return
    reached = (rotations := scenario.rotations).reached_from(np.arange(count))
    faults = {"not named": np.flatnonzero(legs[:count, TAIL] == 0), **rotations.breaks}
    for fault, where in faults.items():
        if flights := [names[at] for at in np.intersect1d(where, reached)]:
            findings.note(f"no delay passes on from {some(flights)}, whose tail is {fault}")
    if np.isnan(legs[reached[rotations.following[reached] != LAST], BLOCK_MIN]).any():
        findings.note("with no block_min, an aircraft is taken to reach its gate as it lands")


def background_entries(fcas: Sequence[Fca], who: FcaFilter, background: Background) -> Floats:
    """Rows of (flight, FCA, time) for the background's entries into the FCAs that have a place."""
    drawn = [at for at, fca in enumerate(fcas) if fca.geometry]
    ends, departure_s = background.motion.ends(), background.departure_s
    counted = [
        who.counts(fcas[at], ends) & (fcas[at].known_s is None or departure_s < fcas[at].end_s)
        for at in drawn
    ]
    found = entries_of([fcas[at] for at in drawn], background.motion, departure_s, counted)
    return np.column_stack([found.option, np.array(drawn)[found.fca], found.time_s.round()])


def with_background_entries(scenario: Scenario, geography: Geography) -> Scenario:
    """A ready scenario whose program counts the background that it has been given since."""
    forecasts, background = scenario.forecasts, scenario.background
    if not (background and (program := forecasts.every if forecasts else scenario.program)):
        return scenario
    who = FcaFilter(airports_in(program.fcas, geography), geography.airspace)
    program = replace(program, background=background_entries(program.fcas, who, background))
    forecasts = forecasts and replace(forecasts, every=program)
    return replace(
        scenario, program=forecasts.truth() if forecasts else program, forecasts=forecasts
    )


def files_of(keys: ProgramKeys | None, file: Path) -> list[Path]:
    """The files that a program names."""
    written = [keys.entries, *(fca.area for fca in keys.fcas)] if keys else []
    return [beside(file, path) for path in written if path and isinstance(path, str)]


def _forecasts(
    program: Program, options: Sequence[Option], near: Floats, decision_s: float | None
) -> Forecasts | None:
    """What is known when, or None if a roll could learn nothing from that."""
    known_s, notice_min = np.array([(o.known_s, o.notice_min) for o in options]).T
    found = Forecasts(program, known_s.copy(), notice_min.copy(), near, decision_s)
    is_timed = found.news_s or decision_s or (known_s > ALWAYS).any() or notice_min.any()
    return found if is_timed else None


def _has_filter(fca: Fca) -> bool:
    return bool(fca.origins or fca.destinations or fca.floor_ft or fca.ceiling_ft)
