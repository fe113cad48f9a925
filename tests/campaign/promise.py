"""How likely a schema is to be kept. Most random ones are stuck, or give their secret away at once.

A wrong `holds` needs an attack that is easy to overlook, so the oracle favours schemas that have an
attack, but none by an intruder who only makes values up.
"""

from tests.oracle.search import Search
from tests.oracle.terms import OutOfScope

from .rewriting import open_counts, written_out

_SUBTLE, _UNJUDGED, _SAFE, _PLAIN, _STUCK = 1, 0.5, 0.4, 0.25, 0.02
_EFFORT = 25


def promise_of(schema):
    goal, size = schema["goals"][0], open_counts(schema)
    try:
        finite = written_out(schema, [1] * size)
        search = Search(finite, goal)
        if (trace := search.explore(_EFFORT, is_lazy=True, patience=2)) is not None:
            return _PLAIN * (2 if len(trace) > 3 else 1 if trace else 0.3)
        if search.explore(_EFFORT, patience=8) is not None:
            return _SUBTLE
        for count in (0, 2) if size else ():
            other = Search(written_out(schema, [count] * size), goal)
            if other.explore(_EFFORT // 2, patience=3) is not None:
                return _SUBTLE
        can_finish = Search(finite, {"kind": "executable"}).explore(_EFFORT, patience=3) is not None
        return _SAFE if can_finish else _STUCK
    except OutOfScope:
        return _UNJUDGED
