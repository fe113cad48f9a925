"""Sides that a reduction would judge wrongly, were it not for one of its conditions."""

import pytest
from comparing import verdict
from near_twins import scripted
from small_elections import plain_verdict

from smtassert.analysis.equivalence import deciding, look_alike
from smtassert.analysis.outcomes import Part
from smtassert.budget import Budget, BudgetExceeded, spending

KNOWLEDGE = {
    "A": {"terms": ["m", "r", "k", "e", "inv(e)"], "assertions": ["p(I)"]},
    "I": {"assertions": ["q(yes)"]},
}
UNREVEALED = "receive X;q(yes) or exists z: p(h((z, {})))"
PING = "A: send yes;;B / receive yes;;B / send <m|yes>;;B"
ONLY_ONE = "A: deny ;p(yes) / insert ;p(yes)! / send"
TRADERS = [
    "A: send yes / deny ;p(yes) / anonymous_send <yes|I>",
    "A: send I / deny ;p(yes) / anonymous_send <I|yes>",
]

# A session is an agent and its actions. Where the sides differ, they are written <left|right>.
APART = {
    "a key pair is no symmetric key": ["A: send m", "A: send <({m}_e, e)|({m}_k, k)>"],
    "nor is it under a ballot": [
        "A: send (m, r)",
        "A: send <(ballot(m, r, e), e)|(ballot(m, r, k), k)>",
    ],
    "a send can block a session of I": ["A: send m", "I: deny ;<m = m|I = I> / send yes"],
    "a send gains a choice of agent": ["A: send ;p(X)", "A: insert ;<p|q>(A)"],
    "an insert blocks a deny": ["A: insert ;p(yes)", "A: deny ;<p(yes)|I = I> / send yes"],
    "a deny may come too late": [
        "A: deny ;<p|q>(yes) / send yes!",
        "A: insert ;p(yes) / send I",
    ],
    "a second private message follows": [
        "B: receive x;;A / send x",
        "A: send yes;;B / send <m|yes>;;B",
    ],
    "a message in flight asks for another": ["B: send yes;;A / receive x;;A / send x", PING],
    "another session asks for another": ["B: receive x;;A / send x", PING, "B: send yes;;A"],
    "a private receive has a rival": [
        "B: receive x;;A",
        "B: receive x;;A / send x",
        "A: send <m|yes>;;B",
    ],
    "a private receive blocks a deny": [
        "B: receive m;;A",
        "B: deny ;<m = m|I = I> / send yes",
        "A: send m;;B",
    ],
    "a private receive may name the intruder": [
        "B: receive x;;X / confirm ;x = <m|r> / send yes",
        "A: send yes;;B / send m",
    ],
    "a private receive has a check with it": [
        "B: receive m;;A / insert ;p(yes)! / send yes",
        "B: send ;<p(yes)|q(I)>",
        "A: send m;;B",
    ],
    "a send leans on a private receive": [
        "A: send yes / send m;;B",
        "B: receive m;;A",
        "B: send <f|m>",
    ],
    "a private receive waits for another send": [
        "A: send yes / send <m|r>;;B",
        "A: send <r|m>;;B",
        "B: receive m;;A / send yes",
    ],
    "a delivery enables a confirm": ["B: receive ;q(yes)", "B: confirm ;<q|p>(yes) / send yes"],
    "a delivery blocks a deny": ["B: receive ;q(yes)", "B: deny ;<q|p>(yes) / send yes!"],
    "a delivery enables a send": ["A: send m", "B: receive m", "B: send <m|r>"],
    "a delivery enables a claim": ["B: receive ;q(yes)", "B: send ;<q|p>(yes)"],
    "a delivery enables a check within a step": [
        "B: receive ;q(yes)",
        "B: receive x / confirm ;<q|p>(x)!",
    ],
    "deliveries open a barrier": [
        "A: receive yes / phase / send <yes|m>",
        "B: receive yes / phase",
    ],
    "a last delivery differs": ["A: receive <yes|I>"],
    "a last delivery differs beside a dead end": [
        "A: receive <yes|I>",
        "B: receive yes / confirm ;p(yes)",
    ],
    "a delivery is not the last step": ["A: receive yes / send <yes|I>"],
    "a delivery reads what was sent": [
        "A: send <m|h(m)> / send yes",
        "B: receive ;exists z: A sent z and z = z",
    ],
    "a fresh value does not exist yet": ["A: send <m|f>", f"B: {UNREVEALED.format('x')} / phase"],
    "a delivery follows a delivery": ["A: receive yes / receive <yes|I>"],
    "a barrier is yet to be reached": [f"{session} / phase" for session in TRADERS],
    "a barrier has been passed": [session.replace("A:", "A: phase /") for session in TRADERS],
    "equal sessions have different partners": [f"{ONLY_ONE} yes", f"{ONLY_ONE} <yes|I>"],
    "partners have changed at a barrier": [
        f"{ONLY_ONE} {vote}".replace("A:", "A: phase /") for vote in ("yes", "<yes|I>")
    ],
    "a private receive comes with a deny": [
        "B: receive m;;A / deny ;<p|q>(yes)! / send yes!",
        "B: insert ;p(yes) / send I",
        "A: send m;;B",
    ],
    "a ballot is hidden in a sum only once it is held": [
        "A: send ballot(<yes|I>, r, e)",
        "A: send ;p(I) or exists v, w: p(sum(ballot(<yes|I>, r, e), ballot(v, w, e)))",
    ],
    "one step is answered by several": ["A: insert ;p(<A|X>) / send <A|X>"],
    "a step is stable on one side only": [
        "<A|B>: insert ;p(yes)",
        "B: deny ;<I = I|p(yes)> / send yes",
    ],
    "a private receive comes with a delivery": [
        "B: receive m;;A / receive x! / confirm ;x = <r|m> / send yes",
        "A: send m;;B / send r",
    ],
    "a confirm leans on a private receive": [
        "A: send yes / send m;;B",
        "B: receive m;;A",
        "B: confirm ;<I = I|m = m> / send I",
    ],
    "a claim leans on a private receive": [
        "A: send yes / send ;p(I);B",
        "B: receive ;p(I);A",
        "B: insert ;<p|q>(I) / send ;p(I)",
    ],
    "a rival has not chosen its peer": [
        "B: receive x;;A",
        "B: receive x;;X / send x",
        "A: send <m|yes>;;B",
    ],
    "a delivered term enables a confirm": [
        "A: send m",
        "B: receive m",
        "B: confirm ;<m = m|r = r> / send yes",
    ],
    "a delivery enables a choice of agent": [
        "B: receive ;q(yes)",
        "B: confirm ;<q|p>(yes) and X = A / send yes",
    ],
    "two delivered names differ": [
        "A: receive y / insert ;p(y)! / phase",
        "A: receive y / phase / deny ;<p(y)|I = I> / send yes",
    ],
}
ALIKE = {
    "one state is reached with two renamings": [
        "A: anonymous_send <m|r> / phase / send m",
        "A: anonymous_send <r|m> / phase",
    ],
    "a send is seen for one choice of peer": ["A: send m<;;X|> / <|confirm ;I = I / >deny ;p(A)"],
    "equal sessions have received different values": [
        "A: receive X / phase / send X",
        "A: receive X / phase / <|confirm ;I = I / >send X",
    ],
    "a sum is opened within its step": ["A: send sum(m, r) / send (m, r)!"],
    "a secret stands for a name that the intruder made": [f"A: {UNREVEALED.format('<y|k>')}"],
}


def two_sides(sessions, **fields):
    def side(number):
        scripts = []
        for session in sessions:
            first, *rest = session.replace(">", "<").split("<")
            chosen = [t if i % 2 else t.split("|")[number] for i, t in enumerate(rest)]
            agent, actions = "".join([first, *chosen]).split(": ", 1)
            scripts.append((agent, actions.split(" / ")))
        return scripts

    return scripted(side(0), side(1), **{"knowledge": KNOWLEDGE, **fields})


def assert_verdict(expected, left, right):
    assert plain_verdict(left, right)[0] == expected
    assert verdict(left, right) == verdict(right, left) == expected
    assert verdict(left, right, reduced=False) == expected
    assert expected in [verdict(left, right, part=Part(number, 2)) for number in range(2)]


@pytest.mark.parametrize("case", APART)
def test_no_reduction_hides_the_difference_when(case):
    assert_verdict("fails", *two_sides(APART[case]))


@pytest.mark.parametrize("case", ALIKE)
def test_the_sides_look_alike_when(case):
    left, right = two_sides(ALIKE[case])
    assert_verdict("holds", left, right)
    assert all(look_alike(left, right).runs[0].state.positions)


@pytest.mark.parametrize(
    "sessions",
    [
        ["A: receive y", "B: receive <y|x>"],
        ["A: receive y / confirm ;p(A)", "B: receive <y|x> / confirm ;p(A)"],
        ["C: receive ;q(I)", "C: confirm ;q(I)", "A: receive y", "B: receive <y|x>"],
    ],
)
def test_deliveries_that_are_checked_apart_may_still_share_a_name(sessions):
    fields = {"agents": [*"ABC"], "constants": [], "knowledge": {"I": {"assertions": ["q(I)"]}}}
    assert_verdict("fails", *two_sides(sessions, **fields))


def test_a_twin_may_use_a_nonce_where_the_intruder_made_a_key():
    assert_verdict("holds", *two_sides(["A: receive <y|x>"], constants=[], knowledge={}))


def test_a_theory_that_reads_what_was_sent_tells_a_name_from_an_atom():
    sessions = ["A: send <m|h(m)> / send yes", "B: receive ;p(yes)"]
    theory = ["forall z: A sent z and z = z => p(yes)"]
    assert_verdict("fails", *two_sides(sessions, theory=theory))


def test_a_twin_may_use_a_secret_where_the_intruder_made_a_name():
    left, right = two_sides([f"A: {UNREVEALED.format('<y|k>')}"])
    sides = (deciding.Side(left), deciding.Side(right))
    runs = list(sides[0].seen_next(sides[0].start))
    assert [deciding.find_twin(run.seen, *sides).found for run in runs] == [True] * 6


def test_a_sum_that_can_be_built_in_two_ways_is_no_attack():
    # The second side is the first with r and k exchanged.
    sends = ["(<r, k|k, r>)", "sum(m, <r|k>)", "sum(m, <k|r>)", "sum(m, r, k)"]
    assert verdict(*two_sides(["A: " + " / ".join(f"send {term}" for term in sends)])) == "unknown"


@pytest.mark.parametrize("reduced", [True, False])
def test_an_attack_in_hand_is_kept_when_the_time_runs_out(monkeypatch, reduced):
    budget = Budget()

    def run_out(*_):
        budget.check = run_out
        raise BudgetExceeded("no time is left")

    monkeypatch.setattr(deciding, "_traced", run_out)
    sides = two_sides([f"A: send <yes|I>;p(I) or q({reduced:d})"])
    with spending(budget):
        assert verdict(*sides, reduced=reduced) == "fails"
