"""The parts of one search, which several processes or machines run at once.

Every part searches the same graph, each in its own order, and tells the others which states it has
finished with. The outcome of part 0 is that of the search. The others only spare it work.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple


class Part(NamedTuple):
    """`exchange` hands over this part's new records, and gives those of the other parts."""

    number: int = 0
    total: int = 1
    exchange: Callable[[list[Any]], list[Any]] | None = None


WHOLE = Part()
