"""Turn the API's keywords into flags, and read their values."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from dctop.keywords import Keyword


def option(keyword: Keyword) -> Any:
    """The annotation from which Typer makes a keyword's flag."""
    parsers: dict[type, Callable[[str], Any]] = {list: names, tuple: numbers, dict: pairs}
    parser = parsers.get(keyword.kind)
    declared = typer.Option(
        *keyword.flag.split(",") if keyword.flag else (),
        metavar=keyword.placeholder or None,
        help=keyword.text,
        parser=parser,
        show_default=False,
        rich_help_panel=keyword.group,
    )
    return Annotated[(object if parser else keyword.kind) | None, declared]


def names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise typer.BadParameter("give numbers with commas between them, as 0.8,1.2") from None


def pairs(text: str) -> dict[str, str]:
    """Read NAME=VALUE,NAME=VALUE. No error repeats a value, which may be a reserve."""
    found: dict[str, str] = {}
    for part in names(text) or [""]:
        name, equals, value = map(str.strip, part.partition("="))
        if not (name and equals):
            raise typer.BadParameter("write it as NAME=VALUE,NAME=VALUE, with . for decimals")
        if name in found:
            raise typer.BadParameter(f"{name} is given twice")
        found[name] = value
    return found


Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Source = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A file, a folder, an option table, or demo, national, day, storm, northeast, "
        "northeast-2008, tiny or tiny-2008.",
    ),
]
RunDir = Annotated[str, typer.Argument(metavar="RUN_DIR", help="The --out folder of a run.")]
