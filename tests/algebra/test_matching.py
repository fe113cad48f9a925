"""Matching. The slots X, Y and Z take any term, N a nonce and P a key pair."""

import pytest
from notation import VARIABLES, reader

from smtassert.algebra.matching import instances, matches
from smtassert.syntax.terms import KEY_PAIR, NONCE, TERM, Var

VARS = {name: Var(name, {"N": NONCE, "P": KEY_PAIR}.get(name, TERM)) for name in "XYZNP"}


def read(text):
    return reader().expression(text, VARIABLES | VARS)


def spelt(solutions):
    lines = [" ".join(sorted(f"{s!r}={t!r}" for s, t in found.items())) for found in solutions]
    return sorted(lines)


@pytest.mark.parametrize(
    ("pattern", "node", "solutions"),
    [
        ("f(X, X)", "f(a, a)", ["X=a"]),
        ("f(X, X)", "f(a, b)", []),
        ("f(X, a)", "f(a, b)", []),
        ("f(X, a)", "(a, a)", []),
        ("h(N)", "h(k)", []),
        ("h(X)", "h(x)", []),
        ("(P, inv(P))", "(pk(A), sk(A))", ["P=pk(A)"]),
        ("P", "sk(A)", []),
        ("inv(X)", "e", ["X=inv(e)"]),
        ("inv(X)", "h(a)", ["X=h(a)"]),
        ("inv(X)", "x", []),
        ("dh(X, Y)", "dh(a, b)", ["X=a Y=b", "X=b Y=a"]),
        ("dh(X, Y)", "dh(a, a)", ["X=a Y=a"]),
        ("dh(X, Y)", "f(a, b)", []),
        ("(dh(X, b), X)", "(dh(a, b), a)", ["X=a"]),
        ("(dh(X, Y), X)", "(dh(a, b), b)", ["X=b Y=a"]),
        ("(dh(X, b), X)", "(dh(a, b), b)", []),
        ("(dh(X, Y), dh(Y, c))", "(dh(a, b), dh(a, c))", ["X=b Y=a"]),
        ("sum(X, a)", "sum(a, b, c)", ["X=sum(b, c)"]),
        ("sum(X, a)", "sum(b, c)", []),
        ("sum(X, a)", "a", []),
        ("sum(X, X)", "sum(a, a, b, b)", ["X=sum(a, b)"]),
        ("sum(N, X)", "sum(a, k, j)", ["N=a X=sum(j, k)"]),
        ("sum(inv(X), inv(Y))", "sum(a, a, a)", ["X=a Y=sum(a, a)", "X=sum(a, a) Y=a"]),
        ("sum(X, ballot(v, r, e))", "ballot(sum(v, w), sum(r, s), e)", ["X=ballot(w, s, e)"]),
        (
            "sum(X, ballot(v, Y, e))",
            "ballot(sum(v, w), sum(r, r), e)",
            ["X=ballot(w, r, e) Y=r"],
        ),
        ("exists x: rel(x, X)", "exists y: rel(y, a)", ["X=a"]),
        ("exists x: rel(x, X)", "exists y: rel(y, y)", []),
        ("p(X)", "q(a)", []),
        ("p(X) and q(a)", "p(a) or q(a)", []),
        ("p(X) and q(a)", "p(a) and q(a) and ok", []),
        ("A sent X", "A sent ok", []),
        ("A sent p(X)", "A sent a", []),
    ],
)
def test_each_way_to_match(pattern, node, solutions):
    assert spelt(matches(read(pattern), read(node))) == solutions


def test_given_values_are_kept_and_not_changed():
    given = {VARS["X"]: read("a")}
    assert spelt(matches(read("f(X, Y)"), read("f(a, b)"), given)) == ["X=a Y=b"]
    assert spelt(matches(read("f(X, Y)"), read("f(b, b)"), given)) == []
    assert len(given) == 1


def test_an_instance_may_have_variables_and_the_patterns_own_vars():
    assert spelt(instances([(read("f(X, (Y, X))"), read("f(Y, (x, Y))"))])) == ["X=Y Y=x"]
    assert spelt(instances([(read("f(X, X)"), read("f(Y, X)"))])) == []
    assert spelt(instances([(read("h(X)"), read("h(a)"))], {VARS["X"]: read("b")})) == []
