"""Starting and joining Ray: what it contacts, and what happens where it cannot be used."""

import json
import os
import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

import dctop
from ctop_data.errors import RunError
from deploy.startup import limits, local
from tests.helpers import DCTOP

pytestmark = pytest.mark.slow

DEMO = "run", "demo", "--no-fly", "--json"


def needing(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


def finished(*words, **options):
    return subprocess.run(words, capture_output=True, text=True, timeout=300, **options)


@pytest.fixture(scope="module")
def expected(demo):
    return dctop.run(demo, runtime="inline", fly=False).system_cost


@needing("strace")
@pytest.mark.parametrize("kept", ["", "FEWER_PROCESSES"], ids=["lean", "with all its processes"])
def test_a_local_ray_contacts_nobody(tmp_path, kept):
    """A release may join `QUIET_RELEASES` once this passes on it."""
    program = f"""
import time
from deploy.startup import ray_internals, session
setattr(ray_internals, "{kept}", ("ray:gone",))
with session.ray_session() as ray:
    assert ray.get(ray.remote(lambda: 7).remote()) == 7
    time.sleep(3)
"""
    trace = "strace", "-f", "--seccomp-bpf", "-s0", f"-o{tmp_path}/calls"
    done = finished(
        *trace, "-etrace=connect,sendto,sendmsg,sendmmsg", sys.executable, "-c", program
    )
    assert done.returncode == 0, done.stderr
    calls = (tmp_path / "calls").read_text()
    hosts = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls)
    assert hosts and {*hosts} <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in calls  # a resolver on loopback would pass a name on


def test_an_untried_release_of_ray_is_not_started(monkeypatch, cli, caplog, expected):
    monkeypatch.setattr(local, "QUIET_RELEASES", ("2.1",))
    monkeypatch.setattr(local, "start", lambda *_: pytest.fail("Ray was started"))
    assert cli(*DEMO).json["system_cost"] == expected
    assert "runs inline" in caplog.text and "install 'ray==2.1.*'" in caplog.text
    assert "nothing answers" in cli(*DEMO, "--address=127.0.0.1:1").err


@needing("prlimit")
@pytest.mark.parametrize("gigabytes", [4, 8])
def test_under_a_limit_on_address_space_the_run_goes_on(expected, gigabytes):
    done = finished("prlimit", f"--as={gigabytes * 10**9}", DCTOP, *DEMO)
    assert json.loads(done.stdout)["system_cost"] == expected
    assert ("runs inline, with the same result, because ulimit -v" in done.stderr) == (
        gigabytes < 5
    )


def test_a_ray_that_fails_to_start_under_a_limit_names_it_in_one_line(monkeypatch, cli):
    def failing(**_):
        raise Exception("The current node timed out during startup.\nMore.")

    monkeypatch.setattr("ray.init", failing)
    monkeypatch.setattr("ctop_data.machine.process_limits", lambda: {"ulimit -v": (9e9, 1e9)})
    (line,) = cli(*DEMO).err.splitlines()
    assert "timed out" in line and "ulimit -v limits each process to 9.0 GB" in line


def test_a_store_that_cannot_be_mapped_is_named_before_the_cluster_is_joined(monkeypatch):
    raylet = SimpleNamespace(info={"cmdline": ["raylet", f"--object_store_memory={7 * 10**9}"]})
    monkeypatch.setattr("psutil.process_iter", lambda _: [raylet])
    monkeypatch.setattr("ctop_data.machine.process_limits", lambda: {"ulimit -v": (10e9, 1e9)})
    limits.check_room_to_join()
    monkeypatch.setattr("ctop_data.machine.process_limits", lambda: {"ulimit -v": (8e9, 1e9)})
    with pytest.raises(RunError, match=r"to 8\.0 GB, .* object store of 7\.0 GB"):
        limits.check_room_to_join()


@needing("taskset")
def test_on_one_core_ray_has_one_worker():
    program = """
from deploy.startup.session import ray_session
with ray_session() as ray:
    print(ray.cluster_resources()["CPU"])
"""
    core = str(min(os.sched_getaffinity(0)))
    assert finished("taskset", "-c", core, sys.executable, "-c", program).stdout == "1.0\n"


@needing("unshare")
def test_a_user_who_is_not_root_needs_no_writable_home(tmp_path, expected):
    as_user = "unshare", "--user", "--map-user=1000", "--map-group=1000"
    if finished(*as_user, "true").returncode:
        pytest.skip("needs user namespaces")
    (home := tmp_path / "home").mkdir(mode=0o555)
    assert finished(*as_user, "touch", home / "file").returncode
    given = os.environ | {"HOME": str(home), "DCTOP_CACHE_DIR": str(local.cache_folder())}
    done = finished(*as_user, DCTOP, *DEMO, f"--out={tmp_path}/run", env=given)
    assert json.loads(done.stdout)["system_cost"] == expected
    assert "inline" not in done.stderr and (tmp_path / "run/report.html").exists()


def test_a_cluster_of_other_versions_is_named_with_both():
    """The driver claims another release, to a Ray that has just been started with the true one."""
    program = f"""
import subprocess, sys
from deploy.startup.session import ray_session
driver = "import ray; ray.__version__ = '2.0.1'; from dctop.__main__ import main; main()"
with ray_session() as ray:
    import os, psutil
    theirs = next(p for p in psutil.Process().children() if p.name() == "raylet").environ()
    address = ray.get_runtime_context().gcs_address
    words = sys.executable, "-c", driver, *{DEMO}, "--address", address
    print(ray.__version__, flush=True)
    sys.exit(subprocess.run(words, env=theirs).returncode)
"""
    done = finished(sys.executable, "-c", program)
    python, said = sys.version.split()[0], done.stderr.splitlines()[-1]
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert f"has Ray {done.stdout.strip()} on Python {python}, and this" in said
    assert f"program has Ray 2.0.1 on Python {python}" in said
