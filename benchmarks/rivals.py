"""Every mechanism against its rivals. All is kept in runs/, and continued."""

import dctop
from benchmarks import measure
from dctop.experiments.rivals import rivals
from examples.best_response import BEST_RESPONSE, HALF_HEARTED

MEASURES = ["recovered", "worst_off", "worse_off", "overdrawn"]


def main() -> None:
    study = dctop.experiment("rivals", out="runs/rivals")
    measure.show(study, "summary", "effects", "searched")
    rows = study.tables["summary"].set_index(["reserves", "mechanism"])
    for reserves, name, most in (("equal", "clarke", 3), ("drawn", "compensate", 2)):
        row, label = rows.loc[reserves, name], f"{name} with {reserves} reserves"
        measure.target(f"{label}: recovered, %", row.recovered_pct, at_least=95)
        measure.target(f"{label}: the searched lie's gain, %", row.lie_gain_pct, at_most=most)
        measure.target(f"{label}: centres worse off", row.worse_off, at_most=0)
        measure.target(f"{label}: centres overdrawn", row.overdrawn, at_most=0)
    theirs = {"mechanism": [BEST_RESPONSE, HALF_HEARTED], "measures": MEASURES, "concerns": "drawn"}
    theirs["vary"] = {"case": rivals()["vary"]["case"]}
    study = dctop.experiment(theirs | {"by": ["mechanism"]}, out="runs/rivals-responses")
    measure.show(study, "summary")
