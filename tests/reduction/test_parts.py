"""What one part of a search may tell another."""

import pytest
from equivalence import two_sides
from reachability import shorthand
from reduction import scripts

from smtassert.budget import Budget, spending
from smtassert.search.parts import Part
from smtassert.search.reduction import exploration

NOISE = ["B: receive x / send h(x)", "B: receive x / send {x}_sk(id) / receive w / send w"]


@pytest.fixture(autouse=True)
def eager_parts(monkeypatch):
    monkeypatch.setattr(exploration, "STATES_BREADTH_FIRST", 0)
    monkeypatch.setattr(exploration, "_SECONDS_BETWEEN_EXCHANGES", 0)


def records_of(verdict, *subject, **options):
    records = []
    verdict(*subject, part=Part(1, 2, lambda done: records.extend(done) or []), **options)
    return records


def given(records):
    return Part(0, 2, lambda _: [records.pop() for _ in range(len(records))])


def question(*lines, goals=()):
    protocol = scripts.scripted([*lines, *NOISE], *(goals or [shorthand.secret("m")]))
    return shorthand.verdict, protocol, protocol.goals[0]


def test_the_records_of_another_part_spare_work():
    verdict, *subject = question("A: receive x / send {x}_k")

    def states(records):
        with spending(Budget(0)) as budget:
            assert verdict(*subject, part=given(records)) == "holds"
        return budget.states

    assert 2 * states(records_of(verdict, *subject)) < states([])


def test_no_record_hides_an_attack():
    verdict, *subject = question("A: receive x / send r / receive {r}_sk(B) / send m")
    assert verdict(*subject, part=given(records_of(verdict, *subject))) == "fails"


def test_no_record_hides_a_bound():
    verdict, *subject = question(
        "A: receive ballot(u, v, e) / send h(u)", "A: send ballot(m, r, e)"
    )
    assert verdict(*subject) == "unknown"
    assert verdict(*subject, part=given(records_of(verdict, *subject))) == "unknown"


def test_the_records_of_one_goal_say_nothing_of_another():
    goals = shorthand.secret("m"), shorthand.secret("{I}_k")
    verdict, protocol, first = question("A: receive X / send {X}_k", goals=goals)
    records = records_of(verdict, protocol, first)
    assert records
    assert verdict(protocol, protocol.goals[1], part=given(records)) == "fails"


@pytest.mark.parametrize("without", [[], ["by_session"]])
def test_no_record_hides_a_run_without_a_twin(without):
    sides = scripts.two_sides(["A: receive x / send r / receive {r}_sk(B) / send <yes|I>", *NOISE])
    records = records_of(two_sides.verdict, *sides, without=without)
    assert two_sides.verdict(*sides, part=given(records), without=without) == "fails"
