"""Whether one ground run has a twin on the other side.

This is trusted code. Every privacy attack is decided here, when it is found and again by `verify`.
Nothing in it is symbolic: the recipes fix what the intruder delivers, so the other side has
finitely many runs to try.
"""

from smtassert.check.twins.search import Closest, TestSource, find_twin, listing, separates
from smtassert.check.twins.traces import Observer, Trace, observers

__all__ = [
    "Closest",
    "Observer",
    "TestSource",
    "Trace",
    "find_twin",
    "listing",
    "observers",
    "separates",
]
