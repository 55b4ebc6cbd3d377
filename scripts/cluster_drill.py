"""Put dctop through its paces on a head and three workers, each in its own network namespace.

sudo .venv/bin/python -m scripts.cluster_drill [--no-tls] [--program]
"""

import argparse
import json
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dctop
import deploy
from deploy.local import short_temporary_folder
from scripts.netns_cluster import ADDRESS, BIN, SUBNET, Cluster, isolate
from tests.weather import build_stormy

RESERVES = {"ZAU": 5.25, "ZID": 12.5, "ZTL": 7.75}
# For runs that are long enough to disturb.
ON_THE_DEMO = {"kappa": 30, "search": "paper"}
ON_A_PROGRAM = {"kappa": 10, "policy": "adaptive"}
CUT_S = 6
PATIENCE_S = 400


class Drill:
    def __init__(self, cluster: Cluster, folder: Path, program: bool) -> None:
        self.cluster, self.folder = cluster, folder
        self.scenario = str(build_stormy(folder / "stormy")) if program else "demo"
        self.settings = ON_A_PROGRAM if program else ON_THE_DEMO
        self.workers = {name: cluster.add_worker(name.lower(), r) for name, r in RESERVES.items()}
        self.expected = self._inline(dctop.run)

    def pinned(self) -> None:
        """Each centre on its own node, with its reserve only there, equals the inline run"""
        assert self.cluster.head.run("test", "-e", self.cluster.private / "reserve") != 0
        with self._negotiating("pinned"):
            for node in self.workers.values():
                assert sum("ray::CentreActor" in title for title in node.titles()) == 1

    def side_by_side(self) -> None:
        """Two runs at once do not meet"""
        for driver in [self._run(), self._run()]:
            self._check(driver)

    def link_cut(self) -> None:
        """The same result after a link is cut for some seconds"""
        with self._negotiating("cut"):
            self.workers["ZID"].set_link("down")
            time.sleep(CUT_S)
            self.workers["ZID"].set_link("up")

    def worker_replaced(self) -> None:
        """The same result after a worker is killed and replaced"""
        with self._negotiating("replaced"):
            self.workers["ZTL"].kill()
            self.workers["ZTL"] = self.cluster.add_worker("ztl", RESERVES["ZTL"])

    def roll(self) -> None:
        """A roll gives the inline result, though a worker is replaced in its second revision"""
        driver = self._run(f"--out={self.folder / 'roll'}", command="roll")
        while driver.poll() is None and not (self.folder / "roll/revisions/002.msgpack").exists():
            time.sleep(0.01)
        self.workers["ZAU"].kill()
        assert not (self.folder / "roll/revisions/005.msgpack").exists()
        self.workers["ZAU"] = self.cluster.add_worker("zau", RESERVES["ZAU"])
        assert _untimed(self._answer(driver)) == self._inline(dctop.roll) | {"drained": None}

    def sweep(self) -> None:
        """A sweep spreads over the nodes"""
        flags = self.scenario, "--trials=90", f"--out={self.folder}/sweep"
        flags += ("--search=paper",) if self.scenario == "demo" else ("--max-rounds=3",)
        driver, busy = self._dctop("sweep", *flags), set()
        while driver.poll() is None:
            for name, node in self.workers.items():
                if any("ray::_batch" in title for title in node.titles()):
                    busy.add(name)
            time.sleep(0.5)
        assert self._answer(driver)["trials"] == 90
        assert busy == set(RESERVES), busy

    def failures(self) -> None:
        """A wrong token, a dead address, an unmet placement and a bare node fail with the cause"""
        stranger = self.cluster.environment | {"RAY_AUTH_TOKEN": "0" * 64}
        self._refused(self._dctop("run", env=stranger), "token")
        self._refused(self._dctop("run", f"--address={SUBNET}.1:6399"), "nothing answers")
        self._refused(self._dctop("run", "--placement=ZAU=nowhere"), "ZAU cannot be placed")
        self.cluster.add_worker("bare", 1.0, hidden=Path(deploy.__file__).parent)
        self._refused(self._dctop("run", "--placement=ZAU=bare"), "install dctop on every node")

    @contextmanager
    def _negotiating(self, name: str) -> Iterator[None]:
        """The body runs while the negotiation is under way."""
        driver = self._run(f"--out={self.folder / name}")
        transcript = self.folder / name / "transcript.msgpack"
        while driver.poll() is None and not (
            transcript.exists() and transcript.stat().st_size > 2000
        ):
            time.sleep(0.01)
        size = transcript.stat().st_size if transcript.exists() else self._answer(driver)
        yield
        self._check(driver)
        assert transcript.stat().st_size > 2 * size, "the run was nearly over when it was disturbed"

    def _run(self, *flags: str, command: str = "run") -> "subprocess.Popen[str]":
        reserves = ",".join(f"{name}=file:{self.cluster.private}/reserve" for name in RESERVES)
        placement = ",".join(f"{name}={name.lower()}" for name in RESERVES)
        pinned = f"--reserves={reserves}", f"--placement={placement}"
        settings = (f"--{name}={value}" for name, value in self.settings.items())
        return self._dctop(command, self.scenario, *settings, *pinned, *flags)

    def _inline(self, negotiate: Any) -> Any:
        result = negotiate(self.scenario, reserves=RESERVES, runtime="inline", **self.settings)
        return _untimed(result.to_dict())

    def _dctop(self, command: str, *flags: str, **options: Any) -> "subprocess.Popen[str]":
        words = BIN / "dctop", command, f"--address={ADDRESS}", "--json", *flags
        return self.cluster.head.start(*words, **options)

    def _answer(self, driver: "subprocess.Popen[str]") -> Any:
        output, errors = _finish(driver)
        assert (driver.returncode, errors) == (0, ""), errors
        return json.loads(output)

    def _check(self, driver: "subprocess.Popen[str]") -> None:
        assert _untimed(self._answer(driver)) == self.expected

    def _refused(self, driver: "subprocess.Popen[str]", cause: str) -> None:
        started = time.monotonic()
        _, errors = _finish(driver)
        print(f"  {(seconds := time.monotonic() - started):.0f} s: {errors.strip()}", flush=True)
        assert driver.returncode == 1 and cause in errors and errors.count("\n") == 1
        assert seconds < 60


def _untimed(result: Any) -> Any:
    revisions = [now | {"seconds": None} for now in result.get("revisions", ())]
    return result | {"timings": None, "revisions": revisions}


def _finish(driver: "subprocess.Popen[str]") -> tuple[str, str]:
    """With TLS on, gRPC complains as any Ray driver exits, which no program can prevent."""
    output, errors = driver.communicate(timeout=PATIENCE_S)
    return output, re.sub(r"(?m)^.*(absl::InitializeLog|grpc_wait_for_shutdown).*\n", "", errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-tls", action="store_true")
    steps = "pinned", "side_by_side", "link_cut", "worker_replaced", "sweep", "failures"
    parser.add_argument("--program", action="store_true", help="in place of the demo; adds a roll")
    parser.add_argument("--only", nargs="+", choices=(*steps, "roll"))
    given = parser.parse_args()
    usual = (*steps[:-1], "roll") if given.program else steps
    isolate()
    with short_temporary_folder() as folder:
        cluster = Cluster(folder, tls=not given.no_tls)
        try:
            drill = Drill(cluster, folder, given.program)
            for step in (getattr(drill, name) for name in given.only or usual):
                started = time.monotonic()
                step()
                print(f"ok, {time.monotonic() - started:.0f} s: {step.__doc__}", flush=True)
        finally:
            cluster.stop()


if __name__ == "__main__":
    main()
