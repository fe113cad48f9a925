"""What the benchmark holds smtassert to."""

from __future__ import annotations

from typing import NamedTuple

MOST_MEGABYTES = 1024
MOST_GROWTH = 12


class Target(NamedTuple):
    """With neither `units` nor `seconds`, each goal has only to settle within the default limit."""

    work: str
    units: float = 0
    seconds: float = 0
    options: tuple[str, ...] = ()
    is_for_each: bool = False


TARGETS = (
    # Proofs
    Target("board 1000", units=10),
    Target("chain 200", units=10),
    # Searches over runs
    Target("foo.json", units=10),
    Target("helios.json", units=10),
    Target("compromised helios", units=10),
    Target("branches/*.json", units=4, is_for_each=True),
    Target("pairs 700", seconds=55),
    Target("relay 8", units=10),
    Target("foo 4"),
    Target("nsl 5"),
    # What the first release took.
    Target("election 30", units=3.6),
    # Elections
    Target("elections/mixnet*.json", units=4, is_for_each=True),
    Target("elections/*.json", units=10, is_for_each=True),
    Target("elections/*.json", seconds=55),
    Target("dishonest/*.json", units=10, is_for_each=True),
    Target("caveats/*.json", units=10, is_for_each=True),
    Target("trust elections/belenios.json", seconds=15, options=("--among", "R,S")),
    Target("belenios 6"),
    Target("mixnet 6"),
    # Any number of sessions
    Target("unbounded/*.json", units=10, is_for_each=True),
    Target("foo 10", units=10),
    Target("nsl 12", units=10),
    Target("classics/*.json", seconds=55),
)

# A size of each family, and ten times that.
GROWTH = {
    "board": (100, 1000),
    "sends": (200, 2000),
    "idle": (100, 1000),
    "nsl_idle": (30, 300),
    "facts": (100, 1000),
}

# For each shortcut, work that needs it.
NEEDED_BY = {
    "persistent": "election 10",
    "postponed": "nsl 2",
    "trailing": "nsl 2",
    "symmetry": "nsl 2",
    "subsumption": "belenios 5",
    "idle_agents": "nsl_idle 30",
    "one_order": "mixnet 20",
    "shared_deliveries": "compromised helios",
    "own_past": "sends 1000",
    "relevance": "compromised helios",
    "fact_model": "election 30",
    "relaxation": "compromised helios",
    "by_session": "election 10",
    "clauses": "nsl 5",
    "absorption": "foo 10",
}

# For one job against two: a small check, a search for attacks, and a comparison of sessions.
LONG_SEARCHES = ("leak.json", "belenios 6", "compromised helios")
