import pickle
from types import MappingProxyType

import pytest
from schema_samples import FULL, REMOVED, edited, meaning

from smtassert.errors import InputError
from smtassert.schema import from_dict, loads, read_agent, read_query, read_term
from smtassert.syntax.terms import INTRUDER, NONCE, Name

PROTOCOL = from_dict(FULL)


def texts(nodes):
    return [repr(node) for node in nodes]


def warnings(data):
    return [(warning.path, warning.message) for warning in from_dict(data).warnings]


def test_the_intruder_comes_last_and_numerals_are_constants():
    assert texts(PROTOCOL.agents) == ["A", "B", "C", "I"]
    assert texts(PROTOCOL.constants) == ["yes", "no", "7"]
    assert texts(from_dict({"agents": ["I", "A"]}).agents) == ["A", "I"]


def test_knowledge_for_all_reaches_every_agent():
    held = {a.text: texts((*h.terms, *h.assertions)) for a, h in PROTOCOL.holdings.items()}
    common = "valid(yes) and valid(no)"
    assert held == {"A": ["k", "inv(e)", "(m, 7)", common]} | {name: [common] for name in "BCI"}


def test_the_calculus_has_its_defaults_unless_the_file_says_otherwise():
    assert PROTOCOL.local_rules == {"strip"}
    for data in ({}, {"calculus": {}}):
        assert from_dict(data).seal
        assert from_dict(data).local_rules == {"or_elim", "exists_elim", "strip"}
    bare = from_dict({"calculus": {"seal": False, "local_rules": []}})
    assert (bare.seal, bare.local_rules) == (False, frozenset())


def test_sessions_are_counted_out_with_values_in_the_order_of_the_variables():
    assert [(s.role.name, s.agent.text, repr(s.values)) for s in PROTOCOL.sessions] == [
        ("voter", "A", "((v, yes), (b, B))"),
        ("voter", "B", "((v, no),)"),
        ("box", "B", "()"),
        ("box", "B", "()"),
    ]


def test_actions_keep_their_fields_and_expand_definitions():
    cast, phase, opening = PROTOCOL.roles[0].actions
    assert repr(cast.assertion) == "exists x, y: {v}_r = {x}_y and valid(x)"
    assert PROTOCOL.show(cast.assertion) == "proved({v}_r)"
    assert (texts(cast.fresh), phase.name, repr(opening.private)) == (["r"], "opening", "b")
    assert [action.atomic for action in PROTOCOL.roles[1].actions] == [False, True]


def test_each_kind_of_goal_has_its_fields():
    derivable, executable, never, secret, agreement, alike, anonymity = PROTOCOL.goals
    voter, box = PROTOCOL.roles
    assert (repr(derivable.what), derivable.agent.text, derivable.communicable) == ("m", "A", True)
    assert (executable.kind, executable.expect) == ("executable", "holds")
    assert (repr(never.what), never.agent) == ("A sent m", INTRUDER)
    assert (secret.role, secret.term, secret.expect) == (voter, voter.variables[2], "fails")
    assert (agreement.role, agreement.partner, repr(agreement.on)) == (box, voter, "((id, b),)")
    assert [(s.role, s.agent.text) for s in alike.sessions] == [(box, "A")]
    assert (anonymity.parameter.name, texts(anonymity.agents)) == ("v", ["A", "B"])


def test_a_goal_without_a_name_is_called_by_its_kind_and_number():
    assert from_dict(edited(FULL, "goals.1.name", REMOVED)).goals[1].name == "executable 2"


def test_the_source_loads_again_and_the_protocol_pickles():
    assert meaning(loads(PROTOCOL.source)) == meaning(PROTOCOL)
    assert meaning(pickle.loads(pickle.dumps(PROTOCOL))) == meaning(PROTOCOL)


def test_any_mapping_and_tuples_will_do_in_python():
    assert texts(from_dict(MappingProxyType({"agents": ("A",)})).agents) == ["A", "I"]
    with pytest.raises(InputError, match="agents: JSON has no set values"):
        from_dict({"agents": {"A"}})


def test_a_definition_may_shadow_a_name_and_use_a_later_definition():
    definitions = {"twice(k)": "(once(k), once(k))", "once(m)": "{m}_k", "zero": 0}
    protocol = from_dict({"nonces": ["m"], "keys": ["k"], "definitions": definitions})
    assert repr(read_term(protocol, "twice(zero)")) == "({0}_k, {0}_k)"


def test_with_may_fix_a_received_variable():
    protocol = from_dict(edited(FULL, "sessions.2.with", {"c": "h(m)"}))
    assert repr(protocol.sessions[2].values) == "((c, h(m)),)"


def test_undeclared_names_in_a_query_are_unknowns():
    reading, unknowns = read_query(PROTOCOL, "⟨m⟩_k = <0>_y")
    assert (repr(reading), texts(unknowns)) == ("exists y: {m}_k = {0}_y", ["y"])


def test_a_term_has_no_unknowns_since_every_variable_is_derivable():
    with pytest.raises(InputError) as caught:
        read_query(PROTOCOL, "{m}_kk")
    assert str(caught.value) == "'kk' is not declared; did you mean 'k'?\n    {m}_kk\n        ^"


@pytest.mark.parametrize("text", ["pk(X) = k", "inv(y) = k", "vald(m)", "m and k", ""])
def test_a_query_that_makes_no_sense_is_refused(text):
    with pytest.raises(InputError):
        read_query(PROTOCOL, text)


def test_extra_names_are_not_unknowns():
    fresh = Name("na_1", NONCE)
    assert read_term(PROTOCOL, "na_1", [fresh]) is fresh
    assert read_query(PROTOCOL, "na_1 = m", [fresh])[1] == ()


def test_an_agent_is_read_by_name():
    assert read_agent(PROTOCOL, " I ") is INTRUDER
    with pytest.raises(InputError, match="'a' is not an agent; did you mean 'A'"):
        read_agent(PROTOCOL, "a")


def test_a_file_that_uses_all_it_declares_has_no_warning():
    assert PROTOCOL.warnings == ()


@pytest.mark.parametrize(
    ("path", "value", "place", "message"),
    [
        ("keys", ["k", "j"], "keys[1]", "'j' is declared but never used"),
        ("predicates.p", 0, "predicates.p", "'p' is declared but never used"),
        ("definitions.d", "m", "definitions.d", "'d' is declared but never used"),
        ("roles.box.variables.a", "agent", "roles.box.variables.a", "no action uses the variable"),
        ("roles.idle", FULL["roles"]["box"], "roles.idle", "no session plays the role 'idle'"),
        ("compromised", ["C", "B"], "goals[6].agents[1]", "B is not honest"),
        ("goals.1.name", "d", "goals[1].name", "an earlier goal has the same name"),
        ("sessions.1.with.v", "yes", "goals[6]", "the swap changes nothing"),
        (
            "goals.4",
            {"kind": "agreement", "role": "box", "with": "box", "on": {"c": "c"}},
            "goals[4]",
            "each session is its own partner",
        ),
        (
            "roles.voter.actions.0.assertion",
            "proved({v}_r) and valid(v)",
            "roles.voter.actions[0].assertion",
            "this assertion reveals v, which is never sent",
        ),
        (
            "roles.voter.actions.0.assertion",
            "proved({v}_r) and exists x: valid((x, r))",
            "roles.voter.actions[0].assertion",
            "this assertion reveals r, which is never sent",
        ),
    ],
)
def test_a_doubtful_file_loads_with_one_warning(path, value, place, message):
    [(found_place, found)] = warnings(edited(FULL, path, value))
    assert found_place == place
    assert message in found


def test_public_terms_and_terms_built_from_sent_ones_are_not_revealed():
    claim = "proved({v}_r) and b says valid((pk(b), yes, 7, h({v}_r), {id}_pk(A)))"
    assert warnings(edited(FULL, "roles.voter.actions.0.assertion", claim)) == []
