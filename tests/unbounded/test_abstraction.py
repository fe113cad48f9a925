"""Each feature of the clauses: what must be proved, and a close variant that has a real attack."""

# ruff: noqa: E501

import pytest
from short_schemas import schema

import smtassert
from smtassert.analysis.questions import check_goal
from smtassert.api.variants import Variant
from smtassert.budget import Budget
from smtassert.schema import from_dict

SECRET = {"kind": "secret", "term": "s"}
ONCE = {"kind": "correspondence", "rule": "forall z: got(z) => gave(z)", "injective": True}
SOME = {**ONCE, "injective": False}
TICKETS = ("A", "out@B ^n; event <gave(n)>; out {n}_kk")
BOARD = {"boards": {"box": {"secret": True}}}
DH = {
    "functions": {"g": 1, "dh": {"arity": 2, "private": True, "commutative": True}},
    "deductions": ["forall a, b: g(a), b => dh(a, b)"],
}
MIXING = {
    "functions": {"penc": 3, "pub": 1, "mix": 2},
    "deductions": [
        "forall a, b, c: penc(a, b, pub(c)), c => a",
        "forall a, b, c, d: penc(a, b, c), d => penc(a, mix(b, d), c)",
    ],
}


def never(what, agent="I", field="assertion"):
    return {"kind": "never_derivable", field: what, "agent": agent}


def agrees(on, injective=False):
    return {"kind": "agreement", "role": "r1", "with": "r0", "on": on, "injective": injective}


def told(agent, *assertions):
    return {"knowledge": {agent: {"assertions": list(assertions)}}}


# Each is a name, roles, a goal, further fields, and a change `old => new` that breaks the goal.
CASES = [
    ("a sort refuses a pair", [("A", "out {s, yes}_kk; in {n}_kk; out n")], SECRET, {}, "n}_kk; out n => x}_kk; out x"),
    ("a term as a key may be public", [("A", "in {x}_kk; out {s}_x"), ("B", "out {pk(B)}_kk")], SECRET, {}, "pk(B) => sk(B)"),
    ("the inverse of a term", [("A", "in {x}_kk; out {s}_inv(x)"), ("B", "out {sk(B)}_kk")], SECRET, {}, "sk(B) => pk(A)"),
    ("the intruder makes key pairs", [("A", "in {e}_kk; out {s}_e"), ("B", "out {^e}_kk")], SECRET, {}, "in {e}_kk => in e"),
    ("unblinding", [("A", "in n; event <gave(n)>; out {n}_sk(A)"), ("B", "in {x}_sk(A); event <got(x)>")], SOME, {}, "in n; event <gave(n)>; out {n} => in x; event <gave(x)>; out {x}"),
    ("a shared key has no direction", [("A", "out {s, A}_shk(A, B)"), ("B", "in {n, B}_shk(B, A); out n")], SECRET, {}, "n, B} => n, A}"),
    ("a commutative function", [("A", "out {g(^n)}_kk; out g(n); in {g(m), yes}_kk; out {s}_dh(n, m)"), ("B", "out {g(^m), yes}_kk; out g(m)")], SECRET, DH, "in {g(m), yes}_kk => in g(m)"),
    ("a rule that feeds itself", [("A", "out penc(s, ^n, pub(kk))"), ("B", "in penc((yes, x), mix(m, y), pub(kk)); out x")], SECRET, MIXING, "(yes, x) => x"),
    ("the intruder adds ballots", [("A", "out ballot(yes, ^n, kk); in ballot(m, v, kk); match v ~ no; out s")], SECRET, {}, "ballot(m, v, kk); match v ~ no => ballot(sum(yes, yes), sum(n, n), kk)"),
    ("only honest sessions count", [("A", "out {^n}_pk(X)")], {"kind": "secret", "role": "r0", "term": "n"}, {}, "{^n}_pk(X) => {^n}_pk(X); out {n}_pk(I)"),
    ("two agents differ", [("A", "in {X}_kk; deny <X = A>; match X ~ A; out s"), ("B", "in X; out {X}_kk")], SECRET, {}, "X = A> => X = B>"),
    ("a term differs from a constant", [("B", "in {x}_kk; deny <x = yes>; match x ~ yes; out kk"), ("A", "out {yes}_kk")], {**SECRET, "term": "kk"}, {}, "x = yes> => x = no>"),
    ("a match that fails", [("A", "in {n}_kk; match n ~ yes else [match n ~ yes | out s]"), ("B", "in n; out {n}_kk")], SECRET, {}, "[match n ~ yes => [match n ~ no"),
    ("a session takes one branch", [("A", "out {^n}_kk; in m; match m ~ yes else [out {s}_n]; out n")], SECRET, {}, "[out {s}_n] => [out {s}_n | out n]"),
    ("one session answers once", [("A:1", "in {x}_kk; out x"), ("A", "out {{s}_kk}_kk")], SECRET, {}, "A:1 => A:2"),
    ("two sessions answer twice", [("A:2", "in {x}_kk; out x"), ("A", "out {{{s}_kk}_kk}_kk")], SECRET, {}, "A:2 => A:3"),
    ("a one-time check", [TICKETS, ("B", "in {n}_kk; deny <p(n)>; &insert <p(n)>; event <got(n)>")], ONCE, {}, "&insert => insert"),
    ("is for one agent", [TICKETS, ("B", "in {n}_kk; deny <p(n)>; &insert <p(n)>; event <got(n)>")], ONCE, {"knowledge": {"C": {"terms": ["kk"]}}}, "B => *"),
    ("and for the fact that is denied", [TICKETS, ("B", "in ({n}_kk, m); deny <exists z: r(n, z)>; &insert <r(n, m)>; event <got(n)>")], ONCE, {}, "r(n, m) => r(m, n)"),
    ("and for its hidden places", [TICKETS, ("B", "in ({n}_kk, m); deny <exists z: r(n, z)>; &insert <r(n, m)>; event <got(n)>")], ONCE, {}, "exists z: r(n, z) => r(n, m)"),
    ("a challenge makes agreement injective", [("A", "in n; out {n, yes}_kk"), ("B", "out ^n; in {n, yes}_kk")], agrees({"n": "n"}, True), {}, "out ^n; in => in"),
    ("a partner has bound its variables", [("A", "match id ~ X; out {A}_kk"), ("B", "in {X}_kk")], agrees({"X": "X"}), {}, "match id ~ X; out {A}_kk => out {A}_kk; match id ~ X"),
    ("an event precedes what shows it", [("A", "out {yes}_kk; &event <gave(yes)>"), ("B", "in {n}_kk; event <got(n)>")], SOME, {}, "&event => event"),
    ("unless a guard fails first", [("A", "out {yes}_kk; &match yes ~ yes; &event <gave(yes)>"), ("B", "in {n}_kk; event <got(n)>")], SOME, {}, "yes ~ yes => yes ~ no else []"),
    ("a private message is taken once", [("A", "event <gave(yes)>; out@B yes"), ("B", "in@A n; event <got(n)>")], ONCE, {}, "in@A n => in n"),
    ("a link to the intruder is the network", [("A", "in {X}_kk; out@X s"), ("B", "out {B}_kk")], SECRET, {}, "{B}_kk => {I}_kk"),
    ("so is one from a compromised agent", [("A", "in@B x; match x ~ no; out s"), ("B", "out@A yes")], SECRET, {"compromised": ["C"]}, "in@B => in@C"),
    ("a key that leaks after a deadline", [("A", "in {n}_kk; out {s}_n; deadline late"), ("B", "deadline late; out kk")], SECRET, {}, "out {s}_n; deadline late => out {s}_n"),
    ("or after a barrier", [("A", "in {n}_kk; out {s}_n; phase late"), ("B", "phase late; out kk")], SECRET, {}, "in {n}_kk; out {s}_n; phase late => phase late; in {n}_kk; out {s}_n"),
    ("deadlines pass in any order", [("A", "deadline one; in {n}_kk; out s; deadline two"), ("B", "deadline two; out kk")], SECRET, {}, "deadline two; out kk => deadline one; out kk"),
    ("a secret board", [("A", "post@box s"), ("B", "read@box (yes, x); out x")], SECRET, BOARD, "(yes, x) => x"),
    ("a corrupt reader sees it", [("A", "post@box s"), ("B", "read@box x")], SECRET, {**BOARD, "corrupt": ["C"]}, "B => C"),
    ("a corrupt agent posts what it likes", [("A", "read@box no; out s"), ("C", "post@box (yes, n)")], SECRET, {**BOARD, "corrupt": ["C"]}, "(yes, n) => n"),
    ("a shuffle shows what it is made of", [("A", "post@box (yes, s); close@box"), ("B", "collect@box (n, x) ~ n ~ shuffle ~ y; out y")], SECRET, BOARD, "~ n ~ => ~ x ~"),
    ("and so does a sum of one", [("A", "post@box s; close@box"), ("B", "collect@box x ~ {x}_^k ~ sum ~ y; out y")], SECRET, BOARD, "{x}_^k => (x, ^k)"),
    ("a signature has one shape", [("B", "out <B says (p(yes) or p(no))>"), ("A", "in <B says p(yes)>; out s")], SECRET, told("*", "p(yes)"), "in <B says p(yes)> => in <B says (p(yes) or p(no))>"),
    ("up to bound names", [("B", "out <B says exists a: r(a, yes)>"), ("A", "in <B says exists b: r(yes, b)>; out s")], SECRET, told("*", "r(yes, yes)"), "r(yes, b) => r(b, yes)"),
    ("what is only signed cannot be said again", [("B", "out <B says p(yes)>"), ("A", "in <I says p(yes)>; out s")], SECRET, told("B", "p(yes)"), "<B says p(yes)> => <p(yes)>"),
    ("a ciphertext is certified by who can make it", [("B", "out {{yes}_^k}_kk; out {yes}_k <B says exists a: {yes}_a = {yes}_k>"), ("A", "in {{yes}_k}_kk <I says exists a: {yes}_a = {yes}_k>; out s")], SECRET, {}, "<B says exists => <exists"),
    ("an assertion reveals its terms", [("A", "out <exists z: p(z)>")], SECRET, told("A", "p(s)"), "exists z: p(z) => p(s)"),
    ("a theory", [("A", "in <q(no)>; out s")], SECRET, {**told("*", "p(yes)"), "theory": ["forall z: p(z) => q(z)"]}, "q(no) => q(yes)"),
    ("an agent signs for its theory", [("A", "confirm <q(no)>; out s")], SECRET, {**told("*", "p(yes)"), "theory": ["forall z: A says p(z) => q(z)"]}, "q(no) => q(yes)"),
    ("absurd knowledge gives everything", [("A", "in n; insert <p(n)>; confirm <q(yes)>; out s")], SECRET, {}, "p(n) => n = yes"),
    ("a corrupt agent lies", [("A", "in <C says q(no)>; out s"), ("C", "insert <p(yes)>")], SECRET, {"corrupt": ["C"]}, "q(no) => p(no)"),
    ("who sent what", [("A", "anon yes")], never("A sent yes"), {}, "anon => out"),
    ("a denial that fails", [("A", "in n; deny <p(n)> else [out s]; insert <q(n)>")], SECRET, {}, "q(n) => p(n)"),
    ("an honest agent's terms", [("A", "out {s}_kk"), ("C", "in x")], never("s", "C", "term"), {}, "{s}_kk => {s}_pk(C)"),
    ("an assertion over a link", [("A", "out@B <p(yes)>"), ("B", "in@A <p(n)>")], never("p(yes)"), told("A", "p(yes)"), "out@B => out"),
    ("reaches its other end", [("A", "out@B <p(yes)>"), ("B", "in@A <q(n)>")], never("p(yes)", "B"), told("A", "p(yes)"), "q(n) => p(n)"),
    ("new agents are honest", [("new", "out {id}_sk(id)"), ("A", "in {X}_sk(X); deny <X = I>; out {s}_shk(A, X); in {yes}_shk(A, X)")], {"kind": "secret", "role": "r1", "term": "shk(A, X)"}, {}, "out {id}_sk(id) => out ({id}_sk(id), shk(id, A), {yes}_shk(id, A))"),
]  # fmt: skip


def result_of(roles, goal, fields):
    (result,) = smtassert.from_dict(schema(roles, goal, **fields)).check()
    return result.to_dict()


@pytest.mark.parametrize("case", CASES, ids=[case[0] for case in CASES])
def test_the_safe_one_is_proved_and_its_variant_is_broken(case):
    _, roles, goal, fields, change = case
    proved = result_of(roles, goal, fields)
    assert (proved["verdict"], proved["unbounded"]) == ("holds", True)
    old, new = change.split(" => ")
    changed = [(new, text) if player == old else (player, text) for player, text in roles]
    if changed == roles:
        changed = [(player, text.replace(old, new)) for player, text in roles]
    assert changed != roles
    broken = result_of(changed, goal, fields)
    assert (broken["verdict"], broken["unbounded"]) == ("fails", False)


def test_a_collects_fresh_variable_may_later_take_a_value_that_the_agent_lacks():
    tally = "close@box; collect@box x ~ ^n ~ sum ~ y; in {n}_pk(B); deny <n = n>; out s"
    assert result_of([("C", "out {^m}_pk(B)"), ("A", tally)], SECRET, BOARD)["verdict"] == "fails"


def test_the_intruder_knows_a_numeral_that_only_a_query_has():
    protocol = smtassert.from_dict(schema([("A", "out s")], SECRET))
    assert protocol.query("(s, 77)", any_run=True).verdict == "holds"


def test_a_corrupt_new_agent_is_not_taken_to_be_honest():
    roles = [("new:5", "post@box id"), ("A:1", "read@box X; out@X s")]
    protocol = Variant(["Agent1"]).of(from_dict(schema(roles, SECRET, **BOARD)))
    assert check_goal(protocol, protocol.goals[0], Budget()).verdict == "fails"
