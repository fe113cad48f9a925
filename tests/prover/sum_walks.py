"""Sequents that hold by construction: a sum is rewritten by random equalities between sums."""

from prover_examples import READER

from smtassert.algebra.sums import assembled, components, without
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.syntax.assertions import Eq, Exists, Pred
from smtassert.syntax.terms import BALLOT, LogicVar, apply, summands, total

PARTS = [READER.term(str(number)) for number in range(7)]
KEYS = [READER.term("pk(A)"), READER.term("pk(B)")]


def any_sum(generator, least):
    def part():
        if generator.random() < 0.55:
            return generator.choice(PARTS)
        halves = (total(generator.choices(PARTS, k=generator.choice([1, 1, 2]))) for _ in "vr")
        return apply(BALLOT, *halves, KEYS[generator.random() < 0.2])

    return total([part() for _ in range(generator.randint(least, 2))])


def rewritings(term, pairs):
    for before, after in pairs:
        rest = without(components(term), components(before))
        if rest is not None and (parts := assembled(rest)) is not None:
            yield total([*parts, after])
    for index, part in enumerate(parts := list(summands(term))):
        for side in (0, 1) if part.op == BALLOT else ():
            for half in rewritings(part.children[side], pairs):
                ballot = part.rebuild([*part.children[:side], half, *part.children[side + 1 :]])
                yield total([*parts[:index], ballot, *parts[index + 1 :]])


def walked_sequent(generator):
    pairs = [(any_sum(generator, 2), any_sum(generator, 1)) for _ in range(generator.randint(1, 3))]
    sides = [side for pair in pairs for side in pair]
    start = end = total([*generator.choices(sides, k=2), any_sum(generator, 1)])
    for _ in range(4):
        end = generator.choice([*rewritings(end, pairs + [p[::-1] for p in pairs])] or [end])
    goal = Pred("p", end)
    if len(parts := summands(end)) > 1 and generator.random() < 0.4:
        goal = Exists.of([LogicVar("x")], Pred("p", total([LogicVar("x"), *parts[1:]])))
    given = (*(Eq(*pair) for pair in pairs), Pred("p", start))
    return Sequent(Knowledge(tuple(KEYS), given), goal)
