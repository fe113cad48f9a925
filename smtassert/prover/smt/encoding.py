"""Terms, equalities and cases as SMT-LIB text for Z3.

Terms are an algebraic datatype. Its own equality would refute `x = (x, 0)` and a pair that equals a
name, which the calculus does not, so an equality says that two terms have one `class`. For each
term at hand, axioms make its class a function of its arguments' classes (congruence) and these a
function of its class (injectivity). A class gives back its basic name, so it cannot have two.
"""

from __future__ import annotations

from typing import Final

from smtassert.syntax.assertions import Assertion
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import ENCRYPT, PAIR, SUM, Term, is_basic, is_constructed

_PRELUDE: Final = """
(declare-datatypes ((Term 0)) ((
  (leaf (number Int))
  (pair (first Term) (second Term))
  (encrypt (message Term) (key Term))
  (call (function Int) (arguments Term)))))
(declare-sort Class 0)
(declare-fun class (Term) Class)
(declare-fun name_of (Class) Term)
"""
_CONSTRUCTORS: Final = {PAIR: "pair", ENCRYPT: "encrypt"}


class Encoding:
    """Gives each thing its symbol, and collects the commands that `take` hands over."""

    def __init__(self) -> None:
        self._commands = [_PRELUDE]
        self._terms: dict[Term, str] = {}
        self._functions: dict[tuple[str, int], int] = {}
        self._selectors: dict[Assertion, str] = {}

    def take(self) -> str:
        text, self._commands = "\n".join(self._commands), []
        return text

    def declare(self, symbol: str) -> str:
        self._commands.append(f"(declare-const {symbol} Bool)")
        return symbol

    def clause(self, conditions: list[str], consequences: list[str]) -> None:
        """If all the conditions hold, then one of the consequences does."""
        literals = [*(f"(not {condition})" for condition in conditions), *consequences]
        self._commands.append(f"(assert (or false {' '.join(literals)}))")

    def selector(self, assertion: Assertion) -> str:
        """The Boolean constant that says that the assertion holds."""
        key = canonical(assertion)
        if key not in self._selectors:
            self._selectors[key] = self.declare(f"s{len(self._selectors)}")
        return self._selectors[key]

    def equality(self, left: Term, right: Term) -> str:
        return f"(= (class {self._term(left)}) (class {self._term(right)}))"

    def _term(self, term: Term) -> str:
        if term not in self._terms:
            self._terms[term] = self._applied(term) if is_constructed(term) else self._leaf(term)
        return self._terms[term]

    def _leaf(self, term: Term) -> str:
        leaf = f"(leaf {len(self._terms)})"
        if is_basic(term):
            self._commands.append(f"(assert (= (name_of (class {leaf})) {leaf}))")
        return leaf

    def _applied(self, term: Term) -> str:
        arguments = [self._term(argument) for argument in term.children]
        function, symbol = self._function(term.op, len(arguments)), f"t{len(self._terms)}"
        if term.op in _CONSTRUCTORS:
            value = f"({_CONSTRUCTORS[term.op]} {' '.join(arguments)})"
        else:
            listed = "".join([f"(pair {argument} " for argument in arguments])
            value = f"(call {function} {listed}(leaf 0){')' * len(arguments)})"
        self._commands.append(f"(define-fun {symbol} () Term {value})")
        classes = [f"(class {argument})" for argument in arguments]
        if classes:
            axioms = [f"(= (class {symbol}) (f{function} {' '.join(classes)}))"]
            if term.op != SUM:
                axioms += [
                    f"(= (f{function}.{i} (class {symbol})) {c})" for i, c in enumerate(classes)
                ]
            self._commands += [f"(assert {axiom})" for axiom in axioms]
        return symbol

    def _function(self, op: str, arity: int) -> int:
        if (op, arity) not in self._functions:
            number = self._functions[op, arity] = len(self._functions)
            self._commands.append(f"(declare-fun f{number} ({'Class ' * arity}) Class)")
            self._commands += [f"(declare-fun f{number}.{i} (Class) Class)" for i in range(arity)]
        return self._functions[op, arity]
