"""Schemas of any size from 2 up. Every goal in them has its right verdict as `expect`."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from smtassert.schema import shipped

Schema = dict[str, Any]

CHECKOUT = Path(__file__).parent.parent
_CHOICES = ("yes", "no")
_SWAP = {
    "name": "votes are anonymous",
    "kind": "anonymity",
    "role": "voter",
    "parameter": "v",
    "agents": ["V0", "V1"],
}


def board(size: int) -> Schema:
    """Sealed ballots, each certified to be 0 or 1. A second certificate gives one of them away."""
    middle = size // 2
    ranges = [*((number, 1) for number in range(size)), (middle, 2)]
    certificates = [
        f"exists x, y: {_opens(number, 'x', 'y')} and (x = 0 or x = {top})"
        for number, top in ranges
    ]
    claims = [
        ("the middle ballot leaks", f"exists y: {_opens(middle, '0', 'y')}", "holds"),
        ("the first ballot leaks", f"exists y: {_opens(0, '0', 'y')}", "fails"),
    ]
    return _onlooker(size, certificates, claims)


def chain(size: int) -> Schema:
    """Sealed ballots, each certified to differ from the next, which relates the two ends."""
    last = size - 1
    certificates = [_parity(number, number + 1, 1) for number in range(last)]
    claims = [
        ("the ends are related", _parity(0, last, last % 2), "holds"),
        ("the ends are related the other way", _parity(0, last, size % 2), "fails"),
    ]
    return _onlooker(size, certificates, claims)


def election(size: int) -> Schema:
    """Honest voters and the intruder cast certified ballots, and a trustee publishes the sum."""
    cast = {"action": "send", "fresh": ["r"], **_certified_ballot("id", "")}
    casters = [*_voters(size), "I"]
    numbers = [str(number) for number in range(len(casters))]
    collect = [
        {"action": "receive", **_certified_ballot(caster, number)}
        for caster, number in zip(casters, numbers, strict=True)
    ]
    publish = {"action": "send", "term": "sum(" + ", ".join("v" + n for n in numbers) + ")"}
    return {
        "format": 1,
        "name": f"An election with {size} honest voters",
        "agents": [*_voters(size), "T"],
        "constants": list(_CHOICES),
        "predicates": {"valid": 1},
        "definitions": {"proved(b)": "exists x, y: b = ballot(x, y, pk(T)) and valid(x)"},
        "knowledge": {"*": {"assertions": [f"valid({choice})" for choice in _CHOICES]}},
        "roles": {
            "voter": {"variables": _ballot_variables([""]), "actions": [cast]},
            "trustee": {"variables": _ballot_variables(numbers), "actions": [*collect, publish]},
        },
        "sessions": [*_voting(size), {"role": "trustee", "agent": "T"}],
        "goals": [_SWAP],
    }


def foo(size: int) -> Schema:
    """FOO with this many voters, authority sessions and counter sessions."""
    schema = _shipped("foo")
    officials = [session for session in schema["sessions"] if session["role"] != "voter"]
    schema["agents"] = _voters(size) + [session["agent"] for session in officials]
    schema["knowledge"]["A"]["assertions"] = [f"elg({voter})" for voter in _voters(size)]
    schema["sessions"] = _voting(size) + [session | {"count": size} for session in officials]
    schema["goals"] = [_SWAP]
    return schema


def nsl(size: int) -> Schema:
    """Needham-Schroeder-Lowe with this many sessions of each role."""
    schema = _shipped("needham_schroeder_lowe")
    for session in schema["sessions"]:
        session["count"] = size
    return schema


def crowd(size: int) -> Schema:
    """Agreement in `nsl`, beside a role that misleads Horn clauses, so that runs are searched."""
    schema = nsl(size)
    # B cannot send A's key, but the clauses take it that B can.
    schema["roles"]["braggart"] = {"actions": [{"action": "send", "term": "sk(A)"}]}
    schema["sessions"].append({"role": "braggart", "agent": "B"})
    schema["goals"] = [goal for goal in schema["goals"] if goal["kind"] == "agreement"]
    return schema


def belenios(size: int) -> Schema:
    """Verifiability of Belenios with this many honest voters and a corrupt server."""
    schema = _accepted("elections/belenios_corrupt_server")
    officials = [
        {"role": role, "agent": agent, "with": {"V": voter}}
        for role, agent in (("registrar", "R"), ("server", "S"))
        for voter in _voters(size)
    ]
    schema["agents"] = [*_voters(size), "R", "S", "T"]
    schema["sessions"] = [*_voting(size), *officials, {"role": "tally", "agent": "T"}]
    return schema


def mixnet(size: int) -> Schema:
    """Anonymity in a mixed election with this many honest voters and a corrupt one."""
    others = [{"role": "voter", "agent": "W"}, {"role": "tally", "agent": "T"}]
    return _accepted("elections/mixnet") | {
        "agents": [*_voters(size), "W", "T"],
        "corrupt": ["W"],
        "sessions": _voting(size) + others,
        "goals": [_SWAP],
    }


def relay(size: int) -> Schema:
    """Privacy of sessions of one agent, each of which waits for a token from the one before."""
    roles: Schema = {"start": {"actions": [{"action": "send", "term": "{0}_k"}]}}
    sides = []
    for role, content in (("left", "x, n"), ("right", "n, x")):
        actions: list[Schema] = [{"action": "receive", "term": term} for term in ("{i}_k", "x")]
        actions += [{"action": "send", "fresh": ["n"], "term": f"({{j}}_k, {{{content}}}_k)"}]
        roles[role] = {"variables": dict.fromkeys("ijxn", "nonce"), "actions": actions}
        tokens = [{"i": str(number), "j": str(number + 1)} for number in range(size)]
        links = [{"role": role, "agent": "A", "with": values} for values in tokens]
        sides.append([{"role": "start", "agent": "A"}, *links])
    return {
        "format": 1,
        "name": f"Relay of {size}",
        "agents": ["A"],
        "keys": ["k"],
        "knowledge": {"A": {"terms": ["k"]}},
        "roles": roles,
        "sessions": sides[0],
        "goals": [
            {"name": "the two look alike", "kind": "indistinguishable", "sessions": sides[1]}
        ],
    }


def sends(size: int) -> Schema:
    """One role that sends this many fresh nonces under a public key."""
    nonces = [f"n{number}" for number in range(size)]
    actions = [{"action": "send", "fresh": [n], "term": f"{{{n}}}_pk(B)"} for n in nonces]
    return {
        "format": 1,
        "name": f"{size} sends",
        "agents": ["A", "B"],
        "roles": {"sender": {"variables": dict.fromkeys(nonces, "nonce"), "actions": actions}},
        "sessions": [{"role": "sender", "agent": "A"}],
        "goals": [
            {"name": "the first is secret", "kind": "secret", "role": "sender", "term": "n0"},
            {"name": "all are sent", "kind": "executable"},
        ],
    }


def idle(size: int) -> Schema:
    """One send, among this many agents who play nothing."""
    return _with_idle_agents(sends(1), size)


def nsl_idle(size: int) -> Schema:
    """Needham-Schroeder-Lowe among this many agents who play nothing."""
    return _with_idle_agents(nsl(1), size)


def facts(size: int) -> Schema:
    """This many facts, and a `derivable` goal for each."""
    names = [f"c{number}" for number in range(size)]
    return {
        "format": 1,
        "name": f"{size} facts",
        "constants": names,
        "predicates": {"p": 1},
        "knowledge": {"I": {"assertions": [f"p({name})" for name in names]}},
        "goals": [{"name": name, "kind": "derivable", "assertion": f"p({name})"} for name in names],
    }


FAMILIES: dict[str, Callable[[int], Schema]] = {
    family.__name__: family
    for group in (
        (board, chain, facts),
        (nsl, crowd, sends, idle, nsl_idle),
        (election, foo, belenios, mixnet, relay),
    )
    for family in group
}


def compromised_helios() -> Schema:
    return _shipped("helios") | {"compromised": ["A"]}


def _with_idle_agents(schema: Schema, size: int) -> Schema:
    return schema | {"agents": [*schema["agents"], *(f"X{number}" for number in range(size))]}


def _accepted(name: str) -> Schema:
    schema: Schema = json.loads((CHECKOUT / "tests" / "acceptance" / f"{name}.json").read_bytes())
    return schema


def _shipped(name: str) -> Schema:
    schema: Schema = json.loads(shipped()[name].read_bytes())
    return schema


def _sealed(number: int) -> str:
    return f"{{v{number}}}_k{number}"


def _opens(number: int, content: str, key: str) -> str:
    return f"{_sealed(number)} = {{{content}}}_{key}"


def _parity(first: int, second: int, difference: int) -> str:
    """That two ballots hold bits with this difference."""
    cases = " or ".join(f"(x = {bit} and u = {bit ^ difference})" for bit in (0, 1))
    opened = f"{_opens(first, 'x', 'y')} and {_opens(second, 'u', 'w')}"
    return f"exists x, y, u, w: {opened} and ({cases})"


def _onlooker(size: int, certificates: list[str], claims: list[tuple[str, str, str]]) -> Schema:
    numbers = range(size)
    return {
        "format": 1,
        "name": f"{size} sealed ballots",
        "nonces": [f"v{number}" for number in numbers],
        "keys": [f"k{number}" for number in numbers],
        "knowledge": {"I": {"terms": list(map(_sealed, numbers)), "assertions": certificates}},
        "goals": [
            {"name": name, "kind": "derivable", "assertion": assertion, "expect": verdict}
            for name, assertion, verdict in claims
        ],
    }


def _voters(size: int) -> list[str]:
    return [f"V{number}" for number in range(size)]


def _voting(size: int) -> list[Schema]:
    return [
        {"role": "voter", "agent": voter, "with": {"v": _CHOICES[number % 2]}}
        for number, voter in enumerate(_voters(size))
    ]


def _certified_ballot(caster: str, suffix: str) -> Schema:
    ballot = f"ballot(v{suffix}, r{suffix}, pk(T))"
    return {"term": ballot, "assertion": f"{caster} says proved({ballot})"}


def _ballot_variables(suffixes: list[str]) -> dict[str, str]:
    return {letter + suffix: "nonce" for suffix in suffixes for letter in ("v", "r")}
