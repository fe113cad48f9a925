"""The oracle itself: it finds the known attacks, and finds none where there are none."""

import json
from pathlib import Path

import pytest

from .comparison import FAMILIES, judge, one_goal_each
from .notation import OutOfScope
from .search import Search
from .shrinker import shrunk

ACCEPTANCE = Path(__file__).parent.parent / "acceptance"


def schemas(*folders):
    files = [file for folder in folders for file in sorted((ACCEPTANCE / folder).glob("*.json"))]
    return {file.stem: json.loads(file.read_bytes()) for file in files}


def test_it_gives_the_expected_verdict_on_each_goal_within_its_scope():
    judged, wrong = 0, []
    for name, schema in schemas("branches", "primitives", "dishonest", "runs", "privacy").items():
        for goal in schema["goals"]:
            try:
                is_found = Search(schema, goal).explore(600) is not None
            except OutOfScope:
                continue
            judged += 1
            if is_found != ((goal.get("expect") == "fails") != (goal["kind"] == "executable")):
                wrong.append((name, goal["name"]))
    assert (wrong, judged > 40) == ([], True)


@pytest.mark.parametrize(
    "name", ["mixnet_copied_ballot", "mixnet_weeded_malleable", "belenios_both_corrupt"]
)
def test_it_finds_the_published_attack_on_an_election(name):
    schema = schemas("elections")[name]
    (goal,) = [goal for goal in schema["goals"] if goal.get("expect") == "fails"]
    assert Search(schema, goal).explore(5000) is not None


def test_a_wrong_verdict_of_either_kind_is_noticed(monkeypatch):
    import smtassert

    branches = schemas("branches")
    safe, broken = branches["passport_one_error"], branches["passport_two_errors"]
    for real, judged, kind in ((safe, broken, "missed"), (broken, safe, "unconfirmed")):
        with monkeypatch.context() as patch:
            loaded = smtassert.from_dict(real)
            patch.setattr(smtassert, "from_dict", lambda _, loaded=loaded: loaded)
            assert judge(judged, 600).kind == kind


def test_a_schema_shrinks_to_what_its_attack_needs():
    def is_attacked(schema):
        return Search(schema, schema["goals"][0]).explore(100) is not None

    every = (one_goal_each(FAMILIES["runs"](seed))[1] for seed in range(50))
    small = shrunk(next(filter(is_attacked, every)), is_attacked)
    assert is_attacked(small)
    assert sum(len(role["actions"]) for role in small["roles"].values()) <= 2
