"""The real command, with its processes killed, stopped or interrupted, or its disk full."""

import itertools
import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from typing import NamedTuple
from unittest.mock import patch

import psutil
import pytest

import dctop
from broadcast import transcript
from broadcast.codec import decode
from dctop.runs.folder import RunFolder
from dctop.runs.own_code import NO_CODE
from tests.helpers import DCTOP, RESERVES, RESERVES_FLAG, title

pytestmark = pytest.mark.slow

# A short run that has every stage, cycles included, after its first round.
SETTINGS = {"kappa": 0.3, "seed": 1, "search": "paper", "policy": "adaptive", "epsilon": 0.001}
ON_A_PROGRAM = {"kappa": 0.3, "seed": 1, "policy": "adaptive", "epsilon": 0.001, "max_rounds": 6}
VICTIMS = "CentreActor", "RegulatorActor", "BusActor", "driver"
STAGES = "search", "auction", "poll", "reports", "update"


class Case(NamedTuple):
    command: list
    expected: dict

    @classmethod
    def of(cls, scenario, settings):
        flags = (f"--{name.replace('_', '-')}={value}" for name, value in settings.items())
        result = dctop.run(scenario, reserves=RESERVES, runtime="inline", **settings)
        command = [DCTOP, "run", str(scenario), "--json", RESERVES_FLAG, *flags]
        return cls(command, result.to_dict() | {"timings": None})


def pytest_generate_tests(metafunc):
    if "victim" in metafunc.fixturenames:
        tries = [
            (scenario, stage, victim)
            for scenario in ("on_the_demo", "on_a_program")
            for victim, stage in zip(
                VICTIMS, ("auction", "update", "search", "reports"), strict=True
            )
        ]
        amending = "bidding", "bidding", "offers", "bidding"
        tries += [("amending", *pair) for pair in zip(amending, VICTIMS, strict=True)]
        if metafunc.config.getoption("--thorough"):
            every = itertools.cycle(itertools.product(["on_the_demo"], STAGES, VICTIMS))
            no_cycles = [stage for stage in STAGES if stage != "poll"]  # as its auctions have none
            tries = [*itertools.islice(every, 50)]
            tries += itertools.product(["on_a_program"], no_cycles, VICTIMS)
            tries += itertools.product(["amending"], ["offers", "bidding"], VICTIMS)
        metafunc.parametrize(("scenario", "stage", "victim"), tries)


@pytest.fixture(scope="module")
def on_the_demo():
    return Case.of("demo", SETTINGS)


@pytest.fixture(scope="module")
def on_a_program(rationed_folder):
    return Case.of(rationed_folder, ON_A_PROGRAM)


@pytest.fixture(scope="module")
def amending(rationed_folder):
    return Case.of(rationed_folder, {"policy": "amend", "concerns": "drawn", "max_rounds": 2})


class Running:
    """A run in a process of its own, followed through its transcript."""

    def __init__(self, case, out, *flags):
        self.out, self.read = out, 0
        self.driver = psutil.Popen(
            [*case.command, f"--out={out}", *flags],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        while not (out / "transcript.msgpack").exists():
            assert self.driver.poll() is None, self.driver.communicate()
            time.sleep(0.01)
        folder = RunFolder.open(out)
        self.record = NO_CODE.record(folder.head.terms, folder.scenario.model)
        self.bus = self.process("BusActor")

    def process(self, kind):
        if kind == "driver":
            return self.driver
        titled = [p for p in self.driver.children(recursive=True) if f"ray::{kind}" in title(p)]
        return titled[self.read % len(titled)]

    def hold_in(self, stage):
        """Let the bus run a moment at a time, and hold it once round 2 or later is in the stage."""
        with suppress(psutil.NoSuchProcess):
            while self.record.stage != "over":
                self.bus.suspend()
                records = transcript.read(self.out / "transcript.msgpack", allow_torn=True).records
                for data in records[self.read :]:
                    self.record.apply(decode(data))
                self.read = len(records)
                if self.record.stage == stage and len(self.record.rounds) > 1:
                    self.family = self.driver.children(recursive=True)
                    return True
                self.bus.resume()
                time.sleep(0.001)
        return False

    def finish(self):
        output, errors = self.driver.communicate(timeout=120)
        # A run that lasts 20 s also says what it is doing.
        return self.driver.returncode, output, re.sub(r"(?m)^\.\.\. .*\n", "", errors)

    def survivors(self):
        return [process for process in self.family if title(process)]


@contextmanager
def held_in(case, stage, folder, *flags):
    """On a busy machine a run can slip through the stage unseen. Then another is started."""
    for attempt in range(5):
        run = Running(case, folder / f"run{attempt}", *flags)
        if run.hold_in(stage):
            yield run
            with suppress(psutil.NoSuchProcess):
                run.bus.resume()
            return
        run.finish()
    pytest.fail(f"no run was seen in {stage}")


def resumed(out, runtime="inline"):
    with patch("dctop.reports.run_page.write_run_report"):
        result = dctop.resume(out, reserves=RESERVES, runtime=runtime)
    return result.to_dict() | {"timings": None}


def test_a_killed_process_changes_nothing(request, tmp_path, scenario, stage, victim):
    expected = (case := request.getfixturevalue(scenario)).expected
    with held_in(case, stage, tmp_path) as run:
        run.process(victim).kill()
    status, output, errors = run.finish()
    if victim == "driver":
        assert not (run.out / "result.json").exists()
        assert resumed(run.out, "ray") == expected
        deadline = time.monotonic() + 90  # an orphan may try to reach the dead Ray for a minute
        while any("Actor" in title(process) for process in run.survivors()):
            assert time.monotonic() < deadline
            time.sleep(0.2)
        for agent in run.survivors():  # Ray's own agents would take a minute to notice
            agent.kill()
    else:
        assert (status, errors) == (0, "")
        assert json.loads(output) | {"timings": None} == expected
        assert run.survivors() == []


def test_ctrl_c_leaves_no_process_and_a_run_to_resume(tmp_path, on_the_demo):
    with held_in(on_the_demo, "auction", tmp_path) as run:
        os.killpg(run.driver.pid, signal.SIGINT)
    message = f"dctop: interrupted; dctop resume {run.out} finishes the run\n"
    assert run.finish() == (130, "", message)
    assert run.survivors() == []
    assert resumed(run.out) == on_the_demo.expected


def test_a_silent_centre_ends_the_run_with_its_name(tmp_path, on_the_demo):
    with held_in(on_the_demo, "search", tmp_path, "--timeout=5") as run:
        run.process("CentreActor").suspend()
    status, _, errors = run.finish()
    (silent,) = [name for name in RESERVES if name in errors]
    assert (status, errors.split(";")[0]) == (1, f"dctop: {silent} stayed silent for 5 s")
    assert run.survivors() == []
    assert resumed(run.out) == on_the_demo.expected


@pytest.mark.parametrize("runtime", ["inline", "ray"])
def test_a_full_disk_leaves_a_run_to_resume(tmp_path, demo_run, on_the_demo, runtime):
    if subprocess.run("unshare --mount true", shell=True, capture_output=True).returncode:
        pytest.skip("needs the right to mount a small file system")
    (tmp_path / "disk").mkdir()
    size = (demo_run / "scenario.npz").stat().st_size + 3 * 4096
    script = (
        f"mount -t tmpfs -o size={size} none disk; {shlex.join(on_the_demo.command)} "
        f"--runtime={runtime} --out=disk/run; status=$?; cp -r disk/run run; exit $status"
    )
    ended = subprocess.run(
        ["unshare", "--mount", "sh", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.returncode == 1
    assert ended.stderr.endswith(
        "transcript.msgpack: No space left on device; dctop resume disk/run finishes the run\n"
    )
    assert resumed(tmp_path / "run") == on_the_demo.expected


def test_a_dead_address_fails_at_once(cli):
    with socket.socket() as unused:  # ours, and bound but not listening
        unused.bind(("127.0.0.1", 0))
        answer = cli("run", f"--address=127.0.0.1:{unused.getsockname()[1]}")
    assert answer.status == 1 and "nothing answers at 127.0.0.1" in answer.err


def test_a_host_program_is_left_as_it_was():
    program = """
import os, random, signal, sys, psutil, dctop
dctop.run(runtime="inline")
state = lambda: (dict(os.environ), random.getstate(), sys.excepthook, signal.getsignal(15))
before = state()
assert dctop.run(kappa=1).settled
assert state() == before and not sys.modules["ray"].is_initialized()
assert [p for p in psutil.Process().children(recursive=True) if p.status() != "zombie"] == []
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")


def test_a_process_that_only_names_rays_files_is_left_alone():
    program = """
import pathlib, subprocess, sys
from deploy.startup.session import ray_session
with ray_session() as ray:
    session = pathlib.Path(ray._private.worker._global_node.get_session_dir_path())
    tail = subprocess.Popen(["tail", "-F", session / "logs/raylet.out"], stdout=subprocess.PIPE)
try:
    tail.wait(timeout=0.5)
    sys.exit("it has ended")
except subprocess.TimeoutExpired:
    tail.kill()
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0
