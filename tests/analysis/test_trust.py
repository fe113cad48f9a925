"""The search for the smallest coalitions, against every coalition checked in turn."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smtassert import InputError, schema
from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.trust import TrustSearch, goals_to_break

AGENTS = "ABCD"
SUBSETS = ["".join(c) for size in range(5) for c in combinations(AGENTS, size)]


def protocol(agents=AGENTS, **fields):
    role = {"variables": {"v": "nonce"}, "actions": [{"action": "send", "term": "v"}]}
    sessions = [{"role": "r", "agent": a, "with": {"v": str(i)}} for i, a in enumerate(agents)]
    goals = [{"kind": "secret", "term": "sk(Idle)"}]
    data = {"agents": [*agents, "Idle"], "roles": {"r": role}, "sessions": sessions, "goals": goals}
    return schema.from_dict(data | fields)


def spelt(coalitions):
    return ["".join(agent.text for agent in coalition) for coalition in coalitions]


def searched(verdicts, stop_after=None):
    """The row for a goal with this verdict for each coalition, and the coalitions asked about."""
    model, asked = protocol(), []

    def check(pairs):
        for variant, goal in pairs:
            if len(asked) == stop_after:
                raise KeyboardInterrupt
            asked.extend(spelt([variant.corrupt]))
            yield Outcome(variant, goal, verdicts[asked[-1]])

    search = TrustSearch(model, model.goals)
    try:
        list(search.run(check))
    except KeyboardInterrupt:
        assert stop_after is not None
    return search.table().rows[0], asked


VERDICTS = st.sampled_from(["holds", "holds", "holds", "fails", "unknown"])


@given(st.fixed_dictionaries(dict.fromkeys(SUBSETS, VERDICTS)))
def test_exactly_the_coalitions_with_no_breaking_part_are_checked(verdicts):
    def parts(whole):
        return [verdicts[part] for part in SUBSETS if set(part) < set(whole)]

    row, asked = searched(verdicts)
    assert asked == [whole for whole in SUBSETS if "fails" not in parts(whole)]
    assert spelt(row.broken_by) == [c for c in asked if verdicts[c] == "fails"]
    assert spelt(row.undecided) == [c for c in asked if verdicts[c] == "unknown"]
    for coalition, name in zip(row.broken_by, spelt(row.broken_by), strict=True):
        assert row.is_smallest(coalition) == ("unknown" not in parts(name))


@pytest.mark.parametrize(("done", "left"), [(0, [""]), (1, [*AGENTS]), (3, ["C", "D"])])
def test_a_search_that_is_stopped_never_looks_complete(done, left):
    row, _ = searched(dict.fromkeys(SUBSETS, "holds"), stop_after=done)
    assert spelt(row.undecided) == left


def candidates(model, among=None):
    among = among and [schema.read_agent(model, name) for name in among]
    return spelt(row.candidates for row in TrustSearch(model, model.goals, among).table().rows)


def test_candidates_are_honest_players_that_the_goal_is_not_about():
    swap = {"kind": "anonymity", "role": "r", "parameter": "v", "agents": ["A", "B"]}
    assert candidates(protocol(goals=[swap])) == ["CD"]
    assert candidates(protocol(compromised=["A"], corrupt=["B"])) == ["CD"]
    assert candidates(protocol(compromised=["A"], corrupt=["B"]), "DIBAA") == ["AD"]
    anyone = [{"role": "r", "agent": "*", "with": {"v": "0"}}]
    assert candidates(protocol(sessions=anyone)) == ["ABCDIdle"]


def test_too_many_candidates_are_refused_before_any_search():
    with pytest.raises(InputError, match="13 agents are too many"):
        candidates(protocol([f"V{n}" for n in range(13)]))


def test_only_goals_that_an_attack_breaks_have_a_row():
    kinds = [{"kind": "executable"}, {"kind": "derivable", "term": "A"}]
    goals = protocol(goals=[*kinds, {"kind": "secret", "term": "sk(A)"}]).goals
    assert goals_to_break(goals, is_chosen=False) == [goals[2]]
    with pytest.raises(InputError, match="is executable"):
        goals_to_break(goals[:1], is_chosen=True)
