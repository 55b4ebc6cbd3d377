import json
import shutil
from pathlib import Path

import pytest

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/seeds.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request, tmp_path, monkeypatch):
    """Work in a copy of what a release stored. Gives a reader of its JSON files."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "stored"))
    return lambda name: json.loads((request.param / f"{name}.json").read_text())
