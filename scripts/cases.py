"""What the drills negotiate, with the secret files of each party and the inline result."""

import json
import re
import subprocess
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import dctop
from ctop_data.files.tables.sheets import to_csv
from ctop_data.loading.drawn_concerns import drawn_concerns, places_of
from ctop_data.times import iso
from dctop.runs.settings import drawn_reserves

PATIENCE_S = 600
UNKNOWN_TO_A_DRIVER = dict.fromkeys(("true_costs", "weighted_min", "faa_weighted"))
UNKNOWN_TO_A_DRIVER |= {"airline_costs": {}}


@dataclass(frozen=True)
class Case:
    scenario: str
    settings: dict[str, Any]
    reserves: dict[str, float]
    concerns: dict[str, str] = field(default_factory=dict)  # each centre's table
    delay_costs: dict[str, str] = field(default_factory=dict)  # some airlines' tables

    @classmethod
    def amended(cls, name: str, severity: float = 1) -> "Case":
        """A scenario under `amend`, with drawn reserves and concerns."""
        scenario = dctop.load_scenario(name)
        drawn = drawn_concerns(places_of(scenario), 0, severity)
        tables = {centre: _table(scenario, own) for centre, own in drawn.items()}
        return cls(name, {"policy": "amend"}, drawn_reserves(scenario.centres, 0), tables)

    @classmethod
    def with_airlines(cls, name: str) -> "Case":
        """The same under `clarke` and priced swaps, with secrets for the two largest airlines."""
        case, fleets = cls.amended(name, severity=30), dctop.load_scenario(name).fleets
        tables = {}
        for airline in sorted(fleets.plain, key=lambda each: -len(fleets.plain[each].legs))[:2]:
            rows = [[fleets.flights[leg], 0.25 + leg % 5] for leg in fleets.plain[airline].legs]
            tables[airline] = to_csv([["flight", "weight"], *rows]).decode()
        reserves = case.reserves | dict.fromkeys(tables, 15.0)
        settings = {"mechanism": "clarke", "airlines": "priced"}
        return replace(case, settings=settings, reserves=reserves, delay_costs=tables)

    @property
    def _tables(self) -> dict[str, dict[str, str]]:
        """The secret tables, by setting and then by party."""
        both = {"concerns": self.concerns, "delay_costs": self.delay_costs}
        return {setting: tables for setting, tables in both.items() if tables}

    def files_of(self, party: str) -> dict[str, str]:
        own = {name: tables[party] for name, tables in self._tables.items() if party in tables}
        return {"reserve": repr(self.reserves[party]), **own}

    def words(self, private: object) -> list[str]:
        """The scenario and the flags, for parties that are pinned to their files in this folder."""
        flags = self.settings | {"placement": ",".join(f"{n}={n.lower()}" for n in self.reserves)}
        flags["reserves"] = ",".join(f"{name}=file:{private}/reserve" for name in self.reserves)
        for setting, tables in self._tables.items():
            flags[setting] = ",".join(f"{name}=file:{private}/{setting}" for name in tables)
        return [self.scenario, *(f"--{k.replace('_', '-')}={value}" for k, value in flags.items())]

    def inline(self, negotiate: Any = dctop.run) -> Any:
        """The result that a cluster must give, less what its driver cannot know."""
        with tempfile.TemporaryDirectory() as folder:
            secrets: dict[str, Any] = {"reserves": self.reserves}
            for setting, tables in self._tables.items():
                secrets[setting] = {name: Path(folder, f"{name}-{setting}") for name in tables}
                for name, file in secrets[setting].items():
                    file.write_text(tables[name])
            result = negotiate(self.scenario, runtime="inline", **secrets, **self.settings)
        return untimed(json.loads(json.dumps(result.to_dict()))) | UNKNOWN_TO_A_DRIVER


def untimed(result: Any) -> Any:
    revisions = [now | {"seconds": None} for now in result.get("revisions", ())]
    return result | {"timings": None, "revisions": revisions}


def finish(driver: "subprocess.Popen[str]") -> tuple[str, str]:
    """A driver's output and errors, less its progress, and what gRPC says as it exits with TLS."""
    output, errors = driver.communicate(timeout=PATIENCE_S)
    noise = r"(?m)^(\.\.\. |.*absl::InitializeLog|.*grpc_wait_for_shutdown).*\n"
    return output, re.sub(noise, "", errors)


def answer(driver: "subprocess.Popen[str]") -> Any:
    """The JSON of a driver that must end well, with at most notes on the scenario."""
    output, errors = finish(driver)
    others = re.sub(r"(?m)^note: .* (their places|give a rate)\n", "", errors)
    assert driver.returncode == 0 and not others, errors
    return json.loads(output)


def _table(scenario: dctop.Scenario, concerns: dctop.Concerns) -> str:
    options, rows = scenario.options, list[list[object]]()
    for (flight, position), cost in concerns.options.items():
        number = options.number[options.flight_start[flight] + position]
        rows.append([scenario.flights[flight], int(number), cost])
    if not scenario.sectors:
        return to_csv([["flight", "option", "cost"], *rows]).decode()
    for own in concerns.sectors:
        times = iso(own.start_s), iso(own.end_s)
        rows.append([scenario.sectors.names[own.sector], *times, own.capacity, own.cost])
    return to_csv([["sector", "start", "end", "capacity", "cost"], *rows]).decode()
