"""A line that says how a long search is going, on a terminal's standard error or in a notebook."""

from __future__ import annotations

import os
import sys
from typing import IO, TYPE_CHECKING, Any, Self

from smtassert.errors import printable

if TYPE_CHECKING:
    from rich.live import Live

    from smtassert.model.goals import Goal

_QUIET_SECONDS = 1.0


class Progress:
    """A line of progress, shown after the first second if someone watches. The end clears it."""

    def __init__(self, timeout: float, is_wanted: bool = True) -> None:
        self._limit = f" of {timeout:g}" if timeout else ""
        self._line: _TerminalLine | _NotebookLine | None = None
        if is_wanted and _is_in_notebook():
            self._line = _NotebookLine()
        elif is_wanted and is_terminal(sys.stderr):
            self._line = _TerminalLine()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def on_goal(self, goal: Goal, seconds: float, states: int) -> None:
        self.update(goal.name, seconds, states)

    def update(self, task: str, seconds: float, states: int) -> None:
        if self._line and seconds >= _QUIET_SECONDS:
            explored = f", {states:,} states" if states else ""
            self._line.show(f"[{seconds:.0f}{self._limit} s{explored}] {printable(task)}")

    def clear(self) -> None:
        if self._line:
            self._line.clear()


def is_terminal(stream: IO[str] | None) -> bool:
    """Whether the stream is a terminal that takes escape sequences."""
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _TerminalLine:
    def __init__(self) -> None:
        self._live: Live | None = None

    def show(self, line: str) -> None:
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
        self._live.update(Text(line, style="dim", no_wrap=True, overflow="crop"), refresh=True)

    def clear(self) -> None:
        live, self._live = self._live, None
        if live is not None:
            live.stop()


class _NotebookLine:
    """One output of the cell, which is rewritten in place and at last left empty."""

    def __init__(self) -> None:
        self._output: Any = None

    def show(self, line: str) -> None:
        if self._output is None:
            display = sys.modules["IPython"].display.display
            self._output = display({"text/plain": line}, raw=True, display_id=True)
        else:
            self._output.update({"text/plain": line}, raw=True)

    def clear(self) -> None:
        if self._output is not None:
            self._output.update({"text/plain": ""}, raw=True)
