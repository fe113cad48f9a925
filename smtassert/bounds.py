"""The bounds of every search. One that is reached gives `unknown`, with a reason that quotes it."""

from typing import Final

# Proof search

MOST_FACTS_CACHED: Final = 150_000

# Searches over runs

STATES_BREADTH_FIRST: Final = 2_000

# Any number of sessions

MOST_CLAUSES: Final = 20_000
