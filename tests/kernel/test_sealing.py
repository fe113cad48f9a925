import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from notation import GROUND_LEAVES, read, read_all, reader, terms_over

from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.proof import Knowledge
from smtassert.check.kernel.sealing import Sealer
from smtassert.syntax.assertions import Rule
from smtassert.syntax.terms import TERM, Atom, Var, apply

B0, B1, B2 = "ballot(v, r, e)", "ballot(w, s, e)", "ballot(0, t, e)"


def sealer(held):
    return Sealer(Deduction(read_all(held)))


@pytest.mark.parametrize(
    ("held", "written", "seen"),
    [
        ("", "(m, pk(A), inv(e), shk(A, B), nil)", None),
        ("{m}_k", "{m}_k", "#{m}_k"),
        ("m", "({m}_k, h(n), h(m))", "(#{m}_k, #h(n), h(m))"),
        ("", "{{m}_k}_j", "#{{m}_k}_j"),
        ("j", "{{m}_k}_j", "{#{m}_k}_j"),
        ("k", "{m}_k", None),
        ("pk(A)", "({m}_pk(A), {0}_pk(A), {m}_sk(A))", "(#{m}_pk(A), {0}_pk(A), {m}_sk(A))"),
        ("h(m)", "(g(h(m)), {n}_h(m))", "(g(#h(m)), {n}_#h(m))"),
        ("b", "(blind(m, b), blind(b, m))", "(blind(m, b), #blind(b, m))"),
        ("", "({x}_k, {m}_x, {(x, h(m))}_h(k))", "({x}_k, {m}_x, {(x, #h(m))}_#h(k))"),
        ("", "A says exists x: {m}_k = {x}_k", "A says exists x: #{m}_k = {x}_k"),
        ("", "A sent {m}_k or B sent p(h(m))", "A sent #{m}_k or B sent p(#h(m))"),
        ("inv(e)", B0, None),
        ("v; e", B0, f"#{B0}"),
        ("a", "sum(a, b)", "#sum(a, b)"),
        ("a; h(b)", "sum(a, h(b))", "sum(a, #h(b))"),
        ("sum(a, b); c", "sum(a, b, c)", "sum(#sum(a, b), c)"),
        (f"{B0}; {B1}", f"sum({B0}, {B1}, {B1}, 1)", f"sum(#{B0}, #{B1}, #{B1}, 1)"),
        (f"{B0}; {B1}; sum({B0}, {B1})", f"sum({B0}, {B1})", f"sum(#{B0}, #{B1})"),
        (f"sum({B0}, {B1}); {B0}", f"sum({B0}, {B1})", f"#sum({B0}, {B1})"),
        (f"sum({B0}, {B1}); {B2}", f"sum({B0}, {B1}, {B2})", f"sum(#sum({B0}, {B1}), #{B2})"),
        (f"{B0}; e; t", f"sum({B0}, {B2})", f"sum(#{B0}, {B2})"),
        (B0, f"sum({B0}, {B1})", f"#sum({B0}, {B1})"),
        # Having the tally's randomness, or its key, does not cut it off from its ballots.
        (f"{B0}; {B1}; v; w; e; sum(r, s)", f"sum({B0}, {B1})", f"sum(#{B0}, #{B1})"),
        (f"{B0}; {B1}; inv(e)", f"sum({B0}, {B1})", None),
        (f"sum({B0}, {B1}); inv(e)", f"sum({B0}, {B1})", "ballot(#sum(v, w), #sum(r, s), e)"),
        # A held term stays sealed beside variables.
        (B0, f"sum({B0}, ballot(x, y, e))", f"sum(#{B0}, ballot(x, y, e))"),
        (f"{B0}; {B1}", f"sum({B0}, {B0}, {B1}, x)", f"sum(#{B0}, #{B0}, #{B1}, x)"),
        (B0, f"sum({B0}, {B0}, ballot(x, y, e))", f"sum(#{B0}, #{B0}, ballot(x, y, e))"),
        (B0, "sum(ballot(sum(v, x), r, e), h(m))", "sum(ballot(sum(v, x), r, e), #h(m))"),
        (f"{B0}; inv(e)", f"sum({B0}, ballot(x, y, e))", None),
        (
            f"{B0}; ballot(v, 0, e); v; e",
            f"sum({B0}, ballot(x, 0, e))",
            f"sum(#{B0}, ballot(x, 0, e))",
        ),
        ("sum(a, b)", "sum(a, b, h(m), x)", "sum(#sum(a, b), #h(m), x)"),
    ],
)
def test_each_outermost_sealed_term_becomes_an_atom(held, written, seen):
    assert sealer(held).seal(read(written)) is read(seen or written)


def test_an_ambiguous_tally_is_sealed_alike_in_any_order_of_learning():
    held = read_all(f"{B0}; {B1}; ballot(v, s, e); ballot(w, r, e)")
    for tally in read_all(f"sum({B0}, {B1}); sum({B0}, {B1}, ballot(x, y, e))"):
        assert Sealer(Deduction(held)).seal(tally) is Sealer(Deduction(held[::-1])).seal(tally)


def test_a_shared_subterm_is_looked_at_once(monkeypatch):
    term, sealing, looked_at = read("h(m)"), sealer("m"), []
    for _ in range(8):
        term = apply("f", term, term)
    monkeypatch.setattr(sealing, "is_sealed", looked_at.append)
    assert sealing.seal(term) is term
    assert len(looked_at) == 9


def test_a_term_with_a_var_is_not_sealed():
    assert not sealer("").is_sealed(apply("h", Var("u", TERM)))


def test_with_sealing_off_nothing_is_sealed():
    knowledge = Knowledge(read_all(f"{B0}; {B1}"), seal=False)
    assertion = read(f"rel({{m}}_k, sum({B0}, {B1}))")
    assert knowledge.sealer.seal(assertion) is assertion
    assert not knowledge.sealer.is_sealed(read("{m}_k"))


def test_the_theory_is_sealed_too():
    rule = reader().rule("forall x: rel(x, h(m)) => p({(x, h(n))}_k)")
    assert Knowledge(theory=(rule,)).sealed_theory == (
        Rule(rule.variables, read("rel(x, #h(m))"), read("p({(x, #h(n))}_k)")),
    )


def test_knowledge_maps_a_sealed_assertion_to_its_first_spelling():
    spellings = read_all("exists x: rel(x, h(m)); exists y: rel(y, h(m))")
    assert list(Knowledge(assertions=spellings).given.values()) == [spellings[0]]


def test_knowledge_is_pickled_without_its_caches():
    knowledge = Knowledge(read_all("m"), read_all("p(m)"), (reader().rule("ok => ok"),), False)
    assert knowledge.given
    copy = pickle.loads(pickle.dumps(knowledge))
    assert copy == knowledge
    assert "sealer" not in vars(copy)


def unsealed(term):
    if isinstance(term, Atom):
        return term.head
    return term.rebuild([unsealed(part) for part in term.children]) if term.children else term


ground_terms = terms_over(GROUND_LEAVES[1:6])


@given(st.lists(ground_terms, min_size=1, max_size=4), ground_terms, st.sampled_from("0x"))
def test_a_sealed_term_still_stands_for_the_term(held, other, leaf):
    for term in (other, apply("sum", other, *held), apply("sum", read(leaf), *held)):
        assert unsealed(Sealer(Deduction(held)).seal(term)) is term
