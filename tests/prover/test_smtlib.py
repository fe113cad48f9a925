import cvc5
import pytest
from prover_examples import reader, sequent

from smtassert.prover import prove, smtlib

BIT = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 1)"
OTHER = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 2)"
BALLOTS = ["ballot(v, r, pk(T))", "ballot(w, s, pk(T))"]


def cvc5_answer(script, **options):
    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    for option, value in options.items():
        solver.setOption(option.replace("_", "-"), value)
    parser = cvc5.InputParser(solver, symbols)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "query")
    output = ""
    while not (command := parser.nextCommand()).isNull():
        output += command.invoke(solver, symbols)
    return output.strip()


@pytest.mark.parametrize(
    ("verdict", "text", "more"),
    [
        ("holds", f"{BIT}; {OTHER} |- exists y: {{v}}_k = {{0}}_y", {}),
        ("fails", f"{BIT} |- exists y: {{v}}_k = {{0}}_y", {}),
        ("fails", "exists x: x = (x, 0) |- 0 = 1", {}),
        ("holds", "A says (p(0) and q(1)) |- I says q(1)", {}),
        ("fails", "A says (p(0) and q(1)) |- A says q(1)", {}),
        ("holds", "exists x: x = 2 and B says exists y: e(x, y) |- B says exists z: e(2, z)", {}),
        ("fails", "B sent q(2) |- q(2)", {}),
        ("holds", "p(0) |- q(0) or t(0)", {"theory": ["forall x: p(x) => t(x) or q(x)"]}),
        ("holds", "sum(0, 1) = 5 |- sum(0, 1, 2) = sum(5, 2)", {}),
        ("holds", "exists x: mix(x, 1) = mix(1, 2) and p(x) |- p(2)", {}),
        ("fails", "exists x, y: mix(x, y) = mix(0, 1) and p(x) |- p(0)", {}),
        ("holds", "exists x, y: x = 1 and y = 0 and p(mix(x, y)) |- p(mix(0, 1))", {}),
        ("holds", "q(1) |- exists x: p(x) and q(x)", {"granted": "p"}),
        ("holds", "|- m", {"terms": ["commit(m, shared(a, b))", "pub(a)", "b"]}),
        ("fails", "|- secret(0)", {}),
        ("holds", "|- (m, 0)", {"terms": ["{(m, n)}_k", "{k}_sk(A)"]}),
        ("fails", "|- m", {"terms": ["{m}_pk(A)"]}),
        ("holds", "|- {m}_sk(A)", {"terms": ["{blind(m, b)}_sk(A)", "b"]}),
        ("holds", f"|- sum({', '.join(BALLOTS)})", {"terms": BALLOTS}),
    ],
)
def test_another_solver_agrees_with_the_verdict(verdict, text, more):
    asked = sequent(text, **more)
    assert prove(asked).verdict == verdict
    if verdict == "holds":
        assert cvc5_answer(smtlib(asked)) == "unsat"
    else:
        assert cvc5_answer(smtlib(asked), finite_model_find="true") == "sat"


def test_names_stay_apart_from_the_solvers_words():
    read = reader("true", "not", "Term", "pair", "голос'")
    script = smtlib(
        sequent("e(true, (not, голос')); p(Term) |- exists let: e(let, (not, голос'))", read=read)
    )
    assert "|name голос'|" in script
    assert cvc5_answer(script) == "unsat"
