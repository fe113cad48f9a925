"""The mistakes that a newcomer makes, and what the command and the API say about them."""

import errno
import math

import pytest
from commanding import LEAK, LOWE_ATTACK, easy_goal, finish, save, smtassert, start

from smtassert import InputError, UndecidedError, budget, example, examples, from_dict, load
from smtassert.errors import did_you_mean
from smtassert.jobs import Pool


def flat(thing):
    return " ".join(str(thing).split())


def act(action, term=None, **fields):
    return {"action": action, **fields} | ({"term": term} if term else {})


def pair(first, second=None, variables=None, **fields):
    """A plays the actions `first`, and B the actions `second`."""
    plays = [("a", "A", first), *([("b", "B", second)] if second else [])]
    roles = {r: {"variables": variables or {}, "actions": actions} for r, _, actions in plays}
    sessions = [{"role": role, "agent": agent} for role, agent, _ in plays]
    return {"agents": ["A", "B"], "roles": roles, "sessions": sessions, **fields}


NO_KEY = pair([act("send", "{n}_k", fresh=["n"])], variables={"n": "nonce"}, keys=["k"])


def test_a_no_over_runs_warns_of_an_action_that_never_happens(tmp_path):
    file, protocol = save(tmp_path, NO_KEY), from_dict(NO_KEY)
    warning = (
        "action 1 happens in no run: session 1 (A as a) cannot take its action 1 (send): "
        "A cannot derive {n_1}_k, as it lacks k"
    )
    for command, status in [(("leaks", file), 0), (("query", file, "k"), 1)]:
        ran = smtassert(*command, "--runs")
        assert ran.status == status
        assert f"warning: {warning}" in flat(ran.out)
        assert smtassert(*command, "--runs", "--json").objects[0]["warnings"] == [warning]
    assert protocol.leaks(any_run=True).warnings == (warning,)
    assert protocol.query("k", any_run=True).warnings == (warning,)


@pytest.mark.parametrize(
    ("file", "query", "warning"),
    [
        (
            LOWE_ATTACK,
            "nb_2 = nb_2",
            "nb_2 is a fresh name only in a run; here it stands for any term.",
        ),
        (LOWE_ATTACK, "nb = nb", "nb stands for any term here, not for the role's variable."),
        (LEAK, "exists y: {V}_k = {1}_y", "V stands for any term here; did you mean 'v'?"),
    ],
)
def test_the_command_and_the_api_doubt_the_same_unknowns(file, query, warning):
    assert warning in flat(smtassert("query", file, query, "--runs").out)
    assert smtassert("query", file, query, "--json").objects[0]["warnings"] == [warning]
    assert load(file).query(query).warnings == (warning,)


def test_a_leak_with_a_fresh_name_is_not_called_a_query():
    send = act("send", "{0}_k", fresh=["k"], assertion="exists y: {0}_k = {0}_y")
    leaks = from_dict(pair([send], variables={"k": "key"})).leaks(any_run=True)
    for text in map(flat, (leaks, leaks[0])):
        assert "At the end of the run: exists y: {0}_k_1 = {0}_y" in text
        assert "As a query" not in text
    assert "As a query: exists y: {v}_k = {0}_y" in flat(load(LEAK).leaks())


def test_a_run_that_needs_the_intruder_as_partner_warns_unless_the_file_asks_for_it(tmp_path):
    schema = pair(
        [act("send", "{(0, 1)}_sk(id)")],
        [act("receive", "{0}_sk(p)")],
        goals=[{"kind": "executable"}],
    )
    schema["roles"]["b"]["variables"] = {"p": "agent"}
    told = "only with a dishonest partner: session 2 (B as b) has p = I"
    for command in ("run", "check"):
        ran = smtassert(command, save(tmp_path, schema))
        assert (ran.status, told in flat(ran.out)) == (0, True)
    assert told in from_dict(schema).honest_run().warnings[0]
    schema["sessions"][1]["with"] = {"p": "I"}
    assert from_dict(schema).honest_run().warnings == ()


def test_a_stopped_check_says_what_it_left(tmp_path, monkeypatch):
    check_all = Pool.check_all

    def stopped(pool, jobs):
        yield from check_all(pool, jobs[:1])
        raise KeyboardInterrupt

    monkeypatch.setattr(Pool, "check_all", stopped)
    first = save(tmp_path, {"goals": [easy_goal(), easy_goal("left")]}, "first.json")
    second = save(tmp_path, {"goals": [easy_goal()]}, "second.json")
    ran = smtassert("check", first, second, "-q")
    assert ran.status == 130
    assert "left derivable not checked" in flat(ran.out)
    assert "first.json: 2 goals: 1 holds, 1 not checked." in flat(ran.out)
    assert "second.json: 1 goal: 1 not checked." in flat(ran.out)


@pytest.mark.parametrize(
    "error", [RuntimeError("can't start new thread"), Exception("libz3.so not found.")]
)
def test_a_thread_or_library_that_fails_under_a_cap_is_lack_of_memory(error, monkeypatch):
    monkeypatch.setattr(budget, "_address_space_cap", lambda: 2**40)
    with pytest.raises(budget.BudgetExceeded, match="memory"), budget.spending(budget.Budget()):
        raise error
    assert not budget.is_lack_of_memory(RuntimeError("anything else"))
    monkeypatch.setattr(budget, "_address_space_cap", lambda: math.inf)
    assert not budget.is_lack_of_memory(error)
    assert budget.is_lack_of_memory(OSError(errno.ENOMEM, "Cannot allocate memory"))


def test_ctrl_c_during_the_first_imports_gives_no_traceback(tmp_path):
    (tmp_path / "difflib.py").write_text("raise KeyboardInterrupt")
    ran = finish(start("check", LEAK, cwd=tmp_path))
    assert (ran.status, ran.err.strip()) == (130, "smtassert: interrupted")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("recv", "receive"), ("kp", "pk"), ("bey", "key"), ("anon", "anonymity"), ("nonces", "nonce")]
    + [(word, None) for word in ("message", "int", "to", "sign", "h", "nb")],
)
def test_only_a_likely_slip_gets_a_suggestion(typed, meant):
    known = ["receive", "pk", "key", "anonymity", "nonce", "agent", "atomic", "shk", "B"]
    known += ["inv"] * (typed != "int")
    assert did_you_mean(typed, known) == (f"; did you mean '{meant}'?" if meant else "")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("{A}B", "with '_' before the key"),
        ("A, B, I", "brackets make a tuple"),
        ("(A || B, I)", "read as 'or', which joins assertions and not terms"),
        ("h(A)", "declare it under 'functions'"),
        ("sign(A, B)", "a signature is written {m}_sk(A)"),
        ("senc(A, B)", '"use": ["public_key_encryption"]'),
        ("commit(A, B)", '"use": ["commitment"]'),
        ("sdec(A, B)", "by matching it with a pattern"),
        *[(t, '"use": ["diffie_hellman"]') for t in ("A^B", "A ** B", "exp(A, B)")],
        *[(t, "XOR cannot be modelled") for t in ("A XOR B", "A ⊕ B", "A⊕B", "xor(A, B)")],
        *[(t, "no quotes: write yes,") for t in ("'yes'", '(A, "yes")', "‘yes’")],
        ("nb", "'nb' is a variable of the role"),
        ("nb_2", "exists only in a run"),
        ("A == B", "one '='"),
        *[(t, "'deny'") for t in ("not A = B", "not(A = B)", "A != B", "A≠B", "A ≠ B", "¬ A = B")],
        *[(t, "no order") for t in ("A < B", "A >= B", "A <= B", "A ≤ B")],
    ],
)
def test_foreign_notation_gets_one_error_with_advice(text, advice):
    with pytest.raises(InputError) as caught:
        load(LOWE_ATTACK).query(text)
    (problem,) = caught.value.problems
    assert advice in problem.message


def test_a_secret_about_a_role_variable_is_told_to_name_the_role():
    with pytest.raises(InputError, match=r"'n' is a variable of the role 'a'; .* add 'role'"):
        from_dict(NO_KEY | {"goals": [{"kind": "secret", "term": "n"}]})


def test_a_disjunction_whose_backslash_json_took_is_still_one():
    assert load(LEAK).parse(r"v = 0 / v = 1 /\ k = k") == "v = 0 or (v = 1 and k = k)"


def test_an_argument_that_the_locale_cannot_decode_is_read_as_utf_8():
    query = "∃y: {v}_k = {0}_y".encode().decode("ascii", "surrogateescape")
    assert smtassert("query", LEAK, query).status == 0


def test_a_statement_that_cannot_be_signed_names_what_is_missing(tmp_path):
    send = act("send", assertion="id says (0 = 0 and cred(0))")
    ran = smtassert("run", save(tmp_path, pair([send], predicates={"cred": 1})))
    assert flat(ran.out).endswith("as it lacks cred(0)")


def test_a_term_that_cannot_be_sent_names_what_is_missing(tmp_path):
    assert flat(smtassert("run", save(tmp_path, NO_KEY)).out).endswith("{n_1}_k, as it lacks k")


def test_what_a_library_prints_stays_out_of_the_json(monkeypatch):
    check_all = Pool.check_all
    monkeypatch.setattr(Pool, "check_all", lambda *given: print("noise") or check_all(*given))
    assert len(smtassert("check", LEAK, "--json").objects) == 1


def test_a_lone_or_misspelt_phase_warns():
    schema = pair([act("phase", name="vote")], [act("phase", name="Vote")])
    assert "only one session has the phase 'vote'" in from_dict(schema).warnings[0]
    schema["sessions"] *= 2
    assert from_dict(schema).warnings[0].endswith("of that very name; did you mean 'Vote'?")
    both = [act("phase", name="round1"), act("phase", name="round2")]
    assert from_dict(pair(both, both)).warnings == ()


@pytest.mark.parametrize(
    ("actions", "warns"),
    [
        ([act("receive", "{n}_pk(B)")], True),
        ([act("receive", "{n}_pk(id)")], False),
        ([act("receive", "{n}_pk(A)")], False),
        ([act("receive", "(n, {n}_pk(B))")], False),
        ([act("receive", "(sk(B), {n}_pk(B))")], False),
        ([act("receive", "{n}_pk(B)"), act("send", "{n}_pk(B)")], False),
    ],
)
def test_a_pattern_that_reads_what_is_meant_for_another_warns(actions, warns):
    warnings = from_dict(pair(actions, variables={"n": "nonce"})).warnings
    assert any("reads 'n' inside {n}_pk(B)" in warning for warning in warnings) == warns


def test_no_shipped_schema_has_a_doubtful_phase_or_pattern():
    assert [warning for name in examples() for warning in example(name).warnings] == []


def test_a_secret_that_is_public_points_to_the_goals_that_fit():
    goals = [{"kind": "secret", "term": term} for term in ("0", "s")]
    known = {"I": {"terms": ["s"]}}
    results = from_dict(
        pair([act("send", "0")], nonces=["s"], knowledge=known, goals=goals)
    ).check()
    assert ["`anonymity`" in flat(result) for result in results] == [True, False]


def test_an_unknown_about_a_term_variable_says_how_to_settle_it(monkeypatch):
    def bounded(*_):
        raise UndecidedError("the term variable c of a was tried with a few values only")

    monkeypatch.setattr("smtassert.search.reachability.find_attack", bounded)
    result = from_dict(NO_KEY).query("k", any_run=True)
    assert result.verdict == "unknown"
    assert "or give it a narrower sort" in flat(result)


def test_no_leak_says_what_would_count_as_one():
    assert "a value that the intruder knows" in flat(from_dict({}).leaks())
    unsealed = load(LEAK).with_calculus(seal=False).leaks()
    assert flat(unsealed).startswith("[??] Leaks to the intruder: nothing is sealed")
