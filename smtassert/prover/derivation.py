"""Derivations as the search builds them, and their way into a proof that the kernel checks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, Final

from smtassert.budget import checkpoint
from smtassert.errors import InternalError, ProofError
from smtassert.kernel.checking import check
from smtassert.kernel.proof import Knowledge, Proof, Sequent, Step
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.names import is_name
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.printing import spelt_names
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import Term, Var

# The search's own variables are spelt `wanted name#number`, which no user can write.
_MARK: Final = "#"
HOLE: Final = Var(f"z{_MARK}")


def new_variable(wanted: Var, number: str) -> Var:
    return Var(f"{_wanted_name(wanted)}{_MARK}{number}")


def _wanted_name(variable: Term) -> str:
    name: str = variable.head.partition(_MARK)[0].rstrip("'")
    return name if is_name(name) else "x"


class Derivation:
    """A rule over its premises' derivations. `rests_on` has a bit for each open assumption."""

    __slots__ = ("conclusion", "premises", "rests_on", "rule", "template", "terms")

    def __init__(
        self,
        rule: str,
        conclusion: Node,
        premises: Sequence[Derivation] = (),
        terms: Sequence[Term] = (),
        template: Assertion | None = None,
    ) -> None:
        self.rule = rule
        self.conclusion: Any = conclusion
        self.premises = premises
        self.terms = tuple(terms)
        self.template = template
        self.rests_on = 0
        for premise in premises:
            self.rests_on |= premise.rests_on


def assumption(assertion: Assertion, rests_on: int) -> Derivation:
    assumed = Derivation("assume", assertion)
    assumed.rests_on = rests_on
    return assumed


def in_order(root: Derivation) -> Iterator[Derivation]:
    """Each derivation under `root` once, after its premises."""
    seen = {root}
    stack = [(root, iter(root.premises))]
    while stack:
        for premise in stack[-1][1]:
            if premise not in seen:
                seen.add(premise)
                stack.append((premise, iter(premise.premises)))
                break
        else:
            yield stack.pop()[0]


class Naming:
    """Gives the search's variables names that clash with nothing in the sequent."""

    def __init__(self, sequent: Sequent) -> None:
        self._taken = _spelt_in(sequent.knowledge), _spelt(sequent.goal), set[str]()
        self._counts: dict[str, int] = {}
        self._names: dict[Term, Term] = {}
        self._renamed: dict[Node, Node] = {}

    def __call__(self, node: Node) -> Any:
        if node not in self._renamed:
            for variable in node.free:
                if variable not in self._names:
                    self._names[variable] = self._name(_wanted_name(variable))
            self._renamed[node] = substitute(node, {v: self._names[v] for v in node.free})
        return self._renamed[node]

    def _name(self, wanted: str) -> Var:
        while True:
            count = self._counts[wanted] = self._counts.get(wanted, 0) + 1
            name = f"{wanted}{'_' if wanted[-1].isdigit() else ''}{count}"
            if not any(name in taken for taken in self._taken):
                self._taken[-1].add(name)
                return Var(name)


@lru_cache(maxsize=4)
def _spelt_in(knowledge: Knowledge) -> set[str]:
    sides = [side for rule in knowledge.theory for side in (rule.premise, rule.conclusion)]
    return _spelt(*knowledge.terms, *knowledge.assertions, *sides)


def _spelt(*nodes: Node) -> set[str]:
    return {*spelt_names(*nodes), *(node.head for node in walk(*nodes) if isinstance(node, Var))}


def checked_proof(sequent: Sequent, root: Derivation, naming: Naming | None = None) -> Proof:
    """The derivation as a list of steps with no step twice, once the kernel has accepted it."""
    positions: dict[Derivation, int] = {}
    steps: dict[Step, int] = {}
    for node in in_order(root):
        checkpoint()
        premises = tuple([positions[premise] for premise in node.premises])
        conclusion, terms, template = node.conclusion, node.terms, node.template
        if naming:
            conclusion, terms = naming(conclusion), tuple(map(naming, terms))
            template = template and naming(template)
        step = Step(node.rule, conclusion, premises, terms, template)
        positions[node] = steps.setdefault(step, len(steps))
    proof = Proof(sequent, tuple(steps))
    try:
        check(proof)
    except ProofError as error:
        raise InternalError(f"the kernel refused the prover's own proof: {error}") from error
    return proof
