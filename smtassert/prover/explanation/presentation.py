"""Making a derivation fit to read: nothing proved twice, and plain names for its variables."""

from __future__ import annotations

from typing import Any

from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.prover.derivation import Derivation, in_order, wanted_name
from smtassert.syntax.assertions import Eq
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.printer import spelt_names
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import LogicVar, Term

_MOST_LOOKED_BACK = 4


def tidied(sequent: Sequent, root: Derivation) -> Derivation:
    naming = Naming(sequent)
    named: dict[Derivation, Derivation] = {}
    shared = _shared(root)
    # Witnesses are numbered in the order that their assumptions are read.
    for node in in_order(shared):
        checkpoint()
        premises = [named[premise] for premise in node.premises]
        conclusion, terms = naming(node.conclusion), [naming(term) for term in node.terms]
        template = node.template and naming(node.template)
        named[node] = Derivation(node.rule, conclusion, premises, terms, template)
    return named[shared]


def _shared(root: Derivation) -> Derivation:
    """Use an earlier step for a later one with the same conclusion and no fewer assumptions."""
    earlier: dict[Node, list[Derivation]] = {}
    kept: dict[Derivation, Derivation] = {}

    def proved(conclusion: Node, node: Derivation) -> Derivation | None:
        for each in earlier.get(conclusion, [])[-_MOST_LOOKED_BACK:]:
            if not each.rests_on & ~node.rests_on:
                return each
        return None

    for node in in_order(root):
        checkpoint()
        conclusion = node.conclusion
        step = proved(conclusion, node)
        if step is None:
            converse = isinstance(conclusion, Eq) and proved(Eq(*conclusion.children[::-1]), node)
            if converse and node.premises:
                step = Derivation("symmetry", conclusion, [converse])
            else:
                premises = [kept[premise] for premise in node.premises]
                step = Derivation(node.rule, conclusion, premises, node.terms, node.template)
                step.rests_on = node.rests_on
            earlier.setdefault(conclusion, []).append(step)
        kept[node] = step
    return kept[root]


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
                    self._names[variable] = self._name(wanted_name(variable))
            self._renamed[node] = substitute(node, {v: self._names[v] for v in node.free})
        return self._renamed[node]

    def _name(self, wanted: str) -> LogicVar:
        while True:
            count = self._counts[wanted] = self._counts.get(wanted, 0) + 1
            name = f"{wanted}{'_' if wanted[-1].isdigit() else ''}{count}"
            if not any(name in taken for taken in self._taken):
                self._taken[-1].add(name)
                return LogicVar(name)


@cached(4)
def _spelt_in(knowledge: Knowledge) -> set[str]:
    sides = [side for rule in knowledge.theory for side in (rule.premise, rule.conclusion)]
    return _spelt(*knowledge.terms, *knowledge.assertions, *sides)


def _spelt(*nodes: Node) -> set[str]:
    return {
        *spelt_names(*nodes),
        *(node.head for node in walk(*nodes) if isinstance(node, LogicVar)),
    }
