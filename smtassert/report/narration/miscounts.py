"""An attack on verifiability: which vote went wrong, and the votes cast beside the result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from smtassert.check.runs.verifiability import Miscount, Voter
from smtassert.report.document import Block, Paragraph, Table
from smtassert.report.spans import Line, Writer, counted, quiet, words
from smtassert.syntax.terms import Term


def miscount_sentence(miscount: Miscount, say: Writer) -> Line:
    added = say.series(miscount.added)
    if miscount.kind == "added":
        what = counted(len(miscount.added), "vote") if miscount.added[1:] else "a vote"
        return say("The intruder adds {} that no voter cast, for {}.", what, added)
    lost = _lost(miscount)
    votes = say.series([_vote_of(voter, miscount, say) for voter in lost])
    if miscount.kind == "dropped":
        return say("The intruder drops {} from the result.", votes)
    return say(
        "The intruder changes {} into {} for {}.", votes, "votes" if lost[1:] else "one", added
    )


def _lost(miscount: Miscount) -> Sequence[Voter]:
    """The honest voters whose votes are missing: all who verified, or as many as were changed."""
    pairs = zip(miscount.voters, miscount.counted_for, strict=True)
    uncounted = [voter for voter, vote in pairs if voter.is_honest and voter.votes and not vote]
    return miscount.dropped or uncounted[: len(miscount.added)]


def _alike(voter: Voter, miscount: Miscount) -> list[Voter]:
    """The voter, and those who were credited with the same vote. Any of them may have lost it."""
    return [
        other
        for other, vote in zip(miscount.voters, miscount.counted_for, strict=True)
        if other is voter or (other.is_honest and vote is voter.votes[0])
    ]


def _vote_of(voter: Voter, miscount: Miscount, say: Writer) -> Line:
    alike = _alike(voter, miscount)
    owner = say.series([f"{other.agent.text}'s" for other in alike], "or")
    noun = "verified vote" if all(other.verified for other in alike) else "vote"
    return say("{} {} for {}", owner, noun, voter.votes[0])


def ballot_blocks(miscount: Miscount, say: Writer) -> Iterator[Block]:
    yield Table(("voter", "cast", "counted"), tuple(_rows(miscount, say)), "narrow")
    if any(_alike(voter, miscount)[1:] for voter in _lost(miscount)):
        yield Paragraph(quiet(say("Counting cannot tell apart voters who voted alike.")))


def _rows(miscount: Miscount, say: Writer) -> Iterator[tuple[Line, Line, Line]]:
    added: list[Term] = [*miscount.added]
    lost = _lost(miscount)
    for voter, vote in zip(miscount.voters, miscount.counted_for, strict=True):
        if voter not in lost:
            result = say.formula(vote) if vote else words("nothing", "quiet")
        elif added:
            result = say("{} {}", words("changed to", "bad"), added.pop(0))
        else:
            result = words("dropped", "bad")
        yield words(voter.agent.text), _cast(voter, say), result
    for extra in added:
        yield words("no voter", "quiet"), (), say("{} {}", words("added", "bad"), extra)


def _cast(voter: Voter, say: Writer) -> Line:
    if not voter.is_honest:
        return words("any one vote (not honest)", "quiet")
    if not voter.votes:
        return words("nothing", "quiet")
    first, *later = voter.votes
    line = say("{} {}", first, quiet(say("(verified)" if voter.verified else "(not verified)")))
    return say("{}, then {}", line, say.series(later)) if later else line
