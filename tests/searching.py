"""The two searches over runs, asked directly and `without` some shortcuts."""

from smtassert.model.goals import Indistinguishable
from smtassert.search import reachability, shortcuts
from smtassert.search.equivalence import search
from smtassert.search.parts import WHOLE

REDUCTIONS = ("persistent", "postponed", "trailing", "symmetry", "subsumption")


def find_attack(protocol, goal, part=WHOLE, without=()):
    with shortcuts.without(without):
        return reachability.find_attack(protocol, goal, shortcuts.Shortcuts(protocol, goal), part)


def look_alike(left, right, part=WHOLE, without=()):
    goal = Indistinguishable(name="alike", sessions=right.sessions)
    with shortcuts.without(without):
        return search.look_alike((left, right), shortcuts.Shortcuts(left, goal), part)
