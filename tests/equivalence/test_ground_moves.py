"""Matching, and the list of a session's ground steps."""

import pytest
from comparing import receive, send, sides
from hypothesis import assume, given
from hypothesis import strategies as st
from small_elections import blind_steps, random_sides

from smtassert.algebra.matching import matches
from smtassert.analysis.moves import Moves
from smtassert.errors import InputError, UndecidedError
from smtassert.protocol.runs import Run, replay
from smtassert.protocol.states import Obstacle, Step
from smtassert.syntax.reader import Reader
from smtassert.syntax.terms import Slot

SORTS = {"x": "nonce", "y": "nonce", "z": "term", "X": "agent", "K": "key"}
BALLOTS = "sum(ballot(yes, r, pk(T)), ballot(no, s, pk(T)))"


@pytest.mark.parametrize(
    ("pattern", "ground", "expected"),
    [
        ("(x, x)", "(m, m)", ["x=m"]),
        ("(x, x)", "(m, n)", []),
        ("{x}_K", "{m}_n", []),
        ("shk(X, B)", "shk(A, B)", ["X=A"]),
        ("shk(X, A)", "shk(A, B)", ["X=B"]),
        ("inv(z)", "pk(A)", ["z=sk(A)"]),
        ("sum(x, y)", "sum(m, n)", ["x=m y=n", "x=n y=m"]),
        ("sum(x, y)", "sum(m, n, r)", []),
        ("sum(m, z)", "sum(m, n, r)", ["z=sum(n, r)"]),
        ("(sum(x, y), y)", "(sum(m, n), m)", ["x=n y=m"]),
        ("sum(z, ballot(yes, r, pk(T)))", BALLOTS, ["z=ballot(no, s, pk(T))"]),
        ("sum(ballot(x, r, pk(X)), ballot(no, y, pk(T)))", BALLOTS, ["X=T x=yes y=s"]),
        ("exists a: p((a, x))", "exists b: p((b, m))", ["x=m"]),
        ("exists a: p((a, z))", "exists b: p((b, b))", []),
    ],
)
def test_matching_respects_sorts_laws_and_bound_names(pattern, ground, expected):
    reader = Reader(sides({"idle": [send("m")]}, [], ["A idle"])[0].signature)
    scope = {name: Slot(name, sort) for name, sort in SORTS.items()}
    found = matches(reader.expression(pattern, scope), reader.expression(ground))
    shown = [" ".join(sorted(f"{k!r}={v!r}" for k, v in values.items())) for values in found]
    assert sorted(shown) == expected


def test_the_intruder_delivers_sums_of_the_ballots_that_it_holds():
    tally = receive("sum(ballot(x, r, pk(T)), ballot(y, s, pk(T)))")
    actions = [send("(ballot(m, r, pk(T)), ballot(n, s, pk(T)))"), tally]
    role = {"variables": {"x": "nonce", "y": "nonce"}, "actions": actions}
    protocol, _ = sides({"count": role}, ["A count"], ["A count"])
    moves = Moves(protocol).of(replay(protocol, [Step(0)]).state, 0)
    votes = sorted("".join(sorted(value.text for _, value in m.step.choices)) for m in moves)
    assert votes == ["mn", "mn"]


@given(st.randoms(use_true_random=True))
def test_the_listed_steps_are_the_enabled_ones_among_all_choices_of_names(random):
    try:
        protocol, _ = random_sides(random)
        run = Run.start(protocol)
        while True:
            waiting = [i for i in range(len(protocol.sessions)) if not run.state.is_finished(i)]
            steps = [step for session in waiting for step in blind_steps(run, session)]
            enabled = [step for step in steps if not isinstance(run.attempt(step), Obstacle)]
            listed = [move.step for i in waiting for move in Moves(protocol).of(run.state, i)]
            assert len(listed) == len(enabled)
            assert all(run.then(step) for step in listed)
            if not enabled:
                return
            run = run.then(random.choice(enabled))
    except (InputError, UndecidedError):
        assume(False)
