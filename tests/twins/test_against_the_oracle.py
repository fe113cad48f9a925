"""Random ground runs of random pairs, judged by the twin check and by the brute-force oracle."""

import os
from collections import Counter

import pytest
from pairs import sides_of, wandered

from smtassert.errors import InputError, UndecidedError
from smtassert.schema import export_comparison, from_dict
from smtassert.search.equivalence.confirmation import confirm
from smtassert.syntax.printer import show
from tests.oracle import random_elections, random_protocols
from tests.oracle.comparison import one_goal_each
from tests.oracle.notation import OutOfScope, write
from tests.oracle.search import PRIVACY, Search

CAMPAIGN = int(os.environ.get("SMTASSERT_EXAMPLES") or 0)


def oracle_has_twins(schema, alone, run):
    """For each class of runs of this side with the run's labels and deliveries: has it a twin?"""
    search = Search(schema, schema["goals"][0])
    fresh = {write(name): name for each in search.systems for name in each.fresh_names()}
    nodes = [search._root]
    for event in run.network_events:
        whose = f"@{event.agent.text}" if event.kind in ("send", "receive") else event.name or None
        is_given = event.is_delivery and event.term
        term = search.model.notation.term(show(event.term), fresh) if is_given else None
        nodes = [new for n in nodes for new in search._following(n, (event.kind, whose), term)]
    present = [{side for side, _ in node.ends} for node in nodes]
    return {len(own) == 2 for own in present if alone in own}


def finding(schema, seed):
    try:
        both, alone = sides_of(schema), seed % 2
    except InputError:
        return "undecided"
    run = wandered(both[alone], seed)
    try:
        possible = oracle_has_twins(schema, alone, run)
        attack = confirm(both, alone, run)
    except (OutOfScope, UndecidedError):
        return "undecided"
    assert (attack is None) in possible, f"seed {seed}"
    if attack is None:
        return "twin"
    assert False in oracle_has_twins(schema, alone, attack.runs[alone]), f"seed {seed}"
    export_comparison(attack, from_dict(schema).goals[0])  # which verifies what it writes
    return "attack"


@pytest.mark.parametrize(
    ("family", "seeds"), [(random_protocols.pair, 60), (random_elections.election, 9)]
)
def test_a_random_run_has_a_twin_exactly_if_the_oracle_finds_one(family, seeds):
    findings = Counter(
        finding(schema, seed)
        for seed in range(CAMPAIGN or seeds)
        for schema in one_goal_each(family(seed))
        if schema["goals"][0]["kind"] in PRIVACY
    )
    assert findings["twin"] and findings["attack"]
    assert findings["undecided"] <= findings.total() // 20
