import json
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import dctop
from dctop.cli import execute
from deploy.reserves import KEY_VARIABLE
from tests import airlines
from tests.helpers import OPTIONS, PROGRAM, RESERVES
from tests.outside import OUTSIDE, PAPER
from tests.weather import ROLL, build_stormy

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run every fault drill in full")


@pytest.fixture(scope="session")
def thorough(request):
    return request.config.getoption("--thorough")


@pytest.fixture(scope="session", autouse=True)
def private_key_file(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        (key := tmp_path_factory.mktemp("state") / "key").write_text("a key for tests only")
        patch.setenv(KEY_VARIABLE, str(key))
        yield


@pytest.fixture(scope="session")
def outside():
    if not OUTSIDE.exists():
        pytest.skip("needs the authors' and the FAA's files; see docs/data.md")
    return OUTSIDE


@pytest.fixture(scope="session")
def paper(outside):
    return dctop.load_scenario(PAPER)


@pytest.fixture(scope="session")
def demo():
    return dctop.load_scenario("demo")


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The folder of a scenario like the demo, but quicker to search."""
    out = tmp_path_factory.mktemp("small")
    choice = {
        "artccs": list(RESERVES),
        "start": "12:00",
        "crossing": 3,
        "flights": 12,
        "options": 3,
        "metric": "eigen",
    }
    dctop.build_scenario(out, background=False, **choice)
    return out


@pytest.fixture(scope="session")
def busy(tmp_path_factory):
    """120 flights under `encounters`, with a choice of levels."""
    choice = {"artccs": list(RESERVES), "start": "13:00", "flights": 120, "levels": 3}
    return dctop.build_scenario(tmp_path_factory.mktemp("busy"), background=False, **choice)


@pytest.fixture(scope="session")
def rationed_folder(tmp_path_factory):
    """Those flights under a program with a line and an airport."""
    out, file = tmp_path_factory.mktemp("rationed"), tmp_path_factory.mktemp("program") / "p.toml"
    file.write_text(PROGRAM)
    choice = {"artccs": list(RESERVES), "start": "13:00", "flights": 120, "levels": 3}
    dctop.build_scenario(out, program=file, background=False, **choice)
    return out


@pytest.fixture(scope="session")
def rationed(rationed_folder):
    return dctop.load_scenario(rationed_folder)


@pytest.fixture(scope="session")
def crowded_folder(tmp_path_factory):
    """The rationed flights among the schedule's others, and in the built-in sectors."""
    out, file = tmp_path_factory.mktemp("crowded"), tmp_path_factory.mktemp("program") / "p.toml"
    file.write_text(PROGRAM.replace("[program]", '[program]\nscope = "captured"'))
    choice = {"artccs": list(RESERVES), "start": "13:00", "flights": 120, "levels": 3}
    dctop.build_scenario(out, program=file, sectors="built-in", **choice)
    return out


@pytest.fixture(scope="session")
def crowded(crowded_folder):
    return dctop.load_scenario(crowded_folder)


@pytest.fixture(scope="session")
def crowded_run(crowded, tmp_path_factory):
    out = tmp_path_factory.mktemp("crowded") / "run"
    return out, dctop.run(crowded, reserves=RESERVES, runtime="inline", out=out)


@pytest.fixture(scope="session")
def carried_folder(tmp_path_factory):
    """80 flights of real airlines into Atlanta, among their aircraft's other legs."""
    return airlines.build(tmp_path_factory.mktemp("carried"))


@pytest.fixture(scope="session")
def carried(carried_folder):
    return dctop.load_scenario(carried_folder)


@pytest.fixture(scope="session")
def stormy(tmp_path_factory):
    """The folder of a morning's flights, under a line that moves and tightens at 13:40."""
    return build_stormy(tmp_path_factory.mktemp("stormy"))


@pytest.fixture(scope="session")
def rolled(stormy, tmp_path_factory):
    """A finished roll's folder and its result. Copy the folder before changing it."""
    out = tmp_path_factory.mktemp("rolled") / "run"
    return out, dctop.roll(stormy, runtime="inline", out=out, **ROLL)


@pytest.fixture(scope="session")
def demo_run(demo, tmp_path_factory):
    """A finished run's folder. Copy it before changing it."""
    out = tmp_path_factory.mktemp("demo") / "run"
    dctop.run(demo, reserves=RESERVES, kappa=30, runtime="inline", out=out)
    return out


@pytest.fixture(scope="module")
def browser():
    from tests.browser import chromium  # only the tests of pages need Playwright

    with chromium() as launched:
        yield launched


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, but for a small option table."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "options.csv").write_text(OPTIONS)
    return tmp_path


class Answer(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    def call(*words):
        capsys.readouterr()
        return Answer(execute([*map(str, words)]), *capsys.readouterr())

    return call


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of a study's rows, which drawing would only slow down."""
    for charts in ("sweep_charts", "privacy_charts", "incentive_charts", "experiment_charts"):
        monkeypatch.setattr(f"dctop.reports.figures.{charts}.charts", lambda *_: [])
