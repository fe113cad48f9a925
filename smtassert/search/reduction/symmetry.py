"""Keys for nodes, which are equal if the nodes have the same future up to a renaming.

What can follow a node depends on its systems' states, on which of their visible actions stand
opposite each other, and on its disequations. It does not depend on the order of past steps, on the
names of the unknowns, or on how equal sessions are numbered: renumbering these, with the names that
they make, maps runs to runs and changes no view. Any numbering gives a faithful key. The one chosen
here makes symmetric nodes agree nearly always.

The levels of the unknowns are kept apart from the key, as what each could have been chosen from.
A node whose unknowns were chosen from less stands for fewer runs, so the other subsumes it.
So does a single system in which the intruder has more entitlements left.
"""

from __future__ import annotations

import marshal
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

from smtassert.algebra.unification import RecipeVar, is_unbounded
from smtassert.bounds import MOST_FRAMES_CACHED
from smtassert.budget import cached
from smtassert.check.runs.states import Values
from smtassert.model.actions import Receive
from smtassert.model.protocols import Protocol
from smtassert.search.shortcuts import SYMMETRY, Shortcuts
from smtassert.search.symbolic.setting import Setting
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax.terms import Name, Term

# A number for a term without its unknowns and the sessions that made its names, and then those.
_Spelling = tuple[int, tuple[Any, ...]]
# For one side, the groups of sessions that take turns in one pair, pair by pair.
BySession = Callable[[int], Sequence[Sequence[int]]]


class Key(NamedTuple):
    """Both are the same in every process. `choices` has what each unknown was chosen from."""

    digest: bytes
    choices: frozenset[int]


def _digest(thing: Any) -> bytes:
    # Version 2 of the format spells equal values alike, whichever objects they share.
    return blake2b(marshal.dumps(thing, 2), digest_size=16).digest()


@cached(2**15)
def _choice(*thing: Any) -> int:
    return int.from_bytes(_digest(thing))


def equal_sessions(protocol: Protocol, shortcuts: Shortcuts) -> list[list[int]]:
    """For each session, the earlier ones that equal it."""
    groups: dict[Any, list[int]] = {}
    found = []
    for index, session in enumerate(protocol.sessions):
        found.append(list(groups.setdefault(session, [])))
        groups[session].append(index)
    return found if any(found) and shortcuts.take(SYMMETRY) else [[] for _ in found]


def waits_for_equal(system: System, session: int, earlier: Sequence[int]) -> bool:
    """Equal sessions that have not started are interchangeable, so only the first may start."""
    return not system.positions[session] and any(
        not system.positions[other]
        and other not in system.stopped
        and system.values[other] == system.values[session]
        for other in earlier
    )


class _Spellings:
    """The spellings of one side's terms and sessions."""

    def __init__(self, protocol: Protocol, shortcuts: Shortcuts) -> None:
        self.protocol = protocol
        firsts = [
            earlier[0] if earlier else None for earlier in equal_sessions(protocol, shortcuts)
        ]
        self.kinds = [index if first is None else first for index, first in enumerate(firsts)]
        self.is_rigid = all(first is None for first in firsts)
        self._makers = {
            protocol.fresh_name(index, variable): (variable.name, index)
            for index, session in enumerate(protocol.sessions if not self.is_rigid else ())
            for action in session.role.action_at.values()
            for variable in (() if action.footprint.are_local else action.footprint.makes)
        }
        self._terms: dict[Term | None, _Spelling] = {None: (0, ())}
        self._values: dict[int, tuple[Values, _Spelling]] = {}

    def of(self, term: Any = None) -> _Spelling:
        spelling = self._terms.get(term)
        if spelling is None:
            assert term is not None
            spelling = self._terms[term] = self._new(term)
        return spelling

    def _new(self, term: Term) -> _Spelling:
        if term.children:
            return self.joined(term.op, map(self.of, term.children))
        if isinstance(term, RecipeVar):
            return self.joined(("unknown", term.sort), ())[0], (term,)
        if isinstance(term, Name) and term in self._makers:
            variable, session = self._makers[term]
            return self.joined(("fresh", variable, term.sort), ())[0], (session,)
        return self.joined((type(term).__name__, term.head), ())

    @staticmethod
    def joined(head: Any, spellings: Iterable[_Spelling]) -> _Spelling:
        parts = list(spellings)
        number = int.from_bytes(_digest((head, [number for number, _ in parts])))
        return number, tuple([leaf for _, leaves in parts for leaf in leaves])

    def of_session(self, values: Values, session: int) -> _Spelling:
        # Most sessions' values are the very object that they were in the state before.
        known = self._values.get(id(values))
        if known is None:
            if len(self._values) > MOST_FRAMES_CACHED:
                self._values.clear()
            variables = self.protocol.sessions[session].role.variables
            spellings = [self.of(values.get(variable)) for variable in variables]
            known = self._values[id(values)] = values, self.joined(self.kinds[session], spellings)
        return known[1]


class _Member(NamedTuple):
    """A system with its sessions in a new `order`, which gives each its `rank`."""

    outline: tuple[Any, ...]
    system: System
    spellings: _Spellings
    rank: list[int]
    leaves: list[Any]


class Keys:
    """`name` tells this search from others. The order in which `ordered` sessions start matters."""

    def __init__(
        self,
        setting: Setting,
        name: str,
        *,
        ordered: Sequence[Sequence[int]] = (),
        pairs: BySession | None = None,
    ) -> None:
        self._setting, self._ordered, self._pairs = setting, ordered, pairs
        self.shortcuts = shortcuts = setting.shortcuts
        self._name = name, sorted(shortcuts.on)
        self._spellings = [_Spellings(side, shortcuts) for side in setting.sides]

    def of(self, node: SearchNode) -> Key:
        members = sorted(map(self._member, node.systems), key=lambda member: member.outline)
        numbers: dict[RecipeVar, int] = {}

        def spelt(leaves: Iterable[Any], rank: Sequence[int] | None) -> tuple[int, ...]:
            return tuple(
                [
                    (leaf if rank is None else rank[leaf])
                    if type(leaf) is int
                    else numbers.setdefault(leaf, -1 - len(numbers))
                    for leaf in leaves
                ]
            )

        def terms(member: _Member, some: Iterable[Term], *, own: bool = True) -> list[Any]:
            spellings = map(member.spellings.of, some)
            return [(n, spelt(leaves, member.rank if own else None)) for n, leaves in spellings]

        key: list[Any] = [self._name, [(m.outline, spelt(m.leaves, m.rank)) for m in members]]
        for member in members:
            system = member.system
            for entries in system.boards.values():
                entered = sorted([e.term for e in entries], key=lambda t: member.spellings.of(t)[0])
                key.append(sorted(terms(member, entered)))
            owners = [member.rank[session] for session, _ in system.learnt]
            key.append(
                sorted(zip(owners, terms(member, [t for _, t in system.learnt]), strict=True))
            )
        if len(members) > 1:
            key.append(self._columns(members, terms))
        negations = []
        for values, frame in node.disequations:
            flat = [term for pair in values for term in pair]
            for number, member in enumerate(members):
                if frame is None or member.system.frame[: len(frame)] == frame:
                    negations.append((number, terms(member, flat)))
                    break
            else:
                assert frame is not None
                opposite = terms(members[0], members[0].system.frame[: len(frame)])
                negations.append((-1, terms(members[0], [*flat, *frame], own=False) + opposite))
        key.append(sorted(negations))
        first, choices = members[0], set()
        if assumed := sorted(first.system.assumed.items()):  # these spell names out, so none move
            key.append((assumed, [unknown.name for unknown in numbers], [m.rank for m in members]))
        for unknown, number in list(numbers.items()):
            sources = self._sources(first.system, unknown, node.levels[unknown])
            choices |= {_choice(number, source) for source in terms(first, sources)}
        if len(self._spellings) == 1:
            left = [
                a
                for p, a in first.spellings.protocol.entitlements.items()
                if p not in first.system.spent
            ]
            counts = Counter((a.board, first.spellings.of(*a.parts)[0]) for a in left)
            choices |= {
                _choice(n, effect) for effect, count in counts.items() for n in range(count)
            }
        else:
            key += [
                sorted(
                    [
                        (a.board, m.spellings.of(*a.parts)[0])
                        for a in map(m.spellings.protocol.entitlements.__getitem__, m.system.spent)
                    ]
                )
                for m in members
            ]
        return Key(_digest(key), frozenset(choices))

    def _member(self, system: System) -> _Member:
        spellings, count = self._spellings[system.side], len(system.positions)
        found = [spellings.of_session(values, index) for index, values in enumerate(system.values)]
        outlines = [
            (
                spellings.kinds[index],
                system.positions[index],
                index in system.stopped,
                found[index][0],
            )
            for index in range(count)
        ]
        order = list(range(count))
        if not spellings.is_rigid:
            owners = [[leaf for leaf in leaves if type(leaf) is int] for _, leaves in found]
            users: list[list[Any]] = [[] for _ in order]
            for index, own in enumerate(owners):
                for owner in own:
                    users[owner].append(outlines[index])
            neighbours = [[() if o == i else outlines[o] for o in owners[i]] for i in order]
            order.sort(key=lambda index: (outlines[index], neighbours[index], sorted(users[index])))
        rank = [0] * count
        for new, old in enumerate(order):
            rank[old] = new
        move = system.move
        outline = (
            system.side,
            [outlines[index] for index in order],
            sorted([(rank[session], position) for session, position in system.links]),
            (sorted(system.closed), sorted(system.passed), bool(system.guess)),
            -1 if move is None else rank[move.session],
            [[rank[s] for s in system.started if s in group] for group in self._ordered],
            [spellings.of(t)[0] for t in system.frame[: len(self._setting.start(system.side))]],
        )
        leaves = [leaf for index in order for leaf in found[index][1]]
        return _Member(outline, system, spellings, rank, leaves)

    def _columns(self, members: list[_Member], terms: Callable[..., list[Any]]) -> list[Any]:
        """Which visible actions, and which sessions, stand opposite each other."""
        columns = []
        for places in zip(*[member.system.seen for member in members], strict=True):
            column: list[Any] = []
            for member, place in zip(members, places, strict=True):
                session, position = place
                if place in member.system.spent:
                    column.append(
                        (-2, position, terms(member, member.system.spent[place].values()))
                    )
                elif session >= 0:
                    action = member.spellings.protocol.action(place)
                    if not isinstance(action, Receive) or action.assertion:
                        column.append((member.rank[session], position, []))
            # What the intruder delivered it can derive, unless it stands opposite an honest post.
            if any(rank >= 0 for rank, _, _ in column):
                columns.append(column)
        pairs = []
        if self._pairs:
            for pair in zip(*[self._pairs(member.system.side) for member in members], strict=True):
                pairs.append(
                    [[m.rank[s] for s in each] for m, each in zip(members, pair, strict=True)]
                )
        return [sorted(columns), sorted(pairs)]

    def _sources(self, system: System, unknown: RecipeVar, level: int) -> Sequence[Term]:
        frames, frame = self._setting.frames, system.frame[:level]
        if is_unbounded(unknown):
            return [term for term in frame if not frames.base(()).derives(term)]
        # The frame is saturated, so a name is derivable exactly if it is a piece already.
        return [name for name in frames.base(frame).basic if name.head[1:2] == (unknown.sort,)]
