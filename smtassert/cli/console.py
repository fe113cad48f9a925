"""Answers go to standard output, and everything else to standard error."""

from __future__ import annotations

import codecs
import io
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TYPE_CHECKING, Any, TextIO

from smtassert.api.progress import is_terminal
from smtassert.errors import InputError

if TYPE_CHECKING:
    from smtassert.report import Document

# Off a terminal the width is fixed, so that the same input gives the same output anywhere.
_WIDTH = 100
_NARROWEST = 40
_IN_ASCII = {
    "⊢": "|-",
    "⊬": "|/-",
    "⊥": "false",
    "∧": "/\\",
    "∨": "\\/",
    "∃": "exists ",
    "∀": "forall ",
    "⇒": "=>",
    "→": "->",
    "⟨": "<",
    "⟩": ">",
    "…": "...",
    "\N{NO-BREAK SPACE}": " ",
}


_reserved: list[TextIO] = []


def prepare() -> None:
    """Make both streams take any text, whatever their encoding, even if they are closed."""
    codecs.register_error("smtassert", _spell_out)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="smtassert")


@contextmanager
def answers_only() -> Iterator[None]:
    """Drop what libraries print, as Z3 does when it cannot be loaded, so that JSON stays valid."""
    _reserved.append(sys.stdout)
    try:
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        _reserved.pop()


def _output() -> TextIO:
    return _reserved[-1] if _reserved else sys.stdout


def show(document: Document) -> None:
    from smtassert.report import as_text

    columns = shutil.get_terminal_size().columns if _output().isatty() else _WIDTH
    width = max(_NARROWEST, min(columns, _WIDTH))
    say(as_text(document, width=width, colour=_wants_colour()).rstrip("\n"))


def show_json(value: dict[str, Any]) -> None:
    say(json.dumps(value))


def say(text: str = "") -> None:
    _write(text + "\n")


def flush() -> None:
    _write("")


def note(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def error(fault: InputError) -> None:
    is_placed = any(problem.file for problem in fault.problems)
    note(str(fault) if is_placed else f"smtassert: {fault}")


def warn(warning: object) -> None:
    note(f"warning: {warning}")


def _wants_colour() -> bool:
    if os.environ.get("NO_COLOR"):
        return False
    return bool(os.environ.get("FORCE_COLOR")) or is_terminal(_output())


def _write(text: str) -> None:
    try:
        _output().write(text)
        _output().flush()
    except BrokenPipeError:
        raise
    except OSError as fault:
        raise InputError(f"cannot write to standard output: {fault.strerror}") from None


def _spell_out(fault: UnicodeError) -> tuple[str, int]:
    if not isinstance(fault, UnicodeEncodeError):
        raise fault
    symbols = fault.object[fault.start : fault.end]
    return "".join(_IN_ASCII.get(s) or ascii(s)[1:-1] for s in symbols), fault.end
