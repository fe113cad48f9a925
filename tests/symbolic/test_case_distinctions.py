"""Attacks that need one particular value for an unknown, and checks that no value passes."""

from contextlib import suppress

import pytest
from reachability.shorthand import never, secret
from reduction.scripts import DECLARATIONS, attack, has_attack

from smtassert.errors import UndecidedError

GATE = "A: receive x / confirm ;{} / send m"
TWO_MESSAGES = "A: send m;p(yes);B / send r;p(yes);B"
UNREAD = "receive ;p(yes);A / receive x;;A"
P_GIVES_Q = ["forall z: p(z) => q(z)"]

SPLITS = {
    "a pattern fits for one value": attack("A: receive u / match u ~ h(yes) / send m"),
    "a pattern fails for the other values": attack("A: receive u / match u ~ h(v) else send m"),
    "the second of two entries fits": attack(
        "A: receive x / post secret (x, r) / post secret (yes, m) / read secret (x, w) / send w"
    ),
    "a value is the key of a held signature": attack(
        "A: receive u / send {yes}_inv(u)", "A: receive {yes}_sk(A) / send m"
    ),
    "a value opens a held term": attack("A: receive u / send {u}_k", i_has=["{m}_h({yes}_k)"]),
    "an excluded value is refined to another": attack(
        "A: receive u / match u ~ (yes, yes) else match u ~ (yes, v) & send m"
    ),
    "a predicate holds of one value": attack(GATE.format("p(x)"), facts=["p(yes)"]),
    "a rule holds of one value": attack(GATE.format("q(x)"), facts=["p(yes)"], theory=P_GIVES_Q),
    "an equality carries a fact to one value": attack(
        GATE.format("p(h(x))"), facts=["p(r)", "r = h(yes)"]
    ),
    "a received equality is absurd": attack(
        "A: receive x / insert ;x = yes / confirm ;q(I) / send m"
    ),
    "an inserted equality carries a fact": attack(
        "A: receive x / insert ;h(x) = r / confirm ;p(h(yes)) / send m", facts=["p(r)"]
    ),
    "a rule joins two inserted facts": attack(
        "A: receive (x, w) / insert ;p(x) / insert ;q(h(w)) / confirm ;q(I) / send m",
        theory=["forall z: p(z) and q(h(z)) => q(I)"],
    ),
    "a rule needs a term of some size": attack(
        "A: receive u / insert ;p(u) / confirm ;q(I) / send m",
        theory=["p(h(r)) => q(I)"],
        i_has=["h(r)"],
    ),
    "a rule needs two different names": attack(
        "A: receive x / insert ;p(x) / confirm ;q(I) / send m",
        theory=["forall z: p(z) => z = 0"],
    ),
    "a deduction needs a certain name": attack(
        "A: receive x / insert ;p(x) / confirm ;q(I) / send m",
        theory=["p(yes) and w1 = w1 => q(I)"],
        nonces=["m", "r", "w1"],
        deductions=["h(yes) => w1"],
    ),
    "a corrupt agent vouches for a value": attack(
        "A: receive x;p(x) and q(h(x)) / send m",
        corrupt=["B"],
        knowledge={
            **DECLARATIONS["knowledge"],
            "B": {"assertions": ["p(I)"]},
            "I": {"assertions": ["q(h(yes))"]},
        },
    ),
    "a corrupt agent inserts what a rule gives": attack(
        "A: receive x;q(x) / send m",
        "B: insert ;q(w)",
        corrupt=["B"],
    ),
    "a signature is made once a value unlocks the key": attack(
        "A: receive x / send {x}_k",
        "A: receive w;B says p(w) / send m",
        i_has=["{sk(B)}_h({yes}_k)"],
        i_facts=["p(yes)"],
    ),
    "a rule gives a signature": attack(
        "A: receive x;B says q(x) / send m",
        i_facts=["p(yes)"],
        theory=["forall z: p(z) => B says q(z)"],
    ),
    "a rule reads what was sent": attack(
        "A: receive x / send h(x)",
        goal=never("q(yes)"),
        theory=["forall z: A sent h(z) => q(z)"],
    ),
    "a value tells an agent a term": attack(
        "B: receive u / confirm ;q(I) / send yes",
        goal=never("B sent yes"),
        theory=["r = r => q(I)"],
        i_has=["{r}_pk(B)"],
    ),
    "a deduction gives a key that the intruder has too": attack(
        "B: receive x / insert ;p(x) / confirm ;q(I) / send m",
        theory=["forall z: p(yes) and p({z}_k) => q(I)"],
        functions={"box": {"arity": 1, "private": True}},
        deductions=["forall z: box(z) => k"],
        knowledge={
            "B": {"terms": ["m", "box(r)"], "assertions": ["p({r}_k)"]},
            "I": {"terms": ["k"]},
        },
    ),
    "a rule needs a certain public key": attack(
        "A: receive K / insert ;p(K) / confirm ;q(I) / send m", theory=["p(pk(B)) => q(I)"]
    ),
    "a receive that reads no term takes the first of two messages": attack(
        f"{TWO_MESSAGES} / phase",
        f"B: phase / {UNREAD} / send x",
        facts=["p(yes)"],
        goal=secret("r"),
    ),
    "a receive that reads no term takes the second of two messages": attack(
        f"{TWO_MESSAGES} / phase", f"B: phase / {UNREAD} / send x", facts=["p(yes)"]
    ),
    "one entry fits always and another for one value": attack(
        "A: receive x / post secret (x, m) / post secret (yes, r) / read secret (x, w)"
        " / match x ~ yes else send w"
    ),
    "a goal reads what was sent beside an equality": attack(
        "A: receive x / send h(x);yes = yes", goal=never("A sent h(yes)")
    ),
    "a term variable hands over a signing key": attack(
        "A: receive (x, u) / confirm ;B says p(x) / send m",
        facts=["p(yes)"],
        i_has=["{sk(B)}_pk(A)"],
    ),
    "a term variable hands over what a rule needs": attack(
        "A: receive (x, u) / confirm ;q(x) / send m",
        facts=["p(yes)"],
        theory=["forall z: p(z) and s = s => q(z)"],
        nonces=["m", "r", "s"],
        i_has=["{s}_pk(A)"],
    ),
    "a corrupt agent inserts what needs a local rule": attack(
        "A: receive x;r = h(x) / send m",
        "B: insert ;r = h(w)",
        corrupt=["B"],
        i_has=["r"],
        i_facts=["A says (r = h(yes))"],
    ),
    "a rule is absurd for one value": attack(
        "A: receive x / insert ;p(x) / confirm ;q(I) / send m",
        facts=["q(yes)"],
        theory=["forall z: p(z) and q(z) => z = 0"],
    ),
}
EXACT = {
    "an excluded value is not refined back": attack(
        "A: receive u / match u ~ (I, I) else match u ~ (v, I) & match v ~ I & send m"
    ),
    "a value may hand over the term that is confirmed and denied": attack(
        "B: receive u / confirm ;r = r / deny ;r = r / send yes",
        goal=never("B sent yes"),
        i_has=["{r}_pk(B)"],
    ),
    "a ballot of two term variables is received and left alone": attack(
        "A: receive ballot(u, v, pk(A))", i_has=["ballot(m, r, pk(A))"]
    ),
    "two private messages fit a receive that reads no term": attack(
        "A: send m;p(yes);B / send r;p(yes);B", "B: receive ;p(yes);A / send m", facts=["p(yes)"]
    ),
}
# Each has an attack, with a value that the search need not try.
BOUNDED = {
    "the goal needs a deep value": attack(
        "I: receive u / insert ;p(u)", goal=never("q(I)"), theory=["forall z: p(h(h(z))) => q(I)"]
    ),
}


@pytest.mark.parametrize("name", BOUNDED)
def test_the_goal_is_not_said_to_hold_when(name):
    with suppress(UndecidedError):
        assert has_attack(BOUNDED[name])


@pytest.mark.parametrize("name", SPLITS)
def test_the_attack_is_found_when(name):
    assert has_attack(SPLITS[name])


@pytest.mark.parametrize("name", EXACT)
def test_the_goal_holds_with_no_bound_when(name):
    assert not has_attack(EXACT[name])


def test_a_ballot_of_two_term_variables_is_bounded_once_its_session_goes_on():
    written = attack("A: receive ballot(u, v, pk(A)) / send h(u)", i_has=["ballot(m, r, pk(A))"])
    with pytest.raises(UndecidedError, match="term variable u of role0 may be a sum of ballots"):
        has_attack(written)
