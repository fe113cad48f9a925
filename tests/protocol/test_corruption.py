"""What the intruder gains from a corrupt agent, and what it does not."""

import pytest
from staging import act, blocked, derives, entitled, local, on_box, role, start, take

from smtassert.check.runs.states import Step
from smtassert.errors import StepError, UndecidedError

BOX = {"box": {}}


def accepts(claim, *, corrupt=None, **fields):
    """Whether the intruder can deliver the claim to B, if A is corrupt and has these actions."""
    roles = {
        "A": role(*(corrupt or [act("send", "c")]), variables="x"),
        "B": role(local("receive", claim)),
    }
    return blocked(start(roles, corrupt=["A"], **fields), 2) is None


def test_a_corrupt_session_does_not_run_and_holds_no_barrier():
    barrier = act("phase", name="all")
    run = start({"A": role(act("send", "c"), barrier), "B": role(barrier)}, corrupt=["A"])
    assert take(run, 2).state.is_finished(1)
    with pytest.raises(StepError, match="does not run"):
        take(run, 1)


def test_the_intruder_has_its_keys_knowledge_and_parameters_and_its_links_are_open():
    roles = {"A": role(act("send", "x"), variables="x"), "B": role(act("send", "k", private="A"))}
    sessions = [{"role": "A", "agent": "A", "with": {"x": "n"}}, {"role": "B", "agent": "B"}]
    knowledge = {"A": {"terms": ["m"], "assertions": ["p(c)"]}, "B": {"terms": ["k"]}}
    run = start(roles, sessions=sessions, knowledge=knowledge, corrupt=["A"])
    assert all(derives(run, "I", text) for text in ("sk(A)", "shk(A, B)", "m", "n", "p(c)"))
    assert (derives(run, "I", "k"), derives(take(run, 2), "I", "k")) == (False, True)


def test_each_post_and_close_may_be_taken_once_at_any_time_with_any_values():
    actions = local("confirm", "p(c)"), on_box("post", "(id, x)", fresh=["x"]), on_box("close")
    run = start({"A": role(*actions, variables="x")}, boards=BOX, corrupt=["A"])
    post = entitled(run, 1, 1, x="n_I1")
    assert [repr(entry.term) for entry in run.then(post).state.boards["box"]] == ["(A, n_I1)"]
    assert run.then(post).attempt(post).cause == "spent"
    assert run.then(entitled(run, 1, 2)).attempt(post).cause == "closed"
    for secret in ("m", "x_1"):
        assert run.attempt(entitled(run, 1, 1, x=secret)).cause == "underivable"
    with pytest.raises(StepError, match="no such post or close"):
        run.then(Step(0, entitlement=0))


def test_an_honest_or_compromised_agent_gives_no_entitlement():
    run = start({"A": role(on_box("close"))}, boards=BOX, compromised=["A"])
    with pytest.raises(StepError, match="no such post or close"):
        run.then(Step(0, entitlement=0))


def test_a_corrupt_post_takes_a_sum_only_if_untyped():
    run = start({"A": role(on_box("post", "x"), variables="x")}, boards=BOX, corrupt=["A"])
    with pytest.raises(StepError, match="x takes a ground nonce"):
        run.then(entitled(run, 1, 0, x="sum(c, c)"))
    run = run.start(run.protocol.untyped())
    assert repr(run.then(entitled(run, 1, 0, x="sum(c, c)")).events[0].term) == "sum(c, c)"


@pytest.mark.parametrize(
    ("action", "is_seen"), [(on_box("read", pattern="c"), 1), (on_box("close"), 0)]
)
def test_it_sees_a_secret_board_that_a_corrupt_session_reads(action, is_seen):
    roles, knowledge = {"A": role(action), "B": role(on_box("post", "m"))}, {"B": {"terms": ["m"]}}
    run = take(
        start(roles, boards={"box": {"secret": True}}, corrupt=["A"], knowledge=knowledge), 2
    )
    assert len(run.network_events) == derives(run, "I", "m") == is_seen


def test_it_lies_on_the_agents_own_predicates_only():
    own, common = ({owner: {"assertions": ["p(c)"]}} for owner in ("A", "*"))
    assert accepts("A says p(d)", knowledge=own)
    assert accepts("A says p(d)", corrupt=[local("insert", "p(c)")])
    assert not accepts("A says p(d)", knowledge=common)
    assert not accepts("A says q(d)", knowledge=own)
    assert not accepts("C says p(d)", knowledge=own)
    assert not accepts("A says c = d", corrupt=[local("insert", "c = x")])


def test_a_lie_is_not_something_that_it_derives():
    roles = {"A": role(local("insert", "p(c)")), "B": role(local("receive", "p(d)"))}
    run = take(start(roles, corrupt=["A"]), 2)
    assert (derives(run, "B", "p(d)"), derives(run, "I", "p(d)")) == (True, False)


@pytest.mark.parametrize(
    ("claim", "is_accepted"),
    [
        ("A says exists z: h(m) = h(z) and z = c", True),
        ("exists w: A says exists z: h(m) = h(z) and z = w", True),
        ("A says exists z: h(m) = h(z) and z = d", False),
    ],
)
def test_it_may_send_what_the_agent_inserts_if_that_follows_with_all_the_rules(claim, is_accepted):
    knowledge = {"I": {"terms": ["h(m)"], "assertions": ["C says exists z: h(m) = h(z) and z = c"]}}
    insert = local("insert", "exists z: h(m) = h(z) and z = x")
    assert accepts(claim, corrupt=[insert], knowledge=knowledge) is is_accepted
    assert not accepts(claim, knowledge=knowledge)


def test_an_insert_of_another_shape_is_not_searched_and_a_vast_one_is_undecided(monkeypatch):
    monkeypatch.setattr("smtassert.check.runs.corruption.MOST_INSERTED_INSTANCES", 20)
    names = [f"v{number}" for number in range(8)]
    claim = "exists z: h(m) = h(z) and z = c"
    knowledge = {"I": {"terms": ["h(m)"], "assertions": [f"C says {claim}"]}}

    def delivery(inserted):
        insert = local("insert", inserted.format(", ".join(names)))
        corrupt = {"variables": dict.fromkeys(names, "nonce"), "actions": [insert]}
        roles = {"A": corrupt, "B": role(local("receive", claim))}
        return blocked(start(roles, corrupt=["A"], knowledge=knowledge), 2)

    assert delivery("exists z: z = ({}) and C says z = c")[0] == "uncommunicable"
    with pytest.raises(UndecidedError, match="instances of a corrupt agent's inserts"):
        delivery("exists z: z = ({}) and z = c")


def delivered(inserted, claim, given, **variables):
    """What blocks the claim, if C has signed `given` and the corrupt A inserts `inserted`."""
    corrupt = {"variables": variables, "actions": [local("insert", inserted)]}
    roles = {"A": corrupt, "B": role(local("receive", claim))}
    knowledge = {"I": {"terms": ["h(m)"], "assertions": [f"C says {given}"]}}
    return blocked(start(roles, corrupt=["A"], knowledge=knowledge), 2)


def test_an_instance_may_have_a_key_that_the_intruder_makes():
    claim = "exists z: h(m) = h(z)"
    assert delivered(f"({claim}) and x = x", claim, claim, x="key") is None


@pytest.mark.parametrize(
    ("inserted", "claim"),
    [
        # Each is communicable, with h(h(c)) for x.
        ("(B says p(c)) and exists z: x = h(h(z))", "B says p(c)"),
        ("exists z: x = h(h(z)) and B says p(c)", "exists w, z: w = h(h(z)) and B says p(c)"),
    ],
)
def test_an_instance_that_may_need_a_new_term_is_undecided(inserted, claim):
    with pytest.raises(UndecidedError, match="only the terms at hand were tried for x"):
        delivered(inserted, claim, "B says p(c)", x="term")


def test_a_term_variable_that_the_claim_settles_is_decided():
    inserted, given = "B says p(h(x))", "((B says p(h(h(c)))) and (B says p(c)))"
    assert delivered(inserted, "B says p(h(h(c)))", given, x="term") is None
    assert delivered(inserted, "B says p(c)", given, x="term")[0] == "uncommunicable"
