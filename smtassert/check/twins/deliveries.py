"""What the other side must be given, where the lone run has a delivery."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count, islice, product
from math import prod
from typing import Any

from smtassert import bounds
from smtassert.algebra.matching import matches_all
from smtassert.algebra.recipes import Recipe, evaluate
from smtassert.budget import checkpoint
from smtassert.check.runs.states import Values
from smtassert.check.twins.traces import Trace
from smtassert.check.twins.views import replace_leaves, unsealed
from smtassert.model.actions import Message, vars_in
from smtassert.model.protocols import Protocol
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    PK,
    TERM,
    Name,
    Term,
    apply,
    has_sort,
    is_numeral,
)


class TwinDeliveries:
    """`lone` has the lone run's trace after each step. `cutoffs` says where values may be lost."""

    def __init__(
        self, lone: Sequence[Trace], recipes: Mapping[int, Recipe], protocol: Protocol
    ) -> None:
        self._lone, self._recipes, self._protocol = lone, recipes, protocol
        self.cutoffs: list[str] = []

    def fits(self, trace: Trace, term: Term | None) -> bool:
        """Whether the recipe of the next step, if it has one, gives this term."""
        recipe = self._recipes.get(len(trace.events))
        return recipe is None or evaluate(recipe, trace.frame) is term

    def values(self, trace: Trace, pattern: Message) -> Iterator[Values]:
        """The values with which these patterns take the next step's message, after `trace`.

        The recipe gives the term. Whatever it leaves open must be as in the lone run's view, and
        where the view does not say what that is, every name of the right sort is tried.
        """
        step = len(trace.events)
        event = self._lone[step + 1].events[-1]
        if (pattern[0] is None, pattern[1] is None) != (not event.term, not event.assertion):
            return
        term = None
        if pattern[0] is not None and event.term is not None:
            if step in self._recipes:
                if (term := evaluate(self._recipes[step], trace.frame)) is None:
                    return
            elif not event.is_delivery and not self._lone[step].terms.deduction.derives(event.term):
                return  # an honest post, which no recipe gives
        given = [(pattern[0], term)] if pattern[0] and term else []
        fixed = {var for part, _ in given for var in part.free}
        by_term = matches_all(given)
        if (first := next(by_term, None)) is None:
            return
        is_fixed = all(var in fixed for part in pattern if part for var in part.free)
        is_fixed = is_fixed and (term is not None or pattern[0] is None)
        if is_fixed and (pattern[1] is None or not any(part.free for part, _ in given)):
            yield from chain([first], by_term)
            return
        messages, cutoff = self._carried_over(trace, term)
        if cutoff and is_fixed:
            yield from chain([first], by_term)
            return
        # Matching both parts at once spares the many ways to split a sum in the term.
        found = _readings(pattern, messages)
        # A reading whose view differs still shows the closest run.
        yield from found or ([first] if is_fixed else [])
        if cutoff:
            open_vars = [var for var in vars_in(pattern) if var not in fixed]
            ranges = [self._names(var.sort, len(open_vars)) for var in open_vars]
            if not all(ranges) or prod(map(len, ranges)) > bounds.MOST_VALUES_TRIED:
                self.cutoffs.append(cutoff)
                return
            for values, names in product(chain([first], by_term), product(*ranges)):
                checkpoint()
                values = {**values, **dict(zip(open_vars, names, strict=True))}
                if values not in found and self._may_look_alike(trace, pattern, values):
                    yield values

    def _names(self, sort: str, new: int) -> list[Term]:
        """All the values of a sort that a twin can need, with so many new names. None for terms."""
        protocol, lone = self._protocol, self._lone[-1]
        parts = [part for event in lone.events for part in (event.term, event.assertion) if part]
        names = [n for n in walk(*parts) if isinstance(n, Name)]
        names = [name for name in names if is_numeral(name) or protocol.is_made(name)]
        unused = (n for i in count(1) if (n := protocol.made_name(sort, i)) not in names)
        values = [*islice(unused, new), *names, *protocol.signature.names.values()]
        values += [*protocol.constants, *protocol.agents, *protocol.makers]
        keys = [apply(PK, agent) for agent in protocol.agents]
        return [v for v in dict.fromkeys((*values, *keys)) if sort != TERM and has_sort(v, sort)]

    def _may_look_alike(self, trace: Trace, pattern: Message, values: Values) -> bool:
        """Comparing the views first spares the prover."""
        lone = self._lone[len(trace.events) + 1]
        term, assertion = pattern
        event = lone.events[-1]._replace(
            term=term and substitute(term, values),
            assertion=assertion and substitute(assertion, values),
        )
        after = trace.after(event)
        return after.looks_like(lone) or bool(after.ambiguous_sum or lone.ambiguous_sum)

    def _carried_over(self, trace: Trace, term: Term | None) -> tuple[list[Message], str]:
        """The messages with this term that give an equal view, and why they may not be all."""
        step = len(trace.events)
        before, after = self._lone[step], self._lone[step + 1]
        event = after.events[-1]
        if term is not None:
            before = before.after(event._replace(assertion=None))
            trace = trace.after(event._replace(term=term, assertion=None))
        if before.view.key != trace.view.key:
            return [], _cutoff(step) if before.ambiguous_sum or trace.ambiguous_sum else ""
        renaming = dict(zip(before.view.leaves, trace.view.leaves, strict=True))
        parts = (None if term else event.term, event.assertion)
        sealed = [part and after.terms.sealer.seal(part) for part in parts]
        leaves = after.viewer.leaves(*filter(None, sealed))
        new = [leaf for leaf in leaves if leaf not in renaming]
        # A new name that the message reveals is the intruder's own, and so its own recipe. One that
        # it does not reveal looks like any secret. Leaves within sums can be renamed in many ways.
        shown = set(walk(*event.carried)) & set(after.viewer.made_names(event))
        is_exact = (
            set(new) <= shown
            and (before.view.is_rigid or len(new) == len(leaves))
            and not after.ambiguous_sum
        )
        own_term, assertion = (_renamed(part, renaming) for part in sealed)
        return [(term or own_term, assertion)], "" if is_exact else _cutoff(step)


def _cutoff(step: int) -> str:
    return (
        f"the view does not fix the values in visible step {step + 1} of a run that may have no "
        f"twin, and they are terms, or names in more than {bounds.MOST_VALUES_TRIED:,} ways"
    )


def _renamed(sealed: Node | None, mapping: Mapping[Term, Term]) -> Any:
    return sealed and replace_leaves(sealed, lambda leaf: unsealed(mapping.get(leaf, leaf)))


def _readings(pattern: Message, messages: Iterable[Message]) -> list[Values]:
    found = {}
    for message in messages:
        pairs = [(own, given) for own, given in zip(pattern, message, strict=True) if own and given]
        for values in matches_all(pairs):
            found[frozenset(values.items())] = values
    return list(found.values())
