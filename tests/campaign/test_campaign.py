"""A few hundred seeds, and whether the campaign would notice a wrong verdict among them."""

import json
import os
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

import smtassert
from tests.campaign.drafts import every_action
from tests.campaign.features import FEATURES
from tests.campaign.generator import schema_of
from tests.campaign.judge import Judge
from tests.campaign.shrinker import shrunk

SEEDS, BATCH = int(os.environ.get("SMTASSERT_EXAMPLES") or 300), 100
schema_at = cache(schema_of)


@pytest.mark.parametrize("first", range(0, SEEDS, BATCH))
def test_no_verdict_is_wrong(first):
    judge, seeds = Judge(), range(first, first + BATCH)
    found = {seed: judge.findings(schema_at(seed)) for seed in seeds}
    assert {seed: findings for seed, findings in found.items() if findings} == {}
    # A generator or an oracle that had gone slack would agree with anything.
    assert min(judge.tally["holds"], judge.tally["fails"]) >= BATCH / 6
    assert judge.tally["oracle"] >= BATCH / 2
    assert judge.tally["refused"] <= BATCH / 20


def test_the_seeds_cover_the_language():
    schemas = [schema_at(seed) for seed in range(300)]
    roles = [role for schema in schemas for role in schema["roles"].values()]
    assert len({a["action"] for role in roles for a in every_action(role["actions"])}) == 14
    assert len({sort for role in roles for sort in role["variables"].values()}) == 5
    assert len(Counter(schema["goals"][0]["kind"] for schema in schemas)) == 10


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_gives_a_schema_that_loads(feature):
    smtassert.from_dict(schema_of(0, [feature]))


def test_a_seed_does_not_depend_on_hashing():
    code = "import json, tests.campaign.generator as g\n"
    code += "print(json.dumps([*map(g.schema_of, range(30))]))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": "1"},
        timeout=120,
    )
    assert json.loads(printed) == [schema_at(seed) for seed in range(30)]


def answering(term):
    actions = [{"action": "receive", "term": "x"}, {"action": "send", "term": term}]
    return {
        "agents": ["A"],
        "constants": ["a"],
        "nonces": ["s", "t"],
        "knowledge": {"A": {"terms": ["s", "t"]}},
        "roles": {"r": {"variables": {"x": "term"}, "actions": actions}},
        "sessions": [{"role": "r", "agent": "A"}],
        "goals": [{"kind": "secret", "term": "s"}],
    }


SAFE, BROKEN = answering("{s}_t"), answering("(t, {s}_x)")


@pytest.mark.parametrize(
    ("judged", "answered", "checks"),
    [
        (
            BROKEN,
            SAFE,
            {"oracle", "fixed_input", "narrower_sort", "unused_names", "renaming", "idle_guard"},
        ),
        (SAFE, BROKEN, {"oracle", "unused_names", "renaming", "idle_guard"}),
    ],
)
def test_a_wrong_verdict_of_either_kind_is_noticed(judged, answered, checks, monkeypatch):
    load = smtassert.from_dict
    monkeypatch.setattr(smtassert, "from_dict", lambda s: load(answered if s is judged else s))
    findings = Judge(checks, seconds=0, is_thorough=True).findings(judged)
    assert {finding.kind.partition(":")[0] for finding in findings} == checks


def test_a_schema_shrinks_to_what_its_attack_needs():
    def is_attacked(schema):
        try:
            return smtassert.from_dict(schema).check()[0].verdict == "fails"
        except smtassert.InputError:
            return False

    small = shrunk(BROKEN, is_attacked)
    assert small["roles"]["r"]["actions"] == [{"action": "send", "term": "s"}]
