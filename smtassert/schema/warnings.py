"""Warnings: what a file may say, but probably does not mean."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from smtassert.check.kernel.deduction import Deduction
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.errors import did_you_mean
from smtassert.model.actions import Action, Post, Read, Receive, Send, assertions_in, terms_in
from smtassert.model.goals import Agreement, Indistinguishable, Swap
from smtassert.model.protocols import Holdings, Protocol
from smtassert.model.roles import ID, Role, Session
from smtassert.schema.documents import Fault, Path, shorten
from smtassert.syntax.assertions import revealed
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    AGENT,
    ENCRYPT,
    INTRUDER,
    PK,
    SK,
    Name,
    Term,
    Var,
    apply,
    has_sort,
    is_sum,
)

_MOST_PHASES_COMPARED = 50


def warnings_about(
    protocol: Protocol, unused: Mapping[str, Path], places: Mapping[Role, Path]
) -> Iterator[Fault]:
    """`unused` and `places` say where the unused names and the roles are declared."""
    compared = [s for g in protocol.goals if isinstance(g, Indistinguishable) for s in g.sessions]
    played = {session.role for session in (*protocol.sessions, *compared)}
    for role, path in places.items():
        yield from _reveals(protocol, role, path)
        yield from _reads_without_key(protocol, role, path)
        if role not in played:
            yield Fault(path, f"no session plays the role '{role.name}'")
        met = {ID, *[variable for used in role.first_uses.values() for variable in used]}
        for variable in role.variables:
            if variable not in met:
                message = f"no action uses the variable '{variable.name}'"
                yield Fault((*path, "variables", variable.name), message)
    yield from _phases(places, (protocol.sessions, compared))
    yield from _goals(protocol)
    is_open = any(map(_is_open_to_any_agent, (*protocol.sessions, *compared)))
    for name, path in unused.items():
        if not (is_open and path[0] == "agents"):
            yield Fault(path, f"'{name}' is declared but never used")


def _is_open_to_any_agent(session: Session) -> bool:
    given = {ID, *dict(session.values)}
    is_left = any(v.sort == AGENT and v not in given for v in session.role.parameters)
    return session.agent is None or is_left


def _phases(places: Mapping[Role, Path], sides: Sequence[Sequence[Session]]) -> Iterator[Fault]:
    """The phases that hold back fewer sessions than they seem to."""
    counts: Counter[str] = Counter()
    for sessions in sides:
        counts |= Counter(name for session in sessions for name in session.role.phases)
    phased = {session.role for side in sides for session in side if session.role.phases}
    compared = [*counts][:_MOST_PHASES_COMPARED]
    for name, count in counts.items():
        roles = [role for role in places if name in role.phases]
        # Two names that one role has are meant to differ.
        others = [other for other in compared if all(other not in role.phases for role in roles)]
        near = did_you_mean(name, others)
        path = (*places[roles[0]], "actions", roles[0].phases[name], "name")
        # A role may keep its phase in a file with one session of it, if no other role has any.
        if count == 1 and len(phased) > 1:
            yield Fault(path, f"only one session has the phase '{name}', so it does nothing{near}")
        elif near:
            yield Fault(path, f"the phase '{name}' waits only for phases of that very name{near}")


def _reads_without_key(protocol: Protocol, role: Role, path: Path) -> Iterator[Fault]:
    """The receives that learn a value from a ciphertext that is meant for somebody else."""
    for index, action in role.action_at.items():
        if not isinstance(action, Receive) or action.term is None:
            continue
        for box in walk(action.term):
            if not _is_for_another(box):
                continue
            outside = _variables_outside(box, action.parts)
            read = [
                v.name for v in role.binds(index) if v in box.children[0].free and v not in outside
            ]
            if read and not _is_kept_whole(box, role, index) and not _opens(protocol, role, box):
                what = f"this pattern reads '{read[0]}' inside {shorten(protocol.show(box))}"
                cause = "which the role has no key to open; what it can open is under pk(id)"
                yield Fault((*path, *role.path(index), "term"), f"{what}, {cause}")


def _is_encryption(node: Node) -> bool:
    return isinstance(node, Term) and node.op == ENCRYPT


def _is_for_another(node: Node) -> bool:
    key = node.children[1] if _is_encryption(node) else None
    return isinstance(key, Term) and key.op == PK and key.children[0] is not ID


def _variables_outside(box: Node, parts: Sequence[Node]) -> set[Node]:
    seen, stack = {box}, list(parts)
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            stack += node.children
    return {node for node in seen if isinstance(node, Var)}


def _is_kept_whole(box: Node, role: Role, index: int) -> bool:
    """A pattern may spell out a ciphertext that the role only passes on or reasons about."""
    later = [part for action in role.future(index + 1) for part in action.parts]
    return box in walk(*later, *assertions_in(role.action_at[index].parts))


def _opens(protocol: Protocol, role: Role, box: Node) -> bool:
    """Whether a session of the role may have the private key, or there is no session to judge."""
    key = apply(SK, box.children[1].children[0])
    received = [a.term for a in role.action_at.values() if isinstance(a, Receive) and a.term]
    # As the key of a signature it is not handed over.
    inner = [n.children[:1] if _is_encryption(n) else n.children for n in walk(*received)]
    if any(key in parts for parts in (received, *inner)):
        return True
    sessions = dict.fromkeys(session for session in protocol.sessions if session.role is role)
    return not sessions or any(
        substitute(key, dict(session.values))
        in initial_knowledge(protocol, agent, parameters=True).terms
        for session in sessions
        for agent in ([session.agent] if session.agent else protocol.honest_agents)
    )


def _goals(protocol: Protocol) -> Iterator[Fault]:
    names = set()
    for index, goal in enumerate(protocol.goals):
        if goal.name in names:
            yield Fault(("goals", index, "name"), "an earlier goal has the same name")
        names.add(goal.name)
        if isinstance(goal, Swap):
            yield from _swap(protocol, goal, ("goals", index))
        if isinstance(goal, Agreement) and _partners_itself(goal):
            yield Fault(("goals", index), "each session is its own partner, so this always holds")


def _swap(protocol: Protocol, goal: Swap, path: Path) -> Iterator[Fault]:
    name = goal.parameter.name
    if goal.swapped(protocol.sessions) == protocol.sessions:
        yield Fault(path, f"both agents have the same '{name}', so the swap changes nothing")
    for index, agent in enumerate(goal.agents):
        if not protocol.is_honest(agent) and agent not in protocol.corrupt:
            cause = f"the intruder gets its terms but is not told which is its '{name}'"
            message = f"{agent.text} is not honest: {cause}, so 'holds' says less than it seems to"
            yield Fault((*path, "agents", index), message)


def _partners_itself(goal: Agreement) -> bool:
    return goal.role is goal.partner and all(own is theirs for own, theirs in goal.on)


def _reveals(protocol: Protocol, role: Role, path: Path) -> Iterator[Fault]:
    """The terms that reach a recipient only because an assertion names them."""
    sends = {index: a for index, a in role.action_at.items() if isinstance(a, Send)}
    # What has gone over a private link is no news on a link, but it is on the network.
    audiences = {
        is_private: _Audience(protocol, role, is_private)
        for is_private in {a.private is not None for a in sends.values() if a.assertion}
    }
    for index, action in sends.items():
        for term in revealed(action.assertion) if action.assertion else ():
            if not audiences[action.private is not None].has(term):
                what = f"this assertion reveals {shorten(protocol.show(term))}"
                cause = "which is never sent; hide it under 'exists' if it is secret"
                yield Fault((*path, *role.path(index), "assertion"), f"{what}, {cause}")


class _Audience:
    """Someone who sees a role's messages, with a name in the place of each variable."""

    def __init__(self, protocol: Protocol, role: Role, hears_links: bool) -> None:
        self._names = {variable: Name(*variable.head) for variable in role.variables}
        heard = [a for a in role.action_at.values() if hears_links or not a.footprint.link]
        others = [a for r in protocol.roles for a in r.action_at.values() if not a.footprint.link]
        seen = [*_on_the_wire(heard), *[t for t in _on_the_wire(others) if not t.free]]
        self._algebra = protocol.algebra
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
        public = (*agents, *[apply(PK, agent) for agent in agents])
        return Deduction((*self._terms, *public), algebra=self._algebra).derives(term)


def _on_the_wire(actions: Sequence[Action]) -> Iterator[Term]:
    for action in actions:
        if isinstance(action, Receive):
            yield from action.carried
        elif isinstance(action, Send | Post | Read):
            yield from terms_in(action.parts)
