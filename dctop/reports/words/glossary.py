"""The names of the centres, and the terms that a report explains."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

CENTRE_NAMES = {
    "ZAB": "Albuquerque",
    "ZAU": "Chicago",
    "ZBW": "Boston",
    "ZDC": "Washington",
    "ZDV": "Denver",
    "ZFW": "Fort Worth",
    "ZHU": "Houston",
    "ZID": "Indianapolis",
    "ZJX": "Jacksonville",
    "ZKC": "Kansas City",
    "ZLA": "Los Angeles",
    "ZLC": "Salt Lake City",
    "ZMA": "Miami",
    "ZME": "Memphis",
    "ZMP": "Minneapolis",
    "ZNY": "New York",
    "ZOA": "Oakland",
    "ZOB": "Cleveland",
    "ZSE": "Seattle",
    "ZTL": "Atlanta",
}


class Term(NamedTuple):
    names: str  # with a comma before each other form
    meaning: str


def named(centres: Iterable[str]) -> str:
    """List centres, with its city for each of the FAA's codes."""
    return ", ".join(f"{CENTRE_NAMES[c]} ({c})" if c in CENTRE_NAMES else c for c in centres)


def terms() -> list[Term]:
    """Read the report's terms. The manual's glossary has the same entries, among others."""
    text = (Path(__file__).parent / "glossary.md").read_text(encoding="utf-8")
    return [*map(Term._make, re.findall(r"(?m)^- \*\*(.+?)\*\*: (.+)$", text))]
