"""Whole proofs. A step is written `rule premises | conclusion | witnesses | template`."""

from dataclasses import replace

import pytest
from notation import read, read_all, reader

from smtassert.budget import Budget, BudgetExceeded, spending
from smtassert.check.kernel.checker import check
from smtassert.check.kernel.proof import Knowledge, Proof, ProofStep, Sequent
from smtassert.check.kernel.rules import RULES
from smtassert.errors import ProofError
from smtassert.model.calculus import LOCAL_RULES
from smtassert.syntax.assertions import And, Exists, Or, Pred, Rule
from smtassert.syntax.terms import NONCE, TERM, LogicVar, Name, Var


def step(line):
    head, conclusion, witnesses, template = [*line.split("|"), "", ""][:4]
    rule, *premises = head.split()
    positions = tuple(int(premise) - 1 for premise in premises)
    return ProofStep(rule, read(conclusion), positions, read_all(witnesses), *read_all(template))


def proof(assertions, goal, *lines, terms=""):
    knowledge = Knowledge(read_all(terms), read_all(assertions))
    return Proof(Sequent(knowledge, read(goal)), tuple(map(step, lines)))


def refusal(attempt):
    try:
        check(attempt)
    except ProofError as error:
        return str(error)
    return None


def with_sequent(attempt, **changes):
    return replace(attempt, sequent=replace(attempt.sequent, **changes))


def with_knowledge(attempt, **changes):
    return with_sequent(attempt, knowledge=replace(attempt.sequent.knowledge, **changes))


# A sealed vote is certified to be 0 or 1, and to be 0 or 2.
LEAK = proof(
    "A says exists x, y: {v}_k = {x}_y and (x = 0 or x = 1);"
    "(exists y: {v}_k = {0}_y) or exists y: {v}_k = {2}_y",
    "exists y: {v}_k = {0}_y",
    "given | A says exists x, y: #{v}_k = {x}_y and (x = 0 or x = 1)",
    "strip 1 | exists x, y: #{v}_k = {x}_y and (x = 0 or x = 1)",
    "assume | #{v}_k = {x}_y and (x = 0 or x = 1)",
    "and_elim 3 | #{v}_k = {x}_y",
    "and_elim 3 | x = 0 or x = 1",
    "assume | x = 0",
    "substitution 4 6 | #{v}_k = {0}_y | z | #{v}_k = {z}_y",
    "exists_intro 7 | exists y: #{v}_k = {0}_y | y",
    "assume | x = 1",
    "given | (exists y: #{v}_k = {0}_y) or exists y: #{v}_k = {2}_y",
    "assume | exists z: #{v}_k = {0}_z",
    "assume | exists z: #{v}_k = {2}_z",
    "assume | #{v}_k = {2}_z",
    "symmetry 13 | {2}_z = #{v}_k",
    "transitivity 14 4 | {2}_z = {x}_y",
    "injectivity 15 | 2 = x",
    "transitivity 16 9 | 2 = 1",
    "absurd 17 | exists y: #{v}_k = {0}_y",
    "exists_elim 12 18 | exists y: #{v}_k = {0}_y | z",
    "or_elim 10 11 19 | exists y: #{v}_k = {0}_y",
    "or_elim 5 8 20 | exists y: #{v}_k = {0}_y",
    "exists_elim 2 21 | exists z: #{v}_k = {0}_z | x; y",
    terms="{v}_k",
)


def test_the_two_certificate_leak_is_accepted():
    assert refusal(LEAK) is None


def alterations(original):
    yield from (original._replace(rule=rule) for rule in RULES if rule != original.rule)
    yield from (original._replace(conclusion=other) for other in read_all("ok; 0 = 1; v"))
    for index in range(len(original.premises)):
        before, after = original.premises[:index], original.premises[index + 1 :]
        yield original._replace(premises=(*before, *after))
        yield original._replace(premises=(*before, 2 if index else 9, *after))
    if original.terms:
        yield original._replace(terms=())
        yield original._replace(terms=(read("k"), *original.terms[1:]))


@pytest.mark.parametrize("position", range(len(LEAK.steps)))
def test_any_alteration_of_a_step_is_refused(position):
    before, original, after = (
        LEAK.steps[:position],
        LEAK.steps[position],
        LEAK.steps[position + 1 :],
    )
    for altered in set(alterations(original)) - {original}:
        assert refusal(replace(LEAK, steps=(*before, altered, *after))), altered


def test_a_proof_cut_short_is_refused():
    assert all(refusal(replace(LEAK, steps=LEAK.steps[:end])) for end in range(len(LEAK.steps)))
    assert refusal(replace(LEAK, steps=())) == "the proof has no steps"


def test_a_proof_is_refused_for_another_sequent():
    assert refusal(with_sequent(LEAK, goal=read("exists y: {v}_k = {1}_y"))) == (
        "the last step gives exists z: {v}_k = {0}_z, "
        "which is not the goal exists y: {v}_k = {1}_y as sealed"
    )
    assert refusal(with_sequent(LEAK, goal=read("v"))).startswith("the last step gives")
    assertions = LEAK.sequent.knowledge.assertions
    assert refusal(with_knowledge(LEAK, assertions=assertions[:1])).startswith("step 10 (given)")


def test_a_proof_must_seal_exactly_what_the_agent_cannot_open():
    assert refusal(with_knowledge(LEAK, terms=read_all("k"))).startswith("step 1 (given)")
    assert refusal(with_knowledge(LEAK, seal=False)).startswith("step 1 (given)")
    peek = proof(
        "p({v}_k)",
        "exists y: p({v}_y)",
        "given | p({v}_k)",
        "exists_intro 1 | exists y: p({v}_y) | k",
    )
    assert refusal(peek) == (
        "step 1 (given) does not give p({v}_k): "
        "the rule gives an assertion of the sealed knowledge, and the premises are: none"
    )
    assert refusal(with_knowledge(peek, seal=False)) is None


@pytest.mark.parametrize("rule", sorted(LOCAL_RULES))
def test_a_communicable_proof_uses_no_local_rule(rule):
    message = refusal(with_sequent(LEAK, forbidden=frozenset({rule})))
    assert f"({rule})" in message
    assert message.endswith(": the rule is local, and the sequent asks for a communicable proof")


def test_a_term_is_proved_as_it_is_written():
    steps = "held | ({m}_k, a)", "split 1 | {m}_k"
    assert refusal(proof("", "{m}_k", *steps, terms="({m}_k, a)")) is None
    assert refusal(proof("", "a", *steps, terms="({m}_k, a)")).startswith("the last step")
    assert refusal(proof("", "ok", *steps, terms="({m}_k, a)")).startswith("the last step")


def test_a_refusal_names_the_step_the_rule_and_the_premises():
    assert refusal(proof("ok", "a = b", "given | ok", "public | 0", "symmetry 1 2 | a = b")) == (
        "step 3 (symmetry) does not give a = b: "
        "the rule gives from s = t, t = s, and the premises are: ok; 0"
    )
    assert refusal(proof("", "ok", "magic | ok")) == (
        "step 1 (magic) does not give ok: there is no such rule"
    )


@pytest.mark.parametrize("premise", [0, 2, 3])
def test_a_premise_must_be_an_earlier_step(premise):
    attempt = proof("a = a", "a = a", "given | a = a", f"symmetry {premise} | a = a")
    assert refusal(attempt).endswith(": its premises must be earlier steps")


@pytest.mark.parametrize(
    ("assertions", "goal", "lines", "left_open"),
    [
        ("", "ok", ["assume | ok"], "ok"),
        ("", "q(a) and ok", ["assume | q(a)", "assume | ok", "and_intro 1 2 | q(a) and ok"], "ok"),
        # Each case discharges its own disjunct only, and in its own branch only.
        ("ok or p(a)", "ok", ["given | ok or p(a)", "assume | ok", "or_elim 1 2 2 | ok"], "ok"),
        ("p(a) or ok", "ok", ["given | p(a) or ok", "assume | ok", "or_elim 1 2 2 | ok"], "ok"),
        ("", "ok", ["assume | ok", "or_intro 1 | ok or ok", "or_elim 2 1 1 | ok"], "ok"),
        (
            "",
            "ok",
            ["assume | ok", "exists_intro 1 | exists x: ok | 0", "exists_elim 2 1 | ok | x"],
            "ok",
        ),
        (
            "exists x: p(x)",
            "ok",
            ["given | exists x: p(x)", "assume | ok", "exists_elim 1 2 | ok | x"],
            "ok",
        ),
        # A disjunction or a quantifier as the first premise of another rule discharges nothing.
        (
            "ok or ok",
            "(ok or ok) and ok and ok",
            ["given | ok or ok", "assume | ok", "and_intro 1 2 2 | (ok or ok) and ok and ok"],
            "ok",
        ),
        (
            "exists x: ok",
            "(exists x: ok) and ok",
            ["given | exists x: ok", "assume | ok", "and_intro 1 2 | (exists x: ok) and ok | x"],
            "ok",
        ),
    ],
)
def test_an_assumption_left_open_is_refused(assertions, goal, lines, left_open):
    attempt = proof(assertions, goal, *lines)
    assert refusal(attempt) == f"the assumption {left_open} is never discharged"


def test_two_quantifiers_cannot_share_a_witness():
    both = "exists x: p(x) and q(x)"
    attempt = proof(
        "exists x: p(x); exists x: q(x)",
        both,
        "given | exists x: p(x)",
        "given | exists x: q(x)",
        "assume | p(y)",
        "assume | q(y)",
        "and_intro 3 4 | p(y) and q(y)",
        f"exists_intro 5 | {both} | y",
        f"exists_elim 2 6 | {both} | y",
        f"exists_elim 1 7 | {both} | y",
    )
    assert refusal(attempt).endswith(": a witness occurs in another open assumption")


def test_a_witness_is_a_term():
    attempt = proof(
        "A sent ok",
        "exists x: A sent x",
        "given | A sent ok",
        "exists_intro 1 | exists x: A sent x | ok",
    )
    assert refusal(attempt).endswith(": a witness must be a term")


def test_a_variable_is_not_opened_with():
    attempt = proof("", "0", "public | 0", "public | x", "build 1 2 | {0}_x", "open 3 2 | 0")
    assert refusal(attempt).startswith("step 4 (open)")


TRIVIAL = proof("ok", "ok", "given | ok")


@pytest.mark.parametrize(
    ("term", "fault"),
    [
        (LogicVar("y"), "the sequent has the free variable y"),
        (Var("u", TERM), "the sequent has the free variable u"),
        (read("h(#pk(A))"), "the sequent has pk(A) sealed already"),
    ],
)
def test_a_sequent_has_no_free_variable_var_or_atom_anywhere(term, fault):
    claim, ok, bound = Pred("p", term), read("ok"), read_all("x")
    for attempt in (
        with_sequent(TRIVIAL, goal=claim),
        with_knowledge(TRIVIAL, terms=(term,)),
        with_knowledge(TRIVIAL, assertions=(ok, claim)),
        with_knowledge(TRIVIAL, theory=(Rule(bound, claim, ok),)),
        with_knowledge(TRIVIAL, theory=(Rule(bound, ok, claim),)),
    ):
        assert refusal(attempt) == fault


def test_a_rule_of_the_theory_binds_its_variables():
    attempt = proof("p(a)", "q(a)", "given | p(a)", "theory 1 | q(a) | a")
    assert refusal(with_knowledge(attempt, theory=(reader().rule("∀x: p(x) => q(x)"),))) is None


def test_a_witness_named_like_a_canonical_binder_is_not_captured():
    x, stray = LogicVar("x"), LogicVar("%0.0")
    goal, related = read("exists x: rel(x, x)"), Exists.of([x], Pred("rel", x, stray))
    given = Exists.of([stray], And.of([related, read("ok")]))
    steps = (
        ProofStep("given", given),
        ProofStep("assume", given.children[0]),
        ProofStep("and_elim", goal, (1,)),
        ProofStep("exists_elim", goal, (0, 2), (stray,)),
    )
    attempt = Proof(Sequent(Knowledge(assertions=(given,)), goal), steps)
    assert refusal(attempt).startswith("step 3 (and_elim)")


def test_a_case_analysis_may_have_thousands_of_cases():
    cases = [Pred("p", Name(str(number), NONCE)) for number in range(3000)]
    goal, steps = Or.of(cases[::-1]), [ProofStep("given", Or.of(cases))]
    for case in cases:
        steps += [ProofStep("assume", case), ProofStep("or_intro", goal, (len(steps),))]
    steps.append(ProofStep("or_elim", goal, tuple(range(0, len(steps), 2))))
    sequent = Sequent(Knowledge(assertions=(Or.of(cases),)), goal)
    assert refusal(Proof(sequent, tuple(steps))) is None


def test_checking_heeds_the_budget():
    with spending(Budget(1e-9)), pytest.raises(BudgetExceeded):
        check(proof("", "0", "public | 0"))
