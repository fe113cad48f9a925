"""Term deduction as ground Horn clauses, for a solver to decide.

A clause is an instance of a rule of the table, whether or not its premises are derivable.
"""

from __future__ import annotations

from collections.abc import Container, Iterator
from functools import cached_property
from typing import NamedTuple

from smtassert.algebra.matching import instances
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.proof import Knowledge
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import LogicVar, Term, is_buildable, is_numeral


class HornClause(NamedTuple):
    """`rule` is what a proof calls the step."""

    rule: str
    premises: tuple[Term, ...]
    conclusion: Term


class HornClauses:
    def __init__(self, knowledge: Knowledge) -> None:
        self._held = knowledge.held
        self._terms = knowledge.terms
        self._deduction = knowledge.deduction

    def towards(self, goal: Term, listed: Container[Term] = ()) -> Iterator[HornClause]:
        """The clauses that a derivation of `goal` may use, but for those towards `listed` terms."""
        seen = {goal}
        for term in (queue := [goal]):
            checkpoint()
            for clause in () if term in listed else dict.fromkeys(self._concluding(term)):
                yield clause
                queue += [premise for premise in clause.premises if premise not in seen]
                seen.update(clause.premises)

    def _concluding(self, term: Term) -> Iterator[HornClause]:
        if term in self._held or isinstance(term, LogicVar) or is_numeral(term):
            yield HornClause("held" if term in self._held else "public", (), term)
            return
        yield from self._analyses.get(term, ())
        if is_buildable(term):
            yield HornClause("build", term.children, term)
        for rule, premises, _ in self._deduction.algebra.constructions(term):
            yield HornClause(rule.step, premises, term)
        # A sum, or a rule that joins several held terms, has too many instances to list. The
        # kernel's deduction names one that serves, if any does.
        if origin := self._deduction.pieces.get(term) or self._deduction.building(term):
            yield HornClause(*origin, term)

    @cached_property
    def _analyses(self) -> dict[Term, list[HornClause]]:
        """By conclusion, each way to open or test a held term, or what that might give."""
        triggers = [each for each in self._deduction.algebra.triggers if len(each.held) == 1]
        found: dict[Term, list[HornClause]] = {term: [] for term in self._terms}
        for term in (queue := list(found)):
            checkpoint()
            for rule, (pattern,), premises, conclusion in triggers:
                for values in instances([(pattern, term)]) if pattern.op in ("", term.op) else ():
                    result = substitute(conclusion, values)
                    if result not in found:
                        queue.append(result)
                    needs = tuple([substitute(premise, values) for premise in premises])
                    found.setdefault(result, []).append(HornClause(rule.step, needs, result))
        return found


@cached(2**4)
def horn_clauses(knowledge: Knowledge) -> HornClauses:
    return HornClauses(knowledge)
