"""Fill in a page's template. Every value is escaped, so users' text stays text."""

from pathlib import Path
from typing import Any

import jinja2

from ctop_data.files import raw
from dctop.folders import REPORT_FILE
from dctop.version import __version__

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def rendered(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(version=__version__, **values)


def write_page(folder: Path, template: str, **values: Any) -> None:
    raw.write_whole(folder / REPORT_FILE, rendered(template, **values).encode(errors="replace"))
