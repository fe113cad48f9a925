"""Terms and side conditions as SMT-LIB text for Z3.

Terms are an algebraic datatype with a constructor for each symbol of the table. Its own equality
would refute `x = (x, 0)` and a pair that equals a name, which the calculus does not, so an equality
says that two terms have one `class`. For each term at hand, axioms make its class a function of its
arguments' classes (congruence) and these a function of its class (injectivity). A class gives back
its basic name, so it cannot have two. `reflexive` holds of a class whose terms equal themselves,
and `derives` of a term that the agent derives.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Final

from smtassert.algebra.table import Algebra
from smtassert.prover.goals import pattern
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Term, is_basic, is_commutative, is_constructed, is_injective

_FUNCTIONS: Final = """
(declare-sort Class 0)
(declare-fun class (Term) Class)
(declare-fun name_of (Class) Term)
(declare-fun reflexive (Class) Bool)
(declare-fun derives (Term) Bool)
"""


def declarations(algebra: Algebra) -> str:
    """The datatype, in which constructor `cN` is the table's Nth symbol, and its functions."""
    constructors = ["(leaf (number Int))"]
    for number, symbol in enumerate(algebra.symbols):
        fields = [f"(c{number}.{position} Term)" for position in range(symbol.arity)]
        constructors.append(f"(c{number} {' '.join(fields)})")
    return f"(declare-datatypes ((Term 0)) (({' '.join(constructors)}))){_FUNCTIONS}"


def all_of(formulas: Iterable[str]) -> str:
    return f"(and true {' '.join(formulas)})"


def any_of(formulas: Iterable[str]) -> str:
    return f"(or false {' '.join(formulas)})"


def call(function: str, arguments: Sequence[str]) -> str:
    return f"({function} {' '.join(arguments)})" if arguments else function


class Encoding:
    """The SMT-LIB symbols of one problem, and the commands that wait for `take`."""

    def __init__(self, algebra: Algebra) -> None:
        self._constructors = {symbol: f"c{n}" for n, symbol in enumerate(algebra.symbols)}
        self._commands: list[str] = []
        self._numbers = itertools.count()
        self._terms: dict[Term, str] = {}
        self._classes: dict[Term, str] = {}
        self._functions: dict[object, str] = {}
        self._selectors: dict[Assertion, str] = {}

    def take(self) -> str:
        text, self._commands = "\n".join(self._commands), []
        return text

    def declare(self, symbol: str) -> str:
        self._commands.append(f"(declare-const {symbol} Bool)")
        return symbol

    def clause(self, conditions: Iterable[str], consequences: Iterable[str]) -> None:
        """If all the conditions hold, then one of the consequences does."""
        self._assert(any_of([*(f"(not {condition})" for condition in conditions), *consequences]))

    def selector(self, assertion: Assertion) -> str:
        """The Boolean constant that says that the assertion holds."""
        key = canonical(assertion)
        if key not in self._selectors:
            self._selectors[key] = self.declare(f"s{len(self._selectors)}")
        return self._selectors[key]

    def derives(self, term: Term) -> str:
        return f"(derives {self._term(term)})"

    def reflexive(self, term: Term) -> str:
        return f"(reflexive {self._class(term)})"

    def equality(self, left: Term, right: Term) -> str:
        return f"(= {self._class(left)} {self._class(right)})"

    def claim(self, assertion: Assertion) -> str:
        """An assertion taken whole: one predicate for its skeleton, over its terms' classes."""
        skeleton, terms = pattern(assertion)
        classes = [self._class(term) for term in terms]
        return call(self._function(skeleton, len(classes), "Bool"), classes)

    def _assert(self, formula: str) -> None:
        self._commands.append(f"(assert {formula})")

    def _term(self, term: Term) -> str:
        if term not in self._terms:
            constructor = self._constructors.get(term.head) if term.op else None
            if constructor is None:
                self._terms[term] = f"(leaf {len(self._terms)})"
            else:
                parts = [self._term(argument) for argument in term.children]
                # A sum has more arguments than its constructor, and nests to the right.
                while len(parts) > term.head.arity:
                    parts[-2:] = [self._defined(call(constructor, parts[-2:]))]
                self._terms[term] = self._defined(call(constructor, parts))
        return self._terms[term]

    def _defined(self, value: str) -> str:
        """A name for a term, so that the text of those around it stays short."""
        symbol = f"t{next(self._numbers)}"
        self._commands.append(f"(define-fun {symbol} () Term {value})")
        return symbol

    def _class(self, term: Term) -> str:
        if term not in self._classes:
            found = self._classes[term] = f"(class {self._term(term)})"
            if is_basic(term):
                self._assert(f"(= (name_of {found}) {self._term(term)})")
            elif is_constructed(term):
                self._state_laws(term, found, [self._class(part) for part in term.children])
        return self._classes[term]

    def _state_laws(self, term: Term, found: str, parts: list[str]) -> None:
        function = self._function((term.head, len(parts)), len(parts), "Class")
        for order in (parts, parts[::-1]) if is_commutative(term) else (parts,):
            self._assert(f"(= {found} {call(function, order)})")
        for position, part in enumerate(parts) if is_injective(term) else ():
            self._assert(f"(= ({self._function((function, position), 1, 'Class')} {found}) {part})")

    def _function(self, key: object, arity: int, sort: str) -> str:
        if key not in self._functions:
            symbol = self._functions[key] = f"f{len(self._functions)}"
            self._commands.append(f"(declare-fun {symbol} ({'Class ' * arity}) {sort})")
        return self._functions[key]
