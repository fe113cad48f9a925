import unicodedata

import pytest
from notation import NAMES, read, reader

from smtassert.limits import MAX_EXPRESSION_SYMBOLS, MAX_NESTING
from smtassert.syntax.assertions import And, Eq, Exists, Or, Pred, Rule, Says, Sent
from smtassert.syntax.names import is_name, normalise, unused_name
from smtassert.syntax.parser import NotationError
from smtassert.syntax.printer import show
from smtassert.syntax.substitution import same
from smtassert.syntax.terms import AGENT, ENCRYPT, NONCE, PAIR, TERM, LogicVar, Name, Var, apply

A, a, b, c, k, m = (NAMES[name] for name in "Aabckm")
x, y = LogicVar("x"), LogicVar("y")
pa, pb, pc = (Pred("p", name) for name in (a, b, c))


def faults(text, method="expression", **declarations):
    with pytest.raises(NotationError) as caught:
        getattr(reader(**declarations), method)(normalise(text))
    return list(caught.value.faults)


def pair(first, second):
    return apply(PAIR, first, second)


def encrypt(message, key):
    return apply(ENCRYPT, message, key)


SPELLINGS = [
    (pair(a, pair(b, c)), ["(a, b, c)", "(a, (b, c))", "[a, b, c]", "{a, b, c}", "((a,b,c))"]),
    (pair(pair(a, b), c), ["((a, b), c)"]),
    (encrypt(m, k), ["{m}_k", "<m>_k", "⟨m⟩_k", "〈m〉_k", "{m}_{k}", "{m}_(k)", " { m } _ k "]),
    (encrypt(pair(a, b), apply("h", k)), ["{(a, b)}_h(k)", "{a, b}_h(k)", "<a, b>_{h(k)}"]),
    (encrypt(m, apply("pk", A)), ["{m}_pk(A)", "{m}_PK(A)", "{m}_inv(sk(A))"]),
    (encrypt(m, encrypt(a, k)), ["{m}_{a}_k", "{m}_{{a}_k}"]),
    (encrypt(m, pair(a, b)), ["{m}_(a, b)", "{m}_{a, b}"]),
    (apply("shk", A, NAMES["B"]), ["shk(A, B)", "shk(B, A)"]),
    (apply("sum", a, b, c), ["sum(c, b, a)", "sum(a, sum(c, b))", "Sum(sum(a, b), c)"]),
    (
        apply("ballot", apply("sum", a, b), apply("sum", c, m), k),
        ["sum(ballot(a, c, k), ballot(b, m, k))", "ballot(sum(b, a), sum(c, m), k)"],
    ),
    (k, ["inv(k)", "inv(inv(k))"]),
    (NAMES["e"], ["inv(inv(e))"]),
    (Name("7", NONCE), ["7", "007", "７"]),
    (Name("0", NONCE), ["0", "00"]),
    (apply("nil"), ["nil", "nil()"]),
    (Pred("ok"), ["ok", "ok()", "[ok]"]),
    (Eq(a, b), ["a = b", "a=b", "(a) = [b]", "{a = b}", "a\u00a0＝\u2009b", "a =\r\n\tb"]),
    (
        And.of([pa, pb]),
        [f"p(a) {word} p(b)" for word in ("and", "AND", "And", "∧", "&", "&&", "/\\", "⋀")],
    ),
    (Or.of([pa, pb]), [f"p(a) {word} p(b)" for word in ("or", "OR", "∨", "|", "||", "\\/", "∣")]),
    (And.of([pa, pb, pc]), ["p(a) and (p(b) and p(c))", "p(a)∧p(b)∧p(c)"]),
    (And.of([And.of([pa, pb]), pc]), ["(p(a) and p(b)) and p(c)"]),
    (Or.of([And.of([pa, pb]), pc]), ["p(a) and p(b) or p(c)", "[p(a) and p(b)] or p(c)"]),
    (Or.of([pa, And.of([pb, pc])]), ["p(a) or p(b) and p(c)"]),
    (And.of([Says(A, pa), pb]), ["A says p(a) and p(b)", "A SAYS {p(a)} and p(b)"]),
    (Says(A, And.of([pa, pb])), ["A says (p(a) and p(b))", "A says {p(a) and p(b)}"]),
    (Says(A, Says(A, Eq(a, b))), ["A says A says a = b"]),
    (And.of([Sent(A, encrypt(m, k)), pa]), ["A sent {m}_k and p(a)", "A Sent <m>_k & p(a)"]),
    (Sent(A, Eq(a, b)), ["A sent a = b", "A sent (a = b)"]),
    (Sent(A, pair(a, b)), ["A sent (a, b)"]),
    (
        Exists.of([x, y], Eq(x, y)),
        [
            "exists x, y: x = y",
            "∃x, y: x = y",
            "∃x,y.x=y",
            "EXISTS x: exists y. x = y",
            "∃x ∃y: x = y",
            "∃𝑥, 𝑦 ∶ 𝑥 = 𝑦",
            "\ufeff∃x,\u200b y · x = y",
        ],
    ),
    (
        And.of([pa, Exists.of([x], Or.of([Pred("p", x), pb]))]),
        ["p(a) and exists x: p(x) or p(b)"],
    ),
    (Says(A, Exists.of([x], And.of([Pred("p", x), pb]))), ["A says exists x: p(x) and p(b)"]),
    (Exists.of([LogicVar("m")], Pred("p", LogicVar("m"))), ["exists m: p(m)"]),
    (Exists.of([LogicVar("h")], Pred("p", apply("h", LogicVar("h")))), ["exists h: p(h(h))"]),
    (Exists.of([LogicVar("x_1'")], Says(LogicVar("x_1'"), pa)), ["∃x_1’: x_1′ says p(a)"]),
]


@pytest.mark.parametrize(
    ("text", "meaning"), [(text, meaning) for meaning, texts in SPELLINGS for text in texts]
)
def test_each_spelling_has_its_meaning(text, meaning):
    assert reader().expression(normalise(text)) is meaning


@pytest.mark.parametrize(
    "text",
    ["forall x: p(x) => q(x)", "∀x. p(x) ⇒ q(x)", "ForAll x: p(x)->q(x)", "∀x: p(x) → q(x)"],
)
def test_a_rule_is_read_in_each_spelling(text):
    assert reader().rule(normalise(text)) == Rule((x,), Pred("p", x), Pred("q", x))


def test_a_rule_needs_no_variables():
    assert reader().rule("p(a) or p(b) => p(c)") == Rule((), Or.of([pa, pb]), pc)


@pytest.mark.parametrize("name", ["é", "Zoë", "голос", "投票", "मतदाता", "한글", "α'", "andy"])
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_a_name_of_any_script_is_one_name_in_either_normal_form(name, form):
    text = normalise(unicodedata.normalize(form, f"p({name})∧{name}={name}"))
    named = Name(name, NONCE)
    assert reader(names=[name]).assertion(text) is And.of([Pred("p", named), Eq(named, named)])


@pytest.mark.parametrize("invisible", "\u200c\u200d\u034f\u1160\u3164\ufe0f\uffa0\U000e0100")
def test_an_invisible_character_makes_no_new_name(invisible):
    assert reader().term(normalise(f"m{invisible}")) is m


@pytest.mark.parametrize("text", ["", "1a", "_a", "a b", "a-b", "and", "Says", "a∧", "'a", "%0"])
def test_what_is_not_a_name(text):
    assert not is_name(text)


def test_an_unused_name_is_primed_and_then_numbered():
    assert unused_name("x", []) == "x"
    assert unused_name("x", ["x"]) == "x'"
    assert unused_name("x", ["x", "x'", "x2"]) == "x3"
    assert unused_name("x1", ["x1", "x1'"]) == "x1_2"


@pytest.mark.parametrize(
    ("text", "message", "offset"),
    [
        ("", "the expression ends too soon; expected a term or an assertion", 0),
        ("p(a) and ", "the expression ends too soon; expected a term or an assertion", 8),
        ("a = ", "the expression ends too soon; expected a term", 3),
        ("p(a", "the expression ends too soon; expected ')'", 3),
        ("[p(a))", "unexpected ')'; expected ']'", 5),
        ("<a>", "the expression ends too soon; expected '_' and a key", 3),
        ("exists: p(a)", "unexpected ':'; expected a name", 6),
        ("exists x p(x)", "unexpected 'p'; expected ':'", 9),
        ("a = b = c", "unexpected '='", 6),
        ("p(a) p(b)", "unexpected 'p'", 5),
        ("a $ b", "unexpected character '$'", 2),
        ("a≈b", "unexpected character '≈'", 1),
        ("p(#a)", "unexpected character '#'", 2),
        ("p(nill)", "'nill' is not declared; did you mean 'nil'?", 2),
        ("p(K)", "'K' is not declared; did you mean 'k'?", 2),
        ("p(zzz)", "'zzz' is not declared", 2),
        ("exists vote: p(vot)", "'vot' is not declared; did you mean 'vote'?", 15),
        ("p(balot(a, b, k))", "'balot' is not declared; did you mean 'ballot'?", 2),
        ("p(a, b)", "'p' takes 1 argument, not 2", 0),
        ("p(f)", "'f' takes 2 arguments, not 0", 2),
        ("sum(a)", "'sum' takes at least 2 arguments, not 1", 0),
        ("a(b)", "'a' is a name, and takes no arguments", 0),
        ("p(p(a))", "expected a term, but this is an assertion", 2),
        ("p(a) and h(a)", "expected an assertion, but this is a term", 9),
        ("A says m", "expected an assertion, but this is a term", 7),
        ("m says p(a)", "only an agent can stand before 'says' or 'sent'", 0),
        ("pk(m)", "the arguments of pk must be agents", 3),
        ("exists x: p(sk(x))", "the arguments of sk must be agents", 15),
        ("exists x: p(inv(x))", "inv takes a key that is not quantified", 16),
        ("p(a) => p(b)", "a rule with '=>' belongs in the theory", 0),
    ],
)
def test_a_fault_has_its_cause_and_place(text, message, offset):
    assert faults(text) == [(message, offset)]


def test_every_fault_of_an_expression_is_found_once():
    assert [offset for _, offset in faults("p(zzz) and yyy(a, xxx) and pk(zzz) = a")] == [
        *(2, 18, 11, 30)
    ]


def test_a_faulty_rule_is_refused():
    assert faults("forall x, y: p(x) => q(y)", "rule") == [
        ("the variable 'y' must occur before '=>'", 0)
    ]
    assert "expected a rule" in faults("p(a)", "rule")[0][0]
    assert faults("forall x: p(x)", "rule") == [("the expression ends too soon; expected '=>'", 14)]


def test_role_variables_stand_where_their_sort_allows():
    scope = {"V": Var("V", AGENT), "u": Var("u", TERM), "o": Var("o", NONCE)}
    assert show(reader().expression("V says p((pk(V), inv(u), inv(o)))", scope)) == (
        "V says p((pk(V), inv(u), o))"
    )
    with pytest.raises(NotationError, match="must be agents"):
        reader().term("pk(u)", scope)


def test_the_reader_collects_what_was_used():
    reading = reader({"d(x)": "h(x)"})
    reading.assertion("rel(d(a), (2, 1, 2))")
    assert reading.used == {"rel", "d", "h", "a"}
    assert [numeral.text for numeral in reading.numerals] == ["2", "1"]


def test_a_query_quantifies_its_unknowns():
    assert reader().query("<v>_k = <0>_y") == (read("exists y: {v}_k = {0}_y"), (y,))
    assert reader().query("p(a)") == (pa, ())


def test_an_unknown_is_never_captured_or_merged():
    found, _ = reader().query("exists x, x: rel(x, (x', x''))")
    assert same(found, read("exists y, z, u, x: rel(x, (y, z))"))


def test_a_query_for_a_term_has_no_unknowns():
    assert reader().query("h(a)") == (apply("h", a), ())
    assert faults("h(zzz)", "query") == [("'zzz' is not declared", 2)]


DEFINITIONS = {
    "hides(u)": "exists x: rel(x, u)",
    "twice(x)": "hides(x) and hides(h(x))",
    "signed(V, claim)": "V says claim",
    "to(V, u)": "{u}_pk(V)",
    "under(u)": "{a}_inv(u)",
    "global": "p(m)",
    "shadows(m)": "p(m)",
}


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("exists x: hides(x)", "exists y: exists x: rel(x, y)"),
        ("exists x: twice(x)", "exists y: (exists x: rel(x, y)) and exists x: rel(x, h(y))"),
        ("exists x, x': hides((x, x'))", "exists y, z, x: rel(x, (y, z))"),
        ("exists m: global and q(m)", "exists x: p(m) and q(x)"),
        ("shadows(a)", "p(a)"),
        ("signed(A, p(a) or ok)", "A says (p(a) or ok)"),
        ("p(to(B, under(e)))", "p({{a}_inv(e)}_pk(B))"),
    ],
)
def test_definitions_expand_without_capture(text, meaning):
    assert same(reader(DEFINITIONS).assertion(text), read(meaning))


def test_a_definition_sees_no_variable_of_its_caller():
    assert faults("exists zzz: d", definitions={"d": "p(zzz)"}) == [
        ("in the definition of 'd': 'zzz' is not declared", 12)
    ]


def test_an_argument_is_checked_where_the_definition_uses_it():
    assert faults("p(to(m, a))", definitions=DEFINITIONS) == [
        ("in the definition of 'to': the arguments of pk must be agents", 2)
    ]


def test_a_recursive_definition_is_refused_with_its_cycle():
    assert faults("p(d(a))", definitions={"d(x)": "h(o(x))", "o(x)": "d(h(x))"}) == [
        ("the definition is recursive: d -> o -> d", 2)
    ]


def test_a_definition_may_be_its_own_argument():
    assert reader({"d(x)": "h(x)"}).term("d(d(a))") is read("h(h(a))")


@pytest.mark.parametrize("word", ["and", "or"])
def test_a_chain_may_have_thousands_of_parts(word):
    text = f" {word} ".join(f"p({number})" for number in range(5000))
    chain = reader().assertion(text)
    assert (len(chain.children), chain.depth) == (5000, 3)
    assert show(chain) == text


NESTINGS = [
    lambda depth: "h(" * depth + "a" + ")" * depth,
    lambda depth: "<" * depth + "a" + ">_k" * depth,
    lambda depth: "{a}_" * depth + "k",
    lambda depth: "A says " * depth + "ok",
    lambda depth: "(" * depth + "a" + ")" * depth,
    lambda depth: f"({'a, ' * depth}a)",
    lambda depth: "exists x: " * depth + "ok",
]


@pytest.mark.parametrize("nested", NESTINGS)
def test_nesting_is_read_up_to_the_limit_and_refused_past_it(nested):
    deep = reader().expression(nested(MAX_NESTING - 1))
    assert reader().expression(show(deep)) is deep or same(reader().assertion(show(deep)), deep)
    for depth in (MAX_NESTING + 1, 5000):
        assert f"deeper than the limit of {MAX_NESTING}" in faults(nested(depth))[0][0]


def test_definitions_that_double_are_refused_by_their_size():
    doubling = {"d0": "a"} | {f"d{i + 1}": f"(d{i}, d{i})" for i in range(60)}
    assert faults("d60", definitions=doubling) == [
        (f"this expands past the limit of {MAX_EXPRESSION_SYMBOLS} symbols", 0)
    ]


@pytest.mark.parametrize(("count", "wrappers"), [(1000, 0), (150, 150)])
def test_deeply_nested_definitions_do_not_meet_the_recursion_limit(count, wrappers):
    chain = {"same(x)": "x", "d0": "a"}
    chain |= {f"d{i + 1}": "same(" * wrappers + f"d{i}" + ")" * wrappers for i in range(count)}
    assert faults(f"d{count}", definitions=chain) == [
        (f"definitions nest deeper than the limit of {MAX_NESTING}", 0)
    ]


def test_unclosed_angle_brackets_are_refused_where_they_pass_the_limit():
    assert faults("<" * 1000) == [
        (f"nesting is deeper than the limit of {MAX_NESTING}", MAX_NESTING)
    ]
    assert len(reader().assertion(" & ".join(["p(<a>_k)"] * 1000)).children) == 1000


@pytest.mark.parametrize("piece", ["ok & ", "<", "{0}_", "#"])
def test_a_huge_text_is_refused_before_it_is_parsed(piece):
    assert faults(piece * 1_000_000) == [
        (f"longer than the limit of {MAX_EXPRESSION_SYMBOLS} symbols", 0)
    ]
