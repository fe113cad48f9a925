"""A sequent as an SMT-LIB 2 script, for a second opinion from any solver."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Final

from smtassert.check.kernel.proof import Sequent
from smtassert.errors import printable
from smtassert.prover.equality.egraph import reflexive_parts
from smtassert.prover.goals import pattern
from smtassert.prover.smt.encoding import call
from smtassert.prover.terms import HornClauses
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Pred, Rule, Says
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.printer import show
from smtassert.syntax.substitution import mentions_bound_variable
from smtassert.syntax.terms import (
    BALLOT,
    ENCRYPT,
    PAIR,
    SK,
    SUM,
    Atom,
    LogicVar,
    Term,
    argument_orders,
    is_basic,
    is_commutative,
)

_ABOUT_TERMS: Final = """\
Each constant says that the agent derives one term. The script asserts the held terms and the
instances of rules that could lead to the goal, and that the goal is not derived.
unsat: the goal is derivable (holds). sat: it is not (fails)."""

_ABOUT_ASSERTIONS: Final = """\
The script asserts the sealed knowledge and the negated goal, in first-order logic.
If the verdict is holds, the script is unsat. So sat confirms the verdict fails.
unsat alone does not give holds: here every term equals itself, no rule is local, and a witness
may be a variable that is bound under says or sent.
Terms are a plain sort, since the calculus lets a pair equal a name, or a term contain itself.
Injectivity is stated beside each given equality. Some solvers answer unknown in place of sat,
unless they are told to look for finite models (cvc5: --finite-model-find)."""

_COMMUTATIVITY: Final = "(forall ((a Term) (b Term)) (= ({0} a b) ({0} b a)))"
# The law of sums and ballots is no row of the table, so it is spelt out here.
_SUM_LAWS: Final = (
    _COMMUTATIVITY.format(SUM),
    "(forall ((a Term) (b Term) (c Term)) (= (sum (sum a b) c) (sum a (sum b c))))",
)
_BALLOT_LAW: Final = (
    "(forall ((v Term) (r Term) (w Term) (s Term) (k Term))"
    " (= (sum (ballot v r k) (ballot w s k)) (ballot (sum v w) (sum r s) k)))"
)
# Readable names for the built-in symbols. They change no meaning.
_BUILT_IN: Final = {PAIR: "pair", ENCRYPT: "encrypt", BALLOT: BALLOT, SUM: SUM}


def smtlib(sequent: Sequent) -> str:
    if isinstance(sequent.goal, Term):
        about, logic, lines = _ABOUT_TERMS, "QF_UF", _deduction_script(sequent, sequent.goal)
    else:
        assert isinstance(sequent.goal, Assertion)
        about, logic, lines = _ABOUT_ASSERTIONS, "UF", _Script(sequent).lines(sequent.goal)
    header = [_comment(line) for line in (f"Goal: {show(sequent.goal)}", *about.splitlines())]
    return "\n".join([*header, f"(set-logic {logic})", *lines, "(check-sat)", ""])


def _comment(text: str) -> str:
    return f"; {printable(text)}"


def _symbol(kind: str, text: str) -> str:
    """The kind keeps a user's name apart from the solver's own words."""
    safe = "".join([c if c.isprintable() and c not in "|\\" else f"<{ord(c):x}>" for c in text])
    return f"|{kind} {safe}|"


def _joined(connective: str, parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else call(connective, parts)


def _deduction_script(sequent: Sequent, goal: Term) -> list[str]:
    clauses = list(HornClauses(sequent.knowledge).towards(goal))
    terms = [goal, *(term for clause in clauses for term in clause.premises)]
    symbols = {term: _symbol("derives", show(term)) for term in terms}
    lines = [f"(declare-const {symbol} Bool)" for symbol in dict.fromkeys(symbols.values())]
    for _, needs, gives in clauses:
        lines.append(f"(assert {_joined('=>', [symbols[term] for term in (*needs, gives)])})")
    return [*lines, f"(assert (not {symbols[goal]}))"]


class _Script:
    """One script. A given formula brings all that it yields, and a wanted one any way to it."""

    def __init__(self, sequent: Sequent) -> None:
        self._knowledge = sequent.knowledge
        self._declarations: dict[str, str] = {}
        self._names: dict[str, None] = {}
        self._commutative: dict[str, None] = {}
        self._skeletons: dict[Assertion, str] = {}

    def lines(self, goal: Assertion) -> list[str]:
        knowledge, body = self._knowledge, []
        for assertion in knowledge.assertions:
            formula = self._formula(knowledge.sealer.seal(assertion), is_given=True)
            body += [_comment(f"Given: {show(assertion)}"), f"(assert {formula})"]
        for rule, sealed in zip(knowledge.theory, knowledge.sealed_theory, strict=True):
            body += [_comment(f"Theory: {show(rule)}"), f"(assert {self._rule(sealed)})"]
        formula = self._formula(knowledge.sealer.seal(goal), is_given=False)
        body += [_comment("The goal, negated"), f"(assert (not {formula}))"]
        laws = [call("distinct", list(self._names))] if len(self._names) > 1 else []
        laws += map(_COMMUTATIVITY.format, self._commutative)
        if SUM in self._declarations:
            laws += [*_SUM_LAWS, *([_BALLOT_LAW] if BALLOT in self._declarations else [])]
        asserted = [f"(assert {law})" for law in laws]
        return ["(declare-sort Term 0)", *self._declarations.values(), *asserted, *body]

    def _apply(self, symbol: str, arguments: Sequence[str], sort: str = "Term") -> str:
        domain = " ".join(["Term"] * len(arguments))
        self._declarations.setdefault(symbol, f"(declare-fun {symbol} ({domain}) {sort})")
        return call(symbol, arguments)

    def _rule(self, rule: Rule) -> str:
        sides = [self._formula(rule.premise, False), self._formula(rule.conclusion, True)]
        return self._quantified("forall", rule.variables, call("=>", sides))

    def _quantified(self, quantifier: str, variables: Iterable[LogicVar], body: str) -> str:
        binders = " ".join(
            [f"({self._term(variable)} Term)" for variable in dict.fromkeys(variables)]
        )
        return f"({quantifier} ({binders}) {body})" if binders else body

    def _formula(self, assertion: Assertion, is_given: bool) -> str:
        parts = assertion.children
        if isinstance(assertion, Eq):
            equal = call("=", [self._term(side) for side in parts])
            return _joined("and", [equal, *(self._injectivity(assertion) if is_given else [])])
        if isinstance(assertion, Pred):
            if assertion.head in self._knowledge.granted:
                return "true"
            symbol = _symbol("predicate", assertion.head)
            return self._apply(symbol, [self._term(part) for part in parts], "Bool")
        if isinstance(assertion, And | Or):
            connective = "and" if isinstance(assertion, And) else "or"
            return call(connective, [self._formula(part, is_given) for part in parts])
        if isinstance(assertion, Exists):
            return self._quantified("exists", assertion.head, self._formula(parts[0], is_given))
        opaque = self._opaque(assertion)
        if not isinstance(assertion, Says):
            return opaque
        claim = self._formula(parts[1], is_given)
        if is_given:
            return call("and", [opaque, claim])
        # The rule says_intro names sk.
        keys = [key for key in self._knowledge.sealer.deduction.pieces if key.op == SK]
        signers = [call("=", [self._term(parts[0]), self._term(k.children[0])]) for k in keys]
        signed = [call("and", [_joined("or", signers), claim])] if signers else []
        return _joined("or", [opaque, *signed])

    def _opaque(self, assertion: Assertion) -> str:
        """What is said or sent is one predicate for each skeleton, over the terms in it."""
        skeleton, terms = pattern(assertion)
        kind = "says" if isinstance(assertion, Says) else "sent"
        symbol = self._skeletons.setdefault(
            skeleton, _symbol(kind, f"shape {len(self._skeletons) + 1}")
        )
        return self._apply(symbol, [self._term(term) for term in terms], "Bool")

    def _injectivity(self, equality: Node) -> list[str]:
        axioms = []
        for term in walk(equality):
            if isinstance(term, Term) and (parts := reflexive_parts(term)):
                name = _BUILT_IN.get(term.op, f"{term.op}()")
                symbols = [_symbol(f"argument {i + 1} of", name) for i in range(len(parts))]
                projected = [self._apply(symbol, [self._term(term)]) for symbol in symbols]
                ways = []
                for order in argument_orders(term):
                    pairs = zip(projected, map(self._term, order), strict=True)
                    ways.append(_joined("and", [call("=", pair) for pair in pairs]))
                axioms.append(_joined("or", ways))
        return axioms

    def _term(self, term: Term) -> str:
        if isinstance(term, LogicVar):
            symbol = _symbol("variable", term.head)
            return self._apply(symbol, []) if mentions_bound_variable(term) else symbol
        if isinstance(term, Atom):
            return self._apply(_symbol("sealed", show(term)), [])
        if is_basic(term):
            self._names[_symbol("name", show(term))] = None
            return self._apply(_symbol("name", show(term)), [])
        arguments = [self._term(argument) for argument in term.children]
        if term.op != SUM:
            symbol = _BUILT_IN.get(term.op) or _symbol("function", term.op)
            if is_commutative(term):
                self._commutative[symbol] = None
            return self._apply(symbol, arguments)
        *others, result = arguments
        for other in reversed(others):
            result = self._apply(SUM, [other, result])
        return result
