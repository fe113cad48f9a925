"""What a claim with unknowns needs before any instance of it can be derived.

The calculus is sound. So whatever is derived is true wherever the facts are, and one such model
takes equality for identity, ignores `says`, and makes a predicate true just where some fact has it.
If no fact has an equality, that is a model of the agent's own facts. If no equality enters a run
unproved, the model of all that was known at the start or inserted is one of every agent's facts.
Either stays a model if a signature whose key the agent lacks is true only where a fact has it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from smtassert.algebra.table import opening_keys
from smtassert.algebra.unification import (
    Binding,
    RecipeVar,
    composed,
    is_unbounded,
    may_be_sum,
    unifiers,
)
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.sealing import Sealer
from smtassert.errors import BoundReached
from smtassert.model.actions import Confirm, Insert
from smtassert.model.protocols import Protocol
from smtassert.search.symbolic.generic import generic
from smtassert.search.symbolic.holdings import EQUALITY, topic, topics
from smtassert.search.symbolic.systems import System
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Says
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import MARK, instance, instantiate, substitute
from smtassert.syntax.terms import NONCE, TERM, LogicVar, Name, Term, Var, is_basic

Facts = tuple[Assertion, ...]

_WITNESS = f"{MARK}witness "


class Axioms:
    """The assertions that enter a protocol's runs unproved."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        holdings = dict.fromkeys((protocol.common, *protocol.holdings.values()))
        self._initial = tuple({fact: None for each in holdings for fact in each.assertions})
        self._inserts = {
            role: {
                position: action.assertion
                for position, action in role.action_at.items()
                if isinstance(action, Insert)
                if not any(
                    isinstance(earlier, Confirm) and earlier.assertion is action.assertion
                    for earlier in role.past(position)
                )
            }
            for role in dict.fromkeys(session.role for session in protocol.sessions)
        }
        stated = [*self._initial, *[rule.conclusion for rule in protocol.theory]]
        stated += [fact for inserts in self._inserts.values() for fact in inserts.values()]
        self.have_equality = any(EQUALITY in topics(fact) for fact in stated)

    def of(self, system: System, claim: Assertion) -> Facts:
        """Those so far that share a predicate with the claim."""
        found = list(self._initial)
        for index in system.started:
            role = self._protocol.sessions[index].role
            taken = role.before(system.positions[index]) if self._inserts[role] else ()
            found += [
                instance(self._inserts[role][p], system.values[index])
                for p in taken
                if p in self._inserts[role]
            ]
        return tuple([fact for fact in found if not topics(fact).isdisjoint(topics(claim))])


class FactModel(NamedTuple):
    """The predicates of `facts` are true, and those in `free` are true of everything.

    The `signers` say only what they say in `signed`.
    """

    facts: Facts
    free: frozenset[str]
    signers: frozenset[Term] = frozenset()
    signed: Facts = ()


@cached(2**13)
def sources(claim: Assertion, model: FactModel) -> list[Binding] | None:
    """The bindings under which the claim is true in the model, or None if they cannot be listed."""
    try:
        found = {frozenset(each.items()): each for each in _sources(claim, model)}
    except BoundReached:
        return None
    return list(found.values())


@cached(2**14)
def signatures(node: Node) -> tuple[Says, ...]:
    return tuple(part for part in walk(node) if isinstance(part, Says))


def _sources(claim: Assertion, model: FactModel) -> Iterator[Binding]:
    facts, free, signers, signed = model
    atoms: dict[str | None, dict[Assertion, None]] = {}
    for fact in facts:
        for atom in _atoms(fact):
            atoms.setdefault(topic(atom), {})[atom] = None
    stack: list[tuple[tuple[Assertion, ...], Binding, int]] = [((claim,), {}, 0)]
    while stack:
        checkpoint()
        needs, binding, opened = stack.pop()
        if not needs:
            yield {var: value for var, value in binding.items() if isinstance(var, RecipeVar)}
            continue
        need, rest = needs[0], needs[1:]
        if isinstance(need, And):
            stack.append(((*need.children, *rest), binding, opened))
        elif isinstance(need, Or):
            stack += [((case, *rest), binding, opened) for case in reversed(need.children)]
        elif isinstance(need, Exists):
            witnesses = [Var(f"{v.head} {opened}", TERM) for v in need.head]
            stack.append(((instantiate(need, witnesses), *rest), binding, opened + 1))
        elif isinstance(need, Says):
            wanted, found = substitute(need, binding), [binding]
            if wanted.children[0] in signers:
                # A witness of a fact stands for some true value, which may be any.
                others = [substitute(_opened(fact, opened), binding) for fact in signed]
                found = [
                    composed(binding, b) for other in others for b in unifiers([(wanted, other)])
                ]
            stack += [((need.children[1], *rest), each, opened + 1) for each in reversed(found)]
        elif topic(need) in free:
            stack.append((rest, binding, opened))
        else:
            wanted = substitute(need, binding)
            pairs = [(wanted, substitute(atom, binding)) for atom in atoms.get(topic(need), ())]
            found = [
                composed(binding, more)
                for pair in ([wanted.children] if isinstance(wanted, Eq) else pairs)
                for more in unifiers([pair])
            ]
            stack += [(rest, each, opened) for each in reversed(found)]


@cached(2**14)
def _atoms(fact: Assertion) -> list[Assertion]:
    """The atomic parts of a fact, with a name that nobody has for each of its witnesses."""
    atoms = [part for part in walk(fact) if isinstance(part, Assertion) and topic(part)]
    witnesses = [v for atom in atoms for v in atom.free if isinstance(v, LogicVar)]
    names = {v: Name(_WITNESS + v.head, NONCE) for v in witnesses}
    return [substitute(atom, names) for atom in atoms]


def is_witness(term: Term) -> bool:
    return isinstance(term, Name) and term.text.startswith(_WITNESS)


@cached(2**12)
def _opened(fact: Assertion, number: int) -> Assertion:
    witnesses = [variable for variable in fact.free if isinstance(variable, LogicVar)]
    return substitute(fact, {v: Var(f"signed {v.head} {number}", TERM) for v in witnesses})


def relaxed(claim: Assertion, sealer: Sealer) -> Assertion | None:
    """A claim without unknowns that follows from each instance of this one, if there is one.

    Each unknown becomes a quantified variable. So does a whole term that may be sealed, for the
    agent may see it as an atom. An instance seals no more than `sealer`, unless it
    makes a key one that is not its own inverse.
    """
    hidden: dict[Node, LogicVar] = {}

    def relax(node: Any) -> Any:
        if not node.has_vars:
            return node
        is_closed = node.is_term and not any(
            isinstance(variable, LogicVar) for variable in node.free
        )
        if is_closed and (
            is_basic(named := generic(node))
            or may_be_sum(node)
            or sealer.is_sealed(named)
            or any(map(is_unbounded, opening_keys(node) or ()))
        ):
            return hidden.setdefault(node, LogicVar(f"{MARK}{len(hidden)}"))
        return node.rebuild([relax(child) for child in node.children])

    # Sealing takes held terms out of a sum that has variables, which no variable can stand for.
    sums = [node for node in walk(claim) if may_be_sum(node) and node.has_vars]
    if any(isinstance(variable, LogicVar) for node in sums for variable in node.free):
        return None
    body = relax(claim)
    return Exists.of(list(hidden.values()), body)
