"""Cost a user's bundles."""

from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path

import numpy as np

from ctop_data.errors import Findings
from ctop_data.files.bundles import BundleReader
from ctop_data.program.plans import plan_of
from dctop.checks import GivenTable, is_frame, table
from dctop.notes import tell
from dctop.scenarios.source import Source, load_scenario


def evaluate(
    scenario: Source, bundles: GivenTable | Iterable[Mapping[str, int]]
) -> list[dict[str, float]]:
    """Each centre's cost of each bundle.

    `bundles` is a table with a column for each flight, or mappings from flight to option.
    """
    scenario = load_scenario(scenario)
    reader, findings = BundleReader(scenario), Findings()
    if isinstance(bundles, str | Path) or is_frame(bundles):
        rows = reader.read(table("bundles", bundles), findings)
        tell(findings.notes)
    else:
        rows = [reader.convert(b) for b in ([bundles] if isinstance(bundles, Mapping) else bundles)]
    if rationing := scenario.rationing:
        tell(["a bundle has no delays, so these are the costs with none"])
        plans = (plan_of([*row], np.zeros(len(row))) for row in rows)
        objections = ((at, why) for at, why in enumerate(map(rationing.objection, plans), 1) if why)
        tell(f"bundle {at} does not fit the program: {why}" for at, why in islice(objections, 3))
    genes = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), len(scenario.flights))
    costs = scenario.model.evaluate(genes).tolist()
    return [dict(zip(scenario.centres, row, strict=True)) for row in costs]
