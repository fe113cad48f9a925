"""A short proof as natural-deduction trees, cut into lemmas so that each fits a page."""

from __future__ import annotations

from collections import Counter

from smtassert.check.kernel.proof import Proof
from smtassert.report.document import Tree
from smtassert.report.narration.outline import discharged, normal
from smtassert.report.narration.proof_names import ProofNames
from smtassert.syntax.nodes import Node
from smtassert.syntax.printer import Printer

_MOST_STEPS = 60
_MOST_LEMMAS = 8
_MOST_PREMISES = 5
_TALLEST = 16
# Widths are in characters.
_WIDEST = 135
_GAP = 3


def proof_trees(proof: Proof, names: ProofNames, show: Printer) -> tuple[Tree, ...]:
    """The lemmas in order and then the whole proof, or nothing if trees would not read well."""
    steps = proof.steps
    if len(steps) > _MOST_STEPS or any(len(step.premises) > _MOST_PREMISES for step in steps):
        return ()
    if any(step.conclusion.size > 4 * _WIDEST for step in steps):
        return ()
    uses = Counter(premise for step in steps for premise in step.premises)
    assumed = dict.fromkeys(normal(step.conclusion) for step in steps if step.rule == "assume")
    marks: dict[Node, int] = {assumption: n for n, assumption in enumerate(assumed, 1)}
    lemmas: list[Tree] = []
    trees: list[Tree] = []
    for position, step in enumerate(steps):
        conclusion = show(names(step.conclusion))
        if step.rule == "assume":
            trees.append(Tree(conclusion, marks=(marks[normal(step.conclusion)],)))
            continue
        closed = [marks[key] for a in discharged(step, steps) if (key := normal(a)) in marks]
        premises = tuple(trees[premise] for premise in step.premises)
        rule = names.rule(step.rule, step.conclusion, in_symbols=True)
        tree = Tree(conclusion, rule, premises, tuple(closed))
        tree = _pruned(tree, lemmas)
        is_shared = uses[position] > 1 and _height(tree) > 3
        trees.append(_cut(tree, lemmas) if is_shared else tree)
    forest = (*lemmas, trees[-1])
    fits = len(lemmas) <= _MOST_LEMMAS and all(_width(tree) <= _WIDEST for tree in forest)
    return forest if fits else ()


def _pruned(tree: Tree, lemmas: list[Tree]) -> Tree:
    """The tree with its largest premises made lemmas, until it fits."""
    premises = list(tree.premises)
    by_size = sorted(range(len(premises)), key=lambda i: -_width(premises[i]))
    for index in by_size:
        is_tall = _height(premises[index]) >= _TALLEST
        if premises[index].premises and (is_tall or _width(tree) > _WIDEST):
            premises[index] = _cut(premises[index], lemmas)
            tree = tree._replace(premises=tuple(premises))
    for index in by_size:
        # As a last resort, a lemma is cited by its number alone.
        if _width(tree) > _WIDEST and (premises[index].rule or premises[index].lemma):
            premises[index] = _cut(premises[index], lemmas)._replace(conclusion="")
            tree = tree._replace(premises=tuple(premises))
    return tree


def _cut(tree: Tree, lemmas: list[Tree]) -> Tree:
    if tree.lemma:
        return tree
    if tree not in lemmas:
        lemmas.append(tree)
    return Tree(tree.conclusion, lemma=lemmas.index(tree) + 1)


# These two recurse, but over trees that are at most `_TALLEST` high.


def _width(tree: Tree) -> int:
    above = sum(_width(premise) + _GAP for premise in tree.premises) - _GAP
    return max(above, len(tree.conclusion) + len(tree.rule) + 2 * len(tree.marks), _GAP)


def _height(tree: Tree) -> int:
    return 1 + max(map(_height, tree.premises), default=0)
