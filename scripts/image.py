"""Build deploy/Dockerfile and run commands in the image, with buildah and no container runtime.

No registry is asked for the base image. In its place is a debootstrap of Debian with its own Python
and pip, and a folder of wheels.
"""

import subprocess
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scripts.namespaces import Host

ROOT = Path(__file__).parents[1]
DEBIAN = "bookworm"  # it has Python 3.11
PIP_CONF = "[global]\nno-index = true\nfind-links = /wheels\nbreak-system-packages = true\n"


class Image:
    def __init__(self, folder: Path) -> None:
        """All is kept in this folder, and a base that is there is used again."""
        self._folder = folder
        places = f"--root={folder}/storage", f"--runroot={folder}/run"
        self._buildah = "buildah", *places, "--storage-driver=overlay"

    def build(self, dockerfile: Path, context: Path, tag: str) -> None:
        base = next(line for line in dockerfile.read_text().splitlines() if line.startswith("FROM"))
        if base.split()[1] not in self.buildah("images", "--format={{.Name}}:{{.Tag}}"):
            self._make_base(base.split()[1])
        how = "--isolation=chroot", "--pull-never", "--format=docker"
        self.buildah("build", *how, f"--file={dockerfile}", f"--tag={tag}", context)

    def buildah(self, *words: object) -> str:
        done = subprocess.run([*self._buildah, *map(str, words)], capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"buildah {words} failed:\n{done.stdout}{done.stderr}")
        return done.stdout.strip()

    def start(
        self,
        host: Host,
        container: str,
        words: list[str],
        user: str,
        environment: Mapping[str, str],
        mounts: list[str],
        **options: Any,
    ) -> "subprocess.Popen[str]":
        """Start a command in a container, in a host's namespaces and with no capabilities."""
        how = "--isolation=chroot", f"--user={user}", "--cap-drop=all", "--no-hosts"
        given = [*(f"--env={k}={v}" for k, v in environment.items()), *(f"-v={m}" for m in mounts)]
        return host.start(*self._buildah, "run", *how, *given, container, "--", *words, **options)

    def _make_base(self, name: str) -> None:
        container = self.buildah("from", "scratch")
        root = Path(self.buildah("mount", container))
        packages = "--variant=minbase", "--include=python3,python3-pip"
        subprocess.run(["debootstrap", *packages, DEBIAN, root], check=True, capture_output=True)
        wheels = [sys.executable, "-m", "pip", "download", "--quiet", "--python-version=3.11"]
        wheels += ["--only-binary=:all:", f"--dest={root}/wheels", "hatchling", "ray[default]"]
        subprocess.run([*wheels, *_dependencies()], check=True)
        (root / "etc/pip.conf").write_text(PIP_CONF)
        path = "PATH=/usr/local/bin:/usr/local/sbin:/usr/sbin:/usr/bin:/sbin:/bin"
        self.buildah("config", f"--env={path}", container)
        self.buildah("commit", "--rm", container, f"docker.io/library/{name}")


def _dependencies() -> list[str]:
    return [*tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]]
