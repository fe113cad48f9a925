"""Deriving a term, `X ⊢ t`, by Table 1 of the paper and the file's own rules.

The native route reads the derivation off the kernel's deduction. Z3 gets the instances of rules
that could lead to the term as ground Horn clauses, and its unsat core names those of the proof.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Container, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from smtassert.algebra.matching import instances
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.deduction import Deduction, Origin
from smtassert.check.kernel.proof import Knowledge
from smtassert.prover.derivation import Derivation
from smtassert.prover.smt.encoding import Encoding
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import LogicVar, Term, is_buildable, is_numeral


def is_public(term: Term) -> bool:
    """Whether everyone derives the term, by the rule `public`."""
    return isinstance(term, LogicVar) or is_numeral(term)


class TermProofs:
    """Derivations of terms, read off the kernel's deduction."""

    def __init__(self, deduction: Deduction) -> None:
        self._deduction = deduction
        self._found: dict[Term, Derivation] = {}

    def of(self, term: Term) -> Derivation | None:
        if not self._deduction.derives(term):
            return None
        # A chain of keys may be far longer than any term is deep, so this does not recurse.
        found, stack = self._found, [term]
        while stack:
            rule, premises = self._origin(stack[-1])
            if missing := [premise for premise in premises if premise not in found]:
                stack += missing
            else:
                done = stack.pop()
                found.setdefault(done, Derivation(rule, done, [found[p] for p in premises]))
        return found[term]

    def _origin(self, term: Term) -> Origin:
        origin = self._deduction.pieces.get(term) or self._deduction.building(term)
        assert origin is not None
        return origin


class HornClause(NamedTuple):
    """An instance of a rule, derivable or not. `rule` is what a proof calls the step."""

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
        if term in self._held or is_public(term):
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


class Z3TermProofs(TermProofs):
    """Derivations of terms, read off Z3's unsat cores."""

    def __init__(self, knowledge: Knowledge) -> None:
        super().__init__(knowledge.deduction)
        self._clauses = horn_clauses(knowledge)
        self._algebra = knowledge.algebra

    def of(self, term: Term) -> Derivation | None:
        if is_public(term):
            return super().of(term)
        if term not in self._found and (proved := self._solved(term)):
            self._found[term] = proved
        return self._found.get(term)

    def _solved(self, term: Term) -> Derivation | None:
        from smtassert.prover.smt.solver import session  # Z3 is loaded only once it is asked

        encoding, switches = Encoding(self._algebra), {}
        for number, clause in enumerate(self._clauses.towards(term)):
            switch = encoding.declare(f"rule{number}")
            switches[switch] = clause
            needs = [encoding.derives(premise) for premise in clause.premises]
            encoding.clause([switch, *needs], [encoding.derives(clause.conclusion)])
        encoding.clause([encoding.derives(term)], [])
        with session(self._algebra) as solver:
            solver.run(encoding.take())
            if solver.is_satisfiable(list(switches)):
                return None
            core = solver.core()
        return _chained([clause for switch, clause in switches.items() if switch in core])[term]


def _chained(clauses: Sequence[HornClause]) -> dict[Term, Derivation]:
    """Apply each clause once its premises are there."""
    found: dict[Term, Derivation] = {}
    waiting: dict[Term, list[HornClause]] = {}
    queue = deque(clauses)
    while queue:
        rule, premises, conclusion = clause = queue.popleft()
        if missing := next((premise for premise in premises if premise not in found), None):
            waiting.setdefault(missing, []).append(clause)
        elif conclusion not in found:
            found[conclusion] = Derivation(rule, conclusion, [found[each] for each in premises])
            queue += waiting.pop(conclusion, ())
    return found
