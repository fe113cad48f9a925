"""Protocols from the literature, with their known verdicts."""

import pytest
from reachability.shorthand import agreement, protocol, role, secret, told, verdicts
from searching import find_attack

from smtassert.check.runs.runs import Run
from smtassert.search.reachability import find_complete_run


def otway_rees(key_sort):
    roles = {
        "initiator": role(
            f"agent b, nonce m na, {key_sort} k",
            "send (m, id, b, {na, m, id, b}_shk(id, S)) | fresh m na",
            "receive (m, {na, k}_shk(id, S))",
        ),
        "responder": role(
            f"agent a, nonce m nb, term x y, {key_sort} k",
            "receive (m, a, id, x)",
            "send (m, a, id, x, {nb, m, a, id}_shk(id, S)) | fresh nb",
            "receive (m, y, {nb, k}_shk(id, S))",
            "send (m, y)",
        ),
        "server": role(
            "agent a b, nonce m na nb, key k",
            "receive (m, a, b, {na, m, a, b}_shk(a, id), {nb, m, a, b}_shk(b, id))",
            "send (m, {na, k}_shk(a, id), {nb, k}_shk(b, id)) | fresh k",
        ),
    }
    goals = secret("k", "initiator"), secret("k", "responder")
    return protocol(roles, "initiator A, responder B, server S", *goals)


def yahalom():
    roles = {
        "initiator": role(
            "agent b, nonce na nb, key k, term ticket",
            "send (id, na) | fresh na",
            "receive ({b, k, na, nb}_shk(id, S), ticket)",
            "send (ticket, {nb}_k)",
        ),
        "responder": role(
            "agent a, nonce na nb, key k",
            "receive (a, na)",
            "send (id, {a, na, nb}_shk(id, S)) | fresh nb",
            "receive ({a, k}_shk(id, S), {nb}_k)",
        ),
        "server": role(
            "agent a b, nonce na nb, key k",
            "receive (b, {a, na, nb}_shk(b, id))",
            "send ({b, k, na, nb}_shk(a, id), {a, k}_shk(b, id)) | fresh k",
        ),
    }
    goals = secret("k", "initiator"), secret("nb", "responder")
    goals += (agreement("responder", "initiator", "a=id id=b k nb"),)
    return protocol(roles, "initiator A, responder B, server S", *goals)


def woo_lam(sessions):
    roles = {
        "prover": role("nonce n", "send id", "receive n", "send {n}_shk(id, S)"),
        "verifier": role(
            "agent a, nonce n, term x",
            "receive a",
            "send n | fresh n",
            "receive x",
            "send {a, x}_shk(id, S)",
            "receive {n}_shk(id, S)",
        ),
        "server": role(
            "agent a b, nonce n", "receive {a, {n}_shk(a, id)}_shk(b, id)", "send {n}_shk(b, id)"
        ),
    }
    goal = agreement("verifier", "prover", "a=id n")
    return protocol(roles, sessions, goal)


def wide_mouthed_frog():
    roles = {
        "sender": role("agent b, key k", "send (id, {b, k}_shk(id, S)) | fresh k"),
        "server": role(
            "agent a b, key k", "receive (a, {b, k}_shk(a, id))", "send {a, k}_shk(b, id)"
        ),
        "receiver": role("agent a, key k", "receive {a, k}_shk(id, S)"),
    }
    once = [agreement("receiver", "sender", "a=id id=b k", injective=i) for i in (False, True)]
    sessions = "sender A, server S, receiver B, receiver B"
    return protocol(roles, sessions, secret("k", "receiver"), *once)


def denning_sacco(signed):
    roles = {
        "sender": role(
            "agent b, key k", f"send {{{{{signed % ('id', 'b')}}}_sk(id)}}_pk(b) | fresh k"
        ),
        "receiver": role("agent a, key k", f"receive {{{{{signed % ('a', 'id')}}}_sk(a)}}_pk(id)"),
    }
    return protocol(roles, "sender A, receiver B", secret("k", "receiver"))


def needham_schroeder_symmetric(old_session):
    roles = {
        "initiator": role(
            "agent b, nonce na nb, key k, term ticket",
            "send (id, b, na) | fresh na",
            "receive {na, b, k, ticket}_shk(id, S)",
            "send ticket",
            "receive {nb}_k",
            "send {h(nb)}_k",
        ),
        "server": role(
            "agent a b, nonce na, key k",
            "receive (a, b, na)",
            "send {na, b, k, {k, a}_shk(b, id)}_shk(a, id) | fresh k",
        ),
        "responder": role(
            "agent a, nonce nb, key k",
            "receive {k, a}_shk(id, S)",
            "send {nb}_k | fresh nb",
            "receive {h(nb)}_k",
        ),
    }
    goals = secret("k", "responder"), agreement("responder", "initiator", "a=id k nb")
    stolen = {"I": {"terms": ["old", "{old, A}_shk(B, S)"] if old_session else []}}
    return protocol(
        roles, "initiator A, server S, responder B", *goals, keys=["old"], knowledge=stolen
    )


def andrew_rpc():
    roles = {
        "client": role(
            "nonce na nb next, key k",
            "send (id, {na}_shk(id, B)) | fresh na",
            "receive {h(na), nb}_shk(id, B)",
            "send {h(nb)}_shk(id, B)",
            "receive {k, next}_shk(id, B)",
        ),
        "server": role(
            "nonce na nb next, key k",
            "receive (A, {na}_shk(A, id))",
            "send {h(na), nb}_shk(A, id) | fresh nb",
            "receive {h(nb)}_shk(A, id)",
            "send {k, next}_shk(A, id) | fresh k next",
        ),
    }
    once = [agreement("client", "server", "k", injective=i) for i in (False, True)]
    return protocol(roles, "client A, client A, server B, server B", secret("k", "client"), *once)


def tmn():
    roles = {
        "initiator": role(
            "agent b, key ka kb", "send (b, {ka}_pk(S)) | fresh ka", "receive (b, {kb}_ka)"
        ),
        "responder": role("agent a, key kb", "receive a", "send (a, {kb}_pk(S)) | fresh kb"),
        "server": role(
            "agent a b, key ka kb",
            "receive (b, {ka}_pk(id))",
            "send a",
            "receive (a, {kb}_pk(id))",
            "send (b, {kb}_ka)",
        ),
    }
    goals = secret("kb", "initiator"), secret("kb", "responder")
    return protocol(roles, "initiator A, responder B, server S", *goals)


def kao_chow():
    roles = {
        "initiator": role(
            "agent b, nonce na nb, key k",
            "send (id, b, na) | fresh na",
            "receive ({id, b, na, k}_shk(id, S), {na}_k, nb)",
            "send {nb}_k",
        ),
        "server": role(
            "agent a b, nonce na, key k",
            "receive (a, b, na)",
            "send ({a, b, na, k}_shk(a, id), {a, b, na, k}_shk(b, id)) | fresh k",
        ),
        "responder": role(
            "agent a, nonce na nb, key k, term ticket",
            "receive (ticket, {a, id, na, k}_shk(id, S))",
            "send (ticket, {na}_k, nb) | fresh nb",
            "receive {nb}_k",
        ),
    }
    goals = secret("k", "responder"), agreement("responder", "initiator", "a=id id=b k")
    return protocol(roles, "initiator A b=B, server S, responder B a=A", *goals)


def iso_9798(answer):
    roles = {
        "verifier": role(
            "agent a, nonce n", "send n | fresh n", f"receive {{{answer % 'id'}}}_sk(a)"
        ),
        "prover": role("agent b, nonce n", "receive n", f"send {{{answer % 'b'}}}_sk(id)"),
    }
    goal = agreement("verifier", "prover", "a=id id=b n", injective=True)
    return protocol(roles, "verifier B, verifier B, prover A, prover A", goal)


def hashed_challenge(sessions):
    roles = {
        "verifier": role(
            "agent a, nonce n, term x",
            "send n | fresh n",
            "receive x",
            "confirm x = h((n, shk(a, id)))",
        ),
        "prover": role("agent b, term n", "receive n", "send h((n, shk(id, b)))"),
    }
    return protocol(roles, sessions, agreement("verifier", "prover", "a=id id=b n"))


HOLDS, FAILS = "holds", "fails"
CLASSICS = {
    "Otway-Rees": (lambda: otway_rees("key"), [HOLDS, HOLDS]),
    "Otway-Rees, untyped": (lambda: otway_rees("term"), [FAILS, FAILS]),
    "Yahalom": (yahalom, [HOLDS, HOLDS, HOLDS]),
    "Woo-Lam": (lambda: woo_lam("prover A, verifier B, server S"), [HOLDS]),
    "Wide-mouthed frog": (wide_mouthed_frog, [HOLDS, HOLDS, FAILS]),
    "Denning-Sacco": (lambda: denning_sacco("k%.0s%.0s"), [FAILS]),
    "Denning-Sacco, with names": (lambda: denning_sacco("%s, %s, k"), [HOLDS]),
    "Needham-Schroeder symmetric": (lambda: needham_schroeder_symmetric(False), [HOLDS, HOLDS]),
    "the same, with an old key": (lambda: needham_schroeder_symmetric(True), [FAILS, FAILS]),
    "Andrew RPC": (andrew_rpc, [HOLDS, HOLDS, FAILS]),
    "TMN": (tmn, [FAILS, FAILS]),
    "Kao-Chow": (kao_chow, [HOLDS, HOLDS]),
    "ISO 9798": (lambda: iso_9798("n, %s"), [HOLDS]),
    "ISO 9798, without the name": (lambda: iso_9798("n%.0s"), [FAILS]),
    "hashed challenge": (lambda: hashed_challenge("verifier B, prover A"), [HOLDS]),
    "the same, reflected": (lambda: hashed_challenge("verifier B, prover A, prover B"), [FAILS]),
}


@pytest.mark.parametrize("name", CLASSICS)
def test_a_classic_protocol_gets_its_known_verdicts(name):
    make, expected = CLASSICS[name]
    assert verdicts(make()) == expected


@pytest.mark.parametrize("name", CLASSICS)
def test_a_classic_protocol_can_be_completed(name):
    run = find_complete_run(CLASSICS[name][0]())
    assert isinstance(run, Run)
    assert all(map(run.state.is_finished, range(len(run.protocol.sessions))))


def test_the_type_flaw_in_otway_rees_takes_the_public_header_for_the_key():
    flawed = otway_rees("term")
    assert told(find_attack(flawed, flawed.goals[0]).run) == [
        "A send (m_1, A, B, {(na_1, m_1, A, B)}_shk(A, S))",
        "A receive (m_1, {(na_1, m_1, A, B)}_shk(A, S))",
    ]


def test_woo_lam_falls_to_a_second_verifier_session():
    twice = woo_lam("prover A, verifier B, verifier B, server S")
    run = find_attack(twice, twice.goals[0]).run
    assert {step.session for step in run.steps} == {1, 2, 3}
