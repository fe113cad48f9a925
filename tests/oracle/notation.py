"""Reading and writing terms, assertions and rules."""

import re
from contextlib import suppress

from .assertions import (
    AND,
    BOUND,
    EQUALS,
    EXISTS,
    OR,
    SAYS,
    SENT,
    is_assertion,
    quantified,
)
from .terms import (
    BALLOT,
    BLIND,
    ENC,
    INV,
    KEY,
    KEY_PAIR,
    NONCE,
    PAIR,
    PK,
    SHK,
    SK,
    SORTS,
    SUM,
    OutOfScope,
    is_variable,
    make,
    substitute,
    tupled,
)

_TOKEN = re.compile(r"=>|}_|[^\W_][\w']*|\S")
_BUILT_IN = {head.lstrip("!~"): head for head in (PK, SK, SHK, INV, SUM, BLIND, BALLOT)}


def write(value):
    if type(value) is str:
        return f"z{value[1:]}" if value[0] == BOUND else value[1 + is_variable(value) :]
    head, parts = value[0], [write(part) for part in value[1:]]
    if head == ENC:
        return f"{{{parts[0]}}}_" + (f"({parts[1]})" if value[2][0] == ENC else parts[1])
    if head == EXISTS:
        return f"exists {parts[0]}: {parts[1]}"
    if head in (AND, OR, EQUALS, SAYS, SENT):
        is_grouped = [is_assertion(part) and part[0][0] != "%" for part in value[1:]]
        return f" {head} ".join(
            f"[{p}]" if g else p for p, g in zip(parts, is_grouped, strict=True)
        )
    return f"{'' if head == PAIR else head.lstrip('!~%')}({', '.join(parts)})"


def scope_of(sorts):
    """Each variable of a role, by the name that the file gives it."""
    return {name: f"?{SORTS[sort]}{name}" for name, sort in {"id": "agent", **sorts}.items()}


class Notation:
    """Reads text in the terms of one schema."""

    def __init__(self, schema):
        self.names = {"I": "@I"}
        for field, sort in zip(
            ("agents", "constants", "nonces", "keys", "key_pairs"), "@##$^", strict=True
        ):
            self.names |= {name: sort + name for name in schema.get(field, ())}
        self._heads, self._predicates = dict(_BUILT_IN), schema.get("predicates", {})
        for name, about in schema.get("functions", {}).items():
            flags = about if isinstance(about, dict) else {}
            marks = "!" * flags.get("private", False) + "~" * flags.get("commutative", False)
            self._heads[name] = marks + name
        self._definitions = {}
        for heading, text in schema.get("definitions", {}).items():
            name, *parameters = re.findall(r"\w+", heading)
            self._definitions[name] = (parameters, text)

    def term(self, text, scope=None):
        return _whole(self._term, text, scope)

    def assertion(self, text, scope=None):
        return _whole(self._formula, text, scope)

    def deduction(self, text):
        tokens = _tokens(text)
        scope = self._quantified(tokens, "forall", {})
        return tuple(self._terms(tokens, scope, "=>")), self._term(tokens, scope)

    def rule(self, text):
        """The two sides of a correspondence, or of a rule of the theory."""
        tokens = _tokens(text)
        scope = self._quantified(tokens, "forall", {})
        premise = self._formula(tokens, scope)
        _expect(tokens, "=>")
        return premise, self._formula(tokens, scope)

    def _quantified(self, tokens, word, scope):
        scope = dict(scope)
        if _take(tokens, word):
            while not _take(tokens, ":"):
                name = tokens.pop()
                scope[name] = f"?*{name}"
                _take(tokens, ",")
        return scope

    def _formula(self, tokens, scope, connectives=("or", "and")):
        if connectives:
            left = self._formula(tokens, scope, connectives[1:])
            if _take(tokens, connectives[0]):
                return (connectives[0], left, self._formula(tokens, scope, connectives))
            return left
        if tokens[-1] == "exists":
            own = {
                name: f"?*{name}'{len(tokens)}" for name in self._quantified(tokens, "exists", {})
            }
            body = self._formula(tokens, scope | own)
            for variable in reversed(own.values()):
                body = quantified(variable, body)
            return body
        if tokens[-1] in self._predicates:
            name = tokens.pop()
            return (f"%{name}", *(self._terms(tokens, scope, ")") if _take(tokens, "(") else ()))
        if inner := _attempt(self._group, tokens, scope) or _attempt(self._defined, tokens, scope):
            return inner
        left = self._term(tokens, scope)
        if _take(tokens, SAYS):
            return (SAYS, left, self._formula(tokens, scope, ()))
        if _take(tokens, SENT):
            said = _attempt(self._formula, tokens, scope, ())
            return (SENT, left, said or self._term(tokens, scope))
        _expect(tokens, EQUALS)
        return (EQUALS, left, self._term(tokens, scope))

    def _group(self, tokens, scope):
        if end := {"(": ")", "[": "]", "{": "}"}.get(tokens.pop()):
            inner = self._formula(tokens, scope)
            _expect(tokens, end)
            return inner
        return None

    def _defined(self, tokens, scope):
        name = tokens.pop()
        return name in self._definitions and self._expanded(name, tokens, scope, self.assertion)

    def _expanded(self, name, tokens, scope, read):
        arguments = self._terms(tokens, scope, ")") if _take(tokens, "(") else ()
        parameters, text = self._definitions[name]
        inner = {name: f"?*{name}" for name in parameters}
        return substitute(read(text, inner), dict(zip(inner.values(), arguments, strict=True)))

    def _terms(self, tokens, scope, end):
        terms = [self._term(tokens, scope)]
        while _take(tokens, ","):
            terms.append(self._term(tokens, scope))
        _expect(tokens, end)
        return terms

    def _term(self, tokens, scope):
        token = tokens.pop()
        if token == "(":
            return tupled(self._terms(tokens, scope, ")"))
        if token == "{":
            return (ENC, tupled(self._terms(tokens, scope, "}_")), self._term(tokens, scope))
        if token in self._definitions and token not in scope:
            return self._expanded(token, tokens, scope, self.term)
        if not token[:1].isalnum():
            raise OutOfScope(f"no term starts with {token!r}")
        if not _take(tokens, "("):
            return scope.get(token) or self.names.get(token) or _undeclared(token)
        if token not in self._heads:
            raise OutOfScope(f"{token} is no function")
        return make(self._heads[token], self._terms(tokens, scope, ")"))


def _whole(read, text, scope):
    tokens = _tokens(str(text))
    value = read(tokens, scope or {})
    if tokens != [""]:
        raise OutOfScope(text)
    return value


def _attempt(read, tokens, *arguments):
    """What it reads. If that is nothing, the tokens stay as they were."""
    rest = list(tokens)
    with suppress(OutOfScope):
        if value := read(rest, *arguments):
            tokens[:] = rest
            return value
    return None


def _undeclared(name):
    """A numeral, `empty`, or one of the intruder's own values, whose letter gives its sort."""
    if "_I" not in name:
        return NONCE + name
    return {"n": NONCE, "k": KEY}.get(name[0], KEY_PAIR) + name


def _tokens(text):
    return ["", *reversed(_TOKEN.findall(text))]


def _take(tokens, token):
    return tokens[-1] == token and tokens.pop()


def _expect(tokens, token):
    if not _take(tokens, token):
        raise OutOfScope(f"expected {token!r} before {tokens[-1]!r}")
