"""For each condition of a reduction of one run, a small attack that is lost without it.

A search takes the first session that has a persistent step, so the step on trial comes first.
"""

import pytest
from reachability.shorthand import agreement, never, secret
from reduction.scripts import attack, has_attack

TELLER = "A: deny ;p(yes) / send m"
SHUFFLE = "A: post secret yes / post secret A / close secret / shuffle secret u"
P_NEEDS_Q = {"kind": "correspondence", "rule": "forall z: p(z) => q(z)"}
BOTH = {"kind": "correspondence", "rule": "forall z: p(z) and q(z) => p(I)"}


def counted(voter, tally, result="u"):
    return {
        "kind": "verifiability",
        "role": voter,
        "parameter": "w",
        "tally": tally,
        "result": result,
    }


def revoting(script):
    """The tally counts `r`, which is wrong only if the session that votes `m` starts last."""
    return f"A w=m: {script}", f"A w=r: {script}", "A: phase / match r ~ u"


PERSISTENT = {
    "a read stops a deny": attack(
        "B: read secret x",
        "B: deny ;r = r / send yes",
        "A: post secret r",
        goal=never("B sent yes"),
    ),
    "an insert stops an else": attack("A: insert ;p(yes)", "A: confirm ;p(yes) else send m"),
    "a deny lies ahead in a branch": attack(
        "A: insert ;p(yes)", "A: match yes ~ I else deny ;p(yes) & send m"
    ),
    "an insert is atomic with a failed guard": attack(
        "A: match yes ~ I else insert ;p(yes)!", TELLER
    ),
    "a session of anyone may deny": attack("A: insert ;p(yes)", "*: deny ;p(yes) / send m"),
    "a post is overheard": attack(
        "A: post open m", "I: deny ;m = m / insert ;q(yes)", goal=never("q(yes)")
    ),
    "a guard may pass later": attack(
        "A: confirm ;p(yes) else send yes / send m", "A: insert ;p(yes)"
    ),
    "a guard of I may pass later": attack(
        "I: confirm ;m = m else send yes / insert ;q(yes)", "A: send m", goal=never("q(yes)")
    ),
    "a rival has yet to learn its peer": attack(
        "A: send m;;B", "B: receive x;;A / send yes", "B: receive X / receive x;;X / send x"
    ),
    "an entry may come later": attack(
        "A: read secret yes else send I / send m", "B: post secret yes"
    ),
    "a corrupt agent may post later": attack(
        "A: read secret yes else send I / send m", "B: post secret yes", corrupt=["B"]
    ),
    "a post stops a check for absence": attack(
        "B: post secret yes", "A: absent secret yes / send m"
    ),
    "a post stops the else of a read": attack(
        "B: post secret yes", "A: read secret yes else send m"
    ),
    "a post may come too late": attack(
        "A: post secret r", "A: close secret / add secret w / match l ~ empty / send m"
    ),
    "a close stops a post": attack("B: close secret", "A: post secret yes / send m"),
    "a keyed post may be the last": attack(
        "A: post keyed (yes, m) / phase / receive w / read keyed (yes, x) / send x",
        "A: post keyed (yes, r) / phase",
    ),
    "a keyed post may be the first": attack(
        "A: post keyed (yes, r) / phase / receive w / read keyed (yes, x) / send x",
        "A: post keyed (yes, m) / phase",
    ),
    "a keyed post replaces what is to be read": attack(
        "A: post keyed (yes, m) / post keyed (yes, r)", "A: read keyed (yes, x) / send x"
    ),
    "a delivery may bring more later": attack("A: receive x / match x ~ r / send m", "A: send r"),
    "a step is blocked for one choice": attack(
        "A: post secret yes / post secret r",
        "A: read secret x / confirm ;p(x)! / match x ~ r / send m",
        "A: receive x / insert ;p(r)",
        facts=["p(yes)"],
    ),
    "a step is blocked for some values": attack(
        "A: receive x / send {x}_k / match x ~ yes / send yes", "A: receive {0}_k / send m"
    ),
    "a supporting event may not happen": attack(
        "A: event ;q(yes) / send I", "A: event ;p(yes)", goal=P_NEEDS_Q
    ),
    "a voter may not start": attack(
        "A: event ;p(w)", "B: match yes ~ u", goal=counted("role0", "role1")
    ),
    "a voter may not start, though its vote comes later": attack(
        "A: event ;p(I) / receive w", "B: match yes ~ u", goal=counted("role0", "role1")
    ),
    "votes may start in either order": attack(
        *revoting("event ;p(w) / phase"), goal=counted("role0", "role1")
    ),
    "a partner may not bind its value": attack(
        "A: send m / match yes ~ x / send yes",
        "B: receive m / match yes ~ x",
        goal=agreement("role1", "role0", "x"),
    ),
    "a session of anyone may be the voter's": attack(
        "A w=m: event ;p(w) / phase",
        "* w=r: event ;p(w) / phase",
        "A: phase / match r ~ u",
        goal=counted("role0", "role1"),
        agents=["A"],
    ),
    "an insert stops a deny through a rule": attack(
        "A: insert ;q(yes)", TELLER, theory=["forall z: q(z) => p(z)"]
    ),
    "an insert stops a deny through an equality": attack(
        "A: insert ;h(r) = yes", TELLER, facts=["p(h(r))"]
    ),
    "an insert stops a deny through a disjunction": attack(
        "A: insert ;q(yes)",
        "A: deny ;p(yes) or (q(yes) and p(I)) / send m",
        facts=["p(yes) or p(I)"],
    ),
    "a key stops a deny that looks into a term": attack(
        "B: receive k",
        "B: deny ;exists z: p({z}_k) / send yes",
        goal=never("B sent yes"),
        knowledge={"B": {"assertions": ["p({m}_k)"]}, "I": {"terms": ["k"]}},
    ),
    "a key stops a deny of a signature": attack(
        "B: receive sk(A)",
        "B: deny ;A says p(I) / send yes",
        goal=never("B sent yes"),
        knowledge={"B": {"assertions": ["p(I)"]}, "I": {"terms": ["sk(A)"]}},
    ),
    "a delivered fact stops a deny": attack("A: receive ;p(yes)", TELLER, i_facts=["p(yes)"]),
    "an overheard fact stops a deny of I": attack(
        "A: send ;p(yes)",
        "I: deny ;p(yes) / insert ;q(yes)",
        goal=never("q(yes)"),
        facts=["p(yes)"],
    ),
    "an insert stops a deny of another's variable": attack(
        "A: match h(yes) ~ u / insert ;p((u, I))", "A: match I ~ u / deny ;p((h(yes), u)) / send m"
    ),
    "a key stops a deny through a quantified fact": attack(
        "B: receive k",
        "B: receive ;exists z: p({z}_k) and z = m / deny ;p({m}_k) / send yes",
        goal=never("B sent yes"),
        i_has=["m", "k"],
        i_facts=["p({m}_k)"],
    ),
}
POSTPONED = {
    "a send is atomic with the receive": attack("A: receive x / send m! / receive r / send yes"),
    "a send is atomic with a failed guard": attack(
        "A: receive x / match x ~ yes! else send m! / receive r / send yes"
    ),
    "another session needs what is received": attack(
        "B: receive {x}_pk(B) / receive r / send yes", "B: send m", i_has=["{m}_pk(B)"]
    ),
    "a barrier waits for the receive": attack(
        "A: receive x / phase / send m", "B: receive x / phase / send yes"
    ),
    "the receive is the last step": attack(
        "A: send w", "B: receive u", goal=counted("role0", "role1")
    ),
    "the receive binds a result": attack(
        "A: send w", "B: receive u / receive m / send yes", goal=counted("role0", "role1")
    ),
    "the receive starts a vote": attack(
        *revoting("receive x / receive {w}_k / send {r}_k / phase"),
        goal=counted("role0", "role1"),
        i_has=["{m}_k"],
    ),
}
TRAILING = {
    "a sent assertion needs an insert": attack("A: insert ;p(yes)", "A: send m;p(yes)"),
    "a send needs a read": attack("A: post secret m", "B: read secret x", "B: send m"),
    "a send needs a collect": attack(
        "A: post secret m / close secret", "B: add secret w", "B: send m"
    ),
    "a send needs the parameter of a session of anyone": attack("* w=m: event ;p(w)", "B: send m"),
    "a delivery needs an insert of I": attack("I: insert ;p(yes)", "A: receive ;p(yes) / send m"),
    "the goal reads an insert": attack("B: insert ;p(yes)", goal=never("p(yes)", "B")),
    "the goal reads an insert of anyone": attack("*: insert ;p(yes)", goal=never("p(yes)", "B")),
    "a session of anyone needs an insert": attack(
        "A: insert ;p(yes)", "*: confirm ;p(yes) / send m"
    ),
    "a session needs an insert of anyone": attack(
        "*: insert ;p(yes)", "A: confirm ;p(yes) / send m"
    ),
    "a send lies in a branch": attack("A: match yes ~ I else send m"),
    "a post is the last step": attack("A: post open m"),
    "a close is the last step": attack("B: close secret", "A: add secret w / send m"),
    "an event is the last step": attack("A: event ;p(yes)", goal=P_NEEDS_Q),
    "the victim reads an entry that is replaced": attack(
        "B: read keyed (yes, yes)",
        "A: post keyed (yes, yes) / post keyed (yes, r) / send m",
        goal=secret("m", "role0"),
    ),
    "the victim has already finished": attack("A: send m", goal=secret("m", "role0")),
    "two victims finish at the end": attack(
        "A: send {yes}_k",
        *["B: receive {yes}_k"] * 2,
        goal=agreement("role1", "role0", "id=id", injective=True),
    ),
    "two victims of the partner's agent finish at the end": attack(
        "A: send {yes}_k",
        *["A: receive {yes}_k"] * 2,
        goal=agreement("role1", "role0", "id=id", injective=True),
    ),
    "a check of a signature needs a receive": attack(
        "A: receive ;B says p(I)", "A: confirm ;B says p(I) / send m", i_facts=["B says p(I)"]
    ),
    "a check is absurd for all values but one": attack(
        "A: receive x / insert ;x = yes / confirm ;q(x) / match x ~ yes / send m",
        "A: insert ;q(yes)",
    ),
    "a check follows from the session's past for a name only": attack(
        "B: receive u / match u ~ {m}_k / send yes;u = u",
        "B: receive (m, k)",
        goal=never("B sent yes"),
        i_has=["m", "k"],
    ),
    "a sent assertion would need a local rule": attack(
        "A: receive ;B says (p(I) or p(A)) / send m;p(I) or p(A)",
        "A: insert ;p(I)",
        i_facts=["B says (p(I) or p(A))"],
    ),
}
KEYS = {
    "two values are both chosen late": attack(
        "B: receive x / send {x}_sk(id)",
        "C: receive x / send {x}_sk(id)",
        "A: receive w / send r / receive ({r}_sk(B), {r}_sk(C)) / send m",
        agents=["A", "B", "C"],
    ),
    "a term is chosen late": attack(
        "B: receive u / send {u}_sk(id)",
        "A: receive w / send h(r) / receive {h(r)}_sk(B) / send m",
    ),
    "a deadline has passed": attack("A: deadline / send m"),
    "another entry was read": attack(
        "A: post secret r / post secret m / read secret x / receive w / send x"
    ),
    "another message is left on a link": attack(
        "A: send m;p(yes);B / send r;p(yes);B / phase",
        "B: phase / receive ;p(yes);A / receive w / receive x;;A! / send x",
        facts=["p(yes)"],
    ),
    "another session made the value": attack(
        *["A: send {f}_k / receive {x}_k / receive w / match x ~ f! / send m"] * 2,
    ),
    "two values differ in one order only": attack(
        "A: receive x / match x ~ yes! else send {x}_k! / phase",
        "A: receive {x}_k / send m",
    ),
    "equal sessions have different parameters": attack(
        *["A: confirm ;X = X / receive (x, {X}_k)! / send ({B}_k, {X}_r)"] * 2,
        "A: receive ({I}_r, {B}_r) / send m",
        i_has=["{I}_k"],
    ),
    "a corrupt agent has closed the board": attack(
        "B: close secret", "A: add secret w / send m", corrupt=["B"]
    ),
    "a value was excluded in one order only": attack(
        "B: post secret yes / phase",
        "A: receive x / absent secret x / phase / receive w / match x ~ yes / send m",
    ),
    "equal sessions both start": attack(
        *["A: receive yes / send yes;;B"] * 2,
        "B: receive yes;;A / receive yes;;A / send yes",
        goal=never("B sent yes"),
    ),
}
VALUES = {
    "a premise is true for one value": attack(
        "A: receive x / event ;p(x) / event ;q(yes)", goal=BOTH
    ),
    "an honest variable takes what is no agent": attack(
        "A: receive x / event ;p(x) / event ;q(yes)", goal={**BOTH, "honest": ["z"]}
    ),
    "a result is a sum of many votes": attack(
        "I: send w", "B: receive u", goal=counted("role0", "role1")
    ),
    **{
        f"{part} is many votes": attack(
            "I: send w",
            "B: send w",
            f"A: receive u / match {result} ~ v",
            "A: shuffle secret w",
            goal=counted("role0", "role1", "v"),
            compromised=["B"],
        )
        for part, result in (("a summand", "sum(yes, u)"), ("the tail of a list", "(yes, u)"))
    },
}


def shuffles(order):
    """Attacks that need the list in this order."""
    return {
        "a pattern reads a sent list": attack(
            f"{SHUFFLE} / send {{l}}_k", f"A: receive {{{order}}}_k / send m"
        ),
        "a pattern reads a posted list": attack(
            f"{SHUFFLE} / post keyed (I, l)", f"A: read keyed (I, {order}) / send m"
        ),
        "the role matches the list": attack(f"{SHUFFLE} / match l ~ {order} / send m"),
        "the list goes over a link": attack(
            f"{SHUFFLE} / send l;;A", f"A: receive {order};;A / send m"
        ),
        "the list is in an assertion": attack(
            f"{SHUFFLE} / send yes;id says (p(I) or q(l))",
            f"A: receive ;A says (p(I) or q({order})) / send m",
            facts=["p(I)"],
        ),
        "the list is the key of an entry": attack(
            f"{SHUFFLE} / post keyed ({order}, A) / post keyed (l, I)"
            f" / absent keyed ({order}, A) / send m"
        ),
        "a quantified pattern reads the list": attack(
            f"{SHUFFLE} / send {{l}}_k",
            f"A: receive v / confirm ;exists z: v = {{{order.replace('yes', 'z')}}}_k / send m",
        ),
        "the list is inserted": attack(
            f"{SHUFFLE} / insert ;p(l)", f"A: confirm ;p({order}) / send m"
        ),
        "the goal reads the list in an event": attack(
            f"{SHUFFLE} / event ;p(l)",
            goal={
                "kind": "correspondence",
                "rule": f"forall z: p((z, {order.split(', ', 1)[1]}) => q(z)",
            },
        ),
        "the goal names the list": attack(
            f"{SHUFFLE}", goal=secret("h((l, m))", "role0"), i_has=[f"h(({order}, m))"]
        ),
        "the goal spells the list": attack(
            f"{SHUFFLE} / send {{l}}_k", goal=secret(f"{{{order}}}_k")
        ),
        "the goal says who sent the list": attack(
            f"{SHUFFLE} / send l", goal=never(f"A sent {order}")
        ),
        "an initial term spells the list": attack(
            f"{SHUFFLE} / send {{l}}_k", i_has=[f"{{m}}_h({{{order}}}_k)"]
        ),
        "the same message spells the list": attack(
            f"{SHUFFLE} / send ({{l}}_k, {{m}}_h({{{order}}}_k))"
        ),
        "a parameter spells the list": attack(
            f"{SHUFFLE} / send {{l}}_k", f"A u={{{order.replace(' ', '')}}}_k: receive u / send m"
        ),
        "a deduction reads the list": attack(
            f"{SHUFFLE} / send box(l, m)",
            functions={"box": 2},
            deductions=[f"forall z: box({order}, z) => z"],
        ),
    }


CASES = {**PERSISTENT, **POSTPONED, **TRAILING, **KEYS, **VALUES}
for order in ("(yes, A, empty)", "(A, yes, empty)"):
    CASES |= {f"{name}, {order}": case for name, case in shuffles(order).items()}


@pytest.mark.parametrize("name", CASES)
def test_no_reduction_hides_the_attack_when(name):
    assert has_attack(CASES[name])
    assert has_attack(CASES[name], without=["all"])
