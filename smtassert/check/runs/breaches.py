"""When the end of a ground run breaks a goal about runs."""

from __future__ import annotations

from typing import NamedTuple, assert_never

from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.correspondence import unsupported
from smtassert.check.runs.derivability import derivable
from smtassert.check.runs.states import State
from smtassert.check.runs.verifiability import Miscount, miscount
from smtassert.model.goals import (
    Agreement,
    Correspondence,
    NeverDerivable,
    SafetyGoal,
    Secret,
    Verifiability,
)
from smtassert.model.roles import Role
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import INTRUDER, Term


class Breach(NamedTuple):
    """The finished, honest `sessions` at fault, and what is derivable that should not be.

    For an agreement, `sessions` all have `values`, and `partners` are too few for them. For a
    correspondence, `events` make the rule's premise true, and `wanted` does not follow, or follows
    only from `supports`, which are too few. For verifiability, `sessions` has the tally.
    """

    sessions: tuple[int, ...] = ()
    sequent: Sequent | None = None
    values: tuple[Term, ...] = ()
    partners: tuple[int, ...] = ()
    events: tuple[Assertion, ...] = ()
    wanted: Assertion | None = None
    supports: tuple[Assertion, ...] = ()
    miscount: Miscount | None = None


def breach(state: State, goal: SafetyGoal) -> Breach | None:
    match goal:
        case Agreement():
            return _unpartnered(state, goal)
        case Correspondence():
            found = unsupported(goal, state.events, state.protocol.is_honest)
            return found and Breach(
                events=found.events, wanted=found.wanted, supports=found.supports
            )
        case Verifiability():
            wrong = miscount(state, goal)
            return wrong and Breach((wrong.tally,), miscount=wrong)
        case NeverDerivable():
            forbidden = state.protocol.local_rules if goal.communicable else frozenset()
            claims = [Breach((), Sequent(state.knowledge[goal.agent], goal.what, forbidden))]
        case Secret():
            known, role = state.knowledge[INTRUDER], goal.role
            claims = (
                [Breach((), Sequent(known, goal.term))]
                if role is None
                else [
                    Breach((i,), Sequent(known, substitute(goal.term, state.values[i])))
                    for i in finished_honest(state, role)
                ]
            )
        case _:
            assert_never(goal)
    return next((claim for claim in claims if claim.sequent and derivable(claim.sequent)), None)


def finished_honest(state: State, role: Role) -> list[int]:
    return [
        index
        for index, session in enumerate(state.protocol.sessions)
        if session.role is role and state.is_finished(index) and state.is_honest(index)
    ]


def _unpartnered(state: State, goal: Agreement) -> Breach | None:
    # Partners are those with equal values, so sessions compete only within one group.
    groups: dict[tuple[Term, ...], list[int]] = {}
    for index in finished_honest(state, goal.role):
        groups.setdefault(tuple(state.values[index][own] for own, _ in goal.on), []).append(index)
    for values, sessions in groups.items():
        partners = tuple(
            index
            for index, session in enumerate(state.protocol.sessions)
            if session.role is goal.partner
            and state.positions[index] > 0
            and tuple(state.values[index].get(theirs) for _, theirs in goal.on) == values
        )
        if len(partners) < (len(sessions) if goal.injective else 1):
            return Breach(tuple(sessions), None, values, partners)
    return None
