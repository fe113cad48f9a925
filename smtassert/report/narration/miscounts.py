"""An attack on verifiability: which vote went wrong, and the votes cast beside the result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from smtassert.protocol.verifiability import Miscount, Voter
from smtassert.report.document import Table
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


def _vote_of(voter: Voter, miscount: Miscount, say: Writer) -> Line:
    """Counting cannot tell apart voters who voted alike, so it names each of them."""
    alike = [
        other
        for other in miscount.voters
        if other is voter or (other[1:] == voter[1:] and other not in _lost(miscount))
    ]
    owner = say.series([f"{other.agent.text}'s" for other in alike], "or")
    return say("{} {} for {}", owner, "verified vote" if voter.verified else "vote", voter.votes[0])


def ballot_table(miscount: Miscount, say: Writer) -> Table:
    return Table(("voter", "cast", "counted"), tuple(_rows(miscount, say)), "narrow")


def _rows(miscount: Miscount, say: Writer) -> Iterator[tuple[Line, Line, Line]]:
    added: list[Term] = [*miscount.added]
    lost = _lost(miscount) if miscount.kind != "added" else ()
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
