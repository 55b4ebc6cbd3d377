"""SIDs and STARs. Their names run outward from the airport, whichever way they are flown."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple


class Body(NamedTuple):
    airports: tuple[str, ...]  # by FAA code; none if the table does not say
    names: list[str]


@dataclass(frozen=True)
class Procedure:
    """A SID or STAR. A body leads from some runways to a common fix, and a transition onward."""

    bodies: list[Body] = field(default_factory=list)
    transitions: list[list[str]] = field(default_factory=list)

    def ways_to(self, fix: str, is_the_airport: Callable[[str], bool]) -> list[list[str]]:
        """For each runway, the names short of the fix; or its body, if none has the fix."""
        bodies = [
            body.names
            for body in self.bodies
            if not body.airports or any(map(is_the_airport, body.airports))
        ]
        if self.bodies and not bodies:
            return []
        ending = [names for names in self.transitions if names[-1] == fix]
        passing = [names for names in self.transitions if fix in names]
        ways = [body for body in bodies if fix in body] or [
            way for names in ending or passing for way in _joined(bodies, names)
        ]
        return [way[: way.index(fix)] for way in ways] or bodies


def shared_part(ways: list[list[str]]) -> list[str]:
    """The outer names that all the ways have, since a route does not name its runway."""
    inward = zip(*map(reversed, ways), strict=False)
    return [names[0] for names in takewhile(lambda names: len(set(names)) == 1, inward)][::-1]


def _joined(bodies: list[list[str]], transition: list[str]) -> list[list[str]]:
    """Join each body that reaches a transition to it. With none, a controller steers there."""
    start = transition[0]
    reaching = [body[: body.index(start)] for body in bodies if start in body]
    return [[*body, *transition] for body in reaching or [[]]]
