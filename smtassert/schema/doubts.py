"""Warnings: what a file may say, but probably does not mean."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from smtassert.kernel.deduction import Deduction
from smtassert.protocol.goals import Agreement, Anonymity, Indistinguishable
from smtassert.protocol.model import Holdings, Protocol
from smtassert.protocol.roles import ID, RECEIVE, SENDS, Action, Role
from smtassert.schema.documents import Fault, Path, shorten
from smtassert.syntax.assertions import revealed
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, INTRUDER, PK, Name, Term, apply, has_sort, is_sum


def doubts_about(
    protocol: Protocol, unused: Mapping[str, Path], places: Mapping[Role, Path]
) -> Iterator[Fault]:
    """`unused` and `places` say where the unused names and the roles are declared."""
    compared = [s for g in protocol.goals if isinstance(g, Indistinguishable) for s in g.sessions]
    played = {session.role for session in (*protocol.sessions, *compared)}
    for role, path in places.items():
        yield from _reveals(protocol, role, path)
        if role not in played:
            yield Fault(path, f"no session plays the role '{role.name}'")
        met = {v for action in role.actions for v in (*action.variables, action.private)} | {ID}
        for variable in role.variables:
            if variable not in met:
                message = f"no action uses the variable '{variable.name}'"
                yield Fault((*path, "variables", variable.name), message)
    yield from _goals(protocol)
    for name, path in unused.items():
        yield Fault(path, f"'{name}' is declared but never used")


def _goals(protocol: Protocol) -> Iterator[Fault]:
    names = set()
    for index, goal in enumerate(protocol.goals):
        if goal.name in names:
            yield Fault(("goals", index, "name"), "an earlier goal has the same name")
        names.add(goal.name)
        if isinstance(goal, Anonymity):
            yield from _anonymity(protocol, goal, ("goals", index))
        if isinstance(goal, Agreement) and _partners_itself(goal):
            yield Fault(("goals", index), "each session is its own partner, so this always holds")


def _anonymity(protocol: Protocol, goal: Anonymity, path: Path) -> Iterator[Fault]:
    name = goal.parameter.name
    if goal.swapped(protocol.sessions) == protocol.sessions:
        yield Fault(path, f"both agents have the same '{name}', so the swap changes nothing")
    for index, agent in enumerate(goal.agents):
        if not protocol.is_honest(agent):
            cause = f"the intruder gets its terms but is not told which is its '{name}'"
            message = f"{agent.text} is not honest: {cause}, so 'holds' says less than it seems to"
            yield Fault((*path, "agents", index), message)


def _partners_itself(goal: Agreement) -> bool:
    return goal.role is goal.partner and all(own is theirs for own, theirs in goal.on)


def _reveals(protocol: Protocol, role: Role, path: Path) -> Iterator[Fault]:
    """The terms that reach a recipient only because an assertion names them."""
    # What has gone over a private link is no news on a link, but it is on the network.
    audiences = {
        is_private: _Audience(protocol, role, is_private)
        for is_private in {a.private is not None for a in role.actions if a.assertion}
    }
    for index, action in enumerate(role.actions):
        if action.kind in SENDS and action.assertion is not None:
            for term in revealed(action.assertion):
                if not audiences[action.private is not None].has(term):
                    what = f"this assertion reveals {shorten(protocol.show(term))}"
                    cause = "which is never sent; hide it under 'exists' if it is secret"
                    yield Fault((*path, "actions", index, "assertion"), f"{what}, {cause}")


class _Audience:
    """Someone who sees a role's messages, with a name in the place of each variable."""

    def __init__(self, protocol: Protocol, role: Role, hears_links: bool) -> None:
        self._names = {variable: Name(*variable.head) for variable in role.variables}
        heard = [a for a in role.actions if hears_links or a.private is None]
        others = [a for r in protocol.roles for a in r.actions if a.private is None]
        seen = [*_on_the_wire(heard), *[t for t in _on_the_wire(others) if not t.free]]
        self._terms = [
            *[substitute(term, self._names) for term in seen],
            *protocol.constants,
            *protocol.holdings.get(INTRUDER, Holdings()).terms,
        ]

    def has(self, term: Term) -> bool:
        term = substitute(term, self._names)
        if term in self._terms:
            return True
        if any(map(is_sum, walk(term))):  # to make up a sum exactly takes a search
            seen = set(walk(*self._terms))
            return all(n in seen or n.sort == AGENT for n in walk(term) if isinstance(n, Name))
        agents = [n for n in walk(term, *self._terms) if isinstance(n, Name) and has_sort(n, AGENT)]
        return Deduction((*self._terms, *agents, *[apply(PK, a) for a in agents])).derives(term)


def _on_the_wire(actions: Sequence[Action]) -> Iterator[Term]:
    for action in actions:
        if action.term is not None:
            yield action.term
        if action.kind == RECEIVE and action.assertion is not None:
            yield from revealed(action.assertion)
