"""Put dctop through its paces on a head and a worker for each centre, each a host of its own.

sudo .venv/bin/python -m scripts.cluster_drill [demo|program|northeast|airlines] [--no-tls]
"""

import argparse
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dctop
import deploy
from deploy.startup.local import short_temporary_folder
from scripts.cases import Case, answer, finish, untimed
from scripts.namespaces import SUBNET, isolate
from scripts.netns_cluster import Cluster
from tests import airlines
from tests.weather import build_stormy

RESERVES = {"ZAU": 5.25, "ZID": 12.5, "ZTL": 7.75}
CUT_S = 6
STEPS = {
    "demo": ("pinned", "side_by_side", "link_cut", "worker_replaced", "sweep", "failures"),
    "program": ("pinned", "side_by_side", "link_cut", "worker_replaced", "sweep", "roll"),
    "northeast": ("pinned", "link_cut", "worker_replaced"),
    "airlines": ("pinned", "link_cut", "worker_replaced", "airline_replaced"),
}


class Drill:
    def __init__(self, cluster: Cluster, folder: Path, case: Case) -> None:
        self.cluster, self.folder, self.case = cluster, folder, case
        self.expected = case.inline()
        self.workers = {c: cluster.add_worker(c.lower(), case.files_of(c)) for c in case.reserves}

    def pinned(self) -> None:
        """Each party on its own node, with its secrets only there, equals the inline run"""
        for name in ("reserve", "concerns", "delay_costs"):
            assert self.cluster.head.run("test", "-e", self.cluster.private / name) != 0
        with self._negotiating("pinned"):
            for name, node in self.workers.items():
                titles = node.titles()
                centres = sum("ray::CentreActor" in title for title in titles)
                assert centres == (name not in self.case.delay_costs)
                assert centres or any("ray::AirlineActor" in title for title in titles)

    def side_by_side(self) -> None:
        """Two runs at once do not meet"""
        for driver in [self._run(), self._run()]:
            assert untimed(answer(driver)) == self.expected

    def link_cut(self) -> None:
        """The same result after a link is cut for some seconds"""
        with self._negotiating("cut"):
            self.workers["ZID"].set_link("down")
            time.sleep(CUT_S)
            self.workers["ZID"].set_link("up")

    def worker_replaced(self) -> None:
        """The same result after a worker is killed and replaced"""
        with self._negotiating("replaced"):
            self._replace("ZTL")

    def airline_replaced(self) -> None:
        """The same result after an airline's worker is killed and replaced"""
        with self._negotiating("airline"):
            self._replace(next(iter(self.case.delay_costs)))

    def roll(self) -> None:
        """A roll gives the inline result, though a worker is replaced in its second revision"""
        driver = self._run(f"--out={self.folder / 'roll'}", command="roll")
        while driver.poll() is None and not (self.folder / "roll/revisions/002.msgpack").exists():
            time.sleep(0.01)
        self.workers["ZAU"].kill()
        assert not (self.folder / "roll/revisions/005.msgpack").exists()
        self._replace("ZAU")
        assert untimed(answer(driver)) == self.case.inline(dctop.roll) | {"drained": None}

    def sweep(self) -> None:
        """A sweep spreads over the nodes"""
        flags = self.case.scenario, "--trials=90", f"--out={self.folder}/sweep"
        flags += ("--search=paper",) if self.case.scenario == "demo" else ("--max-rounds=3",)
        driver, busy = self.cluster.dctop("sweep", *flags), set()
        while driver.poll() is None:
            for name, node in self.workers.items():
                if any("ray::_batch" in title for title in node.titles()):
                    busy.add(name)
            time.sleep(0.5)
        assert answer(driver)["trials"] == 90
        assert busy == set(RESERVES), busy

    def failures(self) -> None:
        """A wrong token, a dead address, an unmet placement and a bare node fail with the cause"""
        start = self.cluster.dctop
        stranger = self.cluster.environment | {"RAY_AUTH_TOKEN": "0" * 64}
        _refused(start("run", env=stranger), "token")
        _refused(start("run", f"--address={SUBNET}.1:6399"), "nothing answers")
        _refused(start("run", "--placement=ZAU=nowhere"), "ZAU cannot be placed")
        self.cluster.add_worker("bare", {}, hidden=Path(deploy.__file__).parent)
        _refused(start("run", "--placement=ZAU=bare"), "install dctop on every node")

    def _replace(self, centre: str) -> None:
        self.workers[centre].kill()
        self.workers[centre] = self.cluster.add_worker(centre.lower(), self.case.files_of(centre))

    @contextmanager
    def _negotiating(self, name: str) -> Iterator[None]:
        """Run the body while a negotiation is under way: in its amendments, if it has any."""
        driver = self._run(f"--out={self.folder / name}")
        transcript = self.folder / name / "transcript.msgpack"
        is_amended = self.case.settings.get("policy") == "amend"

        def progress() -> int:
            data = transcript.read_bytes() if transcript.exists() else b""
            return data.count(b"\xa4bids") if is_amended else len(data) // 200

        while driver.poll() is None and progress() < 10:
            time.sleep(0.02)
        before = progress()
        yield
        assert untimed(answer(driver)) == self.expected
        assert progress() > 2 * before, "the run was nearly over when it was disturbed"

    def _run(self, *flags: str, command: str = "run") -> "subprocess.Popen[str]":
        return self.cluster.dctop(command, *self.case.words(self.cluster.private), *flags)


def _refused(driver: "subprocess.Popen[str]", cause: str) -> None:
    started = time.monotonic()
    _, errors = finish(driver)
    print(f"  {(seconds := time.monotonic() - started):.0f} s: {errors.strip()}", flush=True)
    assert driver.returncode == 1 and cause in errors and errors.count("\n") == 1
    assert seconds < 60


def _case(name: str, folder: Path) -> Case:
    """The settings are such that a run is long enough to disturb."""
    if name == "demo":
        return Case("demo", {"kappa": 30, "search": "paper"}, RESERVES)
    if name == "program":
        stormy = str(build_stormy(folder / "stormy"))
        return Case(stormy, {"kappa": 10, "policy": "adaptive"}, RESERVES)
    if name == "airlines":
        return Case.with_airlines(str(airlines.build(folder / "atlanta")))
    return Case.amended(name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", choices=STEPS, default="demo")
    parser.add_argument("--no-tls", action="store_true")
    parser.add_argument(
        "--only", nargs="+", choices={step for own in STEPS.values() for step in own}
    )
    given = parser.parse_args()
    isolate()
    with short_temporary_folder() as folder:
        cluster = Cluster(folder, tls=not given.no_tls)
        try:
            drill = Drill(cluster, folder, _case(given.case, folder))
            for step in (getattr(drill, name) for name in given.only or STEPS[given.case]):
                started = time.monotonic()
                step()
                print(f"ok, {time.monotonic() - started:.0f} s: {step.__doc__}", flush=True)
        finally:
            cluster.stop()


if __name__ == "__main__":
    main()
