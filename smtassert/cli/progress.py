"""A line on a terminal's standard error that says how a long search is going."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Self

from smtassert.cli.console import is_capable
from smtassert.errors import printable

if TYPE_CHECKING:
    from rich.live import Live

_QUIET_SECONDS = 1.0


class Progress:
    """Shows nothing in a search's first second, or off a terminal. Leaving the block clears it."""

    def __init__(self, timeout: float) -> None:
        self._limit = f" of {timeout:g}" if timeout else ""
        self._is_wanted = is_capable(sys.stderr)
        self._live: Live | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def update(self, task: str, seconds: float, states: int) -> None:
        if not self._is_wanted or seconds < _QUIET_SECONDS:
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            self._live = Live(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        explored = f", {states:,} states" if states else ""
        line = f"[{seconds:.0f}{self._limit} s{explored}] {printable(task)}"
        self._live.update(Text(line, style="dim", no_wrap=True, overflow="crop"), refresh=True)

    def clear(self) -> None:
        live, self._live = self._live, None
        if live is not None:
            live.stop()
