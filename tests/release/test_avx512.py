"""What a release stored on a processor with AVX-512, whose digits differed, serves on any."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import dctop
from tests.release import observe
from tests.release import observe_programs as programs
from tests.release.test_results import assert_holds

pytestmark = pytest.mark.slow

RELEASE = Path(__file__).parent / "843ece5"
INLINE = {"runtime": "inline"}
CONTINUED = {
    "sweep": lambda: observe.extended("sweep", 6),
    "privacy": lambda: observe.extended("privacy", 4),
    "program_sweep": lambda: programs.extended("program_sweep", 3),
    "incentives": lambda: programs.extended("incentives", 3),
    "privacy_test": lambda: programs.extended("privacy_test", 8),
    "demo_sweep": lambda: dctop.sweep(out="demo_sweep", trials=3, **INLINE),
    "demo_privacy": lambda: dctop.privacy_study(
        out="demo_privacy", trials=2, defences=["none"], **INLINE
    ),
}


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(shutil.copytree(RELEASE / "avx512", tmp_path / "stored"))
    for scenario in ("scenario", "program"):
        shutil.copytree(RELEASE / scenario, scenario)


@pytest.mark.parametrize("study", CONTINUED)
def test_a_study_continues_with_one_note(study, caplog):
    file = Path(study, "trials.csv")
    before = file.read_bytes()
    CONTINUED[study]()
    CONTINUED[study]()
    assert file.read_bytes().startswith(before) and len(file.read_bytes()) > len(before)
    assert caplog.text.count("other last digits") == 1


@pytest.mark.parametrize("study", ["sweep", "privacy", "incentives"])
def test_a_scenario_that_has_really_changed_is_still_refused(study):
    options = pd.read_csv("scenario/options.csv")
    options.assign(rtc_min=options.rtc_min + (options.option > 1)).to_csv(
        "scenario/options.csv", index=False
    )
    before = Path(study, "study.json").read_bytes()
    with pytest.raises(dctop.InputError, match=r"other settings \(scenario"):
        CONTINUED[study]()
    assert Path(study, "study.json").read_bytes() == before


def test_runs_and_rolls_replay_and_resume():
    for folder in ("roll", "finished"):
        result = programs.timeless(json.loads(Path(folder, "result.json").read_text()))
        assert_holds(dctop.replay(folder).to_dict(), result)
    assert_holds(dctop.resume("interrupted", reserves=observe.RESERVES, **INLINE).to_dict(), result)
