"""The oracle itself: it finds the known attacks, and finds none where there are none."""

import json
from pathlib import Path

import pytest

from .search import Search
from .terms import OutOfScope

ACCEPTANCE = Path(__file__).parent.parent / "acceptance"


def schemas(*folders):
    files = [file for folder in folders for file in sorted((ACCEPTANCE / folder).glob("*.json"))]
    return {file.stem: json.loads(file.read_bytes()) for file in files}


def test_it_gives_the_expected_verdict_on_each_goal_within_its_scope():
    judged, wrong = 0, []
    folders = ("branches", "primitives", "dishonest", "runs", "privacy", "logic")
    for name, schema in schemas(*folders).items():
        # FOO has too many messages for a short sample to be sure to meet its attacks.
        for goal in () if name.startswith("foo") else schema.get("goals", ()):
            try:
                search = Search(schema, goal)
                is_found = search.explore(600) is not None
            except OutOfScope:
                continue
            if is_found or not search.has_gaps:
                judged += 1
                is_wanted = goal["kind"] in ("executable", "derivable")
                if is_found != ((goal.get("expect") == "fails") != is_wanted):
                    wrong.append((name, goal["name"]))
    assert (wrong, judged > 100) == ([], True)


@pytest.mark.parametrize(
    "name", ["mixnet_copied_ballot", "mixnet_weeded_malleable", "belenios_both_corrupt"]
)
def test_it_finds_the_published_attack_on_an_election(name):
    schema = schemas("elections")[name]
    (goal,) = [goal for goal in schema["goals"] if goal.get("expect") == "fails"]
    assert Search(schema, goal).explore(5000) is not None
