"""From a system to a ground run, by the ground step relation alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count

from smtassert.algebra.unification import Binding, is_unbounded, unifiers, unknowns_in
from smtassert.budget import checkpoint
from smtassert.check.runs import runs
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Step
from smtassert.errors import BoundReached, StepError
from smtassert.model.protocols import Protocol
from smtassert.search.symbolic.setting import new_numerals
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    INTRUDER,
    KEY,
    KEY_PAIR,
    NONCE,
    PAIR,
    Name,
    Term,
    Var,
    apply,
    has_sort,
    inverse,
    tuple_of,
)


def ground_runs(protocol: Protocol, node: SearchNode, system: System) -> Iterator[Run]:
    """The runs that replay, of the generic instance and then of those in which terms are public.

    A check that was let pass mostly asks for a value that the agent has not met, or one it has.
    """
    steps = _steps(protocol, system)
    values = _generic_values(protocol, node, steps)
    numerals = new_numerals({*walk(*protocol.constants, *system.terms())})
    public = values | {u: next(numerals) for u in values if has_sort(values[u], NONCE)}
    same = values | {unknown: INTRUDER for unknown in values if is_unbounded(unknown)}
    bindings = (values, same, public, *_lessons(protocol, node, system, values))
    for binding in {frozenset(each.items()): each for each in bindings}.values():
        chosen = [
            step._replace(choices=tuple((v, substitute(t, binding)) for v, t in step.choices))
            for step in steps
        ]
        if run := replayed(protocol, chosen):
            yield run


def _lessons(
    protocol: Protocol, node: SearchNode, system: System, values: Binding
) -> Iterator[Binding]:
    """The instances in which one unknown hands over what an agent was guessed to have."""
    gains = [pair[1] for pair in system.learnt if pair in system.guessed]
    own = protocol.holdings.get(INTRUDER, protocol.common).terms
    for unknown in values if system.guess else ():
        level = node.levels[unknown]
        earlier = [u for u in values if u is not unknown and node.levels[u] <= level]
        halves = [inverse(u) for u in earlier if u.sort == KEY_PAIR]
        everything = (*own, *system.frame[:level], *earlier, *halves)
        for lesson in (*[[gain] for gain in gains], gains, everything):
            if lesson and has_sort(value := substitute(tuple_of(lesson), values), unknown.sort):
                yield values | {unknown: value}


def replayed(protocol: Protocol, steps: Sequence[Step]) -> Run | None:
    try:
        return runs.replay(protocol, steps)
    except (StepError, BoundReached):
        return None


def _steps(protocol: Protocol, system: System) -> list[Step]:
    steps: list[Step] = []
    for _, move, position, failed, source in system.past.actions() if system.past else ():
        if move.entitlement is not None:
            spent = system.spent[move.session, move.entitlement]
            variables = protocol.entitlements[move.session, move.entitlement].variables
            steps.append(move._replace(choices=tuple((v, spent[v]) for v in variables)))
        if move.deadline or move.entitlement is not None:
            steps += [move] if move.deadline else []
            continue
        session, values = protocol.sessions[move.session], system.values[move.session]
        action, given = session.role.action_at[position], dict(session.values)
        bound = [] if failed else session.role.chosen_at(position)
        if position == 0:
            bound = [*session.role.parameters[session.agent is not None :], *bound]
        step = steps.pop() if action.atomic and position else move
        steps.append(
            step._replace(
                choices=(*step.choices, *[(v, values[v]) for v in bound if v not in given]),
                otherwise=position if failed and step.otherwise is None else step.otherwise,
                taken=(*step.taken, source) if source else step.taken,
            )
        )
    return steps


def _generic_values(protocol: Protocol, node: SearchNode, steps: Sequence[Step]) -> Binding:
    """A made name for each unknown, or a term of made names where a disequation forbids a name."""
    numbers: dict[str, Iterator[int]] = {}

    def new(sort: str) -> Name:
        sort = protocol.made_name(sort, 0).sort
        return protocol.made_name(sort, next(numbers.setdefault(sort, count(1))))

    def candidates(unknown: Var) -> Iterator[Term]:
        yield (name := new(unknown.sort))
        if is_unbounded(unknown):
            yield new(KEY)
            for symbol in sorted(protocol.algebra.symbols, key=lambda symbol: symbol.name != PAIR):
                if not symbol.private:
                    yield apply(symbol, name, *[new(NONCE) for _ in range(symbol.arity - 1)])
            yield from (INTRUDER, new(KEY_PAIR))

    values: Binding = {}
    for unknown in unknowns_in(*[value for step in steps for _, value in step.choices]):
        fitting = (t for t in candidates(unknown) if has_sort(t, unknown.sort))
        allowed = (t for t in fitting if _keeps_apart(node, {**values, unknown: t}))
        values[unknown] = next(allowed, None) or new(unknown.sort)
    return values


def _keeps_apart(node: SearchNode, values: Binding) -> bool:
    for disequation in node.disequations:
        pairs = [(substitute(a, values), substitute(b, values)) for a, b in disequation.values]
        with suppress(BoundReached):
            if next(unifiers(pairs, frozen=True), None) is not None:
                return False
    return True


def shortened(run: Run, keeps: Callable[[Run], bool]) -> Run:
    """A run that `keeps` accepts and from which no step can be dropped."""
    while shorter := _one_shorter(run, keeps):
        run = shorter
    return _renumbered(run, keeps)


def _one_shorter(run: Run, keeps: Callable[[Run], bool]) -> Run | None:
    # A session's later steps need its earlier ones, so only a last step can go.
    last = {(s.session, s.entitlement, s.deadline): at for at, s in enumerate(run.steps)}
    for at in sorted(last.values(), reverse=True):
        prefix = Run(run.states[: at + 1], run.steps[:at], run.blocks[:at])
        if shorter := _continued(prefix, run.steps[at + 1 :], keeps):
            return shorter
    return None


def _renumbered(run: Run, keeps: Callable[[Run], bool]) -> Run:
    """The run with the intruder's names numbered as they are met."""
    protocol, names = run.protocol, dict[Term, Name]()

    def renamed(term: Term) -> Term:
        if term.children:
            rebuilt: Term = term.rebuild([renamed(child) for child in term.children])
            return rebuilt
        if isinstance(term, Name) and protocol.is_made(term) and term not in names:
            number = 1 + sum(name.sort == term.sort for name in names.values())
            names[term] = protocol.made_name(term.sort, number)
        return names.get(term, term)

    steps = [s._replace(choices=tuple((v, renamed(t)) for v, t in s.choices)) for s in run.steps]
    if tuple(steps) == run.steps:
        return run
    return _continued(Run.start(protocol), steps, keeps) or run


def _continued(run: Run, steps: Sequence[Step], keeps: Callable[[Run], bool]) -> Run | None:
    try:
        for step in steps:
            checkpoint()
            outcome = run.attempt(step)
            if not isinstance(outcome, Run):
                return None
            run = outcome
        return run if keeps(run) else None
    except (StepError, BoundReached):
        return None
