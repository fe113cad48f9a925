"""What a verdict looks like at a glance, wherever it is shown."""

from dataclasses import replace

import pytest
from reporting import ask, assuming, flat, outcome, protocol, text

from smtassert import schema
from smtassert.advice.findings import Caveat
from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.trust import TrustRow, TrustTable
from smtassert.report import Transcript, as_html, as_json, as_text, check_page, narrate

LOWE = "runs/needham_schroeder"
CAVEAT = Caveat("typed_ballot", "roles.r.actions[0]", "the sort refuses a sum", "try --untyped")


@pytest.mark.parametrize(
    ("expect", "aside"),
    [("fails", "(as expected)"), ("holds", "(NOT AS EXPECTED: it should hold)")],
)
def test_an_attack_looks_like_one_whether_or_not_it_was_expected(expect, aside):
    found = outcome(LOWE, 2)
    found = replace(found, goal=replace(found.goal, expect=expect))
    assert flat(found).startswith(f"[!!] {found.goal.name}: FAILS, attack found {aside}")
    assert "\x1b[1;31mFAILS, attack found" in text([found], colour=True)
    assert "1 attack found" in flat([found])
    assert 'class="badge bad"' in as_html(narrate(found))


@pytest.mark.parametrize(
    ("doubt", "mark"),
    [
        ({"caveats": (CAVEAT,)}, "with 1 caveat (typed_ballot)"),
        ({"warnings": ("r never finishes",)}, "with 1 warning"),
    ],
)
def test_a_caveat_or_a_warning_marks_the_verdict_itself_everywhere(doubt, mark):
    found = replace(outcome(LOWE, 1), **{"caveats": (), **doubt})
    verdict = f"holds for these sessions, {mark}"
    assert flat(found).startswith(f"[ok?] {found.goal.name}: {verdict}")
    assert verdict in flat([found])
    assert "1 holds (1 with a caveat or warning)" in flat([found])
    page = check_page([(found.protocol, [found])])
    assert page.count(verdict) == 2
    assert "good" not in page.split("<body>")[1]
    table = flat(TrustTable(found.protocol, (TrustRow(found.goal, (), {(): found}),)))
    assert "holds*" in table
    assert (CAVEAT.message if found.caveats else found.warnings[0]) in table


def test_json_has_each_caveats_code_and_message():
    found = replace(outcome(LOWE, 1), caveats=(CAVEAT,))
    assert as_json(found)["caveats"] == [{"code": "typed_ballot", "message": CAVEAT.message}]
    assert as_json(outcome(LOWE, 2))["caveats"] == []


def test_what_follows_from_absurd_knowledge_is_marked():
    assert flat(ask(assuming("0 = 1"), "0 = 2")).startswith(
        "[ok?] The intruder derives 0 = 2: holds, with 1 warning"
    )
    found = outcome("logic/leak")
    found = replace(found, evidence=replace(found.evidence, absurdity_unchecked=True))
    assert "holds, with 1 warning" in flat([found])
    assert "was given up" in as_json(found)["warnings"][0]


def test_any_number_of_sessions_is_apart_from_these_sessions():
    sessions = [{"role": "r", "new_agents": True, "count": "any"}, {"role": "r", "agent": "A"}]
    unbounded = schema.from_dict(
        {
            "agents": ["A"],
            "roles": {"r": {"actions": [{"action": "send", "term": "id"}]}},
            "sessions": sessions,
            "goals": [{"name": "g", "kind": "secret", "term": "sk(A)"}],
        }
    )
    found = Outcome(unbounded, unbounded.goals[0], "holds", unbounded=True)
    assert "holds for any number of sessions" in flat([found])
    assert "a new agent each time as r (any number of sessions); A as r" in flat(found)
    assert as_json(found)["unbounded"] is True
    assert as_json(found)["coverage"]["any_number_of"][0]["new_agents"] is True
    finite = Outcome(unbounded.with_counts(2), found.goal, "holds")
    assert "holds for these sessions" in flat([finite])
    assert "any number" not in flat(finite)
    assert as_json(finite)["unbounded"] is False


def test_one_proof_is_told_once_for_two_goals():
    first, second = outcome("logic/leak", 0), outcome("logic/leak", 1)
    transcript = Transcript()
    told = [as_text(transcript.add(found)) for found in (first, second)]
    assert ["Proof:" in each for each in told] == [True, False]
    assert f'The proof is that of "{first.goal.name}".' in told[1]
    page = check_page([(protocol("logic/leak"), [first, second])])
    assert page.count("Certificates used:") == 1
    assert page.count('href="#goal-1-1"') == 2
