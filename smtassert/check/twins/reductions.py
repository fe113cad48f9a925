"""Which runs of the other side the search for a twin may leave out, and why."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Sequence

from smtassert.check.runs.states import Event, State
from smtassert.check.twins.traces import Trace
from smtassert.model.actions import OF_A_BOARD, Action, Shared
from smtassert.model.roles import ID
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import INTRUDER, Name


def movers(state: State) -> list[int]:
    """The sessions that can still move, less those that are a copy of an earlier one.

    A run in which the copy goes first looks the same with the two exchanged.
    """
    first: dict[Hashable, int] = {}
    for index, session in enumerate(state.protocol.sessions):
        if not state.is_over(index):
            looks = (session.role, state.positions[index], *state.values[index].items())
            first.setdefault(looks, index)
    return list(first.values())


class Spellings:
    """Spells lists of terms and assertions alike if renaming `fresh` names makes them equal."""

    def __init__(self, fresh: Container[Name]) -> None:
        self._fresh = fresh
        self._known: dict[Node, tuple[int, tuple[Name, ...]]] = {}
        self._forms: dict[Hashable, int] = {}

    def of(self, nodes: Iterable[Node]) -> tuple[int, ...]:
        numbers: dict[Name, int] = {}
        spelt = []
        for form, names in map(self._with_gaps, nodes):
            spelt += [form, *[numbers.setdefault(name, len(numbers)) for name in names]]
        return tuple(spelt)

    def _with_gaps(self, node: Node) -> tuple[int, tuple[Name, ...]]:
        """A number for the node with gaps for its fresh names, and those names in order."""
        if node not in self._known:
            form: tuple[object, ...]
            names: tuple[Name, ...]
            if isinstance(node, Name) and node in self._fresh:
                form, names = (node.sort,), (node,)
            else:
                parts = [self._with_gaps(child) for child in node.children]
                form = (type(node), node.head, *[number for number, _ in parts])
                names = tuple(name for _, own in parts for name in own)
            self._known[node] = self._forms.setdefault(form, len(self._forms)), names
        return self._known[node]


class Identities:
    """Tells states apart up to the spelling of fresh values, and up to what can no longer matter.

    Two states that a renaming takes to each other have the same futures, as no recipe spells a
    fresh value. What an agent knows follows from its sessions' positions and values and from the
    closed boards, and matters only while one of its sessions can move.
    """

    def __init__(self, start: State) -> None:
        self._spellings = Spellings(start.protocol.makers)

    def of(self, state: State, trace: Trace) -> Hashable:
        sessions = range(len(state.positions))
        live = {state.values[s].get(ID) for s in sessions if not state.is_over(s)} | {INTRUDER}
        kept = [s for s in sessions if None in live or state.values[s].get(ID) in live]
        links = sorted(state.links, key=lambda sent: (sent.session, sent.position))
        entries = [sorted(board, key=lambda e: e.origin) for board in state.boards.values()]
        nodes = [part for e in (*trace.events, *links) for part in (e.term, e.assertion) if part]
        nodes += [value for session in kept for value in state.values[session].values()]
        nodes += [entry.term for board in entries for entry in board]
        return (
            (len(trace.events), state.positions, state.closed, state.passed, state.spent),
            tuple([tuple(state.values[session]) for session in kept]),
            tuple(kept),
            tuple([(sent.session, sent.position, sent.agent, sent.peer) for sent in links]),
            tuple([tuple([entry.origin for entry in board]) for board in entries]),
            self._spellings.of(nodes),
        )


def is_local(state: State, session: int) -> bool:
    """Whether the session's next step is unseen, and turns only on what its agent knows."""
    protocol, role, values = state.protocol, state.role(session), state.values[session]
    # Another choice of an open parameter may be enabled later.
    if not values.keys() >= {*role.parameters} or values[ID] is INTRUDER:
        return False

    def is_settled(aspect: Shared, name: str) -> bool:
        """A closed board never changes, and a phase that can be passed stays so."""
        return aspect is Shared.PHASE or (aspect in OF_A_BOARD and name in state.closed)

    return not any(
        protocol.label(action, values)
        or any(aspect in OF_A_BOARD for aspect, _ in own.adds | own.removes)
        or not all(is_settled(*resource) for resource in own.reads)
        for action in _step(state, session)
        for own in [action.footprint]
    )


def is_harmless(state: State, session: int, events: Sequence[Event]) -> bool:
    """Whether a local step, of which one outcome has these events, may be taken at once.

    It may if its outcomes stay the session's only ones whatever the others do, and none disables
    another's step: any twin can then be reordered, or extended, to begin with one of them. Only
    the agent's other sessions can spoil that, by what they learn. More knowledge disables nothing
    but a `deny` or an else-branch.
    """
    others = _sessions_of(state, state.agent(session), but=session)
    if not others:
        return True
    actions = _step(state, session)
    # Once more is known, another match may give a derivable term, or get through later actions.
    if any(a.matched and (len(actions) > 1 or a.is_selective) for a in actions):
        return False
    derives = state.knowledge[state.agent(session)].deduction.derives
    for event in events:
        own = state.role(session).action_at[event.position].footprint
        has_terms = event.assertion is None and event.term is not None and derives(event.term)
        if own.denies or (event.failed and own.needs and not has_terms):
            return False
    return not any(action.footprint.learns for action in actions) or not any(
        action.is_nonmonotone
        for other in others
        for action in state.role(other).future(state.positions[other])
    )


def _step(state: State, session: int) -> list[Action]:
    role = state.role(session)
    return [role.action_at[position] for position in role.step(state.positions[session])]


def _sessions_of(state: State, agent: Name, but: int) -> list[int]:
    """The other sessions that can still move, and that the agent plays or may come to play."""
    return [
        session
        for session, values in enumerate(state.values)
        if session != but and values.get(ID, agent) is agent and not state.is_over(session)
    ]
