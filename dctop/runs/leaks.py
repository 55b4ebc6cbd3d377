"""Look for the value of a secret in the public bytes of negotiations."""

import math
import re
import struct
from collections import Counter
from collections.abc import Iterator, Sequence

import msgpack

from agents.secrets import AirlineSecrets, Secrets
from ctop_data.errors import RunError
from dctop.runs.conformance import Played

_IN_TEXT = re.compile(rb"\d+\.\d+(?:[eE][-+]?\d+)?")
_PACKED = "<d", ">d", "<f", ">f"


def check_secrets(runs: Sequence[Played]) -> None:
    """Raise RunError if a public message holds a reserve, a valuation, a concern's figure or a key.

    A value that is rounded may match by chance, so it counts only if it does in two runs.
    """
    rounded = Counter[tuple[str, str]]()
    for played in runs:
        terms, seen = played.plan.terms, set[tuple[str, str]]()
        secrets = {name: played.plan.for_centre(name).secrets() for name in terms.centres}
        values = [
            (f"{n}'s {what}", v) for n in secrets for what, v in _values(secrets[n], terms.kappa)
        ]
        for name in terms.carriers:
            values += _of_an_airline(name, played.plan.for_airline(name).secrets())
        for at, data in enumerate(played.log):
            if owner := next(
                (n for n, own in secrets.items() if own.key and own.key in data), None
            ):
                raise RunError(f"{played.place(at)} has {owner}'s key")
            body = msgpack.unpackb(data, strict_map_key=False)[2]
            for field, numbers in ((field, [*_numbers(body[field])]) for field in body):
                for whose, value in values:
                    packed = (struct.pack(form, value) for form in _PACKED)
                    is_exact = any(math.isclose(abs(n), value, rel_tol=1e-7) for n in numbers)
                    is_exact |= isinstance(body[field], bytes) and any(
                        p in body[field] for p in packed
                    )
                    is_rounded = not _roundings(value).isdisjoint(map(abs, numbers))
                    if is_exact or (is_rounded and rounded[body["type"], field]):
                        where = f"the field {field} of {played.place(at)}"
                        raise RunError(f"{where} has {whose}. Seal the message, or say less")
                    seen |= {(body["type"], field)} if is_rounded else set()
        rounded.update(seen)


def _values(secrets: Secrets, kappa: float) -> Iterator[tuple[str, float]]:
    yield from (("reserve", value) for value in (secrets.reserve, kappa * secrets.reserve))
    yield from (("valuation", 1 / (scale * secrets.reserve)) for scale in (1, kappa))
    figures = {
        *secrets.concerns.options.values(),
        *(each.cost for each in secrets.concerns.local),
    }
    figures |= {abs(part) for disc in secrets.concerns.discs for part in (disc.lat, disc.lon)}
    yield from (("concern", float(value)) for value in figures if value != float(f"{value:.2g}"))


def _of_an_airline(name: str, secrets: AirlineSecrets) -> Iterator[tuple[str, float]]:
    yield f"{name}'s reserve", secrets.reserve
    figures = {*secrets.costs.weights.tolist(), *secrets.costs.step_cost.ravel().tolist()}
    yield from ((f"{name}'s cost of delay", v) for v in figures if v != float(f"{v:.2g}"))


def _roundings(value: float) -> set[float]:
    """The value to three significant digits or more, unless that leaves a round number."""
    found = (float(f"{value:.{digits}g}") for digits in range(3, 9))
    return {each for each in found if each != float(f"{each:.2g}")}


def _numbers(value: object) -> Iterator[float]:
    if isinstance(value, float):
        yield value
    elif isinstance(value, str | bytes):
        yield from map(float, _IN_TEXT.findall(value.encode() if isinstance(value, str) else value))
    elif isinstance(value, dict | list):
        for each in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _numbers(each)
