"""Sequents that only finish if cases add up instead of multiplying. Sizes are in proof steps."""

import random
import subprocess
import sys

import pytest
from prover_examples import board, board_reader, one_of, related, sealed, sequent

from smtassert.budget import Budget, BudgetExceeded, spending
from smtassert.prover import derivable, prove
from smtassert.prover.equality.sums import Sums
from smtassert.prover.smt.solver import Z3Solver


def steps(asked):
    return len(prove(asked).proof.steps)


def test_a_board_is_split_only_where_the_goal_needs_it():
    certificates = [*(one_of(i, 0, 1) for i in range(100)), one_of(50, 0, 2)]
    leak = board(100, certificates, f"exists y: {sealed(50)} = {{0}}_y")
    assert steps(leak) <= 27
    assert derivable(leak)
    case = prove(board(100, certificates, f"exists y: {sealed(0)} = {{0}}_y")).counter_case
    assert len(case.choices) == 1


def test_a_chain_has_a_linear_proof_in_any_order():
    links = random.Random(0).sample([related(i, i + 1, False) for i in range(49)], 49)
    assert steps(board(50, links, related(0, 49, False))) < 30 * 50
    assert prove(board(50, links, related(0, 49, True))).verdict == "fails"


def test_an_absurdity_far_from_the_goal_is_found():
    odd_ring = [related(i, (i + 1) % 31, False) for i in range(31)]
    assert derivable(board(31, odd_ring, "p(0)"))


def test_the_parts_of_a_conjunction_are_split_one_by_one():
    goal = " and ".join(f"({one_of(i, 1, 0)})" for i in range(40))
    assert steps(board(40, [one_of(i, 0, 1) for i in range(40)], goal)) < 15 * 40


def test_a_tally_of_many_ballots_is_certified():
    ballots = [f"ballot(v{i}, k{i}, pk(T))" for i in range(20)]
    given = [f"A says exists x, y: {b} = ballot(x, y, pk(T)) and (x = 0 or x = 1)" for b in ballots]
    votes, nonces = (", ".join(f"{letter}{i}" for i in range(20)) for letter in "xy")
    each = [
        f"{b} = ballot(x{i}, y{i}, pk(T)) and (x{i} = 1 or x{i} = 0)" for i, b in enumerate(ballots)
    ]
    total = f"sum({', '.join(ballots)}) = ballot(sum({votes}), z, pk(T))"
    text = (
        f"{'; '.join(given)} |- I says exists z, {votes}, {nonces}: {' and '.join([total, *each])}"
    )
    assert steps(sequent(text, terms=ballots, read=board_reader(20))) < 25 * 20


def test_cases_that_meet_again_are_joined():
    variables = ", ".join(f"x{i}, y{i}, z{i}" for i in range(21))
    ways = [" or ".join(f"(x{i} = {c}{i} and {c}{i} = x{i + 1})" for c in "yz") for i in range(20)]
    given = f"exists {variables}: p(x0) and q(x20) and ({') and ('.join(ways)})"
    assert steps(sequent(f"{given} |- exists x: p(x) and q(x)")) < 20 * 20


def test_connectives_may_have_thousands_of_parts():
    parts = [f"p({i})" for i in range(2000)]
    assert steps(sequent(f"{' and '.join(parts)} |- {' and '.join(parts[::-1])}")) == 2002
    assert steps(sequent(f"{' or '.join(parts)} |- {' or '.join(parts[::-1])}")) == 4002


def test_two_long_lists_of_values_need_two_steps_for_each_pair():
    lists = [one_of(0, *range(40)), one_of(0, *range(39, 79))]
    assert steps(board(1, lists, one_of(0, 39))) < 2.2 * 40 * 40
    assert prove(board(1, lists, one_of(0, 0))).verdict == "fails"


def test_independent_witnesses_are_not_tried_in_combination():
    variables = [f"x{i}" for i in range(60)]
    parts = " and ".join(f"p({variable})" for variable in variables)
    assert not derivable(
        sequent(f"p(0); p(1); q(2) |- exists {', '.join(variables)}: {parts} and q(x59)")
    )


def test_the_budget_stops_z3():
    pigeons, holes = range(15), range(14)
    solver = Z3Solver()
    solver.run("".join(f"(declare-const p{i}.{j} Bool)" for i in pigeons for j in holes))
    solver.run("".join(f"(assert (or {' '.join(f'p{i}.{j}' for j in holes)}))" for i in pigeons))
    pairs = [(f"p{i}.{j}", f"p{k}.{j}") for i in pigeons for k in range(i) for j in holes]
    solver.run("".join(f"(assert (not (and {first} {second})))" for first, second in pairs))
    with pytest.raises(BudgetExceeded), spending(Budget(0.2)):
        solver.is_satisfiable([])


def test_the_budget_stops_a_flattening_of_sums_that_never_ends(monkeypatch):
    given = [
        "ballot(sum(3, 5), sum(0, 3), pk(A)) = ballot(4, sum(4, 4), pk(A))",
        "sum(ballot(2, sum(1, 2), pk(A)), 1) = sum(0, 5)",
        "ballot(sum(0, 4, 4), sum(1, 3, 4, 5), pk(A)) = 4",
        "p(sum(ballot(1, 2, pk(B)), 0, 4, 5))",
    ]
    goal = "p(sum(ballot(sum(0, 2, 4, 4), sum(1, 1, 2, 3, 4, 5), pk(A)), ballot(1, 2, pk(B)), 1))"
    expand, expansions, unchecked = Sums._expand, [], []

    def counted(self, term):
        expansions.append(term)
        unchecked.append(term)
        assert len(unchecked) < 20
        return expand(self, term)

    def check():
        unchecked.clear()
        if any(term.size > 1000 for term in expansions[-1:]):
            raise BudgetExceeded("spent")

    budget = Budget(0, 0)
    monkeypatch.setattr(budget, "check", check)
    monkeypatch.setattr(Sums, "_expand", counted)
    with spending(budget):
        answer = prove(sequent(f"{'; '.join(given)} |- {goal}"))
    assert (answer.verdict, answer.reason) == ("unknown", "spent")


def test_z3_is_not_loaded_with_the_prover():
    script = "import sys, smtassert.prover; sys.exit('z3' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
