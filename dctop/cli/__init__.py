"""The command line. It parses, calls the API and prints; it imports the rest only when needed."""

import gc
import io
import logging
import os
import re
import sys
from importlib import import_module
from typing import NoReturn

import typer

from ctop_data.errors import InputError, OwnCodeError, RunError, printable
from dctop import provenance
from dctop.cli import interrupts
from dctop.cli.app import Interrupted, app

BAD_INPUT, FAILED = 2, 1
COMMANDS = "negotiating", "studying", "privacy", "inspecting"  # in the order of the help


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    notes = logging.StreamHandler()
    notes.setFormatter(logging.Formatter("note: %(message)s"))
    logging.getLogger("dctop").addHandler(notes)
    interrupts.watch()
    status = execute(sys.argv[1:])
    gc.freeze()  # or Python would spend half a second tidying what is about to vanish
    sys.exit(status)


def execute(arguments: list[str]) -> int:
    """Carry out one command, and give its exit status."""
    try:
        for commands in COMMANDS:
            import_module(f"dctop.cli.{commands}")
        with provenance.commanded(words := _rejoined(arguments)):
            return app(words or ["--help"], prog_name="dctop", standalone_mode=False) or 0
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "dctop"
        _complain(f"{error.format_message().rstrip('.')}; see {command} --help", error)
        return BAD_INPUT
    except InputError as error:
        _complain(str(error), error)
        return BAD_INPUT
    except (Interrupted, KeyboardInterrupt) as error:
        interrupts.tell(getattr(error.__cause__, "__notes__", []))
        return interrupts.INTERRUPTED
    except MemoryError as error:
        _complain("there is too little memory; take fewer flights or options", error)
        return FAILED
    except BrokenPipeError:  # the reader has had enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        _complain(
            ": ".join(map(str, filter(None, (error.filename, error.strerror or error)))), error
        )
        return FAILED
    except RunError as error:
        cause, *trace = str(error).splitlines() if isinstance(error, OwnCodeError) else [str(error)]
        for line in trace:
            print(printable(line), file=sys.stderr)
        _complain(cause, error)
        return FAILED


def _rejoined(arguments: list[str]) -> list[str]:
    """Repair `ZAU=5, ZID=12`, which the shell splits. An error would repeat the stray reserve."""
    joined: list[str] = []
    for word in arguments:
        if joined and re.fullmatch(r"(--\w+=)?\w+=.+", joined[-1]) and re.match(r"\w+=\d", word):
            joined[-1] += f",{word}"
        else:
            joined.append(word)
    return joined


def _complain(text: str, error: BaseException) -> None:
    print(
        printable("; ".join([f"dctop: {text}", *getattr(error, "__notes__", ())])), file=sys.stderr
    )
