"""Z3 and the native route give the same answers, and Z3's answers are the ones that are used."""

import itertools
import os
import random
import subprocess
import sys

import pytest
from forward_rules import ALL_OPS, DECLARED_OPS, PLAIN_OPS, Forwards, Maker, disjunctive_sequent
from prover_examples import ALGEBRA, READER, board, knowledge, one_of, sealed, sequent

from smtassert import budget
from smtassert.analysis.questions import ask_leaks, check_goal
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.errors import SmtassertError
from smtassert.model.calculus import LOCAL_RULES
from smtassert.prover import decided, decision, derivable, prove, solver, verdicts
from smtassert.prover.cases.analysis import ABSURDITY, Cases
from smtassert.prover.cases.context import CaseContext
from smtassert.prover.premises import selected
from smtassert.prover.smt.encoding import declarations
from smtassert.prover.smt.solver import Z3Solver
from smtassert.schema import load, shipped
from smtassert.syntax.terms import ENCRYPT, INTRUDER

SEEDS = range(int(os.environ.get("SMTASSERT_EXAMPLES") or 40))


@pytest.fixture(autouse=True)
def empty_caches():
    decision._cache.clear()
    decision._answer.cache_clear()


def by_both(asked):
    with solver("z3"):
        by_z3 = decided(asked)
    return decided(asked), by_z3


@pytest.mark.parametrize(
    ("ops", "rules"),
    [(PLAIN_OPS, 0), (DECLARED_OPS, 0), (PLAIN_OPS, 1), (ALL_OPS, 0)],
    ids=["built in", "declared", "theory", "sums"],
)
def test_both_solvers_give_the_same_answers_on_assertions(ops, rules):
    answers = []
    for seed in SEEDS:
        generator = random.Random(seed)
        maker = Maker(generator, ops, generator.choice(["", "", "p"]))
        known = maker.knowledge(rules)
        mode = generator.choice([frozenset(), frozenset(), LOCAL_RULES]), generator.random() < 0.3
        built = [asked for asked, _ in Forwards(maker, known, *mode).sequents(10)][-2:]
        for asked in [*built, *(Sequent(known, maker.assertion(depth=2), *mode) for _ in range(2))]:
            answers.append(by_both(asked))
            # Where a bound applies, one route may meet it in a case that the other never enters.
            may_differ = None in answers[-1] and (rules or ops is ALL_OPS)
            assert len({*answers[-1]}) == 1 or may_differ, seed
    assert {(True, True), (False, False)} <= {*answers}


def test_both_solvers_give_the_same_answers_on_terms():
    answers = set()
    for seed in SEEDS:
        maker = Maker(random.Random(seed), (*DECLARED_OPS, *ALL_OPS, ENCRYPT, "blind", "sign"))
        held = [maker.term(depth=3) for _ in range(8)]
        known = Knowledge(tuple(held), algebra=ALGEBRA)
        parts = [part for term in held for part in term.children]
        for goal in [*parts, maker.term(), maker.term(), READER.term("d")]:
            answers.add(by_both(Sequent(known, goal)))
    assert answers == {(True, True), (False, False)}


ATOMS = [f"{predicate}({value})" for predicate in "pqt" for value in "01"]


def assert_agrees_with_the_truth_table(clauses, rules, goal):
    """The clauses and the rules' conclusions are disjunctions, and the goal is one of cases."""
    models = [{*chosen} for size in range(7) for chosen in itertools.combinations(ATOMS, size)]
    follows = all(
        any(model.issuperset(case) for case in goal)
        for model in models
        if all(model.intersection(clause) for clause in clauses)
        and all(model.intersection(then) for given, then in rules if model.issuperset(given))
    )
    asked = sequent(
        f"{'; '.join(map(' or '.join, clauses))} |- ({') or ('.join(map(' and '.join, goal))})",
        theory=[f"{' and '.join(given)} => {' or '.join(then)}" for given, then in rules],
    )
    assert by_both(asked) == (follows, follows)
    return follows


def test_disjunctions_that_the_theory_gives_within_cases_are_split_as_a_truth_table_says():
    answers = set()
    for generator in map(random.Random, range(4 * len(SEEDS))):

        def some(least, most, generator=generator):
            return generator.sample(ATOMS, generator.randint(least, most))

        clauses = [some(2, 3) for _ in range(generator.randint(1, 3))]
        rules = [(some(1, 2), some(1, 2)) for _ in range(generator.randint(4, 9))]
        answers.add(assert_agrees_with_the_truth_table(clauses, rules, [some(1, 2), some(1, 2)]))
    assert answers == {True, False}


def test_one_disjunction_may_arise_in_two_cases():
    rules = [([given], ["q(0)", "q(1)"]) for given in ("p(0)", "p(1)")] + [(["q(0)"], ["t(0)"])]
    assert not assert_agrees_with_the_truth_table([["p(0)", "p(1)"]], rules, [["t(0)"]])
    assert assert_agrees_with_the_truth_table([["p(0)", "p(1)"]], rules, [["t(0)"], ["q(1)"]])


def test_the_datatype_has_a_constructor_for_each_symbol_of_the_table():
    text = declarations(ALGEBRA)
    for number, symbol in enumerate(ALGEBRA.symbols):
        assert text.count(f"(c{number}.") == symbol.arity


@pytest.fixture
def cores(monkeypatch):
    found, core = [], Z3Solver.core
    monkeypatch.setattr(Z3Solver, "core", lambda self: found.append(core(self)) or found[-1])
    return found


def test_every_goal_that_holds_in_the_readme_s_example_has_a_core(cores):
    protocol = load(shipped()["leak"])
    for goal in protocol.goals:
        cores.clear()
        outcome = check_goal(protocol, goal, budget.Budget())
        assert bool(cores) == (outcome.verdict == "holds")
    assert ask_leaks(protocol, INTRUDER, budget.Budget()).found.leaks
    assert cores


def test_a_term_proof_has_the_steps_that_z3_s_core_names(monkeypatch):
    asked = sequent("|- m", terms=["{m}_k", "k", "(m, 0)"])
    rules = []
    for core in ({"rule0", "rule2", "rule3"}, {"rule1", "rule4"}):
        monkeypatch.setattr(Z3Solver, "core", lambda self, core=core: core)
        rules.append(prove(asked, solver="z3").proof.steps[-1].rule)
    assert rules == ["open", "split"]


def test_a_proof_is_rebuilt_from_the_core_alone(monkeypatch):
    sizes, start = [], CaseContext.__init__

    def record(self, facts, given, rules):
        sizes.append(len(given))
        start(self, facts, given, rules)

    monkeypatch.setattr(CaseContext, "__init__", record)
    monkeypatch.setattr(Cases, "_split", None)
    certificates = [*(one_of(i, 0, 1) for i in range(30)), one_of(7, 0, 2)]
    answer = prove(board(30, certificates, f"exists y: {sealed(7)} = {{0}}_y"), solver="z3")
    assert answer.verdict == "holds"
    assert sizes == [31, 4]


def test_z3_settles_equalities_and_keys_with_no_search_of_the_whole_case(monkeypatch):
    derive = CaseContext.derive

    def only_in_a_core(self, goal):
        assert self.facts._whole or goal is ABSURDITY
        return derive(self, goal)

    monkeypatch.setattr(CaseContext, "derive", only_in_a_core)
    text = "h(m) = h(n); p(h(m)) or (0, 1) = (0, 2) |- I says (p(h(n)) and c = c)"
    assert prove(sequent(text, terms=["{c}_k", "k"]), solver="z3").verdict == "holds"


def test_a_check_of_runs_loads_z3_only_when_asked_to():
    script = (
        "import sys; from smtassert.cli import main\n"
        "main(['check', '--jobs', '1', *sys.argv[1:]]); print('z3' in sys.modules)"
    )
    for flags, expected in (([], "False"), (["--solver", "z3"], "True")):
        command = [sys.executable, "-c", script, str(shipped()["needham_schroeder"]), *flags]
        assert subprocess.check_output(command, text=True).split()[-1] == expected


def test_a_counter_case_does_not_depend_on_the_questions_before_it():
    asked = [disjunctive_sequent(random.Random(seed)) for seed in range(12)]
    forwards = [prove(each, solver="z3").counter_case for each in asked]
    assert forwards[::-1] == [prove(each, solver="z3").counter_case for each in asked[::-1]]


def test_an_unknown_solver_is_refused():
    with pytest.raises(SmtassertError, match="choose native or z3"), solver("cvc5"):
        pass


@pytest.mark.parametrize("name", ["native", "z3"])
def test_the_work_for_one_goal_does_not_grow_with_the_knowledge(name, monkeypatch):
    def calls(size):
        known = knowledge(*[f"p(h({i}))" for i in range(size)])
        asked = [Sequent(known, READER.assertion(f"{p}(h({i}))")) for i in (1, 2) for p in "pq"]
        assert [prove(each, name).verdict for each in asked[:2]] == ["holds", "fails"]
        counted = []
        sys.setprofile(lambda *_: counted.append(None))
        try:
            for each in asked[2:]:
                prove(each, name)
        finally:
            sys.setprofile(None)
        return len(counted)

    assert calls(500) < 1.2 * calls(50)


def test_the_search_for_absurdity_gets_a_share_and_says_when_it_is_spent(monkeypatch):
    asked = sequent("0 = 1 or 0 = 2; p(0) |- p(0)")
    assert (prove(asked).absurd, prove(asked).absurdity_unchecked) == (True, False)
    decision._cache.clear()
    monkeypatch.setattr(verdicts, "SECONDS_FOR_ABSURDITY", 1e-9)
    answer = prove(asked)
    assert (answer.verdict, answer.absurd, answer.absurdity_unchecked) == ("holds", False, True)
    assert derivable(sequent("0 = 1 or 0 = 2; p(0) |- q(0)"))


def test_dropping_idle_assertions_changes_no_answer():
    dropped = 0
    for seed in SEEDS:
        generator = random.Random(seed)
        maker = Maker(generator, DECLARED_OPS)
        known = maker.knowledge()
        for forbidden in (frozenset(), LOCAL_RULES, frozenset({"or_elim"})):
            built = [asked.goal for asked, _ in Forwards(maker, known).sequents(8)][-2:]
            for goal in [*built, maker.assertion(depth=1)]:
                asked = Sequent(known, goal, forbidden)
                assert derivable(asked) == (prove(asked).verdict == "holds"), seed
                dropped += selected(known, goal, forbidden).assertions != known.assertions
    assert dropped > len(SEEDS)


def test_the_cache_is_bounded_and_released(monkeypatch):
    monkeypatch.setattr(decision, "MOST_FACTS_CACHED", 200)
    for number in range(50):
        assert derivable(sequent(f"p({number}) |- p({number})"))
    assert 1 < len(decision._cache._entries) < 10
    budget.release_memory()
    assert not decision._cache._entries
