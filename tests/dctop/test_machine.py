"""dctop among the user's own files and packages, and under their signals and limits."""

import os
import re
import resource
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import dctop
from agents.bidder import Bidder
from ctop_data import machine
from dctop.cli import activity
from tests.helpers import DCTOP

pytestmark = pytest.mark.slow

TRAP = "raise SystemExit('a file of the working folder was run')"


def python(folder, *words, **environment):
    command, variables = [sys.executable, *words], os.environ | environment
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


def test_no_file_of_the_working_folder_is_run(here):
    for name in ("agents", "deploy", "regulator", "msgspec"):
        (here / f"{name}.py").write_text(TRAP)
    done = python(here, "-m", "dctop", "run", "options.csv", "--artccs=ZAU,ZID", "--no-fly")
    complaints = [line for line in done.stderr.splitlines() if not line.startswith("... Starting")]
    assert (done.returncode, complaints) == (0, []) and "Settled" in done.stdout


@pytest.mark.parametrize("file", ["agents.py", "agents/__init__.py", "broadcast.py"])
def test_a_module_that_hides_ours_is_named_and_not_run(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(TRAP)
    last = python(tmp_path, "-c", "import dctop; dctop.run").stderr.splitlines()[-1]
    assert f"{tmp_path / file} hides dctop's own package" in last and "rename it" in last
    (only,) = python("/", DCTOP, "run", PYTHONPATH=str(tmp_path)).stderr.splitlines()
    assert only.startswith(f"dctop: {tmp_path / file} hides")


def test_an_installed_package_named_agents_works_beside_ours(tmp_path):
    (package := tmp_path / "site-packages" / "agents").mkdir(parents=True)
    (package / "__init__.py").write_text("Agent = 'theirs'")
    program = "import agents, dctop; print(agents.Agent, dctop.run.__name__)"
    assert python("/", "-c", program, PYTHONPATH=str(package.parent)).stdout == "theirs run\n"


def test_windows_and_ray_client_are_told_what_to_do(cli):
    program = "import sys; sys.modules['fcntl'] = None; from dctop.__main__ import main; main()"
    assert "WSL 2" in python("/", "-c", program, "run").stderr.splitlines()[-1]
    assert "--address auto" in cli("run", "--address=ray://localhost:10001").err


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    """Under `eigen`, one search over these flights takes far longer than this test."""
    folder = tmp_path_factory.mktemp("slow")
    choice = {"artccs": ["ZID"], "start": "12:00", "flights": 1500, "options": 3, "metric": "eigen"}
    dctop.build_scenario(folder, background=False, **choice).model.compile()
    options = pd.read_csv(folder / "options.csv")
    options.assign(departure=options.departure[0]).to_csv(folder / "options.csv", index=False)
    return folder


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_a_compiled_search_resumably(slow, tmp_path, number):
    out = tmp_path / "run"
    with subprocess.Popen(
        [DCTOP, "run", slow, "--runtime=inline", f"--out={out}", "--json"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as run:
        while not (out / "transcript.msgpack").exists():
            assert run.poll() is None
            time.sleep(0.05)
        time.sleep(2)
        run.send_signal(number)
        try:
            errors = run.communicate(timeout=10)[1]
        finally:
            run.kill()
    assert run.returncode == 130
    assert errors.endswith(f"dctop: interrupted; dctop resume {out} finishes the run\n")
    with pytest.raises(dctop.InputError, match="cut off after message 2"):
        dctop.replay(out)


@pytest.mark.parametrize(
    ("command", "line"),
    [
        (["run", "--no-fly"], r"Round \d+: .* searching"),
        (["run", "--no-fly", "--json"], r"Round \d+: .* searching"),
        (["sweep", "--trials=1", "--kappa-range=1,1"], "0 of 1 trials done"),
    ],
)
def test_a_log_gets_lines_however_short_the_steps(small, here, monkeypatch, cli, command, line):
    """No step of the run takes as long as the time between two lines."""

    def slowly(centre, weights):
        time.sleep(0.06)
        return searched(centre, weights)

    searched = Bidder._searched
    monkeypatch.setattr(Bidder, "_searched", slowly)
    monkeypatch.setattr(activity, "LOG_EVERY_S", 0.1)
    monkeypatch.setattr("dctop.reports.figures.sweep_charts.charts", lambda _: [])
    answer = cli(*command, small, "--runtime=inline", "--policy=adaptive", "--max-rounds=3")
    assert re.search(rf"(?m)^\.\.\. {line}", answer.err)


@pytest.mark.parametrize("metric", ["local", "encounters"])
def test_flights_too_crowded_for_the_memory_are_refused_with_the_slip(slow, monkeypatch, metric):
    monkeypatch.setattr(machine, "bytes_left", lambda: 10**6)
    with pytest.raises(
        dctop.InputError, match=r"memory left; 1,500 flights leave at 2001-06-29T12"
    ):
        dctop.run(dctop.load_scenario(slow, metric=metric), runtime="inline")


def test_a_cap_on_memory_counts():
    before = resource.getrlimit(resource.RLIMIT_AS)
    used = machine.psutil.Process().memory_info().vms
    resource.setrlimit(resource.RLIMIT_AS, (used + 2**28, before[1]))
    try:
        assert 2**27 < machine.bytes_left() < 2**28 + 2**25
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def test_one_seed_gives_one_result_with_and_without_avx_512(here):
    program = """
import dctop
from ctop_data.search.delays.improver import REHEATING
from ctop_data.loading import recipes
print(REHEATING.temperature.tolist(), REHEATING.stiffness.tolist())
demo = recipes.make(recipes.recipe("demo"))  # past the cache
print(demo.digest, demo.trajectories.at(demo.trajectories.course, demo.options.rtc_min).speed_kt)
print(dctop.run(demo, runtime="inline", fly=False).system_cost)
"""
    # The first name is NumPy 2.4's for the rest.
    features = "X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_ICL AVX512_SPR"
    usual = python(here, "-c", program).stdout
    without = python(here, "-c", program, NPY_DISABLE_CPU_FEATURES=features)
    assert usual == without.stdout and float(usual.split()[-1]) == pytest.approx(6.951, abs=1e-3)


@pytest.mark.parametrize("runtime", ["inline", "ray"])
def test_a_key_that_is_made_is_named_once_wherever_the_centre_runs(here, runtime):
    (here / "reserve").write_text("5")
    words = DCTOP, "run", "options.csv", "--artccs=ZAU,ZID", "--privacy-budget=1", "--no-fly"
    words += "--reserves=ZAU=file:reserve,ZID=file:reserve", "--json"
    first = python(here, *words, f"--runtime={runtime}", DCTOP_KEY_FILE="key")
    assert first.returncode == 0 and first.stderr.count(f"made a secret key, {here}/key") == 1
    assert python(here, *words, "--runtime=inline", DCTOP_KEY_FILE="key").stderr == ""


def test_a_key_that_cannot_be_made_is_an_error(here, cli, monkeypatch):
    monkeypatch.setenv("DCTOP_KEY_FILE", "options.csv/key")
    answer = cli("run", "options.csv", "--privacy-budget=1", "--runtime=inline")
    assert answer.status == 2 and "options.csv/key: there is no key, and none can" in answer.err
