"""Text to terms, assertions and rules: resolving names and expanding definitions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from smtassert.errors import did_you_mean
from smtassert.limits import MAX_EXPRESSION_SYMBOLS, MAX_NESTING, allow_deep_recursion
from smtassert.syntax import hints, terms
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Pred, Rule, Says, Sent
from smtassert.syntax.nodes import Node
from smtassert.syntax.parser import NotationError, Tree, parse
from smtassert.syntax.substitution import primed
from smtassert.syntax.terms import (
    AGENT,
    NONCE,
    TERM,
    Atom,
    LogicVar,
    Name,
    NotAKeyError,
    Symbol,
    Term,
    Var,
)

BUILT_IN_ARITIES = {name: s.arity for name, s in terms.BUILT_IN_SYMBOLS.items() if name.isalpha()}

# Stands in for a faulty part, so that reading goes on and finds the other faults too.
_FAULTY = Var("?", AGENT)

# Definitions within the arguments of definitions multiply the depth of the reading itself.
_DEEPEST_EXPANSION = 10 * MAX_NESTING
_DEFINITIONS_TOO_DEEP = f"definitions nest deeper than the limit of {MAX_NESTING}"

Scope = Mapping[str, Node]
T = TypeVar("T")


@dataclass(frozen=True)
class Definition:
    parameters: tuple[str, ...]
    body: Tree


@dataclass
class Signature:
    """Everything that a schema declares."""

    names: dict[str, Name] = field(default_factory=dict)
    functions: dict[str, Symbol] = field(default_factory=dict)
    predicates: dict[str, int] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)

    def declared(self) -> list[str]:
        return [*self.names, *self.functions, *self.predicates, *self.definitions]


class Reader:
    """A reader of normalised text against a signature. Each method raises `NotationError`.

    `used` and `numerals` collect what has been read so far. With `atoms`, `#t` is the atom that
    seals `t`, as in exported proofs. `out_of_scope` says what names are that have no value here.
    """

    def __init__(self, signature: Signature, *, atoms: bool = False) -> None:
        allow_deep_recursion()
        self.signature = signature
        self.used: set[str] = set()
        self.numerals: dict[Name, None] = {}
        self.out_of_scope: Mapping[str, str] = {}
        self._atoms = atoms
        self._faults: list[tuple[str, int]] = []
        self._unknowns: dict[str, LogicVar] | None = None
        self._placeholders: frozenset[Node] = frozenset()
        self._expanding: list[str] = []
        self._expansions: dict[tuple[str, tuple[Node, ...]], Node] = {}
        self._work = self._depth = 0

    def term(self, text: str, scope: Scope | None = None) -> Term:
        return self._reporting(lambda: self._term(parse(text), scope or {}))

    def assertion(self, text: str, scope: Scope | None = None) -> Assertion:
        return self._reporting(lambda: self._assertion(parse(text), scope or {}))

    def expression(self, text: str, scope: Scope | None = None) -> Node:
        return self._reporting(lambda: self._node(parse(text), scope or {}))

    def rule(self, text: str) -> Rule:
        return self._reporting(lambda: self._rule(parse(text)))

    def deduction(self, text: str) -> tuple[Term, ...]:
        """The premises and then the conclusion, over one `Var` for each quantified name."""
        return self._reporting(lambda: self._deduction(parse(text, "deduction")))

    def query(self, text: str, scope: Scope | None = None) -> tuple[Node, tuple[LogicVar, ...]]:
        """An assertion with its undeclared names quantified, and those unknowns; or a term."""
        unknowns: dict[str, LogicVar] = {}
        self._unknowns = unknowns
        try:
            node = self.expression(text, scope)
        finally:
            self._unknowns = None
        if isinstance(node, Assertion):
            variables = tuple(unknowns.values())
            return Exists.of(variables, node), variables
        # Every variable is derivable, so an unknown in a term would turn a typo into `holds`.
        return self.expression(text, scope), ()

    def definition(self, name: str) -> Node:
        """A definition's body over one variable for each parameter."""
        definition = self.signature.definitions[name]
        # Of sort agent, so that a parameter may stand in `pk`; each use is checked again.
        scope = {parameter: Var(parameter, AGENT) for parameter in definition.parameters}
        self._placeholders, self._expanding = frozenset(scope.values()), [name]
        self._expansions.clear()
        try:
            return self._reporting(lambda: self._node(definition.body, scope))
        finally:
            self._placeholders, self._expanding = frozenset(), []
            self._expansions.clear()

    def _reporting(self, read: Callable[[], T]) -> T:
        self._faults, self._work, self._depth = [], 0, 0
        result = read()
        if self._faults:
            raise NotationError(*dict.fromkeys(self._faults))
        return result

    def _fault(self, tree: Tree, message: str) -> Term:
        self._faults.append((message, tree.offset))
        return _FAULTY

    def _term(self, tree: Tree, scope: Scope) -> Term:
        node = self._node(tree, scope)
        if isinstance(node, Term):
            return node
        return self._fault(tree, "expected a term, but this is an assertion")

    def _assertion(self, tree: Tree, scope: Scope) -> Assertion:
        return self._as_assertion(tree, self._node(tree, scope))

    def _as_assertion(self, tree: Tree, node: Node) -> Assertion:
        if isinstance(node, Assertion):
            return node
        if self._is_surely_a_term(node):
            self._fault(tree, "expected an assertion, but this is a term")
        return Pred("?")

    def _is_surely_a_term(self, node: Node) -> bool:
        return node.is_term and node is not _FAULTY and node not in self._placeholders

    def _connected(self, tree: Tree, scope: Scope) -> Node:
        nodes = [self._node(part, scope) for part in tree.parts]
        if all(node.is_term for node in nodes) and any(map(self._is_surely_a_term, nodes)):
            cause = f"this is read as '{tree.kind}', which joins assertions and not terms"
            return self._fault(tree, f"{cause}; {hints.TUPLE}")
        connective = And if tree.kind == "and" else Or
        return connective.of([*map(self._as_assertion, tree.parts, nodes)])

    def _rule(self, tree: Tree) -> Rule:
        if tree.kind != "rule":
            raise NotationError(("expected a rule, such as 'forall x: p(x) => q(x)'", tree.offset))
        scope = {name: LogicVar(name) for name in tree.names}
        premise, conclusion = [self._assertion(part, scope) for part in tree.parts]
        for name, variable in scope.items():
            if variable not in premise.free and not self._faults:
                self._fault(tree, f"the variable '{name}' must occur before '=>'")
        return Rule(tuple(scope.values()), premise, conclusion)

    def _deduction(self, tree: Tree) -> tuple[Term, ...]:
        agents = set(_key_owners(tree))
        scope = {name: Var(name, AGENT if name in agents else TERM) for name in tree.names}
        return tuple([self._term(part, scope) for part in tree.parts])

    def _node(self, tree: Tree, scope: Scope) -> Node:
        self._depth += 1
        if self._depth > _DEEPEST_EXPANSION:
            raise NotationError((_DEFINITIONS_TOO_DEEP, tree.offset))
        node = self._unchecked(tree, scope)
        self._depth -= 1
        self._work += 1
        if node.depth > MAX_NESTING:
            raise NotationError((f"nesting is deeper than the limit of {MAX_NESTING}", tree.offset))
        if node.size > MAX_EXPRESSION_SYMBOLS or self._work > 2 * MAX_EXPRESSION_SYMBOLS:
            message = f"this expands past the limit of {MAX_EXPRESSION_SYMBOLS} symbols"
            raise NotationError((message, tree.offset))
        return node

    def _unchecked(self, tree: Tree, scope: Scope) -> Node:
        parts = tree.parts
        match tree.kind:
            case "name":
                return self._name(tree, scope)
            case "numeral":
                numeral = Name(tree.names[0], NONCE)
                self.numerals[numeral] = None
                return numeral
            case "call":
                return self._call(tree, scope)
            case "tuple" if len(parts) > MAX_NESTING:
                return self._fault(tree, f"a tuple nests deeper than the limit of {MAX_NESTING}")
            case "tuple":
                return terms.tuple_of([self._term(part, scope) for part in parts])
            case "encryption":
                return terms.apply(terms.ENCRYPT, *[self._term(part, scope) for part in parts])
            case "equality":
                return Eq(*[self._term(part, scope) for part in parts])
            case "and" | "or":
                return self._connected(tree, scope)
            case "says":
                return Says(self._speaker(parts[0], scope), self._assertion(parts[1], scope))
            case "sent":
                return Sent(self._speaker(parts[0], scope), self._node(parts[1], scope))
            case "exists":
                return self._exists(tree, scope)
            case "atom" if self._atoms:
                return Atom(self._term(parts[0], {}))
            case "atom":
                return self._fault(tree, "unexpected character '#'")
        return self._fault(tree, "a rule with '=>' belongs in the theory")

    def _speaker(self, tree: Tree, scope: Scope) -> Term:
        speaker = self._term(tree, scope)
        # A proof may substitute any term for a quantified speaker.
        if isinstance(speaker, LogicVar) or terms.has_sort(speaker, AGENT) or self._atoms:
            return speaker
        if isinstance(speaker, Var) and speaker.sort == TERM:
            return speaker
        return self._fault(tree, "only an agent can stand before 'says' or 'sent'")

    def _exists(self, tree: Tree, scope: Scope) -> Assertion:
        # A definition's arguments may hold the caller's variables, which must stay free.
        taken = {v for name, value in scope.items() for v in value.free if v.head != name}
        taken.update(
            v for name, value in scope.items() if name not in tree.names for v in value.free
        )
        inner, binders = dict(scope), []
        for name in tree.names:
            inner[name] = binder = primed(LogicVar(name), taken)
            binders.append(binder)
            taken.add(binder)
        return Exists.of(binders, self._assertion(tree.parts[0], inner))

    def _name(self, tree: Tree, scope: Scope) -> Node:
        (name,) = tree.names
        if name in scope:
            return scope[name]
        if name in self.signature.names:
            self.used.add(name)
            return self.signature.names[name]
        if self._arity(name) is not None:
            return self._call(tree, scope)
        if self._unknowns is not None and not self._expanding:
            # Primed where a quantifier in scope was itself renamed to this spelling.
            taken = {variable for value in scope.values() for variable in value.free}
            if name not in self._unknowns:
                self._unknowns[name] = primed(LogicVar(name), {*taken, *self._unknowns.values()})
            if self._unknowns[name] not in taken:
                return self._unknowns[name]
        return self._undeclared(tree, [*scope, *self.signature.declared()])

    def _undeclared(self, tree: Tree, candidates: Iterable[str]) -> Term:
        (name,) = tree.names
        hint = did_you_mean(name, candidates) if len(self._faults) < 50 else ""
        if tree.kind == "call":
            hint = hints.advice_on_callee(name, hint)
        elif name in self.out_of_scope:
            return self._fault(tree, f"'{name}' is {self.out_of_scope[name]}{hint}")
        return self._fault(tree, f"'{name}' is not declared{hint}")

    def _arity(self, name: str) -> int | None:
        if name in self.signature.definitions:
            return len(self.signature.definitions[name].parameters)
        if name in self.signature.functions:
            return self.signature.functions[name].arity
        return self.signature.predicates.get(name)

    def _call(self, tree: Tree, scope: Scope) -> Node:
        (name,) = tree.names
        signature, given = self.signature, len(tree.parts)
        arity = self._arity(name)
        if arity is not None:
            self.used.add(name)
        elif name.lower() in BUILT_IN_ARITIES:
            name = name.lower()
            arity = max(2, given) if name == terms.SUM else BUILT_IN_ARITIES[name]
        if arity != given:
            for part in tree.parts:
                self._node(part, scope)
            return self._bad_call(tree, scope, arity)
        if name in signature.definitions:
            return self._expand(tree, tuple([self._node(part, scope) for part in tree.parts]))
        args = [self._term(part, scope) for part in tree.parts]
        if name in signature.predicates:
            return Pred(name, *args)
        if name == terms.INV and args[0] in self._placeholders:
            return terms.pending_inverse(args[0])
        try:
            return terms.apply(signature.functions.get(name, name), *args)
        except NotAKeyError as error:
            return self._fault(tree.parts[0], str(error))

    def _bad_call(self, tree: Tree, scope: Scope, arity: int | None) -> Term:
        (name,) = tree.names
        if arity is not None:
            wanted = f"{arity} argument{'' if arity == 1 else 's'}"
            wanted = f"at least {wanted}" if name.lower() == terms.SUM else wanted
            return self._fault(tree, f"'{name}' takes {wanted}, not {len(tree.parts)}")
        if name in scope or name in self.signature.names:
            return self._fault(tree, f"'{name}' is a name, and takes no arguments")
        callees = [n for n in self.signature.declared() if n not in self.signature.names]
        return self._undeclared(tree, [*callees, *BUILT_IN_ARITIES])

    def _expand(self, call: Tree, args: tuple[Node, ...]) -> Node:
        (name,) = call.names
        if (name, args) in self._expansions:
            return self._expansions[name, args]
        if name in self._expanding:
            cycle = " -> ".join([*self._expanding[self._expanding.index(name) :], name])
            raise NotationError((f"the definition is recursive: {cycle}", call.offset))
        if len(self._expanding) >= MAX_NESTING:
            raise NotationError((_DEFINITIONS_TOO_DEEP, call.offset))
        definition = self.signature.definitions[name]
        outer_faults, self._faults = self._faults, []
        self._expanding.append(name)
        try:
            node = self._node(definition.body, dict(zip(definition.parameters, args, strict=True)))
        except NotationError as error:
            # Offsets into a definition's body mean nothing in the caller's text.
            raise NotationError((error.faults[0][0], call.offset)) from None
        finally:
            self._expanding.pop()
            inner_faults, self._faults = self._faults, outer_faults
        if inner_faults:
            message = inner_faults[0][0]
            raise NotationError(
                *outer_faults, (f"in the definition of '{name}': {message}", call.offset)
            )
        self._expansions[name, args] = node
        return node


def _key_owners(tree: Tree) -> Iterator[str]:
    """The names that stand as arguments of `pk`, `sk` or `shk`."""
    is_key = tree.kind == "call" and tree.names[0].lower() in (terms.PK, terms.SK, terms.SHK)
    for part in tree.parts:
        yield from part.names if is_key and part.kind == "name" else _key_owners(part)
