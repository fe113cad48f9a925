"""The one way for a search to stop short and go on elsewhere."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from smtassert.errors import BoundReached


class Cutoffs:
    """The `reasons` for which a search may have missed something, in the order that it met them."""

    def __init__(self) -> None:
        self.reasons: dict[str, None] = {}

    def add(self, reason: str) -> None:
        self.reasons[reason] = None

    @contextmanager
    def noting(self) -> Iterator[None]:
        """A bound that is reached in the block ends the block, and is added."""
        try:
            yield
        except BoundReached as bound:
            self.add(str(bound))

    def insist_on_none(self) -> None:
        """Every `holds` about runs passes through here."""
        for reason in self.reasons:
            raise BoundReached(reason)
