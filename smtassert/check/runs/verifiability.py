"""Whether a tally's result is made of the votes that were cast.

Each voter may account for one vote of the result, and one who verified must. So the result is right
exactly when a matching of voters to votes covers every vote and every voter who verified. An
augmenting path never uncovers a vertex, so it is enough to match those voters first, and then to
make the matching as large as it can be.

In a sum, a vote that is itself a sum or a ballot has merged with the others. So a sum is read in
each way of taking such votes out of it, and is right if one of the readings is.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Literal, NamedTuple

from smtassert.algebra.sums import Components, assembled, components, is_addend, without
from smtassert.budget import checkpoint
from smtassert.check.runs.assignment import Assignment
from smtassert.check.runs.boards import items_of
from smtassert.check.runs.states import State
from smtassert.model.actions import Collect
from smtassert.model.goals import Verifiability
from smtassert.model.roles import ID
from smtassert.syntax.terms import SUM, Name, Term, order


class Voter(NamedTuple):
    """`votes` are those that may count for an honest voter, in the order of their sessions' starts.

    If the voter has `verified`, one of them must count, and the first is the one that it checked.
    """

    agent: Name
    is_honest: bool
    votes: tuple[Term, ...] = ()
    verified: bool = False


class Miscount(NamedTuple):
    """The `result` of the session `tally`, read as the votes `counted`, beside all the `voters`.

    `dropped` are the voters whose verified vote is missing, and `added` the votes that no voter
    accounts for. Where several voters cast the same vote, any of them could be named.
    `counted_for` has, for each voter, the vote of the result that it accounts for.
    """

    tally: int
    result: Term
    counted: tuple[Term, ...]
    voters: tuple[Voter, ...]
    dropped: tuple[Voter, ...]
    added: tuple[Term, ...]
    kind: Literal["dropped", "changed", "added"]
    counted_for: tuple[Term | None, ...]


def miscount(state: State, goal: Verifiability) -> Miscount | None:
    """Reads only the positions, values and starts of the sessions."""
    for index in state.started:
        values = state.values[index]
        is_tally = state.role(index) is goal.tally and state.protocol.is_honest(values[ID])
        if is_tally and goal.result in values:
            result, voters = values[goal.result], voters_of(state, goal)
            items = items_of(result)
            sums = [a for a in goal.tally.past(state.positions[index]) if isinstance(a, Collect)]
            if items and any(a.into is goal.result and not a.shuffle for a in sums):
                items = None
            readings = _as_sum(components(result), voters) if items is None else [items]
            found = [_miscount(index, result, votes, voters, items is None) for votes in readings]
            if all(found):
                return min(filter(None, found), key=lambda m: len(m.dropped) + len(m.added))
    return None


def _as_sum(whole: Components, voters: Sequence[Voter]) -> list[tuple[Term, ...]]:
    """The ways to read a sum as some votes that have merged into it, and the summands left."""
    ways: dict[tuple[Term, ...], Components] = {(): whole}
    for voter in voters:
        merging = [vote for vote in voter.votes if voter.is_honest and is_addend(vote)]
        for (taken, rest), vote in product(list(ways.items()), merging):
            checkpoint()
            if (left := without(rest, components(vote))) is not None:
                ways[tuple(sorted((*taken, vote), key=order))] = left
    rests = [(taken, assembled(rest)) for taken, rest in ways.items()]
    return [(*taken, *rest) for taken, rest in rests if rest is not None]


def voters_of(state: State, goal: Verifiability) -> tuple[Voter, ...]:
    sessions = state.protocol.sessions
    started: dict[Name, list[int]] = {
        s.agent: [] for s in sessions if s.role is goal.role and s.agent is not None
    }
    for index in state.started:
        if sessions[index].role is goal.role:
            started.setdefault(state.agent(index), []).append(index)
    voters = []
    for agent, own in started.items():
        finished = [place for place, index in enumerate(own) if state.is_finished(index)]
        live = [state.values[index] for index in own[max(finished, default=0) :]]
        votes = tuple(values[goal.parameter] for values in live if goal.parameter in values)
        is_honest = state.protocol.is_honest(agent)
        voters.append(Voter(agent, is_honest, votes, is_honest and bool(finished)))
    return tuple(voters)


def _miscount(
    tally: int, result: Term, counted: tuple[Term, ...], voters: tuple[Voter, ...], is_sum: bool
) -> Miscount | None:
    anyones = [i for i, vote in enumerate(counted) if not (is_sum and vote.op == SUM)]
    assignment = Assignment(
        {
            index: [i for i, vote in enumerate(counted) if vote in voter.votes]
            if voter.is_honest
            else anyones
            for index, voter in enumerate(voters)
        }
    )
    dropped = tuple(
        v for index, v in enumerate(voters) if v.verified and not assignment.serve(index)
    )
    for index, voter in enumerate(voters):
        if not voter.verified:
            assignment.serve(index)
    owners = assignment.owners
    added = tuple(vote for place, vote in enumerate(counted) if place not in owners)
    if not dropped and not added:
        return None
    # A vote that is left over has replaced another if some honest voter's vote is not counted.
    votes = {voters[index].agent: counted[place] for place, index in owners.items()}
    uncounted = [v for v in voters if v.is_honest and v.votes and v.agent not in votes]
    kind: Literal["dropped", "changed", "added"] = (
        "dropped" if not added else "changed" if uncounted else "added"
    )
    counted_for = tuple(votes.get(voter.agent) for voter in voters)
    return Miscount(tally, result, counted, voters, dropped, added, kind, counted_for)
