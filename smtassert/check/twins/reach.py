"""Where a view says less than the intruder can use. Arguments that rest on views exclude these."""

from __future__ import annotations

from collections.abc import Iterable

from smtassert.algebra.sums import components
from smtassert.check.kernel.proof import Knowledge
from smtassert.model.actions import Receive, Send, terms_in
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Session
from smtassert.syntax.assertions import Assertion, Pred, conjuncts, revealed
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import spelt_terms, substitute, unquantified
from smtassert.syntax.terms import AGENT, PAIR, PK, Term, has_sort, is_sum


def is_lie(claim: Assertion) -> bool:
    """Whether an insert is only predicates, and so gives the same under any renaming of a view."""
    return all(isinstance(part, Pred) for part in conjuncts(claim))


def has_merged(claim: Assertion) -> bool:
    """Whether a term has merged into a sum with quantified variables.

    It lies open there until the intruder holds it, so an intruder who knows more may see less.
    """
    plain = unquantified(claim)
    sums = [term for term in terms_in(walk(claim)) if is_sum(term) and term not in plain]
    return any(part in plain for term in sums for _, part in components(term))


def unreached(protocol: Protocol, start: Knowledge, sessions: Iterable[Session]) -> list[Term]:
    """The terms that an assertion puts in a view, and that no recipe need give.

    A declared rule opens what a view leaves sealed, so the two could rename a name in them apart.
    """
    found = spelt_terms(*start.assertions, *protocol.theory_parts)
    for session in sessions:
        for position, action in session.role.action_at.items():
            if isinstance(action, Send | Receive) and action.assertion:
                # No recipe fixes what a delivered assertion reveals, unless a term has shown it.
                shown = [*revealed(action.assertion)] if isinstance(action, Send) else []
                for own in (*session.role.past(position), action):
                    if isinstance(own, Send | Receive) and own.term and not own.private:
                        shown += [own.term, *(own.term.children if own.term.op == PAIR else ())]
                hidden = [term for term in spelt_terms(action.assertion) if term not in shown]
                found += [substitute(term, session.given) for term in hidden]
    return [
        term
        for term in found
        if not has_sort(term, AGENT) and term.op != PK
        if term.has_vars or not start.sealer.deduction.derives(term)
    ]
