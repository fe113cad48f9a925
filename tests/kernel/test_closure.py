"""The certificate checker, on systems small enough to judge by eye.

In each refused case the system does derive a breach, so accepting would be a wrong `holds`.
"""

import ast

import pytest

from smtassert.check.clauses.closure import check_closed
from smtassert.check.clauses.horn import Clause, ClauseSystem, ClosedSet, Symbol
from smtassert.errors import ProofError

SYMBOLS = {
    **{name: Symbol("any", 2) for name in ("knows", "record", "different", "equal", "goal", "q")},
    "p": Symbol("any", 1),
    "r": Symbol("any", 1),
    "I": Symbol("dishonest", 0),
    "A": Symbol("honest", 0),
    "a": Symbol("nonce", 0),
    "b": Symbol("nonce", 0),
    "key": Symbol("key", 0),
    "pair": Symbol("compound", 2, is_buildable=True),
    "h": Symbol("compound", 1, is_buildable=True),
    "g": Symbol("compound", 2, is_buildable=True),
    "f": Symbol("compound", 1),
    "shared": Symbol("compound", 2, is_commutative=True),
}
VARIABLES = {"x": "term 0", "y": "term 1", "z": "term 2", "n": "nonce 3", "k": "key 4"}
VARIABLES |= {"who": "agent 5", "good": "honest 6", "c": "any 7"}


def tree(node):
    if isinstance(node, ast.Name):
        return VARIABLES.get(node.id, (node.id,))
    name, arguments = node.func.id, [tree(argument) for argument in node.args]
    return ("knows", ("I",), *arguments) if name == "K" else (name, *arguments)


def clause(text):
    """`K(x) & *p(x) -> goal(x, x)`. `K` is what I knows, and a star marks the selected fact."""
    *premises, conclusion = [part.strip() for part in text.replace("->", "&").split("&")]
    selected = next((n for n, premise in enumerate(premises) if premise[0] == "*"), None)
    facts = [tree(ast.parse(f.lstrip("*"), mode="eval").body) for f in (*premises, conclusion)]
    return Clause(tuple(facts[:-1]), facts[-1], selected)


def check(system, certificate=None, requirements="", is_injective=False):
    """With no certificate, the system is its own."""
    rules, allowed, found = (
        tuple(clause(line) for line in text.split(";") if line.strip())
        for text in (system, requirements, system if certificate is None else certificate)
    )
    check_closed(ClauseSystem(SYMBOLS, rules, allowed, is_injective), ClosedSet(found))


GOAL = "-> goal(a, a)"


@pytest.mark.parametrize(
    ("system", "certificate"),
    [
        (f"p(a); *p(b) {GOAL}", None),
        (f"p(a); *p(x) -> r(x); *r(b) {GOAL}", f"p(a); r(a); *p(x) -> r(x); *r(b) {GOAL}"),
        ("p(a) & r(b) -> p(f(a))", "p(x) -> p(f(x))"),
        ("r(b) & p(a) -> q(a, b)", "p(x) & r(y) -> q(x, y)"),
        ("p(a) -> p(a)", ""),
        ("p(A); p(I); p(good)", "p(who)"),
        # Sorts, and the occurs check, keep a clause from resolving.
        (f"p(a); *p(k) {GOAL}", None),
        (f"p(n); *p(key) {GOAL}", None),
        (f"p(n); *p(k) {GOAL}", None),
        (f"p(I); *p(good) {GOAL}", None),
        (f"q(x, x); *q(y, f(y)) {GOAL}", None),
        (f"q(pair(x, f(x)), pair(y, y)); *q(z, z) {GOAL}", None),
        (f"q(pair(x, y), pair(f(y), f(x))); *q(z, z) {GOAL}", None),
        (f"q(x, x); *q(a, b) {GOAL}", None),
        (f"q(a, shared(a, b)); *q(b, shared(b, a)) {GOAL}", None),
        (f"q(shared(a, b), a); *q(shared(b, a), b) {GOAL}", None),
        (f"p(f(a)); *p(h(a)) {GOAL}", None),
        # Pairs, building and commutativity.
        ("K(pair(a, pair(b, key)))", "K(a); K(b); K(key)"),
        ("K(pair(x, pair(a, y))) -> K(y)", ""),
        ("K(x) -> K(g(h(x), a)); K(a)", "K(a)"),
        (f"K(a); *K(f(a)) {GOAL}", None),
        ("p(shared(b, a))", "p(shared(a, b))"),
        ("p(shared(a, f(b)))", "p(shared(f(x), y))"),
        ("p(shared(a, f(b)))", "p(shared(y, f(x)))"),
        ("q(shared(a, b), shared(b, a))", "q(x, x)"),
        ("K(x) -> knows(A, x)", None),
        # Given facts.
        (f"record(a, a) & record(a, b) {GOAL}", ""),
        (f"record(a, x) & record(a, y) & record(x, a) & record(y, b) {GOAL}", ""),
        ("record(a, x) & record(a, b) -> p(x)", "p(b)"),
        (f"different(x, x) {GOAL}", ""),
        ("record(a, b) -> p(a)", "record(x, b) & record(a, y) -> p(a)"),
    ],
)
def test_a_closed_set_is_accepted(system, certificate):
    check(system, certificate)
    with pytest.raises(ProofError):
        check(f"{system}; goal(a, a)", system if certificate is None else certificate)


@pytest.mark.parametrize(
    ("system", "certificate"),
    [
        ("p(a)", ""),
        ("p(a)", "p(b)"),
        ("p(a)", "r(a)"),
        ("p(x)", "p(a)"),
        ("p(x)", "p(n)"),
        ("p(who)", "p(good)"),
        ("p(key)", "p(n)"),
        ("q(f(a), a)", "q(h(a), a)"),
        ("q(x, a)", "q(f(x), a)"),
        ("q(a, b)", "q(x, x)"),
        ("q(x, y)", "q(x, x)"),
        ("p(g(a, b))", "p(g(b, a))"),
        ("p(shared(a, b))", "p(shared(x, x))"),
        ("q(a, shared(a, b))", "q(b, shared(x, y))"),
        ("q(shared(a, b), a)", "q(shared(x, y), b)"),
        ("p(a)", "r(a) -> p(a)"),
        ("r(b) -> p(a)", "r(x) -> p(x)"),
        ("r(a) -> p(a)", "r(a) & r(b) -> p(a)"),
        ("r(a) -> p(a)", "r(x) & r(y) -> p(a)"),
        ("r(b) & r(a) -> p(a)", "r(a) & r(a) -> p(a)"),
        ("r(a) & r(b) -> p(a)", "r(a) & r(a) -> p(a)"),
        ("K(pair(a, b))", "K(a)"),
        ("K(pair(a, b))", "K(b)"),
        ("K(pair(a, b))", "K(pair(a, b))"),
        ("K(f(a)); K(a)", "K(a)"),
        ("K(h(a)); knows(A, a)", "knows(A, a)"),
        ("K(h(a)) -> K(a)", ""),
        ("q(I, h(a)); K(a)", "K(a)"),
        ("q(I, pair(a, b)) -> K(a)", ""),
        (f"record(a, a) & record(b, b) {GOAL}", ""),
        (f"record(x, a) & record(y, b) {GOAL}", ""),
        (f"record(a, a) & record(a, a) {GOAL}", ""),
        (f"different(x, y) {GOAL}", ""),
        (f"different(a, b) & different(a, key) {GOAL}", ""),
        (f"q(x, x) {GOAL}", ""),
        ("record(a, shared(x, y)) & record(a, shared(a, b)) -> p(x)", "p(a)"),
        ("record(a, shared(x, y)) & record(a, shared(a, b)) -> p(x)", "p(b)"),
    ],
)
def test_a_rule_that_is_not_covered_is_refused(system, certificate):
    with pytest.raises(ProofError, match=r"no clause covers|not closed"):
        check(system, certificate)


@pytest.mark.parametrize(
    "system",
    [
        f"p(a); *p(a) {GOAL}",
        f"p(a); *p(x) {GOAL}",
        f"p(x); *p(a) {GOAL}",
        f"p(a); *p(n) {GOAL}",
        f"p(n); *p(x) {GOAL}",
        f"p(x); *p(n) {GOAL}",
        f"p(n); *p(n) {GOAL}",
        f"p(f(x)); *p(x) {GOAL}",
        f"q(x, b); *q(a, x) {GOAL}",
        f"q(f(x), x); *q(z, a) {GOAL}",
        f"q(x, x); *q(y, y) {GOAL}",
        f"q(pair(x, y), pair(y, x)); *q(z, z) {GOAL}",
        f"p(a); r(a); r(a) & *p(a) {GOAL}",
        f"p(a); r(a); *p(a) & r(a) {GOAL}",
        f"p(a); *p(x) & *p(y) {GOAL}",
        f"K(a); *K(h(a)) {GOAL}",
        f"*K(h(h(x))) {GOAL}",
        f"K(a); K(b); *K(g(a, b)) {GOAL}",
        f"p(shared(f(x), h(y))); *p(shared(h(a), f(b))) {GOAL}",
        f"p(shared(f(x), h(y))); *p(shared(f(a), h(b))) {GOAL}",
        # Each half of a pair must be known, however the pair comes to be concluded.
        "p(x) -> K(x)",
    ],
)
def test_a_set_with_a_new_resolvent_is_refused(system):
    with pytest.raises(ProofError, match="not closed"):
        check(system)


def test_a_refusal_names_the_rule_or_the_clause():
    with pytest.raises(ProofError, match="rule for 'p'"):
        check("p(a)", "")
    with pytest.raises(ProofError, match="clause 2 gives a new clause"):
        check(f"p(a); *p(a) {GOAL}")


def test_a_resolvent_keeps_the_hypotheses_of_both_parents():
    system = "r(a) -> p(a); r(b) & *p(x) & r(key) -> q(x, x)"
    check(system, f"{system}; r(a) & r(b) & r(key) -> q(a, a)")
    with pytest.raises(ProofError, match="not closed"):
        check(system, f"{system}; r(a) & r(b) & p(a) -> q(a, a)")
    check("*K(g(a, b)) -> p(a)", "*K(g(a, b)) -> p(a); K(a) & K(b) -> p(a)")


@pytest.mark.parametrize(
    "found",
    [
        clause(f"*record(a, b) {GOAL}"),
        clause(f"*different(a, b) {GOAL}"),
        clause(f"*K(x) {GOAL}"),
        clause(f"*K(pair(a, b)) {GOAL}"),
        clause("record(a, b)"),
        clause("p(a, b)"),
        clause("p(f())"),
        clause("unheard(a)"),
        clause("p(unheard) -> p(a)"),
        clause("p(a) -> r(a)")._replace(selected=1),
        clause("p(a) -> r(a)")._replace(selected=-1),
        Clause((), ("p", "term 0'")),
        Clause((), ("p", "colour 0")),
        Clause((), ("p", 7)),
        Clause((), ("p", ())),
        Clause((), ("a",)),
        Clause((), "term 0"),
    ],
)
def test_a_malformed_clause_is_refused_by_its_number(found):
    with pytest.raises(ProofError, match="clause 2 is not a clause"):
        check_closed(ClauseSystem(SYMBOLS, ()), ClosedSet((clause("p(a)"), found)))


PARTNER = "record(y, f(x)) -> goal(z, x)"


@pytest.mark.parametrize(
    ("found", "requirements", "is_excused"),
    [
        ("goal(a, a)", "", False),
        ("p(a) -> goal(a, a)", PARTNER, False),
        ("record(b, f(a)) -> goal(a, a)", PARTNER, True),
        ("record(b, f(b)) -> goal(a, a)", PARTNER, False),
        ("record(b, f(y)) -> goal(a, x)", PARTNER, False),
        ("record(x, f(z)) -> goal(y, z)", PARTNER, True),
        ("record(b, f(a)) -> goal(a, a); goal(a, b)", PARTNER, False),
        ("goal(a, a)", "goal(x, b)", False),
        ("goal(x, x)", "equal(x, y) -> goal(x, y)", True),
        ("goal(x, y)", "equal(x, y) -> goal(x, y)", False),
        ("goal(a, b)", "equal(x, a) & equal(y, a) -> goal(x, y)", False),
        ("goal(a, b)", "equal(y, a) -> goal(x, y); equal(y, b) -> goal(x, y)", True),
        ("record(shared(b, a), f(shared(b, a))) -> goal(a, shared(a, b))", PARTNER, True),
    ],
)
def test_each_solved_goal_needs_an_requirement(found, requirements, is_excused):
    if is_excused:
        check(found, requirements=requirements)
    else:
        with pytest.raises(ProofError, match="derive a breach"):
            check(found, requirements=requirements)


@pytest.mark.parametrize(
    ("found", "is_injective"),
    [
        ("record(y, f(a)) -> goal(x, a)", False),
        ("record(y, f(a)) -> goal(b, a)", True),
        ("record(y, f(x)) -> goal(x, x)", True),
        ("record(y, f(a)) & record(h(y), x) -> goal(x, a)", True),
        ("record(y, f(a)) & record(h(x), y) -> goal(x, a)", False),
        ("record(y, f(a)) -> goal(a, a); record(y, f(a)) -> goal(b, a)", False),
        ("record(a, f(a)) -> goal(a, a); record(b, f(a)) -> goal(b, a)", True),
        (
            "record(y, f(a)) & record(b, a) -> goal(a, a);"
            "record(y, f(a)) & record(b, b) -> goal(b, a)",
            True,
        ),
    ],
)
def test_injectivity_gives_each_occasion_its_own_partner(found, is_injective):
    check(found, requirements=PARTNER)
    if is_injective:
        check(found, requirements=PARTNER, is_injective=True)
    else:
        with pytest.raises(ProofError, match="share one partner"):
            check(found, requirements=PARTNER, is_injective=True)
