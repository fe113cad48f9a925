"""Counts, new agents and untyped sorts, and what a long run or an idle agent costs."""

import pickle

from staging import act, derives, or_else, role, start, take, take_all, value

from smtassert.check.runs import knowledge
from smtassert.check.runs.runs import Run, replay
from smtassert.check.runs.states import Step

SPEAKER = {"r": role(act("send", "{c}_sk(id)"))}
CROWD = {"role": "r", "new_agents": True, "count": "any"}


def players(sessions):
    return [session.agent.text for session in sessions]


def test_any_is_read_as_one_until_it_is_given_a_count():
    sessions = [
        {"role": "r", "agent": "A", "count": 2},
        CROWD,
        {"role": "r", "agent": "B", "count": "any"},
    ]
    protocol = start(SPEAKER, sessions=sessions).protocol
    assert (protocol.is_unbounded, players(protocol.sessions)) == (True, ["A", "A", "Agent1", "B"])
    sized = protocol.with_counts([9, 2, 0])
    assert (sized.is_unbounded, sized.counts) == (False, (2, 2, 0))
    assert players(sized.sessions) == ["A", "A", "Agent1", "Agent2"]
    assert [agent.text for agent in sized.with_counts(0).agents] == ["A", "B", "C", "I"]


def test_a_new_agent_is_honest_has_the_common_knowledge_and_takes_no_name_of_the_file():
    fields = {
        "agents": ["A", "Agent1"],
        "knowledge": {"*": {"terms": ["m"]}, "A": {"terms": ["n"]}},
    }
    run = take(start(SPEAKER, sessions=[CROWD], **fields), 1)
    assert repr(run.events[0].term) == "{c}_sk(Agent1')"
    assert (derives(run, "Agent1'", "m"), derives(run, "Agent1'", "n")) == (True, False)
    assert not derives(run, "I", "sk(Agent1')")


def test_the_compared_sessions_take_the_same_counts():
    goals = [{"kind": "indistinguishable", "sessions": [{"role": "r", "agent": "B"}, CROWD]}]
    protocol = start(SPEAKER, sessions=[CROWD], goals=goals).protocol.with_counts(2)
    assert players(protocol.goals[0].sessions) == ["B", "Agent1", "Agent2"]


def test_untyped_widens_what_a_pattern_binds_and_nothing_else():
    guard = or_else(act("match", "c", pattern="{j}_k"), act("send", "j", fresh=["j"]))
    roles = {
        "A": role(act("receive", "(a, x)"), act("send", "y", fresh=["y"]), guard, variables="axyj")
    }
    protocol = start(roles, goals=[{"kind": "secret", "role": "A", "term": "x"}]).protocol.untyped()
    (widened,), (goal,) = protocol.roles, protocol.goals
    assert [v.sort for v in widened.variables] == ["agent", "agent", "term", "nonce", "term"]
    assert (goal.role, goal.term) == (widened, widened.variables[2])
    run = take_all(take(Run.start(protocol), 1, a="B", x="h(c)"), 1, 1, 1)
    assert (value(run, 1, "x"), run.events[-1].term.sort) == ("h(c)", "key")


def test_only_agents_who_act_have_their_knowledge_worked_out(monkeypatch):
    asked, original = [], knowledge.initial_knowledge

    def counting(protocol, agent, **options):
        asked.append(agent.text)
        return original(protocol, agent, **options)

    run = start({"A": role(act("send", "c"))}, agents=["A", *[f"X{n}" for n in range(300)]])
    monkeypatch.setattr(knowledge, "initial_knowledge", counting)
    take(Run.start(run.protocol), 1)
    assert sorted(asked) == ["A", "I"]


def test_each_state_of_a_long_run_knows_what_it_had_learnt_by_then():
    names = [f"s{number}" for number in range(400)]
    sends = [act("send", f"{{{name}}}_k", fresh=[name]) for name in names]
    sender = {"variables": dict.fromkeys(names, "nonce"), "actions": [*sends, act("send", "k")]}
    protocol = start({"A": sender}, knowledge={"A": {"terms": ["k"]}}).protocol
    run = replay(protocol, [Step(0)] * 401)
    assert derives(run, "I", "(s0_1, s399_1)")
    assert derives(pickle.loads(pickle.dumps(run)), "I", "A sent {s399_1}_k")
    earlier = Run(run.states[:351])
    assert derives(earlier, "I", "{s349_1}_k")
    assert not any(derives(earlier, "I", text) for text in ("{s350_1}_k", "s0_1"))
    assert (value(earlier, 1, "s349"), value(earlier, 1, "s350")) == ("s349_1", None)
