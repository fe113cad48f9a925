"""The search finds the run that a random protocol was written around."""

import pytest
from reachability.planted_runs import planted_run

from smtassert.check.runs.runs import Run
from smtassert.model.goals import Secret
from smtassert.search.reachability import find_attack, find_complete_run
from smtassert.syntax.terms import INTRUDER, tuple_of


@pytest.mark.parametrize("seed", range(40))
def test_the_search_gets_as_far_as_a_planted_run(seed):
    run = planted_run(seed, actions=9)
    learnt = tuple_of(run.state.knowledge[INTRUDER].terms)
    assert find_attack(run.protocol, Secret(name="all that was learnt", term=learnt))
    assert isinstance(find_complete_run(run.protocol), Run)
