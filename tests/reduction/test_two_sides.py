"""Sides that a reduction would judge wrongly, were it not for one of its conditions."""

import pytest
from equivalence.two_sides import verdict
from reduction.scripts import two_sides
from searching import look_alike

KNOWLEDGE = {
    "A": {"terms": ["m", "r", "k", "e", "inv(e)"], "assertions": ["p(I)"]},
    "I": {"assertions": ["q(yes)"]},
}
TERMS = {"A": {"terms": KNOWLEDGE["A"]["terms"]}}
BOX = {"functions": {"h": 1, "box": 2}, "deductions": ["forall x, y: box(x, y) => x"]}
UNREVEALED = "receive X;q(yes) or exists z: p(h((z, {})))"
PING = "A: send yes;;B / receive yes;;B / send <m|yes>;;B"
SHUFFLE = "A: post secret yes / post secret A / close secret / shuffle secret u"
ONLY_ONE = "A: deny ;p(yes) / insert ;p(yes)! / send"
TRADERS = [
    "A: send yes / deny ;p(yes) / anonymous_send <yes|I>",
    "A: send I / deny ;p(yes) / anonymous_send <I|yes>",
]

# A session is an agent and its actions. Where the sides differ, they are written <left|right>.
APART = {
    "only a secret could stand for the intruder's name": [f"A: {UNREVEALED.format('<y|k>')}"],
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
    "two lanes send equal private messages": [
        "A: send yes / send m;;B",
        "A: receive I / send <m|r>;;B",
        "B: receive m;;A / send yes",
    ],
    "a delivery leans on what a session of I inserts": [
        "I: send yes / insert ;p(yes)",
        "I: receive I / insert ;<p|q>(yes)",
        "B: receive ;p(yes)",
    ],
    "a read leans on a post": [
        "A: send yes / post secret yes",
        "A: receive I / post secret <yes|I>",
        "B: read secret yes / send yes",
    ],
    "a collect leans on a close": [
        "A: send yes / close secret",
        "A: receive I / close <secret|keyed>",
        "B: add secret w / send yes",
    ],
    "a check of I leans on what it overhears": [
        "A: send m",
        "I: confirm ;<A sent m|I = I> / send yes",
    ],
    "a check of I waits for a send": ["I: confirm ;<m = m|r = r> / send yes", "A: send m"],
    "a check waits for an insert": ["A: confirm ;<p|q>(yes) / send yes", "A: insert ;p(yes)"],
    "a step is blocked for some values": [
        "A: receive x / send yes / match x ~ yes / send I",
        "B: receive yes / receive <yes|I>",
    ],
    "a post is seen": ["A: post open <yes|I>"],
    "a post follows a send on one side only": ["A: send yes< / post open I|>", "<|A: post open I>"],
    "a deadline stops one side only": ["A: <send yes / deadline|deadline / send yes>"],
    "a barrier is reached at different times": [
        "A: send yes / <phase / send I|send I / phase>",
        "B: phase / send yes",
    ],
    "a barrier is reached for all values on one side only": [
        "A: receive x / match x ~ <yes|x> / phase",
        "B: phase / send yes",
    ],
    "a barrier is passed on one side only": [
        "A: send yes / phase",
        "B: <phase / send I|send I / phase>",
    ],
    "a shuffle stands opposite one order": [f"{SHUFFLE} / send <l|(yes, A, empty)>"],
    "a shuffle stands opposite the other order": [f"{SHUFFLE} / send <l|(A, yes, empty)>"],
    "only the assertions differ": ["A: send ;p(I) or <p|q>(yes)"],
    "sealed terms in assertions are equal for one value": [
        "A: receive x / send ;p(I) or exists z: p(h((z, {x}_k, {yes}_<k|r>)))",
    ],
    "an assertion shows whether a value is a name": [
        "A: send <m|h(m)> / receive u / send ;p(I) or p(u)",
    ],
    "a lane goes on for one choice only": [
        "A: post secret X / match X ~ A / send yes",
        "B: receive yes / read secret I / send <yes|I>",
    ],
    "a delivery may bring more later": [
        "B: receive u / match u ~ m / send <yes|I>",
        "A: receive yes / send m",
    ],
    "equal lanes both start": [
        *["A: receive yes / send yes;;B"] * 2,
        "B: receive yes;;A / receive yes;;A / send <yes|I>",
    ],
    "a private receive begins an atomic step": [
        "A: send yes / send m;;B",
        "A: receive I / send <m|r>;;B",
        "B: receive m;;A / insert ;p(I)! / send yes",
    ],
    "a private receive takes an earlier send of the same lane": [
        "A: send <m|r>;;B / send yes / send <r|m>;;B",
        "B: receive m;;A / send I",
    ],
    "an unseen step is blocked for one choice": [
        "A: post secret I / post secret A",
        "A: read secret u / confirm ;p(u)! / match u ~ A / send <yes|I>",
        "A: receive yes / insert ;p(A)",
    ],
}
# Where nothing is asserted, the tests alone must tell the sides apart.
TERMS_APART = {
    "a test passes on the first side only": ["A: send m / send <m|r>"],
    "a test passes for one value": ["A: send {yes}_k / receive u / send {u}_<k|r>"],
    "a test passes for two values": ["A: receive (u, v) / send ({u}_k, {v}_<k|r>)"],
    "a test passes for other values on each side": ["A: receive u / send ({u}_k, {<yes|I>}_k)"],
    "a test passes for all values or for one": ["A: receive u / send ({u}_k, {<u|I>}_k)"],
    "a pattern fits for one value": ["A: receive u / match u ~ <(v, yes)|(v, I)> / send yes"],
    "a pattern fits some values or all": ["A: receive u / match u ~ <(v, yes)|v> / send yes"],
    "a value may be a key of a pair": ["A: receive u / send {<m|h(u)>}_<u|h(u)>"],
    "a value is a name on one side only": ["A: send <m|h(m)> / receive x"],
    "a value is a name on one side only, and is checked later": [
        "A: send <m|h(m)> / receive u / match u ~ x / send yes",
    ],
    "hidden sums are related for one value": [
        "A: receive x / send (sum(x, m), sum(yes, r), sum(yes, yes, m, <r|k>))",
    ],
    "an opened ballot shows its randomness": [
        "A: send ballot(yes, <r|m>, pk(I)) / send ballot(I, r, pk(I))"
    ],
    "a key is its own inverse unless it is a public key": ["A: receive u / send {yes}_<u|inv(u)>"],
    "two shuffles of one list may differ": [
        "A: post secret m / post secret <r|m> / close secret",
        *["A: shuffle secret u / send h(l)"] * 2,
    ],
    "a last delivery needs a value with which no run goes on": [
        "A: receive x / send {x}_k / receive {yes}_k / send yes",
        "B: receive {0}_<k|r>",
    ],
    "hidden sums are related for a value that is a sum": [
        "A: receive u / send (sum(u, m), sum(yes, r), sum(yes, yes, yes, m, <r|k>))",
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
}


def assert_verdict(expected, sessions, **fields):
    left, right = two_sides(sessions, **{"knowledge": KNOWLEDGE, **fields})
    assert verdict(left, right) == verdict(right, left) == expected
    assert verdict(left, right, without=["by_session", "equal_sides"]) == expected
    assert verdict(left, right, without=["all"]) == expected


@pytest.mark.parametrize("case", APART)
def test_no_reduction_hides_the_difference_when(case):
    assert_verdict("fails", APART[case])


@pytest.mark.parametrize("case", TERMS_APART)
def test_the_terms_alone_show_the_difference_when(case):
    assert_verdict("fails", TERMS_APART[case], knowledge=TERMS)


@pytest.mark.parametrize("case", ALIKE)
def test_the_sides_look_alike_when(case):
    assert_verdict("holds", ALIKE[case])
    assert all(look_alike(*two_sides(ALIKE[case], knowledge=KNOWLEDGE)).runs[0].state.positions)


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
    assert_verdict("fails", sessions, **fields)


def test_one_recipe_cannot_give_a_key_on_one_side_and_a_nonce_on_the_other():
    assert_verdict("fails", ["A: receive <y|x>"], constants=[], knowledge={})


def test_a_theory_that_reads_what_was_sent_tells_a_name_from_an_atom():
    sessions = ["A: send <m|h(m)> / send yes", "B: receive ;p(yes)"]
    theory = ["forall z: A sent z and z = z => p(yes)"]
    assert_verdict("fails", sessions, theory=theory)


def test_a_sum_that_can_be_built_in_two_ways_is_no_attack():
    # The second side is the first with r and k exchanged.
    sends = ["(<r, k|k, r>)", "sum(m, <r|k>)", "sum(m, <k|r>)", "sum(m, r, k)"]
    assert verdict(*two_sides(["A: " + " / ".join(f"send {term}" for term in sends)])) == "unknown"


def test_a_corrupt_agent_may_close_a_board_once_for_each_entitlement():
    assert_verdict("fails", ["B: close open / close open< / close open|>"], corrupt=["B"])


def test_a_term_in_an_assertion_is_sealed_on_one_side_until_another_session_sends():
    sessions = [
        "B: send box(m, k)",
        "A: send box(r, k) / send ;p(I) or exists z: p(h((z, h(<m|r>))))",
    ]
    knowledge = {"A": KNOWLEDGE["A"], "B": KNOWLEDGE["A"]}
    assert_verdict("fails", sessions, knowledge=knowledge, **BOX)


def test_without_sealing_a_view_shows_what_no_recipe_reaches():
    assert_verdict("fails", ["A: send {<yes|I>}_k"], calculus={"seal": False}, knowledge=TERMS)


def test_an_insert_is_not_silent_beside_a_session_of_anyone():
    sessions = ["A: insert ;p(yes)", "*: deny ;<p(yes)|I = I> / send yes"]
    assert_verdict("fails", sessions, agents=["A"])


def test_a_delivery_shows_which_opened_name_an_assertion_hides():
    sessions = [
        "A: send (box(m, k), box(r, k)) / send ;p(I) or exists z: p(h((z, <m|r>)))",
        "B: receive x",
    ]
    assert_verdict("fails", sessions, **BOX)
