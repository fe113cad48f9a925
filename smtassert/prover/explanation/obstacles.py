"""What stands in the way of a goal that fails: a key, a part of a term, or a local rule."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Final

from smtassert.algebra.table import Algebra
from smtassert.kernel.deduction import Deduction
from smtassert.kernel.proof import Sequent
from smtassert.prover.cases.analysis import ABSURDITY
from smtassert.prover.decision import decided
from smtassert.syntax.assertions import Assertion, Says
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import AGENT, SK, Term, apply, has_sort, is_buildable

_MOST_KEYS_TRIED: Final = 12
_MOST_CERTIFICATES_TRIED: Final = 40


def missing_terms(deduction: Deduction, goal: Term) -> tuple[Term, ...]:
    """The least parts of the term that cannot be had."""
    missing: dict[Term, None] = {}
    seen, stack = set(), [goal]
    while stack:
        term = stack.pop()
        if term not in seen and not deduction.derives(term):
            seen.add(term)
            if is_buildable(term):
                stack += reversed(term.children)
            else:
                missing[term] = None
    return tuple(missing)


def local_rules_needed(sequent: Sequent) -> tuple[str, ...]:
    """A least set of the forbidden rules that would let the goal through, if there is one."""
    needed = sequent.forbidden
    if not needed or not decided(replace(sequent, forbidden=frozenset())):
        return ()
    for rule in sorted(needed):
        if decided(replace(sequent, forbidden=sequent.forbidden - (needed - {rule}))):
            needed -= {rule}
    return tuple(sorted(needed))


def missing_keys(sequent: Sequent) -> tuple[Term, ...]:
    """Keys of which any one would give the goal, and not by making the knowledge absurd."""
    knowledge, goal = sequent.knowledge, sequent.goal
    deduction = knowledge.sealer.deduction
    if isinstance(goal, Term):
        keys = _term_keys(deduction, goal)
        return tuple([key for key in keys if Deduction([key], deduction).derives(goal)])
    certificates = _certificates_near(goal, knowledge.assertions)
    keys = _lacking(deduction, _keys_in(knowledge.algebra, goal, *certificates))
    found = []
    for key in keys:
        richer = replace(knowledge, terms=(*knowledge.terms, key), assertions=certificates)
        asked = replace(sequent, knowledge=richer)
        if decided(asked) and not decided(replace(asked, goal=ABSURDITY)):
            found.append(key)
    return tuple(found)


def _term_keys(deduction: Deduction, goal: Term) -> list[Term]:
    """The keys that lock up a part of the goal, those that lock up these, and signing keys."""
    algebra = deduction.algebra
    wanted, keys = {*missing_terms(deduction, goal), goal}, []
    locked = [(piece, set(walk(piece))) for piece in deduction.pieces if algebra.keys(piece)]
    for _ in range(_MOST_KEYS_TRIED):
        holders = [piece for piece, parts in locked if not wanted.isdisjoint(parts)]
        keys = _lacking(deduction, _keys_in(algebra, *holders))
        if wanted.issuperset(keys):
            break
        wanted.update(keys)
    # No rule of the table asks for sk(A) to make {m}_sk(A), which is built like any term.
    signing = [term for term in missing_terms(deduction, goal) if term.op == SK]
    return [key for key in dict.fromkeys([*keys, *signing]) if key is not goal]


def _keys_in(algebra: Algebra, *nodes: Node) -> Iterator[Term]:
    for node in walk(*nodes):
        if isinstance(node, Says) and has_sort(node.children[0], AGENT):
            yield apply(SK, node.children[0])
        elif isinstance(node, Term) and not node.free:
            yield from algebra.keys(node)


def _lacking(deduction: Deduction, keys: Iterator[Term]) -> list[Term]:
    lacking = (key for key in dict.fromkeys(keys) if not deduction.derives(key))
    return list(itertools.islice(lacking, _MOST_KEYS_TRIED))


def _certificates_near(goal: Node, assertions: tuple[Assertion, ...]) -> tuple[Assertion, ...]:
    """All of a few certificates, and of many, those that share the most terms with the goal."""
    if len(assertions) <= _MOST_CERTIFICATES_TRIED:
        return assertions
    terms = {node for node in walk(goal) if node.children and not node.free}
    shared = {assertion: sum(node in terms for node in walk(assertion)) for assertion in assertions}
    nearest = sorted(filter(shared.get, assertions), key=lambda each: -shared[each])
    return tuple(nearest[:_MOST_CERTIFICATES_TRIED])
