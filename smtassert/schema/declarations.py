"""Names, functions, predicates and definitions: what fills a signature."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from smtassert.algebra.table import STANDARD
from smtassert.schema import models
from smtassert.schema.catalogue import primitives
from smtassert.schema.context import Context, tidy
from smtassert.schema.deductions import read_algebra
from smtassert.schema.documents import Path
from smtassert.syntax.parser import NotationError, Tree, parse
from smtassert.syntax.printer import Abbreviation
from smtassert.syntax.reader import BUILT_IN_ARITIES, Definition
from smtassert.syntax.terms import (
    AGENT,
    INTRUDER,
    KEY,
    KEY_PAIR,
    NONCE,
    PK,
    Name,
    Symbol,
    Term,
    Var,
    apply,
)

_SORTS = {"agents": AGENT, "constants": NONCE, "nonces": NONCE, "keys": KEY, "key_pairs": KEY_PAIR}
_CALLABLES = ("functions", "predicates", "definitions")
# Stands in for a body that does not parse. It reads as nothing, so its uses give no results.
_UNREADABLE = Tree("rule", 0, (), (), 1)
_RESERVED = {"id": "the agent that plays a role", INTRUDER.text: "the intruder"}


class Declarations:
    """The reader of a file's declarations into its signature. `places` says where each is."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._signature = context.signature
        self.places: dict[str, Path] = {}
        self.constants: list[Name] = []
        self.algebra = STANDARD
        # Each rule of a primitive, and the place in `use` that first asked for it.
        self._used_rules: dict[str, Path] = {}
        self._reserved = dict(_RESERVED)

    def reserve(self, constant: Name, meaning: str) -> None:
        """Adds a public constant that a feature of the file brings with it."""
        self._reserved[constant.text] = meaning
        self._signature.names[constant.text] = constant
        self.constants.append(constant)

    def declare(self, written: models.Names) -> None:
        for field, sort in _SORTS.items():
            for index, text in enumerate(getattr(written, field)):
                self._declare_name((field, index), tidy(text), sort)
        self._signature.names[INTRUDER.text] = INTRUDER
        for index, text in enumerate(written.use):
            self._use(("use", index), text)
        for text, function in written.functions.items():
            self._declare_function(("functions", text), text, function)
        for text, arity in written.predicates.items():
            if name := self.claim(("predicates", text), text):
                self._signature.predicates[name] = arity

    def claim(self, path: Path, text: str) -> str | None:
        """The name, if it is one and is free to be declared at `path`."""
        name = self.free_name(path, text)
        if name in BUILT_IN_ARITIES and path[0] in _CALLABLES:
            self._context.fault(path, f"'{name}' is built in, and cannot be declared")
            return None
        if name is not None:
            self.places[name] = path
        return name

    def free_name(self, path: Path, text: str) -> str | None:
        name = self._context.new_name(path, text)
        if name in self._reserved:
            self._context.fault(path, f"'{name}' is {self._reserved[name]}, and cannot be declared")
        elif name in self.places:
            self._context.fault(path, f"'{name}' is already declared, in '{self.places[name][0]}'")
        else:
            return name
        return None

    def _declare_name(self, path: Path, text: str, sort: str) -> None:
        if path[0] == "constants" and text.isascii() and text.isdigit():
            self._context.term(path, text)
        elif (text, sort) != INTRUDER.head and self.claim(path, text):
            self._signature.names[text] = Name(text, sort)
            if path[0] == "constants":
                self.constants.append(Name(text, sort))

    def _declare_function(self, path: Path, text: str, function: models.Function | int) -> None:
        if name := self.claim(path, text):
            symbol = self._signature.functions[name] = _symbol(name, function)
            if symbol.commutative and symbol.arity != 2:
                message = f"a commutative function has 2 arguments, not {symbol.arity}"
                self._context.fault((*path, "commutative"), message)
                self._signature.functions[name] = symbol._replace(commutative=False)

    def _use(self, path: Path, text: str) -> None:
        primitive = self._context.choose(path, text, primitives(), "a shipped primitive")
        if primitive is None:
            return
        for name, written in primitive.functions.items():
            # Primitives that have a function in common declare it alike.
            if name not in self._signature.functions:
                function = models.Function(**written) if isinstance(written, dict) else written
                self._declare_function(path, name, function)
            self._context.reader.used.add(name)
        if self._context.is_sound(path):
            for rule in primitive.deductions:
                self._used_rules.setdefault(rule, path)

    def public_names(self) -> Iterator[Term]:
        """The declared names that every agent knows at the start."""
        yield from self.constants
        for agent in self._context.agents().values():
            yield from (agent, apply(PK, agent))

    def deduce(self, written: Sequence[str], known: Iterable[Term]) -> None:
        """Read the deductions into `algebra`. Everyone who uses it has the `known` terms."""
        own = [(text, ("deductions", index)) for index, text in enumerate(written)]
        functions = list(self._signature.functions.values())
        rules = [*self._used_rules.items(), *own]
        self.algebra = read_algebra(self._context, functions, rules, known)

    def define(self, written: Mapping[str, str]) -> tuple[Abbreviation, ...]:
        context, definitions = self._context, self._signature.definitions
        bodies: dict[str, str] = {}
        for key, text in written.items():
            path = ("definitions", key)
            head = context.read(path, key, _read_head)
            body = context.read(path, text, parse)
            if head and (name := self.claim(path, head[0])):
                bodies[name] = text
                definitions[name] = Definition(head[1:], body or _UNREADABLE)
                if body is None:
                    context.faulty_definitions.add(name)
        checked = [self._check(name, text) for name, text in bodies.items()]
        return tuple(abbreviation for abbreviation in checked if abbreviation)

    def _check(self, name: str, text: str) -> Abbreviation | None:
        context = self._context
        if name in context.faulty_definitions:
            return None
        body = context.read(self.places[name], text, lambda _: context.reader.definition(name))
        if body is None:
            context.faulty_definitions.add(name)
            return None
        parameters = self._signature.definitions[name].parameters
        return Abbreviation(name, tuple(Var(p, AGENT) for p in parameters), body)


def _symbol(name: str, function: models.Function | int) -> Symbol:
    if isinstance(function, int):
        return Symbol(name, function)
    return Symbol(name, function.arity, function.private, function.commutative)


def _read_head(text: str) -> tuple[str, ...]:
    """A definition's name, and then its parameters."""
    tree = parse(text)
    for part in (tree, *tree.parts):
        if part.kind != "name" and (part is not tree or part.kind != "call"):
            raise NotationError(
                ("expected a name and its parameters, as in 'f(x, y)'", part.offset)
            )
    seen: dict[str, None] = {}
    for part in tree.parts:
        if part.names[0] in seen:
            raise NotationError((f"the parameter '{part.names[0]}' is listed twice", part.offset))
        seen[part.names[0]] = None
    return (*tree.names, *seen)
