"""Two runs as one chart with their differences marked, and the test that tells them apart."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from smtassert.check.runs.runs import Run
from smtassert.model.goals import Goal, Indistinguishable, ReceiptFreeness, Swap
from smtassert.model.verdicts import FAILS, HOLDS
from smtassert.report.document import (
    Block,
    Chart,
    Fold,
    Headline,
    Item,
    Listing,
    Paragraph,
    RunLine,
    warning,
)
from smtassert.report.narration.answers import answer_blocks, undecided
from smtassert.report.narration.differences import either, merged
from smtassert.report.narration.proof_names import deduction_line
from smtassert.report.narration.runs import Narrator
from smtassert.report.narration.sessions import actors, lanes, participants, setting
from smtassert.report.spans import Line, Writer, joined, prose, quiet, spelt, words
from smtassert.search.comparisons import Comparison, RecipeTest, Referent, Separator
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import INTRUDER, Atom

_SIDES = (words("first", "first"), words("second", "second"))
_MOST_SESSIONS_IN_KEY = 4


def comparison_blocks(comparison: Comparison, goal: Goal | None = None) -> Iterator[Block]:
    say, run = Writer(comparison.runs[0].protocol.show), comparison.runs[comparison.alone or 0]
    if comparison.verdict == FAILS:
        yield Headline(achievement(comparison, goal, say))
        if isinstance(goal, ReceiptFreeness):
            yield Paragraph(faking_only(goal, say))
        yield from setting(run.protocol, say)
        yield from participants(run, say, comparison.runs[1 - (comparison.alone or 0)])
    chart = _chart(comparison, goal, say)
    if chart.moves or chart.ending:
        yield chart if chart.moves or not chart.ending else chart.ending
    if comparison.verdict == HOLDS:
        yield from _sealed(run, say)
        if comparison.notice:
            yield warning(comparison.notice)
    elif comparison.verdict != FAILS:
        yield undecided(comparison.notice)
    elif comparison.separator and not comparison.test:
        yield from _derivations(comparison.separator, say)


def achievement(comparison: Comparison, goal: Goal | None, say: Writer) -> Line:
    if isinstance(goal, ReceiptFreeness):
        sentence = "The intruder tells whether {}'s receipt for its {} is genuine or faked."
        return say(sentence, goal.agents[0].text, goal.parameter)
    if isinstance(goal, Swap):
        values = [
            value
            for session in comparison.runs[0].protocol.sessions
            if session.role.name == goal.role.name and session.agent is goal.agents[0]
            for variable, value in session.values
            if variable is goal.parameter
        ]
        what = say.bindings([(goal.parameter, values[0])]) if len(values) == 1 else ()
        names = [agent.text for agent in goal.agents]
        sentence = "The intruder learns which of {} and {} has {}."
        return say(sentence, *names, what or say("which {}", goal.parameter))
    if isinstance(goal, Indistinguishable):
        return say("The intruder tells the file's sessions from the goal's.")
    return say("The intruder tells the two sides apart.")


def faking_only(goal: ReceiptFreeness, say: Writer) -> Line:
    swaps = [say("{} for {}", term, variable) for variable, term in goal.fake]
    fake = say(", and puts {}", say.series(swaps)) if swaps else ()
    sentence = (
        "This refutes this way of faking only: the receipt claims the {} that the file gives{}. "
        "Another `fake` may work."
    )
    return say(sentence, goal.parameter, fake)


# The chart


def _chart(comparison: Comparison, goal: Goal | None, say: Writer) -> Chart:
    runs, main = comparison.runs, comparison.alone or 0
    is_attack = comparison.verdict == FAILS
    recipes = _recipes(comparison)
    narrators = [Narrator(run, explain=is_attack, as_view=True, recipes=recipes) for run in runs]
    first_different = 0 if comparison.verdict == HOLDS else comparison.agreed + 1
    moves = [_merged(pair, main, say) for pair in _aligned(narrators, main)]
    moves = [m._replace(differs=True) if 0 < m.number == first_different else m for m in moves]
    if comparison.verdict == HOLDS:
        lead = say("A run and its twin, which look alike to the intruder:")
    elif comparison.alone is None:
        lead = say("The two runs:")
    else:
        which = "a shortest run" if comparison.is_shortest else "a run"
        lead = say("Attack: {} of the {} side that has no twin.", which, _SIDES[main])
    key = [say("{} marks what differs{}.", either("first", "second"), _contrast(runs, goal, say))]
    key += [say("Steps that the intruder sees are numbered.")] * any(not m.number for m in moves)
    if any(move.differs for move in moves):
        key.append(say("Step {} is the first that looks different.", first_different))
    ending = _ending(comparison, say) if is_attack else None
    lines = (joined(key, " "), *_recipe_key(comparison, [*recipes.values()], say))
    return Chart(lead, lanes(*runs), tuple(moves), lines, ending)


def _recipe_key(comparison: Comparison, recipes: list[str], say: Writer) -> Iterator[Line]:
    """What a recipe is made of, apart from the author's names."""
    tests = [comparison.test.text] if comparison.test else []
    texts = " ".join((*recipes, *tests, *comparison.further_tests))
    parts = [say("`wN` is the term of step N")] if recipes else []
    parts += [
        say("{} is the rule {}", words(rule.name, "code"), deduction_line(rule, say))
        for rule in comparison.runs[0].protocol.algebra.rules
        if re.search(rf"(?<!\w){re.escape(rule.name)}'*\(", texts)
    ]
    if parts:
        yield say("In a recipe, {}.", joined(parts, "; "))


def _recipes(comparison: Comparison) -> dict[int, str]:
    """By step, the recipes that give each side a term of its own. Words would fit one side only."""
    seen = zip(*[run.network_events for run in comparison.runs], strict=False)
    differing = {step for step, (first, second) in enumerate(seen) if first.term is not second.term}
    return {step + 1: recipe for step, recipe in comparison.deliveries if step in differing}


def _contrast(runs: tuple[Run, Run], goal: Goal | None, say: Writer) -> Line:
    """What sets each side's sessions apart, if a few values do."""
    first, second = (run.protocol.sessions for run in runs)
    sides = [[(s.role.name, s.agent, [*dict(s.values)]) for s in side] for side in (first, second)]
    differing = [
        i for i, s in enumerate(first) if sides[0] == sides[1] and s.values != second[i].values
    ]
    parts = []
    for index in differing if len(differing) <= _MOST_SESSIONS_IN_KEY else ():
        pairs = zip(first[index].values, second[index].values, strict=True)
        own, other = zip(*[pair for pair in pairs if pair[0] != pair[1]], strict=True)
        values = merged(say.bindings(own), say.bindings(other))
        parts.append(say("{} has {}", actors(runs[0])[index], values))
    if isinstance(goal, ReceiptFreeness):
        parts.append(say("the receipt is {}", either("genuine", "faked")))
    elif isinstance(goal, Indistinguishable) and not parts:
        parts.append(say("the sessions are {}", either("the file's", "the goal's")))
    return say(": {}", say.series(parts)) if parts else ()


def _aligned(narrators: Sequence[Narrator], main: int) -> Iterator[list[RunLine | None]]:
    """Each move beside the other run's, if it has one, in the order of the `main` run.

    Visible steps pair by their numbers, and others by the session and action that take them.
    """
    keyed = [
        {
            move.number or (e.session, e.position, narrator.session(e.session)): move
            for e, move in zip(narrator.run.events, narrator.moves, strict=True)
        }
        for narrator in narrators
    ]
    order = [*keyed[main]]
    # A move of the other run alone goes before the next one that both have, if it matters.
    place = len(order)
    for key, move in reversed(keyed[1 - main].items()):
        if key in keyed[main]:
            place = min(place, order.index(key))
        elif move.number or move.tone == "refusal":
            order.insert(place, key)
    for key in order:
        yield [side.get(key) for side in keyed]


def _merged(pair: Sequence[RunLine | None], main: int, say: Writer) -> RunLine:
    first, second = pair
    move = pair[main] or pair[1 - main]
    assert move is not None
    if first is None or second is None:
        only = say("Only on the {} side.", _SIDES[first is None])
        return move._replace(notes=(only, *move.notes))
    if first.verb != second.verb and first.arrow != second.arrow:
        wholes = [spelt(joined(side.lines, " ")) for side in (first, second)]
        return move._replace(actor=(), verb=(), contents=(either(*wholes),))
    contents = zip_longest(first.contents, second.contents, fillvalue=())
    return move._replace(
        actor=merged(first.actor, second.actor),
        verb=merged(first.verb, second.verb),
        contents=tuple(merged(*both) for both in contents),
        tone=first.tone if first.tone == second.tone else "refusal",
        notes=_merged_notes(first.notes, second.notes, say),
    )


def _merged_notes(first: Sequence[Line], second: Sequence[Line], say: Writer) -> tuple[Line, ...]:
    if len(first) == len(second):
        return tuple(map(merged, first, second))
    notes = [
        note if note in other else say("{} ({} side)", note, side)
        for side, own, other in zip(_SIDES, (first, second), (second, first), strict=True)
        for note in own
    ]
    return tuple(dict.fromkeys(notes))


# What tells the runs apart


def _ending(comparison: Comparison, say: Writer) -> Listing:
    tests = say.series([words(text, "code") for text in comparison.further_tests])
    further = [Item(say("It rules out other runs by {}.", tests))] if tests else []
    if test := comparison.test:
        return Listing(say("The intruder's test:"), (*_recipe_test(test, say), *further))
    if separator := comparison.separator:
        items = [Item(say.formula(separator.test), notes=_handles(separator.handles, say))]
        for side, answer in zip(_SIDES, separator.answers, strict=True):
            verb = "derives" if answer.proof else "cannot derive"
            items.append(Item(say("On the {} side it {} {}", side, verb, answer.sequent.goal)))
        return Listing(say("The intruder's test:"), (*items, *further))
    noticed = [Item(prose(comparison.notice))]
    if comparison.obstacle and comparison.alone is not None:
        other = 1 - comparison.alone
        obstacle = prose(comparison.obstacle.describe(comparison.runs[other].protocol))
        noticed.append(Item(say("On the {} side, {}.", _SIDES[other], obstacle)))
    return Listing(say("What the intruder notices:"), (*noticed, *further))


def _recipe_test(test: RecipeTest, say: Writer) -> Iterator[Item]:
    recipes = [words(text, "code") for text in (test.left, test.right) if text]
    claim = say("{} is defined", *recipes) if test.right is None else words(test.text, "code")
    yield Item(claim, notes=_handles(test.handles, say))
    for index, (side, values) in enumerate(zip(_SIDES, test.values, strict=True)):
        known = [value for value in values if value is not None]
        if None in values:
            reason = say("{} cannot be computed", recipes[values.index(None)])
        elif test.passes(index):
            reason = say("{} {}", "both give" if test.right else "it gives", known[0])
        else:
            reason = say("{} is not {}", *known)
        result = "passes" if test.passes(index) else "fails"
        yield Item(say("On the {} side it {}: {}.", side, result, reason))


def _handles(handles: Sequence[Referent], say: Writer) -> tuple[Line, ...]:
    def meaning(handle: Referent) -> Line:
        if handle.message is None:
            return say("{}, which the intruder held at the start", handle.terms[0])
        if handle.is_revealed:
            term = merged(*map(say.formula, handle.terms))
            return say("{}, which the assertion of step {} reveals", term, handle.message + 1)
        return say("the term of step {}", handle.message + 1)

    return tuple(say("{} is {}.", handle.var, meaning(handle)) for handle in handles)


def _derivations(separator: Separator, say: Writer) -> Iterator[Block]:
    """A proof that uses no certificate only spells out that a term is itself."""
    for side, answer in zip(_SIDES, separator.answers, strict=True):
        if answer.certificates:
            summary = say("How the test follows on the {} side", side)
            yield Fold(summary, tuple(answer_blocks(answer, say)))


def _sealed(run: Run, say: Writer) -> Iterator[Block]:
    seal = run.state.knowledge[INTRUDER].sealer.seal
    seen = [p for e in run.network_events for p in (e.term, e.assertion) if p]
    if atoms := [node for node in walk(*map(seal, seen)) if isinstance(node, Atom)]:
        sentence = "On the first side, the intruder cannot see into {}."
        yield Paragraph(quiet(say(sentence, say.series(atoms))))
