"""Checking that a sequent is not derivable, by a model of its facts in which its goal is false.

A model has values for terms (`term_models`), a set of *reflexive* names and atoms, and a set of
*quoted* facts. An assertion is quoted if one of those has its shape, up to bound names, and terms
of the same values. Given any values for its free variables, a sealed assertion is true as follows.

    s = t        their values are equal, and each name and atom in them is reflexive
    p(t, ...)    it is quoted, or p is granted
    A sent ...   it is quoted
    A says α     α is true and A has the value of an agent whose sk is derivable; or it is
                 quoted, and α is true unless `strip` is forbidden
    α and β      both are true
    α or β       one is true, or it is quoted
    exists x: α  α is true for some value of x, or it is quoted

Then every step of a proof is true whenever its open assumptions are:

1. The rules of equality hold of values, and `absurd` has no true premise. Each name and atom that
   `reflexivity` or `compare` can put in an equality is reflexive (`_is_reflexive`).
2. Truth depends only on the values of terms, and on which of them are made of reflexive leaves.
   `substitution` changes neither. `exists_intro` puts a variable for a term, which can only help.
3. An `or` is quoted only if `or_elim` is forbidden, and an `exists` only if `exists_elim` is. The
   other rules of the connectives and of `says`, and `granted`, can be read off the table.
4. Each given assertion is true: it was taken apart, with a new variable for each witness and one
   case of each disjunction, and what was left was quoted or equated.
5. So is the conclusion of each instance of the theory whose premise may be true, in the same way.
   If a conclusion has an equality, every name and atom is reflexive, so that it does not matter
   which term of a value the instance has.

So a goal that is false has no proof. `_solutions` misses no way for an assertion to be true, though
it may offer one too many. Which terms are derivable is the business of `deduction`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any, NamedTuple

from smtassert.algebra.sums import is_addend
from smtassert.bounds import MOST_COUNTER_MODEL_WORK
from smtassert.budget import checkpoint
from smtassert.check.kernel.proof import Sequent
from smtassert.check.kernel.term_models import Bindings, Pairs, TermModel
from smtassert.model.calculus import EXISTS_ELIM, OR_ELIM, STRIP
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Pred, Says, standing_terms
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import CANONICAL_PREFIX, canonical, instantiate, substitute
from smtassert.syntax.terms import SK, TERM, Atom, LogicVar, Term, Var, is_constructed


def refutes(sequent: Sequent) -> bool:
    """True only if the sequent has no proof. False says nothing: no counter-model was found."""
    knowledge, goal = sequent.knowledge, sequent.goal
    rules = [Exists.of(r.variables, And.of([r.premise, r.conclusion])) for r in knowledge.theory]
    if any(node.free for node in (goal, *knowledge.terms, *knowledge.assertions, *rules)):
        return False
    # `deduction` tries no rule whose conclusion everyone is meant to know.
    if not all(map(knowledge.deduction.derives, knowledge.algebra.public)):
        return False
    if not isinstance(goal, Assertion):
        return isinstance(goal, Term) and not knowledge.deduction.derives(goal)
    try:
        return _Models(sequent).falsify(knowledge.sealer.seal(goal))
    except _TooMuchWork:
        return False


class _TooMuchWork(Exception):
    pass


class _Model(NamedTuple):
    """A model, once no disjunction is `undecided` and it is closed under the theory.

    `equated` are the leaves of its equalities, and `applied` the instances of the theory so far.
    """

    terms: TermModel
    equated: frozenset[Term] = frozenset()
    quoted: tuple[tuple[Any, list[Term]], ...] = ()
    undecided: tuple[Assertion, ...] = ()
    applied: tuple[tuple[Assertion, tuple[Term, ...]], ...] = ()


class _Models:
    """The models of one sequent's facts."""

    def __init__(self, sequent: Sequent) -> None:
        self._sequent, self._knowledge = sequent, sequent.knowledge
        self._numbers, self._work = count(), 0
        pieces, seal = self._knowledge.deduction.pieces, self._knowledge.sealer.seal
        self._signers = [piece.children[0] for piece in pieces if piece.op == SK]
        self._compared = set(_leaves(map(seal, pieces) if sequent.compares_atoms else ()))
        # A variable keeps a term unsealed, so adding or a building rule may lay its parts open.
        may_open = bool(self._knowledge.algebra.builders) or any(map(is_addend, pieces))
        concluded = walk(*[rule.conclusion for rule in self._knowledge.theory])
        self._is_all_reflexive = (sequent.compares_atoms and may_open) or any(
            isinstance(node, Eq) for node in concluded
        )

    def falsify(self, goal: Assertion) -> bool:
        empty = _Model(TermModel({}, lambda: LogicVar(f"#{next(self._numbers)}"), self._spend))
        facts = map(self._knowledge.sealer.seal, self._knowledge.assertions)
        stack = [self._assuming(empty, list(facts))]
        while stack:
            if (model := next(stack[-1], None)) is None:
                stack.pop()
            elif next(self._solutions(model, goal), None) is not None:
                continue
            elif model.undecided:
                stack.append(self._cases(model))
            elif not (due := self._due(model)):
                return True
            elif not any(value.has_vars for _, values in due for value in values):
                results = [substitute(a, dict(zip(a.free, vs, strict=True))) for a, vs in due]
                stack.append(
                    self._assuming(model._replace(applied=(*model.applied, *due)), results)
                )
        return False

    def _assuming(self, model: _Model, facts: list[Assertion]) -> Iterator[_Model]:
        forbidden, quoted, undecided = self._sequent.forbidden, [], []
        pairs: Pairs = []
        while facts:
            self._spend()
            match fact := facts.pop():
                case Eq():
                    pairs.append(fact.children)
                case And():
                    facts += fact.children
                case Or() if OR_ELIM not in forbidden:
                    undecided.append(fact)
                case Exists() if EXISTS_ELIM not in forbidden:
                    facts.append(instantiate(fact, [model.terms.new() for _ in fact.head]))
                case _:
                    quoted.append(_quotation(fact))
                    if isinstance(fact, Says) and STRIP not in forbidden:
                        facts.append(fact.children[1])
        equated = model.equated.union(*map(_leaves, pairs))
        rest = (*model.quoted, *quoted), (*undecided, *model.undecided), model.applied
        return (_Model(terms, equated, *rest) for terms in model.terms.equating(pairs))

    def _cases(self, model: _Model) -> Iterator[_Model]:
        for case in model.undecided[0].children:
            yield from self._assuming(model._replace(undecided=model.undecided[1:]), [case])

    def _due(self, model: _Model) -> list[tuple[Assertion, tuple[Term, ...]]]:
        """The conclusions that the theory still asks for, each with values for its variables."""
        value, due = model.terms.value, []
        for rule in self._knowledge.sealed_theory:
            variables: dict[Term, Term] = {variable: self._var() for variable in rule.variables}
            for bindings in self._solutions(model, substitute(rule.premise, variables)):
                values = tuple(value(variables[free], bindings) for free in rule.conclusion.free)
                due.append((rule.conclusion, values))
        done = {(conclusion, tuple(map(value, values))) for conclusion, values in model.applied}
        return [instance for instance in dict.fromkeys(due) if instance not in done]

    def _solutions(self, model: _Model, goal: Assertion) -> Iterator[Bindings]:
        """Bindings of `Var`s, of which any values that make the goal true are an instance."""
        stack: list[tuple[list[Assertion], Pairs, Bindings]] = [([goal], [], {})]
        while stack:
            self._spend()
            claims, pairs, bindings = stack.pop()
            for index, pair in enumerate(pairs):
                if (ways := _unified(model.terms, pair, bindings)) is not None:
                    rest = pairs[:index] + pairs[index + 1 :]
                    stack += [(claims, more + rest, bound) for more, bound in ways]
                    break
            else:
                if not claims:
                    yield bindings  # any pairs that are left are taken to be equal
                    continue
                for parts, more in self._grounds(model, claims[0]):
                    stack.append((parts + claims[1:], more + pairs, bindings))

    def _grounds(self, model: _Model, claim: Assertion) -> Iterator[tuple[list[Assertion], Pairs]]:
        """Each way for the claim to be true: what must be true then, and what equal."""
        match claim:
            case Eq() if all(self._is_reflexive(model, leaf) for leaf in _leaves(claim.children)):
                yield [], [claim.children]
            case Pred() if claim.head in self._knowledge.granted:
                yield [], []
            case Says(children=(agent, body)):
                yield from (([body], [(agent, signer)]) for signer in self._signers)
            case And():
                yield list(claim.children), []
            case Or(children=(first, *others)):
                yield from (([part], []) for part in (Or.of(others), first))
            case Exists():
                yield [instantiate(claim, [self._var()])], []
        shape, terms = _quotation(claim)
        for other_skeleton, other_terms in model.quoted:
            if other_skeleton == shape:
                yield [], list(zip(terms, other_terms, strict=True))

    def _is_reflexive(self, model: _Model, leaf: Term) -> bool:
        if self._is_all_reflexive or leaf.free or leaf in model.equated or leaf in self._compared:
            return True
        # Any other term that `compare` takes is built from pieces, numerals and variables.
        return not isinstance(leaf, Atom) and self._knowledge.deduction.derives(leaf)

    def _var(self) -> Var:
        return Var(f"#{next(self._numbers)}", TERM)

    def _spend(self, work: int = 1) -> None:
        checkpoint()
        self._work += work
        if self._work > MOST_COUNTER_MODEL_WORK:
            raise _TooMuchWork


def _unified(
    terms: TermModel, pair: tuple[Term, Term], bindings: Bindings
) -> list[tuple[Pairs, Bindings]] | None:
    """One step towards making the pair equal, in every way, or None if it must wait."""
    left, right = (terms.value(side, bindings) for side in pair)
    if left is right or not (left.has_vars or right.has_vars):
        return [([], bindings)] if left is right else []
    for var, other in (left, right), (right, left):
        if isinstance(var, Var) and var not in other.free:
            # A variable that a quotation binds is no value outside it.
            bound = [
                v for v in other.free if isinstance(v, LogicVar) and v.head[0] == CANONICAL_PREFIX
            ]
            return [] if bound else [([], {**bindings, var: other})]
    ways = terms.narrowed(left, right)
    return None if ways is None else [(way, bindings) for way in ways]


def _quotation(assertion: Assertion) -> tuple[Any, list[Term]]:
    spelt = canonical(assertion)
    return _skeleton(spelt), standing_terms(spelt)


def _skeleton(node: Node) -> Any:
    return None if node.is_term else (type(node), node.head, *map(_skeleton, node.children))


def _leaves(terms: Iterable[Term]) -> Iterator[Term]:
    for term in terms:
        yield from _leaves(term.children) if is_constructed(term) else (term,)
