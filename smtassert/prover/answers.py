"""What the prover answers with."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from smtassert.check.kernel.proof import Proof, Sequent
from smtassert.model.verdicts import Verdict
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import Term


@dataclass(frozen=True)
class CounterCase:
    """A case in which the goal is not derivable, and what stands in the way.

    `choices` pairs each disjunction that bears on the goal with the part that holds in this case,
    and `equalities` is what the case then says of the goal's terms. `unmet` are the parts of the
    goal that fail in it. The goal would follow given any one of `missing_keys`, or with all the
    `local_rules`. `missing_terms` are the least parts of a goal term that cannot be had.
    """

    choices: tuple[tuple[Assertion, Assertion], ...] = ()
    equalities: tuple[Assertion, ...] = ()
    unmet: tuple[Assertion, ...] = ()
    missing_keys: tuple[Term, ...] = ()
    missing_terms: tuple[Term, ...] = ()
    local_rules: tuple[str, ...] = ()


@dataclass(frozen=True)
class Answer:
    """A verdict: `holds` has a checked `proof`, `fails` a `counter_case`, and `unknown` a `reason`.

    A proof comes with the `certificates` that it uses, as they were given, and the `witnesses` of
    the goal's outer quantifiers, by name. `absurd` says that the knowledge proves everything,
    and `absurdity_unchecked` that the search for that was abandoned.
    """

    sequent: Sequent
    verdict: Verdict
    proof: Proof | None = None
    certificates: tuple[Assertion, ...] = ()
    witnesses: tuple[tuple[str, Term], ...] = ()
    counter_case: CounterCase | None = None
    reason: str = ""
    absurd: bool = False
    absurdity_unchecked: bool = False


@dataclass(frozen=True)
class Leak:
    """What certificates tell about the sealed `term`. The answer's certificates are minimal.

    `assertion` is a query that holds. `values` has the term that it contains, or the other sealed
    term with the same content, or for a narrowing the several values that remain.
    """

    kind: Literal["contains", "same_content", "narrowing"]
    term: Term
    values: tuple[Term, ...]
    assertion: Assertion
    answer: Answer


@dataclass(frozen=True)
class Leaks:
    """The leaks found. `undecided` says why the list may be short, and is empty if it is not."""

    leaks: tuple[Leak, ...] = ()
    narrowings: tuple[Leak, ...] = ()
    undecided: tuple[str, ...] = ()
    absurd: bool = False
