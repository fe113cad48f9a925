"""The independent parts of a goal, so that their cases add up and do not multiply."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.model.calculus import EXISTS_ELIM, STRIP
from smtassert.prover.derivation import new_variable
from smtassert.prover.facts import Facts
from smtassert.prover.goals import Subgoal, goal_of
from smtassert.prover.witnesses.unification import Bindings
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Says
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import LogicVar, Term, Var


def independent_parts(facts: Facts, assertion: Assertion) -> list[Assertion]:
    """Assertions that share no unknown witness, and that hold in each case where the goal does.

    An equality that the facts meet already fixes its witnesses for every case, and is left out.
    """
    binders: dict[Term, LogicVar] = {}
    bindings = Bindings(facts.equations)
    leaves = []
    for leaf in _leaves(facts, goal_of(assertion), binders):
        bound = len(bindings.values)
        if not isinstance(leaf, Eq) or not leaf.has_vars or bindings.unify([leaf.children]) != []:
            bindings.undo(bound)
            leaves.append(leaf)
    leaves = [substitute(leaf, {s: bindings.resolve(s) for s in leaf.free}) for leaf in leaves]
    return list(dict.fromkeys([_closed(group, binders) for group in _groups(leaves)]))


def _leaves(facts: Facts, goal: Subgoal, binders: dict[Term, LogicVar]) -> Iterator[Assertion]:
    assertion = goal.assertion
    if isinstance(assertion, Exists) and EXISTS_ELIM not in facts.forbidden:
        binders.update(zip(goal.vars, assertion.head, strict=True))
    elif not isinstance(assertion, And) and not _is_own_claim(facts, assertion):
        yield assertion
        return
    for part in goal.parts:
        yield from _leaves(facts, part, binders)


def _is_own_claim(facts: Facts, assertion: Assertion) -> bool:
    return (
        isinstance(assertion, Says)
        and STRIP not in facts.forbidden
        and any(key.children[0] is assertion.children[0] for key in facts.signers)
    )


def _groups(leaves: list[Assertion]) -> Iterator[list[Assertion]]:
    users: dict[Term, list[int]] = {}
    for index, leaf in enumerate(leaves):
        for var in leaf.free:
            if isinstance(var, Var):
                users.setdefault(var, []).append(index)
    placed: set[int] = set()
    for first in range(len(leaves)):
        if first not in placed:
            placed.add(first)
            group = [first]
            for index in group:
                linked = {i: None for var in leaves[index].free for i in users.pop(var, ())}
                group += [other for other in linked if other not in placed]
                placed.update(linked)
            yield [leaves[index] for index in sorted(group)]


def _closed(group: list[Assertion], binders: dict[Term, LogicVar]) -> Assertion:
    body = And.of(group)
    free = [var for var in body.free if isinstance(var, Var)]
    variables = {var: binders[var] for var in free}
    if len(set(variables.values())) < len(free):
        variables = {var: new_variable(binders[var], var.name) for var in free}
    return Exists.of(list(variables.values()), substitute(body, variables))
