"""Changes that can be taken back, so that a search can leave a case as it found it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Trail:
    def __init__(self) -> None:
        self._undo: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []

    def mark(self) -> int:
        return len(self._undo)

    def undo(self, mark: int) -> None:
        """Take back every change made since `mark`."""
        log = self._undo
        while len(log) > mark:
            action, arguments = log.pop()
            action(*arguments)

    def on_undo(self, action: Callable[..., Any], *arguments: Any) -> None:
        self._undo.append((action, arguments))

    def put(self, table: dict[K, V], key: K, value: V) -> None:
        if key in table:
            self._undo.append((table.__setitem__, (key, table[key])))
        else:
            self._undo.append((table.__delitem__, (key,)))
        table[key] = value

    def append(self, items: list[V], item: V) -> None:
        items.append(item)
        self._undo.append((items.pop, ()))

    def extend(self, items: list[V], more: list[V]) -> None:
        self._undo.append((items.__delitem__, (slice(len(items), None),)))
        items += more

    def set(self, owner: object, attribute: str, value: object) -> None:
        self._undo.append((setattr, (owner, attribute, getattr(owner, attribute))))
        setattr(owner, attribute, value)
