"""With --overwrite, what a folder holds stays until its replacement is complete."""

import shutil

import pytest

import dctop
from ctop_data.files import raw
from tests.helpers import RESERVES

GIVEN = {"reserves": RESERVES, "runtime": "inline", "fly": False, "kappa": 30}


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    monkeypatch.setattr("dctop.reports.run_page.write_run_report", lambda *_: None)


@pytest.fixture
def earlier(demo_run, tmp_path):
    return shutil.copytree(demo_run, tmp_path / "run")


def interrupt(progress):
    if progress.round == 2:
        raise KeyboardInterrupt


def test_decoys_that_are_refused_leave_the_earlier_run(small, earlier, tmp_path, cli):
    flight, before = dctop.load_scenario(small).flights[0], contents(earlier)
    (file := tmp_path / "zid.csv").write_text(f"flight,option,cost\n{flight},1,5\n")
    flags = "--decoys=1", f"--concerns=ZID={file}", "--runtime=inline", "--overwrite"
    assert cli("run", small, *flags, "--out", earlier).status == 2
    assert contents(earlier) == before and len([*earlier.iterdir()]) == len(before)


def test_bad_input_that_only_a_centre_finds_leaves_the_earlier_run(small, earlier, monkeypatch):
    def refuse(*_):
        raise dctop.InputError("its node has no such file")

    before = contents(earlier)
    monkeypatch.setattr("deploy.plan.read_secrets", refuse)
    with pytest.raises(dctop.InputError, match="its node"):
        dctop.run(small, out=earlier, overwrite=True, **GIVEN)
    assert contents(earlier) == before and len([*earlier.iterdir()]) == len(before)


def test_an_interrupted_replacement_leaves_the_earlier_run_and_resumes(small, earlier, caplog):
    before, first = contents(earlier), dctop.replay(earlier)
    for seed in (1, 2):
        with pytest.raises(KeyboardInterrupt):
            dctop.run(small, out=earlier, overwrite=True, watch=interrupt, seed=seed, **GIVEN)
    assert contents(earlier) == before and dctop.replay(earlier) == first
    assert "this is the earlier run" in caplog.text
    resumed = dctop.resume(earlier, reserves=RESERVES, runtime="inline")
    assert resumed == dctop.run(small, seed=2, **GIVEN) == dctop.replay(earlier) != first
    assert not [*earlier.glob(".*")] and not (earlier / "map.png").exists()


def test_a_crash_while_the_files_are_swapped_loses_nothing(small, earlier, monkeypatch):
    def crash(files):
        if len(files) == 1:
            return write_together(files)
        write_together(dict([*files.items()][:3]))
        raise KeyboardInterrupt

    write_together = raw.write_together
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(raw, "write_together", crash)
        dctop.run(small, out=earlier, overwrite=True, **GIVEN)
    assert dctop.resume(earlier) == dctop.run(small, **GIVEN) == dctop.replay(earlier)


def test_an_assignment_stays_if_the_next_is_interrupted(rationed, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    dctop.assign(rationed, out=tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr("dctop.runs.allocation._planned", interrupted)
    with pytest.raises(KeyboardInterrupt):
        dctop.assign(rationed, method="optimum", out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before != {}


@pytest.mark.slow
def test_a_scenario_stays_whole_if_the_disk_fills_as_the_next_is_written(tmp_path, monkeypatch):
    def fsync(_):
        if written.append(1) or len(written) == 2:
            raise OSError(28, "No space left on device")

    choice, written = {"artccs": ["ZID"], "start": "13:00", "background": False}, []
    dctop.build_scenario(tmp_path, flights=2, **choice)
    before = contents(tmp_path)
    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        dctop.build_scenario(tmp_path, flights=3, overwrite=True, **choice)
    assert contents(tmp_path) == before
