"""What stands in the way of a goal that fails: a key, a part of a term, or a local rule."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from smtassert.algebra.table import Algebra
from smtassert.bounds import MOST_CERTIFICATES_TRIED, MOST_KEYS_TRIED
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.prover.cases.analysis import ABSURDITY
from smtassert.prover.decision import decided
from smtassert.syntax.assertions import Assertion, Says
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import AGENT, SK, Term, apply, has_sort, is_buildable

N = TypeVar("N", bound=Node)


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
    deduction = knowledge.deduction
    if isinstance(goal, Term):
        keys = _term_keys(knowledge, goal)
        return tuple([key for key in keys if Deduction([key], deduction).derives(goal)])
    certificates = _certificates_near(knowledge, goal)
    found = []
    for key in _lacking(deduction, _keys_in(knowledge.algebra, goal, *certificates)):
        asked = replace(sequent, knowledge=knowledge.extended([key], certificates))
        if decided(asked) and not decided(replace(asked, goal=ABSURDITY)):
            found.append(key)
    return tuple(found)


def _term_keys(knowledge: Knowledge, goal: Term) -> list[Term]:
    """The keys that lock up a part of the goal, those that lock up these, and signing keys."""
    deduction, locked = knowledge.deduction, _locked_by_part(knowledge)
    missing = missing_terms(deduction, goal)
    wanted, keys = dict.fromkeys([*missing, goal]), []
    for _ in range(MOST_KEYS_TRIED):
        holders = [piece for term in wanted for piece in locked.get(term, ())]
        keys = _lacking(deduction, _keys_in(knowledge.algebra, *holders))
        if all(key in wanted for key in keys):
            break
        wanted |= dict.fromkeys(keys)
    # No rule asks for sk(A) to make {m}_sk(A), which is built like any term, yet it is a key.
    signing = [term for term in missing if term.op == SK]
    return [key for key in dict.fromkeys([*keys, *signing]) if key is not goal]


def _keys_in(algebra: Algebra, *nodes: Node) -> Iterator[Term]:
    for node in walk(*nodes):
        if isinstance(node, Says) and has_sort(node.children[0], AGENT):
            yield apply(SK, node.children[0])
        elif isinstance(node, Term) and not node.free:
            yield from algebra.keys(node)


def _lacking(deduction: Deduction, keys: Iterator[Term]) -> list[Term]:
    lacking = (key for key in dict.fromkeys(keys) if not deduction.derives(key))
    return list(itertools.islice(lacking, MOST_KEYS_TRIED))


def _certificates_near(knowledge: Knowledge, goal: Node) -> tuple[Assertion, ...]:
    """All of a few certificates, and of many, those that share the goal's rarest terms."""
    if len(knowledge.assertions) <= MOST_CERTIFICATES_TRIED:
        return knowledge.assertions
    index = _certificates_by_part(knowledge)
    lists = [index.get(node, []) for node in walk(goal) if node.children and not node.free]
    near = [each for found in sorted(lists, key=len) for each in found[:MOST_CERTIFICATES_TRIED]]
    return tuple(dict.fromkeys(near))[:MOST_CERTIFICATES_TRIED]


@cached(2**3)
def _certificates_by_part(knowledge: Knowledge) -> dict[Node, list[Assertion]]:
    return _by_part(knowledge.assertions)


@cached(2**3)
def _locked_by_part(knowledge: Knowledge) -> dict[Node, list[Term]]:
    return _by_part(filter(knowledge.algebra.keys, knowledge.deduction.pieces))


def _by_part(wholes: Iterable[N]) -> dict[Node, list[N]]:
    index: dict[Node, list[N]] = {}
    for whole in wholes:
        checkpoint()
        for part in walk(whole):
            index.setdefault(part, []).append(whole)
    return index
