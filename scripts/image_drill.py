"""Build the image, and run the commands of compose.yaml and of the RayJob from it.

sudo .venv/bin/python -m scripts.image_drill [--keep FOLDER]

It needs buildah and debootstrap. The build reaches Debian's and Python's packages. Then each
service runs on a host of its own that has no route out, with its own secrets alone.
"""

import argparse
import json
import os
import re
import secrets
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import yaml

from broadcast import transcript
from scripts.cases import Case, answer, finish, untimed
from scripts.image import ROOT, Image
from scripts.namespaces import SUBNET, Host, isolate

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
CONCERNS = yaml.safe_load((DEPLOY / "compose.concerns.yaml").read_text())
SECRETS = COMPOSE["secrets"] | CONCERNS["secrets"]
JOB = next(yaml.safe_load_all((DEPLOY / "rayjob.yaml").read_text()))["spec"]
# The command that docs/deployment.md has its reader run on the head.
_MANUAL = (ROOT / "docs/deployment.md").read_text().replace("\\\n", "")
COMMAND = shlex.split(re.findall(r"exec head (.*)", _MANUAL)[0])
IN_A_POD = {"reserve": "value", "key": "key", "concerns": "concerns"}  # under /reserve


class Compose:
    """The services of compose.yaml in fresh containers, with what Docker would give them."""

    def __init__(self, image: Image, folder: Path, cleanup: ExitStack, takes_jobs: bool) -> None:
        self._image, self._folder, self._token = image, folder, secrets.token_hex(32)
        self._containers, self.hosts = dict[str, str](), dict[str, Host]()
        for number, (name, service) in enumerate(COMPOSE["services"].items(), 1):
            self._containers[name] = container = image.buildah("from", service["image"])
            image.buildah("config", f"--hostname={name}", container)
            cleanup.callback(image.buildah, "rm", container)
            image.buildah("mount", container)
            self.hosts[name] = host = Host(number, os.environ)
            cleanup.callback(host.kill)
            log = cleanup.enter_context((folder / f"{name}.log").open("w"))
            # KubeRay's head has the dashboard, since that is the server which takes jobs.
            command = service["command"].replace("dashboard=false", f"dashboard={takes_jobs}")
            self.start(name, shlex.split(command), stdout=log, stderr=log)
            self._await(folder / f"{name}.log")

    def start(self, name: str, words: list[str], **options: Any) -> "subprocess.Popen[str]":
        service, folder = COMPOSE["services"][name], self._folder
        environment = service["environment"] | {"RAY_AUTH_TOKEN": self._token}
        mounts = [
            f"{folder}/hosts:/etc/hosts:ro",
            *(f"{folder}/{v}" for v in service.get("volumes", ())),
        ]
        parts = service, CONCERNS["services"].get(name, {})
        for secret in (own for part in parts for own in part.get("secrets", ())):
            file, target = folder / SECRETS[secret["source"]]["file"], secret["target"]
            mounts += [f"{file}:/run/secrets/{target}:ro", f"{file}:/reserve/{IN_A_POD[target]}:ro"]
        given = words, service["user"], environment, mounts
        return self._image.start(self.hosts[name], self._containers[name], *given, **options)

    def _await(self, log: Path) -> None:
        deadline = time.monotonic() + 90
        while "Ray runtime started" not in log.read_text():
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)


class Drill:
    def __init__(self, image: Image, folder: Path) -> None:
        self._image, self._folder, self._case = image, folder, Case.amended("demo")
        names = (f"{SUBNET}.{at} {name}\n" for at, name in enumerate(COMPOSE["services"], 1))
        (folder / "hosts").write_text("".join(["127.0.0.1 localhost\n", *names]))
        (folder / "secrets").mkdir()
        (folder / "runs").mkdir()
        os.chown(folder / "runs", 1000, 1000)
        for centre in self._case.reserves:
            own = self._case.files_of(centre)
            self._secret(centre, "").write_text(own["reserve"])
            self._secret(centre, ".csv").write_text(own["concerns"])
        self._make_keys()

    def run(self) -> None:
        expected = self._case.inline()
        with self._fresh() as compose:
            assert untimed(answer(compose.start("head", [*COMMAND, "--json"]))) == expected
            for host in compose.hosts.values():
                (raylet,) = (own for own in host.processes() if own.name() == "raylet")
                assert raylet.uids().real == 1000
            assert compose.start("head", ["test", "-e", "/run/secrets/reserve"]).wait() == 1
            print("ok: compose's services, as user 1000, give the inline result", flush=True)
            first = self._bids_under_a_budget(compose, "first")
        with self._fresh(takes_jobs=True) as compose:
            # KubeRay's submitter has a shell read the entry point, after these words.
            submit = f"ray job submit --address=http://127.0.0.1:8265 -- {JOB['entrypoint']}"
            said = finish(job := compose.start("head", ["sh", "-c", submit]))
            assert job.returncode == 0 and "succeeded" in said[0], said
            (stored,) = self._folder.glob("runs/demo-*/result.json")
            plain, found = (
                Case("demo", {}, self._case.reserves).inline(),
                json.loads(stored.read_text()),
            )
            assert all(found[key] == plain[key] for key in ("bundle", "history", "expenditures"))
            print("ok: so does the RayJob's entry point, through ray job submit", flush=True)
            assert self._bids_under_a_budget(compose, "again") == first
        self._make_keys()
        with self._fresh() as compose:
            assert self._bids_under_a_budget(compose, "rekeyed") != first
        print("ok: fresh containers bid on the same stand-ins, and with new keys on others")

    @contextmanager
    def _fresh(self, takes_jobs: bool = False) -> Iterator[Compose]:
        with ExitStack() as cleanup:
            yield Compose(self._image, self._folder, cleanup, takes_jobs)

    def _bids_under_a_budget(self, compose: Compose, out: str) -> set[bytes]:
        """All messages but the opening, in any order. The bids pin each stand-in closely."""
        flags = "--privacy-budget=1", "--kappa=30", f"--out={out}", "--json"
        answer(compose.start("head", [*COMMAND, *flags]))
        return {*transcript.read(self._folder / "runs" / out / "transcript.msgpack").records[1:]}

    def _make_keys(self) -> None:
        for centre in self._case.reserves:
            self._secret(centre, ".key").write_text(secrets.token_hex(32))

    def _secret(self, centre: str, suffix: str) -> Path:
        return self._folder / "secrets" / f"{centre.lower()}{suffix}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="keep the images here, and use that base again")
    parser.add_argument("--built", action="store_true", help="the image there is up to date")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        image = Image(store := (given.keep or Path(scratch, "images")).absolute())
        if not given.built:
            head = COMPOSE["services"]["head"]
            context = (DEPLOY / head["build"]["context"]).resolve()
            image.build(context / head["build"]["dockerfile"], context, head["image"])
            print("ok: the image is built", flush=True)
            # The rest goes on in a process of its own, which leaves the network.
            words = [sys.executable, "-m", "scripts.image_drill", f"--keep={store}", "--built"]
            sys.exit(subprocess.run(words).returncode)
    isolate()
    with tempfile.TemporaryDirectory() as scratch:
        Drill(image, Path(scratch)).run()


if __name__ == "__main__":
    main()
