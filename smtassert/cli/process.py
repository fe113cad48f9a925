"""Running a subcommand, and turning whatever stops it into an exit status."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from smtassert.budget import OUT_OF_MEMORY, is_lack_of_memory, own_process
from smtassert.cli import console
from smtassert.cli.arguments import parse
from smtassert.cli.status import Status
from smtassert.errors import InputError, printable
from smtassert.limits import allow_deep_recursion
from smtassert.version import __version__

_SECONDS_BEFORE_RETRY = 0.01
_pressed = False


def as_process() -> NoReturn:
    _keep_interrupts()
    console.prepare()
    own_process()
    # Pydantic would otherwise look through every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    _exit_at_once(_guarded(sys.argv[1:], _exit_at_once))


def in_process(arguments: Sequence[str] | None) -> int:
    return _guarded(sys.argv[1:] if arguments is None else arguments, int)


def _guarded(arguments: Sequence[str], abort: Callable[[Status], int]) -> int:
    try:
        return _run(arguments)
    except InputError as error:
        console.error(error)
        return Status.BAD_INPUT
    except (KeyboardInterrupt, Exception) as error:
        return abort(_explain(error))


def _run(arguments: Sequence[str]) -> int:
    try:
        options = parse(arguments)
    except SystemExit as stop:
        console.flush()
        return Status.BAD_INPUT if stop.code else Status.SUCCESS
    allow_deep_recursion()
    module = import_module(f"{__package__}.{options.module}")
    with console.answers_only():
        return int(getattr(module, options.command)(options))


def _exit_at_once(status: int) -> NoReturn:
    """Exit without freeing anything. That takes seconds after a large search, which an exception
    in hand still holds, and it is not safe while Z3 is busy in another thread.
    """
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(status)


def _explain(error: BaseException) -> Status:
    """Say why the command stopped short, and return the status for that."""
    if isinstance(error, KeyboardInterrupt) or _pressed:
        console.note("smtassert: interrupted")
        return Status.INTERRUPTED
    if isinstance(error, BrokenPipeError):
        return Status.BROKEN_PIPE
    if is_lack_of_memory(error):
        console.note(f"smtassert: {OUT_OF_MEMORY}")
        return Status.UNKNOWN
    _report_bug(error)
    return Status.INTERNAL_ERROR


def _report_bug(error: BaseException) -> None:
    console.note(f"smtassert: internal error: {type(error).__name__}: {printable(str(error))}")
    console.note(f"This is a bug in smtassert {__version__}, and says nothing about your protocol.")
    if os.environ.get("SMTASSERT_DEBUG"):
        import traceback

        traceback.print_exception(error)
    else:
        console.note("Run again with SMTASSERT_DEBUG=1 to see where it happened.")


def _keep_interrupts() -> None:
    """Make sure that Ctrl-C is never lost.

    Python raises `KeyboardInterrupt` wherever the program happens to be. In a finaliser it is then
    dropped, and a library may turn it into an error of its own, as ctypes does.
    """
    # A shell starts a background job with Ctrl-C ignored, and that must stay so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    sys.unraisablehook = _retry_if_dropped


def _interrupt(*_: object) -> NoReturn:
    global _pressed
    _pressed = True
    raise KeyboardInterrupt


def _retry_if_dropped(dropped: sys.UnraisableHookArgs) -> None:
    if not _pressed:
        sys.__unraisablehook__(dropped)
        return
    from threading import Timer

    Timer(_SECONDS_BEFORE_RETRY, signal.raise_signal, [signal.SIGINT]).start()
