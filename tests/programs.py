"""Programs written as tables, and their rules in the plainest Python."""

import itertools
import math
from collections import Counter
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from hypothesis import strategies as st

import dctop

ZERO = datetime(2026, 7, 14, 16, tzinfo=UTC)


class Way(NamedTuple):
    """An option. Times are minutes from ZERO, and it departs at −60."""

    rtc: float
    entries: dict  # by FCA
    least: int = 0
    most: int | None = None


class Case(NamedTuple):
    flights: list  # of lists of ways
    fcas: dict  # by name: (start, end, rate)
    period: int = 15
    exempt: frozenset = frozenset()
    max_extra: float | None = None
    owners: tuple = ()  # by flight: (airline, weight)

    def write(self, folder):
        options, entries = (
            ["flight,option,departure,rtc,tvst,tvet,exempt,airline,weight"],
            ["flight,option,fca,time"],
        )
        for at, ways in enumerate(self.flights):
            for number, way in enumerate(ways, 1):
                tvet = "" if way.most is None else clock(way.most - 60)
                times = f"{clock(-60)},{way.rtc},{clock(way.least - 60)},{tvet}"
                owner = "{},{}".format(*self.owners[at]) if self.owners else ","
                options.append(f"F{at},{number},{times},{'yes' * (at in self.exempt)},{owner}")
                entries += [f"F{at},{number},{fca},{clock(t)}" for fca, t in way.entries.items()]
        keys = ['options = "options.csv"', "[program]", 'entries = "entries.csv"']
        keys += [f"period_min = {self.period}"]
        keys += [f"max_extra_min = {self.max_extra}"] * (self.max_extra is not None)
        for name, (start, end, rate) in self.fcas.items():
            keys += ["[[program.fcas]]", f'name = "{name}"', f"start = {clock(start)}"]
            keys += [f"end = {clock(end)}", f"rate = {rate}"]
        files = {"options.csv": options, "entries.csv": entries, "scenario.toml": keys}
        for name, lines in files.items():
            (folder / name).write_text("\n".join(lines))
        return folder

    def load(self, folder):
        return dctop.load_scenario(self.write(folder))

    def slots(self, way, delay):
        return [
            (name, (time + delay - start) // self.period)
            for name, time in way.entries.items()
            for start, end, _ in [self.fcas[name]]
            if start <= time + delay < end
        ]

    def capacity(self, slot):
        (start, end, rate), minute = self.fcas[slot[0]], slot[1] * self.period
        until = min(minute + self.period, end - start)
        return math.ceil(until * rate / 60) - math.ceil(minute * rate / 60)

    def fits(self, plan):
        """`plan` has a way's place and a delay for each flight."""
        taken, fixed = Counter(), Counter()
        for at, (place, delay) in enumerate(plan):
            way = self.flights[at][place]
            if (place, delay) != (0, 0) if at in self.exempt else delay not in _delays(way):
                return False
            taken.update(self.slots(way, delay))
            fixed.update(self.slots(way, delay) * (at in self.exempt))
        return all(count <= max(self.capacity(s), fixed[s]) for s, count in taken.items())

    def minutes(self, plan):
        return [ways[at].rtc + delay for ways, (at, delay) in zip(self.flights, plan, strict=True)]

    def faa(self):
        """Minute by minute. None if some flight finds no place."""
        plan, taken = dict.fromkeys(self.exempt, (0, 0)), Counter()
        for at in self.exempt:
            taken.update(self.slots(self.flights[at][0], 0))

        def earliest(at):
            return min((t for w in self.flights[at] for t in w.entries.values()), default=math.inf)

        for at in sorted(set(range(len(self.flights))) - self.exempt, key=earliest):
            fitting = [
                (way.rtc + delay, place, delay)
                for place, way in enumerate(self.flights[at])
                for delay in _delays(way)
                if all(taken[slot] < self.capacity(slot) for slot in self.slots(way, delay))
            ]
            if not fitting:
                return None
            plan[at] = place, delay = min(fitting)[1:]
            taken.update(self.slots(self.flights[at][place], delay))
        return [plan[at] for at in range(len(plan))]

    def least_total(self):
        """By trying every plan."""
        allowed = [
            m + (math.inf if self.max_extra is None else self.max_extra)
            for m in self.minutes(self.faa())
        ]
        each = []
        for at, ways in enumerate(self.flights):
            own = [
                (p, d) for p, w in enumerate(ways) for d in _delays(w) if w.rtc + d <= allowed[at]
            ]
            shortest = {(p, *self.slots(ways[p], d)): (p, d) for p, d in reversed(own)}
            each.append([(0, 0)] if at in self.exempt else [*shortest.values()])
        return min(sum(self.minutes(plan)) for plan in itertools.product(*each) if self.fits(plan))


def clock(minute):
    return (ZERO + timedelta(minutes=minute)).isoformat()


def plan_in(allocation):
    return [(allocation.bundle[name] - 1, delay) for name, delay in allocation.delays_min.items()]


def _delays(way):
    return range(way.least, 200 if way.most is None else way.most + 1)


@st.composite
def cases(draw, most_flights, latest):
    hours = st.tuples(
        st.integers(0, 20), st.integers(30, latest), st.sampled_from([0, 4, 6, 9, 30])
    )
    fcas = {name: draw(hours) for name in "ABC"[: draw(st.integers(2, 3))]}
    entries = st.dictionaries(st.sampled_from([*fcas]), st.integers(-40, 200).map(lambda t: t / 4))
    slack = st.none() | st.none() | st.integers(10, 90)
    ways = st.builds(
        Way, st.integers(0, 60).map(lambda r: r / 2), entries, st.sampled_from([0, 0, 7]), slack
    )
    flights = draw(
        st.lists(
            st.lists(ways, min_size=1, max_size=3),
            min_size=most_flights // 2,
            max_size=most_flights,
        )
    )
    flights[0][0] = flights[0][0]._replace(entries={"A": 21})
    exempt = draw(st.frozensets(st.integers(0, len(flights) - 1), max_size=2))
    period, extra = draw(st.sampled_from([10, 15, 25])), draw(st.sampled_from([None, 0, 12.5]))
    return Case(flights, fcas, period, exempt, extra)
