from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from notation import (
    GROUND_LEAVES,
    closed_assertions,
    open_assertions,
    open_terms,
    read,
    reader,
    terms_over,
)

from smtassert.syntax.assertions import And, Assertion, Exists, Rule
from smtassert.syntax.names import normalise
from smtassert.syntax.parser import NotationError
from smtassert.syntax.printer import Abbreviation, Printer, show
from smtassert.syntax.substitution import same, substitute
from smtassert.syntax.terms import AGENT, Var

DEFINITIONS = {
    "both(u, o)": "(u, o)",
    "twin(u)": "f(u, u)",
    "under(u, o)": "{u}_inv(o)",
    "plus(u, o)": "sum(u, o)",
    "tally(u, o)": "rel(sum(u, o), (o, h(u)))",
    "keyed(V)": "rel(V, sum(pk(V), 0))",
    "some": "exists x: p(x)",
    "first": "exists x, y: p(x)",
    "hides(u)": "exists x: rel(x, u)",
    "rebinds(u)": "exists x: p(x) and exists x: rel(x, u)",
    "vouches(V, u)": "V says p(u)",
    "signed(V, claim)": "V says claim",
    "ignores(u)": "h(m)",
}


def abbreviation(name):
    reading = reader(DEFINITIONS)
    parameters = reading.signature.definitions[name].parameters
    return Abbreviation(name, tuple(Var(p, AGENT) for p in parameters), reading.definition(name))


ABBREVIATIONS = [abbreviation(head.partition("(")[0]) for head in DEFINITIONS]
folding = Printer(ABBREVIATIONS)


@pytest.mark.parametrize(
    "text",
    [
        "{(a, b, c)}_pk(A) = {((a, b), c)}_h(k)",
        "p(nil()) and ok",
        "(p(a) and ok) or (exists x: p(x)) or A says (a = b)",
        "(p(a) or ok) and A sent {m}_inv(e) and B sent A says (p(a) and ok)",
        "exists x, y: x says (exists z: rel(z, sum(2, 10, y)))",
    ],
)
def test_the_plain_spelling_prints_as_it_is(text):
    assert show(read(text)) == text


def test_a_binder_that_would_hide_a_name_is_respelt():
    hiding = substitute(read("exists m: rel(m, x)"), {read("x"): read("m")})
    assert show(hiding) == "exists m': rel(m', m)"


def test_an_atom_is_marked_only_on_request():
    sealed = read("p({#{m}_k}_#h(n))")
    assert show(sealed) == "p({{m}_k}_h(n))"
    assert Printer(mark_atoms=True)(sealed) == "p({#{m}_k}_#h(n))"


@pytest.mark.parametrize(
    ("text", "folded"),
    [
        ("A says p(f(h(a), h(a)))", "vouches(A, twin(h(a)))"),
        ("exists y: rel(y, {a}_inv(e))", "hides(under(a, e))"),
        ("exists y: p(y) and exists z: rel(z, a)", "rebinds(a)"),
        ("exists y: p(y) and exists z: rel(z, y)", "exists y: p(y) and hides(y)"),
        ("sum(b, a)", "plus(b, a)"),
        ("rel(sum(a, b), (a, h(b)))", "tally(b, a)"),
        (
            "rel(ballot(sum(v, w), sum(r, s), e), (ballot(w, s, e), h(ballot(v, r, e))))",
            "tally(ballot(v, r, e), ballot(w, s, e))",
        ),
        ("rel(m, sum(pk(A), 0))", "rel(m, plus(0, pk(A)))"),
        ("sum(a, b, c)", None),
        ("exists y: rel(y, y)", None),
        ("exists x, y: p(y)", None),
        ("f(a, b)", None),
        ("{a}_e", None),
        ("h(m)", None),
    ],
)
def test_a_definition_is_folded_only_where_it_means_the_same(text, folded):
    assert folding(read(text)) == (folded or text)


@given(terms_over(GROUND_LEAVES, depth=3))
def test_a_printed_term_reads_back(term):
    assert reader().term(show(term)) is term
    assert reader(DEFINITIONS).term(folding(term)) is term


@given(closed_assertions)
def test_a_printed_assertion_reads_back(assertion):
    assert same(reader().assertion(show(assertion)), assertion)
    assert same(reader(DEFINITIONS).assertion(folding(assertion)), assertion)


@given(
    st.sampled_from([abbreviation("hides"), abbreviation("rebinds")]), open_terms, open_assertions
)
def test_an_expanded_definition_reads_back_when_folded(definition, argument, neighbour):
    body = And.of([substitute(definition.body, {definition.parameters[0]: argument}), neighbour])
    assertion = Exists.of(body.free, body)
    assert same(reader(DEFINITIONS).assertion(folding(assertion)), assertion)


@given(open_assertions, open_assertions)
def test_a_printed_rule_reads_back(premise, conclusion):
    def closure(rule):
        return Exists.of(rule.variables, And.of([rule.premise, rule.conclusion]))

    conclusion = Exists.of([v for v in conclusion.free if v not in premise.free], conclusion)
    rule = Rule(premise.free, premise, conclusion)
    assert same(closure(reader().rule(show(rule))), closure(rule))


PIECES = [
    *"()[]{}<>⟨⟩,:.=_#'∧∨∃∀⇒ ",
    *["and", "or", "exists x:", "forall x:", "says", "sent", "=>", "}_", "pk(", "inv(", "sum("],
    *["A", "m", "x", "0", "p(", "h(", "ok", "hides(", "signed(", "under(", "some", "é", "\u0301"],
]


@st.composite
def damaged_texts(draw):
    text = folding(draw(closed_assertions))
    start = draw(st.integers(0, len(text)))
    return text[:start] + draw(st.sampled_from(PIECES)) + text[start + draw(st.integers(0, 4)) :]


@given(st.text() | st.lists(st.sampled_from(PIECES)).map(" ".join) | damaged_texts())
def test_any_text_is_read_or_refused_with_a_place_in_it(text):
    text, reading = normalise(text), reader(DEFINITIONS)
    for method in (reading.expression, reading.rule, reading.query):
        try:
            method(text)
        except NotationError as error:
            assert error.faults
            assert all(message and 0 <= at <= len(text) for message, at in error.faults)
    with suppress(NotationError):
        found, _ = reading.query(text)
        assert not found.free
        assert isinstance(found, Assertion) or reading.term(text) is found
