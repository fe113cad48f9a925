"""The actions of a role. Each states its footprint, from which the reductions are computed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar, Final, NamedTuple, Self

from smtassert.syntax.assertions import Assertion, revealed_places
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import instance
from smtassert.syntax.terms import SUM, Term, Var, is_commutative

# What a file, and a step of a ground run, calls each kind.
SEND: Final = "send"
ANONYMOUS_SEND: Final = "anonymous_send"
RECEIVE: Final = "receive"
ANONYMOUS_RECEIVE: Final = "anonymous_receive"
CONFIRM: Final = "confirm"
DENY: Final = "deny"
MATCH: Final = "match"
INSERT: Final = "insert"
EVENT: Final = "event"
POST: Final = "post"
READ: Final = "read"
CLOSE: Final = "close"
COLLECT: Final = "collect"
PHASE: Final = "phase"
# No action has this kind. It is the kind of the intruder's step that lets a deadline pass.
DEADLINE: Final = "deadline"

SENDS: Final = (SEND, ANONYMOUS_SEND)
RECEIVES: Final = (RECEIVE, ANONYMOUS_RECEIVE)

Message = tuple[Term | None, Assertion | None]


class Shared(Enum):
    """What sessions have in common, beside the knowledge of an agent who plays several."""

    MESSAGE = "a message, on the network or on a link"
    ENTRY = "an entry on a board"
    NO_ENTRY = "that a board has no further entry"
    OPEN = "that a board is open"
    CLOSED = "that a board is closed"
    EVENT = "a recorded event"
    PHASE = "that a phase is reached, or its deadline has passed"


OF_A_BOARD: Final = (Shared.ENTRY, Shared.NO_ENTRY, Shared.OPEN, Shared.CLOSED)

# With the name of its board, predicate or phase.
Resources = frozenset[tuple[Shared, str]]


class Footprint(NamedTuple):
    """All that an action touches. Its terms and assertions are patterns over the role's variables.

    The agent must derive what it `needs`, and must not derive what it `denies`. It `makes` fresh
    values, `matches` patterns, and `learns` terms and assertions. It `shows` a message or an entry
    to the intruder, unless that goes over the `link` to this agent, or to a secret board.

    The variables that are made or matched stay bound, unless they `are_local`, and so do those
    that it `gathers`. The action depends on what it `reads`, and changes what it `adds` and
    `removes`.
    """

    needs: tuple[Node, ...] = ()
    denies: tuple[Assertion, ...] = ()
    makes: tuple[Var, ...] = ()
    matches: tuple[Node, ...] = ()
    learns: tuple[Node, ...] = ()
    shows: tuple[Node, ...] = ()
    link: Term | None = None
    are_local: bool = False
    gathers: tuple[Var, ...] = ()
    reads: Resources = frozenset()
    adds: Resources = frozenset()
    removes: Resources = frozenset()


@dataclass(frozen=True, kw_only=True)
class _Action:
    kind: ClassVar[str]
    atomic: bool = False
    description: str = ""

    @cached_property
    def footprint(self) -> Footprint:
        return self._footprint()

    def _footprint(self) -> Footprint:
        raise NotImplementedError

    @cached_property
    def parts(self) -> tuple[Node, ...]:
        """The terms, assertions and patterns that the action spells, in the order of its fields."""
        named = [getattr(self, f.name) for f in fields(self) if f.name not in ("private", "into")]
        return tuple(part for part in named if isinstance(part, Node))

    @cached_property
    def variables(self) -> tuple[Var, ...]:
        """The role's variables in the parts, in order."""
        return vars_in(self.parts)

    @cached_property
    def matched(self) -> tuple[Var, ...]:
        """The variables of the patterns, less any that must have a value before matching."""
        own = self.footprint
        needed = vars_in([own.link, *(() if own.are_local else own.needs)])
        return tuple(variable for variable in vars_in(own.matches) if variable not in needed)

    @cached_property
    def is_selective(self) -> bool:
        """Whether a pattern can match in several ways, which need different terms of the agent."""
        own = self.footprint
        parts = terms_in(walk(*own.matches)) if {*vars_in(own.needs)} & {*self.matched} else []
        return any(part.has_vars and (part.op == SUM or is_commutative(part)) for part in parts)

    @property
    def is_nonmonotone(self) -> bool:
        """Whether some way for the action to go is lost once its agent knows more."""
        has_else = isinstance(self, _Guard) and self.otherwise is not None
        return bool(self.footprint.denies or (has_else and self.footprint.needs))

    def renamed(self, new: Mapping[Var, Term]) -> Self:
        """The action and its else-branch, with these terms in place of variables."""

        def put(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(put, value))
            if isinstance(value, _Action):
                return value.renamed(new)
            return instance(value, new) if isinstance(value, Node) else value

        return replace(self, **{f.name: put(getattr(self, f.name)) for f in fields(self)})


@dataclass(frozen=True, kw_only=True)
class _Guard(_Action):
    """`otherwise` is the else-branch, which may be empty, or None if there is none."""

    otherwise: tuple[Action, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class _Message(_Action):
    """`private` is the other end of a link."""

    term: Term | None = None
    assertion: Assertion | None = None
    private: Term | None = None
    is_anonymous: bool = False

    @cached_property
    def carried(self) -> tuple[Term, ...]:
        """The message's term and those that its assertion reveals, with repeats."""
        own = () if self.term is None else (self.term,)
        return own if self.assertion is None else (*own, *revealed_places(self.assertion))

    def message(self, values: Mapping[Var, Term]) -> Message:
        term, assertion = self.term, self.assertion
        return term and instance(term, values), assertion and instance(assertion, values)

    def _content(self) -> tuple[Node, ...]:
        return self.carried if self.assertion is None else (*self.carried, self.assertion)


@dataclass(frozen=True, kw_only=True)
class Send(_Message):
    fresh: tuple[Var, ...] = ()
    is_receipt: bool = False

    @property
    def kind(self) -> str:  # type: ignore[override]
        return SENDS[self.is_anonymous]

    def _footprint(self) -> Footprint:
        sent = _resources("", Shared.MESSAGE)
        return Footprint(
            self._content(), makes=self.fresh, shows=self.parts, link=self.private, adds=sent
        )


@dataclass(frozen=True, kw_only=True)
class Receive(_Message):
    @property
    def kind(self) -> str:  # type: ignore[override]
        return RECEIVES[self.is_anonymous]

    def _footprint(self) -> Footprint:
        sent = _resources("", Shared.MESSAGE)
        return Footprint(matches=self.parts, learns=self._content(), link=self.private, reads=sent)


@dataclass(frozen=True, kw_only=True)
class Confirm(_Guard):
    kind = CONFIRM
    assertion: Assertion

    def _footprint(self) -> Footprint:
        return Footprint(needs=(self.assertion,))


@dataclass(frozen=True, kw_only=True)
class Deny(_Guard):
    kind = DENY
    assertion: Assertion

    def _footprint(self) -> Footprint:
        return Footprint(denies=(self.assertion,))


@dataclass(frozen=True, kw_only=True)
class Match(_Guard):
    kind = MATCH
    term: Term
    pattern: Term

    def _footprint(self) -> Footprint:
        return Footprint(needs=(self.term,), matches=(self.pattern,))


@dataclass(frozen=True, kw_only=True)
class Insert(_Action):
    kind = INSERT
    assertion: Assertion

    def _footprint(self) -> Footprint:
        return Footprint(learns=(self.assertion,))


@dataclass(frozen=True, kw_only=True)
class Record(_Action):
    """The action `event`. Its assertion is one predicate."""

    kind = EVENT
    assertion: Assertion

    def _footprint(self) -> Footprint:
        return Footprint(adds=_resources(self.assertion.head, Shared.EVENT))


@dataclass(frozen=True, kw_only=True)
class Post(_Action):
    kind = POST
    board: str
    term: Term
    fresh: tuple[Var, ...] = ()

    def _footprint(self) -> Footprint:
        return Footprint(
            needs=(self.term,),
            makes=self.fresh,
            shows=(self.term,),
            reads=_resources(self.board, Shared.OPEN),
            adds=_resources(self.board, Shared.ENTRY),
            removes=_resources(self.board, Shared.NO_ENTRY),
        )


@dataclass(frozen=True, kw_only=True)
class Read(_Guard):
    kind = READ
    board: str
    pattern: Term
    closed: bool = False
    absent: bool = False

    def _footprint(self) -> Footprint:
        outcomes = [Shared.NO_ENTRY, Shared.ENTRY][:: 1 if self.absent else -1]
        outcomes = outcomes[:1] if self.otherwise is None else outcomes
        return Footprint(
            matches=(self.pattern,),
            learns=() if self.absent else (self.pattern,),
            are_local=self.absent,
            reads=_resources(self.board, *outcomes, *[Shared.CLOSED] * self.closed),
        )


@dataclass(frozen=True, kw_only=True)
class Close(_Action):
    kind = CLOSE
    board: str

    def _footprint(self) -> Footprint:
        closed, opened = (_resources(self.board, state) for state in (Shared.CLOSED, Shared.OPEN))
        return Footprint(adds=closed, removes=opened)


@dataclass(frozen=True, kw_only=True)
class Collect(_Action):
    """It matches, learns, makes and needs its terms once for each entry."""

    kind = COLLECT
    board: str
    term: Term
    pattern: Term
    into: Var
    shuffle: bool = False
    fresh: tuple[Var, ...] = ()

    def _footprint(self) -> Footprint:
        return Footprint(
            needs=(self.term,),
            makes=self.fresh,
            matches=(self.pattern,),
            learns=(self.pattern,),
            are_local=True,
            gathers=(self.into,),
            reads=_resources(self.board, Shared.CLOSED, Shared.ENTRY, Shared.NO_ENTRY),
        )


@dataclass(frozen=True, kw_only=True)
class Phase(_Action):
    kind = PHASE
    name: str
    deadline: bool = False

    def _footprint(self) -> Footprint:
        return Footprint(reads=_resources(self.name, Shared.PHASE))


Guard = Confirm | Deny | Match | Read
BoardAction = Post | Read | Close | Collect
Action = Send | Receive | Confirm | Deny | Match | Insert | Record | Phase | BoardAction
# What the intruder may do once for a corrupt agent's session.
Entitlement = Post | Close


def vars_in(nodes: Iterable[Node | None]) -> tuple[Var, ...]:
    found = [v for node in nodes if node is not None for v in node.free if isinstance(v, Var)]
    return tuple(dict.fromkeys(found))


def terms_in(nodes: Iterable[Node]) -> list[Term]:
    return [node for node in nodes if isinstance(node, Term)]


def assertions_in(nodes: Iterable[Node]) -> list[Assertion]:
    return [node for node in nodes if isinstance(node, Assertion)]


def _resources(name: str, *aspects: Shared) -> Resources:
    return frozenset((aspect, name) for aspect in aspects)
