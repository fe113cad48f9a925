"""One action about to be taken: what each row of the step relation is given, and gives back."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, cast

from smtassert.check.kernel.layers import extension
from smtassert.check.runs.states import Cause, Event, Obstacle, State, Values
from smtassert.errors import StepError
from smtassert.model.actions import Action, BoardAction, vars_in
from smtassert.model.protocols import Place
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import N, instance
from smtassert.syntax.terms import Name, Term, Var, inverse

Result = tuple[State, Event] | Obstacle


class Choice(NamedTuple):
    """What a step says of its actions: values of variables, and which private sends to take."""

    values: Values = MappingProxyType({})
    taken: tuple[Place, ...] = ()


class Turn(NamedTuple):
    """The next action of a session whose parameters are all bound."""

    state: State
    session: int
    choice: Choice = Choice()

    @property
    def position(self) -> int:
        return self.state.positions[self.session]

    @property
    def action(self) -> Action:
        return self.state.role(self.session).action_at[self.position]

    @property
    def agent(self) -> Name:
        return self.state.agent(self.session)

    @property
    def peer(self) -> Name | None:
        return self.state.protocol.peer(self.action, self.state.values[self.session])

    def filled(self, pattern: N) -> N:
        """The pattern, in which only the new variables are left."""
        return instance(pattern, self.state.values[self.session])

    def event(
        self, term: Term | None = None, assertion: Assertion | None = None, **more: Any
    ) -> Event:
        if isinstance(action := self.action, BoardAction):
            more |= {
                "name": action.board,
                "is_hidden": not self.state.protocol.is_seen(action.board),
            }
        return Event(self.session, self.position, action.kind, self.agent, term, assertion, **more)

    def blocked(
        self, cause: Cause, what: Node | None = None, agent: Name | None = None
    ) -> Obstacle:
        return Obstacle(self.session, self.position, cause, agent or self.agent, what)

    def with_values(self, values: Values) -> Turn:
        return self._replace(state=bind(self.state, self.session, values))

    def with_fresh(self) -> Turn:
        """The turn once the action's fresh variables are bound, and its agent has their values."""
        name = self.state.protocol.fresh_name
        fresh = {variable: name(self.session, variable) for variable in self.action.footprint.makes}
        state = give(self.state, self.agent, with_inverses(fresh.values()))
        return self._replace(state=state).with_values(fresh)

    def agrees(self, values: Values) -> bool:
        """Whether the step chose no other value for any of these variables."""
        return all(self.choice.values.get(v, value) is value for v, value in values.items())

    def chosen(self, options: Sequence[Values]) -> Values | None:
        """The one way of matching that agrees with the step. None if none does."""
        fitting = {frozenset(option.items()): option for option in options if self.agrees(option)}
        if len(fitting) > 1:
            names = ", ".join(variable.name for variable in vars_in(options[0]))
            label = self.state.protocol.session_label(self.session)
            raise StepError(f"{label} can match in several ways, so it needs values for: {names}")
        return next(iter(fitting.values()), None)


def bind(state: State, session: int, values: Values) -> State:
    if not values:
        return state
    bound = extension(cast("dict[Var, Term]", state.values[session]))
    bound.update(sorted(values.items(), key=lambda item: item[0].name))
    return state._replace(values=(*state.values[:session], bound, *state.values[session + 1 :]))


def give(state: State, agent: Name, terms: tuple[Term, ...], *claims: Assertion | None) -> State:
    assertions = tuple(claim for claim in claims if claim is not None)
    if not terms and not assertions:
        return state
    return state._replace(knowledge=state.knowledge.given(agent, terms, assertions))


def with_inverses(names: Iterable[Name]) -> tuple[Term, ...]:
    """What one gets by making these names: a key pair comes with its other half."""
    return tuple(dict.fromkeys(term for name in names for term in (name, inverse(name))))
