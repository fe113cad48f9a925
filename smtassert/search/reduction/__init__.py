"""What a search may leave out, each with the argument that nothing is lost."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Reductions:
    """Each can be switched off, and the answer must stay the same."""

    persistent: bool = True
    postponed: bool = True
    trailing: bool = True
    symmetry: bool = True
    subsumption: bool = True


ALL = Reductions()
NONE = Reductions(False, False, False, False, False)
