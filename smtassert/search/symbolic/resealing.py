"""How an agent sees a sum depends on the addends that it holds: the sums and ballots within it.

So a new addend can take a proof away, as no other term can, and an unknown can bring either about.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from smtassert.algebra.sums import components
from smtassert.algebra.table import opening_keys
from smtassert.algebra.unification import Binding, unifiers
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.proof import Knowledge
from smtassert.check.twins.reach import has_merged
from smtassert.model.actions import assertions_in, terms_in
from smtassert.search.symbolic.frames import KnowledgeBase
from smtassert.search.symbolic.generic import generic
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import BALLOT, Term, is_sum


def may_reseal(knowledge: Knowledge, more: Sequence[Node]) -> bool:
    """Whether holding an addend may have changed how a sum is sealed, but for opening an atom.

    It may have, if the sum lay open before, or if it is made of held terms in two ways.
    """
    deduction, parts = knowledge.deduction, (*more, *knowledge.assertions)
    held_addends = list(deduction.addends())
    sums = [term for term in terms_in(walk(*parts)) if is_sum(term)]
    opened = [t for t in sums if (keys := opening_keys(t)) and all(map(deduction.derives, keys))]
    if held_addends and any(map(has_merged, assertions_in(parts))):
        return True
    if any(
        held is not whole and within([whole], [held]) for whole in opened for held in held_addends
    ):
        return True
    whole = [held for held in held_addends if deduction.building(held) is None]
    uses = Counter(component for held in whole for component in components(held))
    # A tally can also be made of the sums of its votes and of its randomness.
    return any(
        not deduction.derives(part)
        for (place, part), count in uses.items()
        if count > 1 or any((place[depth:], part) in uses for depth in range(1, len(place) + 1))
    )


def within(sums: Sequence[Term], addends: Iterable[Term]) -> list[Term]:
    """The addends that lie in one of the sums."""
    wholes = [_parts(whole) for whole in sums]
    return [addend for addend in addends if any(_parts(addend) <= whole for whole in wholes)]


def _parts(term: Term) -> Counter[tuple[tuple[int, ...], Term]]:
    """Each with the arguments of ballots that it lies in. The keys may still become equal."""
    placed = components(term).elements()
    return Counter((tuple(side for _, side in place), part) for place, part in placed)


def _keys(term: Term) -> list[Term]:
    return list({key: None for place, _ in components(term) for key, _ in place})


def containments(
    base: KnowledgeBase, deduction: Deduction, addends: Sequence[Term], terms: Sequence[Term]
) -> Iterator[Binding]:
    """That a sum among the terms has a part or a key that it lacks for an addend to lie in it."""

    def is_tally(term: Term) -> bool:
        """The sum of some sealed ballots that the agent holds is that in every instance."""
        is_open = all(map(deduction.derives, term.children))
        return term.op == BALLOT and not is_open and bool(deduction.building(term))

    sums = [term for term in terms if is_sum(term) and not is_tally(generic(term))]
    # What the agent builds is sealed in no instance.
    sealed = [term for term in addends if not deduction.building(generic(term))]
    for whole, addend in product(sums, sealed):
        if whole.has_vars or addend.has_vars:
            has, needs = _parts(whole), _parts(addend)
            # One part at a time will do, and one that the intruder lacks seldom splits the node.
            pairs: Iterable[tuple[Term, Term]] = product(_keys(addend), _keys(whole))
            for place, part in sorted(needs - has, key=lambda each: base.derives(each[1]))[:1]:
                pairs = [(part, other) for at, other in has if at == place]
            yield from (binding for pair in pairs for binding in unifiers([pair]))
