"""A verdict in a few words, what qualifies it, and the table of a file's verdicts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.model.goals import Derivable, Executable, Goal, ReceiptFreeness
from smtassert.model.verdicts import FAILS, HOLDS, UNKNOWN
from smtassert.prover.answers import Answer
from smtassert.report.document import Badge, Block, Paragraph, Table, warning
from smtassert.report.narration.answers import UNSEALED, answer_warnings, undecided
from smtassert.report.spans import counted, linked, prose, words
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack


def is_attack(outcome: Outcome) -> bool:
    return outcome.verdict == FAILS and not isinstance(outcome.goal, Derivable | Executable)


def is_surprise(outcome: Outcome) -> bool:
    return outcome.verdict not in (UNKNOWN, outcome.goal.expect)


def answer_badge(outcome: Outcome | QueryOutcome) -> Badge:
    """Whether something is derivable is neither good news nor bad."""
    verdict = outcome.verdict
    if verdict == UNKNOWN:
        return Badge(UNKNOWN, "open")
    if warnings := len(_own_warnings(outcome)):
        return Badge(f"{verdict}, with {counted(warnings, 'warning')}", "qualified")
    return Badge(verdict, "yes" if verdict == HOLDS else "no")


def badge(outcome: Outcome) -> Badge:
    """What was found, and then whether it was expected."""
    goal, found = outcome.goal, _finding(outcome)
    if is_surprise(outcome):
        wanted = "hold" if goal.expect == HOLDS else "fail"
        return found._replace(aside=words(f"(NOT AS EXPECTED: it should {wanted})", "strong"))
    if outcome.verdict == FAILS:
        return found._replace(aside=words("(as expected)", "quiet"))
    return found


def _finding(outcome: Outcome) -> Badge:
    goal = outcome.goal
    if isinstance(goal, Derivable) or outcome.verdict == UNKNOWN:
        return answer_badge(outcome)
    if isinstance(goal, Executable) and outcome.verdict == FAILS:
        return Badge("FAILS, no run finishes", "bad")
    if outcome.verdict == FAILS:
        limit = " on this way of faking" if isinstance(goal, ReceiptFreeness) else ""
        return Badge(f"FAILS, attack found{limit}", "bad")
    text = HOLDS
    if not isinstance(goal, Executable):
        text += " for any number of sessions" if outcome.unbounded else " for these sessions"
    if not outcome.is_qualified:
        return Badge(text, "good")
    codes = ", ".join(dict.fromkeys(caveat.code for caveat in outcome.caveats))
    marks = [f"{counted(len(outcome.caveats), 'caveat')} ({codes})"] if codes else []
    marks += [counted(len(outcome.warnings), "warning")] if outcome.warnings else []
    return Badge(f"{text}, with {' and '.join(marks)}", "qualified")


def warnings(outcome: Outcome | QueryOutcome | LeakOutcome) -> list[Paragraph]:
    """All that is to be said against taking the result at its word, caveats aside."""
    return [*_own_warnings(outcome), *([] if outcome.protocol.seal else [UNSEALED])]


def _own_warnings(outcome: Outcome | QueryOutcome | LeakOutcome) -> list[Paragraph]:
    found = outcome.evidence if isinstance(outcome, Outcome) else outcome
    if isinstance(found, LeakOutcome):
        about_knowledge = answer_warnings(found.found)
    else:
        answer = found.answer if isinstance(found, Attack | QueryOutcome) else found
        about_knowledge = answer_warnings(answer) if isinstance(answer, Answer) else []
    return [*map(warning, outcome.warnings), *about_knowledge]


def caveats(outcome: Outcome) -> list[Paragraph]:
    return [warning(c.message, f"caveat ({c.code})") for c in outcome.caveats]


def why_unknown(outcome: Outcome) -> str:
    evidence = outcome.evidence
    return outcome.reason or (evidence.notice if isinstance(evidence, Comparison) else "")


def summary(
    outcomes: Sequence[Outcome],
    unchecked: Sequence[Goal] = (),
    file: str = "",
    anchors: Sequence[str] = (),
) -> Iterator[Block]:
    """A row for each goal, which links to its anchor if it has one, and then the totals."""
    rows = [
        (linked(prose(o.goal.name), anchor), words(o.goal.kind, "quiet"), badge(o).line)
        for o, anchor in zip(outcomes, anchors or [""] * len(outcomes), strict=True)
    ]
    rows += [
        (prose(g.name), words(g.kind, "quiet"), words("not checked", "open")) for g in unchecked
    ]
    if rows:
        yield Table(("goal", "kind", "verdict"), tuple(rows))
    for outcome in outcomes:
        if outcome.verdict == UNKNOWN:
            yield undecided(f'for "{outcome.goal.name}", {why_unknown(outcome)}')
    totals = _totals(outcomes, len(unchecked)) if rows else "No goals."
    files = {outcome.protocol.file for outcome in outcomes}
    file = files.pop() if len(files) == 1 else file
    yield Paragraph(words(f"{file}: {totals}" if file else totals, "strong"))


def _totals(outcomes: Sequence[Outcome], unchecked: int) -> str:
    found = Counter("attack" if is_attack(o) else o.verdict for o in outcomes)
    marked = sum(o.verdict == HOLDS and badge(o).standing == "qualified" for o in outcomes)
    parts = {
        f"{counted(found['attack'], 'attack')} found": found["attack"],
        f"{found[FAILS]} {'fails' if found[FAILS] == 1 else 'fail'}": found[FAILS],
        f"{found[HOLDS]} {HOLDS if found[HOLDS] == 1 else 'hold'}"
        + f" ({marked} with a caveat or warning)" * bool(marked): found[HOLDS],
        f"{found[UNKNOWN]} unknown": found[UNKNOWN],
        f"{unchecked} not checked": unchecked,
    }
    text = f"{counted(len(outcomes) + unchecked, 'goal')}: "
    text += ", ".join(part for part, number in parts.items() if number) + "."
    if surprises := sum(map(is_surprise, outcomes)):
        text += f" {surprises} not as expected."
    elif not unchecked and not found[UNKNOWN]:
        text += " All as expected." if outcomes[1:] else " As expected."
    if about_file := len(outcomes[0].protocol.warnings) if outcomes else 0:
        text += f" The file has {counted(about_file, 'warning')}."
    return text
