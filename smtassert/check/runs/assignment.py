"""Giving each claimant a thing of its own: matching in a bipartite graph, by augmenting paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from smtassert.budget import checkpoint


class Assignment:
    """`options` has the things that each claimant would accept, and `owners` who has each now."""

    def __init__(self, options: Mapping[int, Sequence[int]]) -> None:
        self._options = options
        self.owners: dict[int, int] = {}

    def serve(self, claimant: int, tried: set[int] | None = None) -> bool:
        """Finds the claimant a thing. Others may be moved, but none is left without.

        If there is no way, `tried` ends up with the things that it competes for.
        """
        checkpoint()
        tried = set() if tried is None else tried
        for thing in sorted(self._options[claimant], key=self.owners.__contains__):
            if thing not in tried:
                tried.add(thing)
                if thing not in self.owners or self.serve(self.owners[thing], tried):
                    self.owners[thing] = claimant
                    return True
        return False
