"""The table of shortcuts: its fragments, its switches, and what a `holds` says of them."""

import json
from dataclasses import dataclass, replace
from importlib import import_module

import pytest
from commanding import ACCEPTANCE, ROOT, smtassert
from reachability.shorthand import secret
from reduction.scripts import schema, scripted

import smtassert as api
from smtassert.model.actions import Send
from smtassert.model.features import FORMAT_1, features
from smtassert.schema import load
from smtassert.search.shortcuts import TABLE, Shortcuts

CORNERS = sorted((ACCEPTANCE / "corners").glob("*.json"))
TWO_SENDERS = ["A: send {m}_k / send yes", "A: send {m}_k / send yes"]


def test_format_1_has_every_feature_of_the_files_that_are_written_in_it():
    for file in ACCEPTANCE.glob("*/*.json"):
        protocol = load(file)
        for goal in protocol.goals:
            assert goal.kind == "derivable" or features(protocol, goal) <= FORMAT_1, file


def with_first_action(protocol, action):
    (role,) = protocol.roles
    role = replace(role, actions=(action, *role.actions[1:]))
    return protocol.with_sessions(tuple(replace(s, role=role) for s in protocol.sessions))


def test_a_new_kind_of_action_is_outside_every_fragment():
    @dataclass(frozen=True, kw_only=True)
    class Broadcast(Send):
        pass

    protocol = scripted(TWO_SENDERS, secret("m"))
    assert Shortcuts(protocol).on == set(TABLE)
    assert not Shortcuts(with_first_action(protocol, Broadcast(term=protocol.agents[0]))).on


def test_a_new_field_is_outside_every_fragment_once_it_is_used():
    signed = dataclass(frozen=True, kw_only=True)(
        type("Send", (Send,), {"__annotations__": {"signed": bool}, "signed": False})
    )
    protocol = scripted(TWO_SENDERS, secret("m"))
    term = protocol.agents[0]
    assert Shortcuts(with_first_action(protocol, signed(term=term))).on == set(TABLE)
    assert not Shortcuts(with_first_action(protocol, signed(term=term, signed=True))).on


@pytest.mark.parametrize(
    ("line", "fields", "off"),
    [
        ("A: send sum(m, r);p(m)", {}, set()),
        ("A: receive ;B sent yes", {}, {"one_order"}),
        ("A: send m", {"calculus": {"seal": False}}, {"absorption"}),
    ],
)
def test_a_shortcut_is_off_outside_its_fragment(line, fields, off):
    assert set(TABLE) - Shortcuts(scripted([line], secret("m"), **fields)).on == off


@pytest.mark.parametrize("row", TABLE.values(), ids=TABLE)
def test_a_row_names_its_argument_and_is_in_the_manual(row):
    assert import_module(f"smtassert.{row.argued_in}").__doc__
    assert f"| `{row.name}` |" in (ROOT / "docs/shortcuts.md").read_text(encoding="utf-8")


def test_a_holds_names_the_shortcuts_that_it_took():
    protocol = api.from_dict(schema(TWO_SENDERS, secret("m"), secret("yes")))
    holds, fails = protocol.check()
    assert {"persistent", "symmetry"} <= set(holds.shortcuts) and not fails.shortcuts
    slower = protocol.check(without="persistent")[0]
    assert "symmetry" in slower.shortcuts and "persistent" not in slower.shortcuts
    assert slower.to_dict()["states"] > holds.to_dict()["states"]
    assert protocol.check(without=["all"])[0].shortcuts == ()


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_the_command_switches_shortcuts_off(tmp_path, jobs):
    file = tmp_path / "senders.json"
    file.write_text(json.dumps(schema(TWO_SENDERS, secret("m"), secret("r"))))
    ran = smtassert("check", file, "--json", "-j", jobs, "--without", "persistent,symmetry")
    assert ran.status == 0
    for goal in ran.objects[0]["goals"]:
        assert goal["shortcuts"] and not {"persistent", "symmetry"} & set(goal["shortcuts"])


@pytest.mark.parametrize(
    ("name", "hint"), [("symetry", "did you mean 'symmetry'"), ("", "choose among all, ")]
)
def test_an_unknown_shortcut_is_refused(name, hint):
    ran = smtassert("check", CORNERS[0], "--without", name)
    assert ran.status == 2 and hint in ran.err


def test_a_holds_by_absorption_names_those_of_its_core():
    protocol = api.load(ACCEPTANCE / "unbounded/mixnet_any_voters.json")
    (name,) = [r.name for r in protocol.check() if r.kind == "anonymity"]
    assert {"absorption", "by_session"} <= set(protocol.check(name).shortcuts)
    assert protocol.check(name, without="absorption", timeout=2).verdict == "unknown"


@pytest.mark.parametrize("file", CORNERS, ids=lambda file: file.stem)
def test_no_shortcut_reverses_the_verdict_of(file):
    for result in api.load(file).check(without="all", timeout=2):
        assert result.verdict in (result.expected, "unknown")
