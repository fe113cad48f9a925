"""Deriving a term by Z3: the unsat core names the instances of rules that make up the proof."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from smtassert.check.kernel.proof import Knowledge
from smtassert.prover.derivation import Derivation
from smtassert.prover.smt.encoding import Encoding
from smtassert.prover.smt.solver import session
from smtassert.prover.terms.clauses import HornClause, horn_clauses
from smtassert.prover.terms.proofs import TermProofs
from smtassert.syntax.terms import LogicVar, Term, is_numeral


class Z3TermProofs(TermProofs):
    def __init__(self, knowledge: Knowledge) -> None:
        super().__init__(knowledge.deduction)
        self._clauses = horn_clauses(knowledge)
        self._algebra = knowledge.algebra

    def of(self, term: Term) -> Derivation | None:
        if isinstance(term, LogicVar) or is_numeral(term):
            return super().of(term)
        if term not in self._found and (proved := self._solved(term)):
            self._found[term] = proved
        return self._found.get(term)

    def _solved(self, term: Term) -> Derivation | None:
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
