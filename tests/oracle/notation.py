"""Reading and writing terms, rules and formulas over events."""

import re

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
    is_variable,
    make,
    substitute,
    tupled,
)

_TOKEN = re.compile(r"=>|}_|[^\W_][\w']*|\S")
_BUILT_IN = {head.lstrip("!~"): head for head in (PK, SK, SHK, INV, SUM, BLIND, BALLOT)}


class OutOfScope(Exception):
    """The schema uses something that the oracle does not model."""


def write(term):
    if type(term) is str:
        return term[2:] if is_variable(term) else term[1:]
    head, parts = term[0], [write(part) for part in term[1:]]
    if head == ENC:
        return f"{{{parts[0]}}}_" + (f"({parts[1]})" if term[2][0] == ENC else parts[1])
    return f"{'' if head == PAIR else head.lstrip('!~')}({', '.join(parts)})"


def scope_of(sorts):
    """Each variable of a role, by the name that the file gives it."""
    return {name: f"?{SORTS[sort]}{name}" for name, sort in {"id": "agent", **sorts}.items()}


class Notation:
    """Reads text in the terms of one schema. A formula is a tuple too, headed by its connective."""

    def __init__(self, schema):
        self.names = {"I": "@I"}
        for field, sort in zip(
            ("agents", "constants", "nonces", "keys", "key_pairs"), "@##$^", strict=True
        ):
            self.names |= {name: sort + name for name in schema.get(field, ())}
        self._heads = {**_BUILT_IN, **{name: name for name in schema.get("predicates", ())}}
        for name, about in schema.get("functions", {}).items():
            flags = about if isinstance(about, dict) else {}
            marks = "!" * flags.get("private", False) + "~" * flags.get("commutative", False)
            self._heads[name] = marks + name
        self._definitions = {}
        for heading, text in schema.get("definitions", {}).items():
            name, *parameters = re.findall(r"\w+", heading)
            self._definitions[name] = (parameters, text)

    def term(self, text, scope=None):
        tokens = _tokens(text)
        term = self._term(tokens, scope or {})
        if tokens != [""]:
            raise OutOfScope(text)
        return term

    def deduction(self, text):
        tokens = _tokens(text)
        scope = self._quantified(tokens, "forall", {})
        return tuple(self._terms(tokens, scope, "=>")), self._term(tokens, scope)

    def rule(self, text):
        """The two sides of a correspondence."""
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
            return self._formula(tokens, self._quantified(tokens, "exists", scope))
        if _take(tokens, "["):
            inner = self._formula(tokens, scope)
            _expect(tokens, "]")
            return inner
        left = self._term(tokens, scope)
        return ("=", left, self._term(tokens, scope)) if _take(tokens, "=") else left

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
        if not _take(tokens, "("):
            return scope.get(token) or self.names.get(token) or _undeclared(token)
        arguments = self._terms(tokens, scope, ")")
        if token in self._heads:
            return make(self._heads[token], arguments)
        parameters, text = self._definitions[token]
        inner = {name: f"?*{name}" for name in parameters}
        return substitute(self.term(text, inner), dict(zip(inner.values(), arguments, strict=True)))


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
