"""Two runs side by side, and what tells them apart. All of it pickles."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Obstacle
from smtassert.model.verdicts import Verdict
from smtassert.prover.answers import Answer
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import Term, Var


class Referent(NamedTuple):
    """What a handle, named by `var`, stands for in each of two runs.

    That is the term of the `message`th visible step, counting from 0, or if `is_revealed` a term
    that its assertion reveals. With no `message`, the intruder held it at the start.
    """

    var: Var
    message: int | None
    terms: tuple[Term, Term]
    is_revealed: bool = False


def statement(left: str, right: str | None) -> str:
    return f"{left} is defined" if right is None else f"{left} = {right}"


@dataclass(frozen=True)
class RecipeTest:
    """A computation that succeeds after one run only, spelt in the author's names.

    It compares the recipes `left` and `right` or, with no `right`, asks that `left` is defined.
    `values` has for each run what each recipe gives there, or None where it is undefined.
    """

    left: str
    right: str | None
    handles: tuple[Referent, ...]
    values: tuple[tuple[Term | None, ...], tuple[Term | None, ...]]

    @property
    def text(self) -> str:
        """Such as `open(w2, k) = yes`, or `open(w2, k) is defined`."""
        return statement(self.left, self.right)

    def passes(self, side: int) -> bool:
        values = self.values[side]
        return values[0] is not None and values[0] is values[-1]


@dataclass(frozen=True)
class Separator:
    """An assertion over handles, and the prover's answers in each run: one holds and one fails."""

    test: Assertion
    handles: tuple[Referent, ...]
    answers: tuple[Answer, Answer]


class Strategy(NamedTuple):
    """What the intruder does in a privacy attack, as recipes over the handles of its frame.

    `recipes` pairs each visible step that delivers a term, counting from 0, with the recipe for
    it. `tests` are pairs of recipes. With the view, they rule out every run of the other side.
    """

    recipes: tuple[tuple[int, Term], ...] = ()
    tests: tuple[tuple[Term, Term], ...] = ()


@dataclass(frozen=True)
class Comparison:
    """Two runs side by side: `runs[0]` of the file's sessions, and `runs[1]` of the other side.

    With `holds` they are twins. Otherwise they agree on the first `agreed` visible steps (-1 if
    they differ from the start), and `notice` says what the intruder notices. For a goal that
    fails, `runs[alone]` has no twin and the other run is the closest. What tells them apart is:

    - `test`, a recipe test, or
    - `separator`, an assertion that the intruder derives in one run only, or
    - that the closest run cannot take the next step, with its `obstacle` if one session is to
      blame, or
    - failing all these, the difference between the views that `notice` names.

    `deliveries` pairs each visible step that delivers a term with its recipe, spelt like `test`.
    `further_tests` are those that rule out other runs than the closest. No step can be dropped
    from the lone run, and with `is_shortest` no other has fewer visible steps.
    """

    verdict: Verdict
    runs: tuple[Run, Run]
    agreed: int = 0
    notice: str = ""
    alone: int | None = None
    separator: Separator | None = None
    obstacle: Obstacle | None = None
    is_shortest: bool = True
    test: RecipeTest | None = None
    further_tests: tuple[str, ...] = ()
    deliveries: tuple[tuple[int, str], ...] = ()
    strategy: Strategy | None = None
