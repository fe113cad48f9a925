"""Making sure that Ctrl-C is never lost.

Python raises `KeyboardInterrupt` wherever the program happens to be. In a finaliser it is then
dropped, and a library may turn it into an error of its own, as ctypes does.
"""

from __future__ import annotations

import signal
import sys
from typing import NoReturn

_SECONDS_BEFORE_RETRY = 0.01
_pressed = False


def install() -> None:
    # A shell starts a background job with Ctrl-C ignored, and that must stay so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    sys.unraisablehook = _retry_if_dropped


def was_pressed() -> bool:
    return _pressed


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
