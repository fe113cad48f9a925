import re
import subprocess
import sys
from dataclasses import replace

import pytest
from reporting import ACCEPTANCE, MARKUP, ask, assuming, deep_proof, flat, outcome, protocol, text

from smtassert.analysis import questions
from smtassert.budget import Budget
from smtassert.check.kernel.checker import check
from smtassert.check.kernel.proof import Proof, ProofStep, Sequent
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.prover.answers import CounterCase
from smtassert.report import as_html, as_json, as_text, latex, narrate, narrate_verified_proof
from smtassert.report.formats.line_breaks import columns
from smtassert.report.narration.outline import CASE, normal, outline
from smtassert.syntax.assertions import And, Or, Pred
from smtassert.syntax.terms import INTRUDER

LEAK = "logic/leak"
LOGIC = [f"logic/{file.stem}" for file in sorted(ACCEPTANCE.glob("logic/*.json"))]


def outcomes(name):
    return [outcome(name, goal) for goal in range(len(protocol(name).goals))]


def test_a_query_shows_its_reading_certificates_witness_and_sealed_terms():
    said = flat(ask(protocol(LEAK), "<v>_k = <0>_y"))
    assert "y is not declared, so the query is read as exists y: {v}_k = {0}_y" in said
    assert "C1 exists x, y: {v}_k = {x}_y and (x = 0 or x = 1)" in said
    assert "C2 exists x, y: {v}_k = {x}_y and (x = 0 or x = 2)" in said
    assert re.search(r"Witness: y = y\d", said)
    assert said.endswith("Sealed, so no rule looks inside: {v}_k")


def test_cases_are_indented_and_a_lemma_that_both_use_comes_before_them():
    p, q, r, s = (Pred(name) for name in "pqrs")
    knowledge = replace(initial_knowledge(protocol(LEAK), INTRUDER), assertions=(Or.of([p, q]), r))
    lemma = Or.of([r, s])
    left, right = And.of([p, lemma]), And.of([q, lemma])
    goal = Or.of([left, right])
    steps = (
        ProofStep("given", Or.of([p, q])),
        ProofStep("assume", p),
        ProofStep("given", r),
        ProofStep("or_intro", lemma, (2,)),
        ProofStep("and_intro", left, (1, 3)),
        ProofStep("or_intro", goal, (4,)),
        ProofStep("assume", q),
        ProofStep("and_intro", right, (6, 3)),
        ProofStep("or_intro", goal, (7,)),
        ProofStep("or_elim", goal, (0, 5, 8)),
    )
    proof = Proof(Sequent(knowledge, goal), steps)
    check(proof)
    assert text(proof).splitlines() == [
        "Certificates used:",
        "  C1  p or q",
        "  C2  r",
        "Proof:",
        "  1. r or s                                   or_intro on C2",
        "  2. case p:                                  from C1",
        "  3. | p and (r or s)                         and_intro on 1, 2",
        "  4. | (p and (r or s)) or (q and (r or s))   or_intro on 3",
        "  5. case q:                                  from C1",
        "  6. | q and (r or s)                         and_intro on 1, 5",
        "  7. | (p and (r or s)) or (q and (r or s))   or_intro on 6",
        "  8. (p and (r or s)) or (q and (r or s))     or_elim on C1, 4, 7",
    ]


@pytest.mark.parametrize("name", LOGIC)
def test_every_line_cites_earlier_lines_of_open_cases_and_the_last_is_the_goal(name):
    for proof in [each.evidence.proof for each in outcomes(name) if each.evidence.proof]:
        entries = outline(proof)
        assert normal(entries[-1].conclusion) is normal(proof.steps[-1].conclusion)
        visible = {}
        for entry in entries:
            if entry.rule != "or_elim":
                in_force = {line for line, depth in visible.items() if depth <= entry.depth}
                assert {line for line in entry.premises if line.number} <= in_force
            assert all(line.number < entry.number for line in entry.premises)
            visible = {line: depth for line, depth in visible.items() if depth <= entry.depth}
            visible[entry] = entry.depth + (entry.rule == CASE)


@pytest.mark.parametrize("name", LOGIC)
@pytest.mark.parametrize("width", [40, 100])
def test_text_is_ascii_and_keeps_to_the_width(name, width):
    for thing in (*outcomes(name), outcomes(name), protocol(name)):
        said = text(thing, width=width)
        assert said.isascii()
        assert max(map(len, said.splitlines())) <= width


def test_a_failure_names_the_case_the_key_or_the_local_rules():
    narrowed = assuming("p or q", predicates={"p": 0, "q": 0})
    assert "which the certificates allow: q out of p or q" in flat(ask(narrowed, "p"))
    locked = assuming(terms=["{v}_k"], nonces=["v"], keys=["k"])
    assert "It would follow with the key k." in flat(ask(locked, "v"))
    assert "with the local rules exists_elim and or_elim" in flat(outcome(LEAK, 5))


def test_an_equality_of_a_counter_case_is_never_told_as_a_fact():
    equality = ask(protocol(LEAK), "v = 0").reading
    assert flat(CounterCase(equalities=(equality,))) == (
        "It does not follow in this case, which the certificates allow: v = 0"
    )


def test_absurd_knowledge_and_no_sealing_get_warnings():
    absurd = ask(assuming("0 = 1"), "0 = 2")
    assert "warning: The knowledge is absurd" in as_text(narrate(absurd))
    assert as_json(absurd)["warnings"][0].startswith("The knowledge is absurd")
    unsealed = outcome("logic/one_certificate_unsealed")
    assert "warning: Sealing is off" in as_text(narrate(unsealed))


@pytest.mark.parametrize(
    ("verdict", "expect", "headline"),
    [
        ("holds", "holds", "[yes] the value is 0: holds"),
        ("fails", "fails", "[no] the value is 0: fails (as expected)"),
        ("fails", "holds", "[no] the value is 0: fails (NOT AS EXPECTED: it should hold)"),
        ("holds", "fails", "[yes] the value is 0: holds (NOT AS EXPECTED: it should fail)"),
        ("unknown", "fails", "[??] the value is 0: unknown"),
    ],
)
def test_a_surprise_looks_different_from_what_was_expected(verdict, expect, headline):
    found = outcome(LEAK)
    found = replace(found, goal=replace(found.goal, expect=expect), verdict=verdict, evidence=None)
    assert text(found).splitlines()[0] == headline


def test_an_unknown_gives_its_reason_alone_in_the_table_and_in_json():
    cut = replace(outcome(LEAK), verdict="unknown", evidence=None, reason="time ran out")
    assert "Undecided: time ran out." in flat(cut)
    table = flat([cut, outcome(LEAK, 2)])
    assert 'Undecided: for "the value is 0", time ran out.' in table
    assert table.endswith("leak.json: 2 goals: 1 fails, 1 unknown.")
    assert as_json(cut)["reason"] == "time ran out"


def test_json_has_the_fixed_keys_and_every_step_of_the_proof():
    data, steps = as_json(outcome(LEAK)), outcome(LEAK).evidence.proof.steps
    assert list(data.items())[:4] == [
        ("name", "the value is 0"),
        ("kind", "derivable"),
        ("verdict", "holds"),
        ("expected", "holds"),
    ]
    assert [step["rule"] for step in data["proof"]] == [step.rule for step in steps]
    assert data["proof"][-1]["conclusion"] == "exists y: {v}_k = {0}_y"
    assert data["proof"][-1]["premises"] == [premise + 1 for premise in steps[-1].premises]


def test_a_leak_is_told_and_its_json_is_a_query_that_holds():
    found = questions.ask_leaks(protocol(LEAK), INTRUDER, Budget())
    assert "{v}_k contains 0: leak" in flat(found)
    (leak,) = as_json(found)["leaks"]
    assert ask(protocol(LEAK), leak["assertion"]).verdict == "holds"


def test_a_narrowing_is_shown_and_is_no_leak():
    found = questions.ask_leaks(protocol("logic/one_certificate"), INTRUDER, Budget())
    assert flat(found) == (
        "[ok] Leaks to the intruder: none "
        "A leak ties a sealed term to a value that the intruder knows, or to another sealed term. "
        "Narrowed to several values, which is no leak: {0}_k contains 0 or 1"
    )


def test_a_verified_proof_shows_all_that_it_assumes():
    proof = outcome("logic/theory").evidence.proof
    sequent = replace(proof.sequent, forbidden=frozenset({"strip"}), compares_atoms=True)
    said = as_text(narrate_verified_proof(replace(proof, sequent=sequent)), width=400)
    show = protocol("logic/theory").show
    for premise in (*sequent.knowledge.assertions, *sequent.knowledge.theory):
        assert show(premise) in said
    assert "It does not use strip." in said
    assert "each term that is derived equals itself" in said


def test_a_very_deep_proof_is_cut_for_reading_and_whole_in_latex():
    proof = deep_proof(50_000)
    document = narrate(proof)
    said = as_text(document)
    assert len(said.splitlines()) < 30
    assert "49,983 lines are left out. --json prints every step" in said
    assert "(continued below)" in as_html(document)
    assert latex(deep_proof(1_000)).count(r"\saLine{") == 2 + 1_001


def test_control_characters_are_spelt_out_and_colour_changes_no_text():
    found = outcome(LEAK)
    found = replace(found, goal=replace(found.goal, name=MARKUP), warnings=("a\x07b",))
    plain, coloured = text(found), text(found, colour=True)
    assert r"\x1b[31m" in plain
    assert r"a\x07b" in plain
    assert "\x1b" in coloured
    assert re.sub("\x1b\\[[0-9;]+m", "", coloured) == plain


def test_a_long_assertion_breaks_at_its_connectives_with_a_hanging_indent():
    wide = assuming(predicates={"投票": 2})
    said = text(ask(wide, " and ".join(["投票(0, (1, 2))"] * 4)).reading, width=44)
    assert said.splitlines() == [
        "投票(0, (1, 2)) and 投票(0, (1, 2))",
        "    and 投票(0, (1, 2)) and 投票(0, (1, 2))",
    ]
    assert columns(said.splitlines()[1]) == 43


def test_importing_the_report_loads_no_heavy_package():
    code = "import sys, smtassert.report; print({'z3', 'rich', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_large_goal_that_every_case_concludes_is_written_out_once():
    parts = [f"p({number})" for number in range(150)]
    goal = " or ".join(reversed(parts))
    found = ask(assuming(" or ".join(parts), predicates={"p": 1}), goal)
    steps = as_json(found)["proof"]
    assert [step.get("conclusion") for step in steps].count(goal) == 1
    assert steps[steps[-1]["same_conclusion_as"] - 1]["conclusion"] == goal
    assert latex(found.answer.proof).count(r"p(149) \lor p(148)") == 1
