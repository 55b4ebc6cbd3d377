"""Have Docker Compose and a Kubernetes API server judge the files in deploy/.

sudo .venv/bin/python -m scripts.manifest_drill

It needs docker-compose, etcd, kube-apiserver and kubectl, which conda-forge has, and KubeRay's
schema (docs/data.md). The server is on loopback in a network of its own. It has no node and no
KubeRay operator, so the drill itself makes a pod from each of the job's templates.
"""

import copy
import gzip
import json
import os
import secrets
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import yaml

from scripts.namespaces import ip, isolate
from tests.outside import OUTSIDE, ROOT

DEPLOY = ROOT / "deploy"
MANIFESTS = "volume.yaml", "rayjob.yaml", "reader.yaml"
RESTRICTED = {"pod-security.kubernetes.io/enforce": "restricted"}


def _run(*words: object, **options: Any) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([*map(str, words)], capture_output=True, text=True, **options)


def compose(folder: Path) -> None:
    files = [
        shutil.copy(DEPLOY / name, folder) for name in ("compose.yaml", "compose.concerns.yaml")
    ]
    words = "docker-compose", *(f"--file={file}" for file in files), "config", "--format=json"
    bare = {"PATH": os.environ["PATH"], "HOME": str(folder)}
    assert "deploy/.env" in _run(*words, env=bare).stderr
    (folder / ".env").write_text("RAY_AUTH_TOKEN=abc\n")
    done = _run(*words, env=bare, check=True)
    for service in json.loads(done.stdout)["services"].values():
        store = next(word for word in service["command"] if word.startswith("--object-store"))
        assert int(store.split("=")[1]) < int(service["shm_size"]) < int(service["mem_limit"])
        assert service["environment"]["RAY_AUTH_TOKEN"] == "abc"
    print("ok: Compose accepts its files, and takes the token from .env beside them")


class ApiServer:
    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        ip("link set lo up")
        token, key, log = secrets.token_hex(16), folder / "key.pem", folder / "log"
        (folder / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
        _run("openssl", "genrsa", "-out", key, check=True)
        store = "etcd", f"--data-dir={folder}/etcd", "--listen-client-urls=http://127.0.0.1:2379"
        store += ("--advertise-client-urls=http://127.0.0.1:2379",)
        server = f"""kube-apiserver --etcd-servers=http://127.0.0.1:2379 --cert-dir={folder}
            --bind-address=127.0.0.1 --advertise-address=127.0.0.1 --endpoint-reconciler-type=none
            --token-auth-file={folder}/tokens.csv --service-account-issuer=https://127.0.0.1
            --service-account-key-file={key} --service-account-signing-key-file={key}
            --disable-admission-plugins=ServiceAccount"""
        for words in (store, server.split()):
            process = subprocess.Popen(words, stderr=cleanup.enter_context(log.open("a")))
            cleanup.enter_context(process)
            cleanup.callback(process.kill)
        self._kubectl = "kubectl", "--server=https://127.0.0.1:6443", f"--token={token}"
        self._kubectl += f"--certificate-authority={folder}/apiserver.crt", "--namespace=drill"
        self._kubectl += f"--cache-dir={folder}/cache", f"--kubeconfig={os.devnull}"
        deadline = time.monotonic() + 90
        while _run(*self._kubectl, "get", "--raw=/readyz").returncode:
            assert time.monotonic() < deadline, log.read_text()[-3000:]
            time.sleep(1)
        metadata = {"name": "drill", "labels": RESTRICTED}
        for each in (
            {"apiVersion": "v1", "kind": "Namespace", "metadata": metadata},
            _definition(),
        ):
            _run(*self._kubectl, "create", "-f-", input=json.dumps(each), check=True)
        _run(*self._kubectl, "wait", "--for=condition=Established", "crd/rayjobs.ray.io")

    def objection(self, manifest: str) -> str:
        """Return the server's errors and warnings on a manifest, which it does not store."""
        words = "apply", "--dry-run=server", "--validate=strict", "-f-"
        done = _run(*self._kubectl, *words, input=manifest)
        assert done.stderr or (done.returncode == 0 and "server dry run" in done.stdout)
        return done.stderr


def _definition() -> dict[str, Any]:
    with gzip.open(OUTSIDE / "kuberay/rayjob_v1.schema.json.gz") as stream:
        version = {"name": "v1", "served": True, "storage": True}
        version["schema"] = {"openAPIV3Schema": json.load(stream)}
    names = {"kind": "RayJob", "plural": "rayjobs"}
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": "rayjobs.ray.io"},
        "spec": {"group": "ray.io", "scope": "Namespaced", "names": names, "versions": [version]},
    }


def _pods(job: dict[str, Any]) -> list[dict[str, Any]]:
    cluster = job["spec"]["rayClusterSpec"]
    groups = cluster["headGroupSpec"], *cluster["workerGroupSpecs"]
    templates = job["spec"]["submitterPodTemplate"], *(group["template"] for group in groups)
    pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "made"}}
    return [pod | {"spec": copy.deepcopy(template["spec"])} for template in templates]


def kubernetes(server: ApiServer) -> None:
    job = (DEPLOY / "rayjob.yaml").read_text()
    pods = _pods(next(yaml.safe_load_all(job)))
    for manifest in (*((DEPLOY / name).read_text() for name in MANIFESTS), *map(json.dumps, pods)):
        assert not (objection := server.objection(manifest)), objection
    print(f"ok: the server accepts each file, and the job's {len(pods)} pods as restricted")
    del pods[1]["spec"]["securityContext"]["seccompProfile"]
    for broken, cause in (
        (job.replace("entrypoint:", "entrypiont:"), "unknown field"),
        (job.replace("replicas: 1", "replicas: one"), "must be of type integer"),
        (json.dumps(pods[1]), "violates PodSecurity"),
    ):
        assert cause in (objection := server.objection(broken)), objection
    print("ok: it refuses a misspelt key, a wrong type, and a pod with no seccomp profile")


def main() -> None:
    isolate()
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as cleanup:
        compose(folder := Path(scratch))
        kubernetes(ApiServer(folder, cleanup))


if __name__ == "__main__":
    main()
