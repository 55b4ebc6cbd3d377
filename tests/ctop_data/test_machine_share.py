"""The cores and memory that nested control groups leave, read from trees that the tests write."""

import os

import pytest

from ctop_data import machine

MB = 10**6
STEP = "slurm/job_7/step_0"


@pytest.fixture
def groups(tmp_path, monkeypatch):
    def write(membership, mounts, files):
        lines = [
            f"1 0 0:1 {root} {tmp_path / at} rw shared:4 - {kind}" for root, at, kind in mounts
        ]
        files |= {"cgroup": membership, "mountinfo": "\n".join(lines)}
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    monkeypatch.setattr(machine, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    return write


def test_the_tightest_enclosing_group_of_version_2_counts(groups):
    files = {
        f"fs/{STEP}/memory.max": "max",
        f"fs/{STEP}/cpu.max": "max 100000",
        "fs/slurm/job_7/memory.max": 100 * MB,
        "fs/slurm/job_7/memory.stat": f"anon {30 * MB}\nfile {60 * MB}\nshmem {5 * MB}",
        "fs/slurm/job_7/cpu.max": "250000 100000",
        "fs/slurm/memory.max": 200 * MB,
        "fs/slurm/cpu.max": "600000 100000",
        "fs/slurm/job_8/memory.max": MB,
    }
    groups(f"0::/{STEP}", [("/", "fs", "cgroup2 cgroup2 rw")], files)
    assert (machine.cores(), machine.bytes_left()) == (3, 65 * MB)


def test_version_1_has_a_tree_for_each_controller(groups):
    mounts = [("/", "m", "cgroup cgroup rw,memory"), ("/", "c", "cgroup cgroup rw,cpu,cpuacct")]
    files = {
        f"m/{STEP}/memory.limit_in_bytes": 2**63 - 4096,
        "m/slurm/job_7/memory.limit_in_bytes": 100 * MB,
        "m/slurm/job_7/memory.stat": f"rss 0\ntotal_rss {30 * MB}",
        "m/other/memory.limit_in_bytes": MB,
        "c/other/cpu.cfs_quota_us": 50000,
        "c/other/cpu.cfs_period_us": 100000,
        "c/cpu.cfs_quota_us": -1,
        "c/cpu.cfs_period_us": 100000,
    }
    groups(f"4:memory:/{STEP}\n2:cpu,cpuacct:/other\n0::/", mounts, files)
    assert (machine.cores(), machine.bytes_left()) == (1, 70 * MB)


def test_a_container_sees_only_its_own_part_of_the_tree(groups):
    mounts = [("/docker/a1", "m", "cgroup cgroup ro,memory")]
    groups("4:memory:/docker/a1", mounts, {"m/memory.limit_in_bytes": 50 * MB})
    assert machine.bytes_left() == 50 * MB


def test_with_no_groups_the_affinity_counts(groups):
    assert machine.cores() == 8 and machine.bytes_left() > 100 * MB
