"""Mistakes that someone who knows ProVerif makes in a first election, here the tutorial's."""

import json
import re
from pathlib import Path

import pytest

import smtassert

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
ELECTION = re.search(r"```json file=vote.json\n(.*?)```", TUTORIAL, re.DOTALL)[1]
PATTERN = '"pattern": "(V, {v, r}_pk(T))"'
SEND = '{"action": "send", "term": "result"}'


def edited(old, new):
    assert ELECTION.count(old) == 1
    return smtassert.from_dict(json.loads(ELECTION.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ('"send"', '"out"', "write 'send'"),
        (SEND, '{"action": "new", "name": "r"}', "under 'fresh'"),
        (SEND, '{"action": "get", "table": "box"}', "'read' takes an entry"),
        ('"term": "result"', '"term": "result", "channel": "c"', "unless 'private' names"),
        ('"corrupt"', '"equations"', "under 'deductions'"),
        ('"anonymity"', '"privacy"', "write 'anonymity'"),
        ('"(V0, b0)"', '"(=V0, b0)"', "leave out the '='"),
        ('"(V0, b0)"', '"(V0, _)"', "no wildcard"),
        ('{"v": "yes"}', '{"v": "choice[yes, no]"}', "gives the second side"),
        ('{"v": "yes"}', '{"v": "diff(yes, no)"}', "gives the second side"),
        ('"executable"', '"correspondence", "rule": "a(x) ==> b(x)"', "a(x) => b(x)"),
        ('"corrupt": ["V2"]', '"deductions": ["forall m: {m}_m = m"]', "this is no equation"),
    ],
)
def test_another_tools_idiom_is_answered_with_ours(old, new, advice):
    with pytest.raises(smtassert.InputError) as raised:
        edited(old, new)
    assert advice in raised.value.problems[0].message


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        (PATTERN, '"pattern": "(V, {V, v, r}_pk(T))"', "matches nothing that is posted on 'box'"),
        (PATTERN, '"pattern": "{V, v, r}_pk(T)"', "matches nothing that is posted on 'box'"),
        (SEND, '{"action": "send", "term": "yes"}', "no action uses 'result'"),
    ],
)
def test_a_tally_that_hides_every_vote_by_mistake_is_no_plain_holds(old, new, warning):
    result = edited(old, new).check("votes are anonymous", strict=True)
    assert result.verdict == "holds"
    assert not result.as_expected
    assert str(result).startswith("[ok?]")
    assert [warning in line for line in result.warnings] == [True]


def test_a_pattern_may_use_the_posts_variable_names_in_other_places():
    assert not edited(PATTERN, '"pattern": "(V, {r, v}_pk(T))"').warnings


def test_a_result_with_more_than_votes_is_told_what_the_goal_compares():
    advice = "The goal compares whole entries"
    tracked = edited('"term": "v", "into"', '"term": "(V, v)", "into"')
    assert advice in " ".join(str(tracked.check("the result is right")).split())
    rigged = edited('"term": "v", "into"', '"term": "yes", "into"').check("the result is right")
    assert rigged.verdict == "fails"
    assert advice not in " ".join(str(rigged).split())


def test_a_dropped_vote_says_if_its_voter_makes_no_check():
    advice = "this role makes no check"
    rigged = edited('"term": "v", "into"', '"term": "yes", "into"')
    assert advice in " ".join(str(rigged.check("the result is right")).split())
    checked = rigged.to_dict()
    checked["roles"]["voter"]["actions"].append(
        {"action": "read", "board": "box", "pattern": "(id, {v, r}_pk(T))"}
    )
    result = smtassert.from_dict(checked).check("the result is right")
    assert result.verdict == "fails"
    assert advice not in " ".join(str(result).split())


def test_a_trust_table_names_the_coalition_whose_holds_has_a_warning():
    table = smtassert.from_dict(json.loads(ELECTION)).trust(
        "the result is right", among=["V0", "T"]
    )
    assert "but see the caveat or warning for T." in " ".join(str(table).split())
