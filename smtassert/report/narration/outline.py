"""From a proof's flat steps to the lines that a reader follows.

Each line goes in the outermost case that has all its assumptions, so a lemma is shown once and
before the cases that use it. Routine steps get no line: whatever uses one cites its premises.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Final

from smtassert.check.kernel.proof import Proof, ProofStep
from smtassert.model.calculus import EXISTS_ELIM, OR_ELIM
from smtassert.syntax.assertions import Assertion, Eq, Exists, Or
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import canonical, instantiate
from smtassert.syntax.terms import Term

CASE: Final = "case"
TAKE: Final = "take"

_ELIMINATIONS = (OR_ELIM, EXISTS_ELIM)
_ROUTINE = frozenset({"and_elim", "symmetry", "reflexivity"})
# After one of these, a line would be a riddle without the `t = t` that it comes from.
_GENERALISING = frozenset({"exists_intro", "or_intro", "says_intro", "theory"})
_CHAINING = frozenset({"transitivity", "substitution", "and_intro", "or_intro", "split", "build"})
# Two cases with the same assumption can share steps. Each case shows them in full, unless the
# proof is already this long, since the repeats can multiply.
_MOST_LINES_WITH_REPEATS = 500


@dataclass(eq=False)
class OutlineEntry:
    """A line, by a kernel rule or by `CASE` or `TAKE`. A certificate is an entry with no number."""

    rule: str
    conclusion: Node
    premises: tuple[OutlineEntry, ...] = ()
    terms: tuple[Term, ...] = ()
    depth: int = 0
    number: int = 0


@dataclass(eq=False)
class _Scope:
    """The lines under one assumption, which is a bit in the sets of `_Outliner.rests_on`."""

    parent: _Scope | None = None
    bit: int = 0
    depth: int = 0
    content: list[OutlineEntry | _Scope] = field(default_factory=list)
    cited: dict[Node, tuple[OutlineEntry, ...]] = field(default_factory=dict)


# Asks for what to cite for a step from within a scope, and returns what to cite for its own step.
_Visit = Generator[tuple[int, _Scope], tuple[OutlineEntry, ...], tuple[OutlineEntry, ...]]


def outline(proof: Proof) -> list[OutlineEntry]:
    """The numbered lines of a checked proof, in reading order."""
    root = _Scope()
    _Outliner(proof.steps).fill(root)
    entries: list[OutlineEntry] = []
    stack: list[OutlineEntry | _Scope] = [root]
    while stack:
        item = stack.pop()
        if isinstance(item, _Scope):
            stack.extend(reversed(item.content))
        else:
            entries.append(item)
            item.number = len(entries)
    return entries


def discharged(step: ProofStep, steps: tuple[ProofStep, ...]) -> tuple[Assertion, ...]:
    """The assumption under which each premise but the first is proved."""
    first = steps[step.premises[0]].conclusion if step.premises else None
    if step.rule == OR_ELIM and isinstance(first, Or):
        return first.children
    if step.rule == EXISTS_ELIM and isinstance(first, Exists):
        return (instantiate(first, step.terms),)
    return ()


def normal(node: Node) -> Node:
    return canonical(node) if isinstance(node, Assertion) else node


def _flipped(node: Node) -> Node | None:
    return Eq(*node.children[::-1]) if isinstance(node, Eq) else None


class _Outliner:
    def __init__(self, steps: tuple[ProofStep, ...]) -> None:
        self.steps = steps
        self.bits: dict[Node, int] = {}
        self.rests_on: list[int] = []
        for step in steps:
            self.rests_on.append(self._assumptions(step))
        self.results = {len(steps) - 1}
        self.results.update(p for s in steps if s.rule in _ELIMINATIONS for p in s.premises[1:])
        self.unwritten = self._unwritten()
        self.cited_before: dict[int, tuple[OutlineEntry, ...]] = {}
        self.written = 0

    def fill(self, root: _Scope) -> None:
        # The visits call each other through this loop, since a proof can be 100,000 steps deep.
        visits = [self._visit(len(self.steps) - 1, root)]
        cited: tuple[OutlineEntry, ...] | None = None
        while visits:
            try:
                wanted = next(visits[-1]) if cited is None else visits[-1].send(cited)
            except StopIteration as finished:
                visits.pop()
                cited = finished.value
            else:
                visits.append(self._visit(*wanted))
                cited = None

    def _bit(self, assumption: Node) -> int:
        return self.bits.setdefault(normal(assumption), 1 << len(self.bits))

    def _assumptions(self, step: ProofStep) -> int:
        if step.rule == "assume":
            return self._bit(step.conclusion)
        used = [self.rests_on[premise] for premise in step.premises]
        for position, assumption in enumerate(discharged(step, self.steps), 1):
            used[position] &= ~self._bit(assumption)
        union = 0
        for bits in used:
            union |= bits
        return union

    def _unwritten(self) -> set[int]:
        """The steps that get no line."""
        steps = self.steps
        uses = Counter(premise for step in steps for premise in step.premises)
        about_terms = steps[-1].conclusion.is_term
        unwritten, needed = set(), set(self.results)
        for step in steps:
            for position in step.premises:
                premise = steps[position]
                is_identity = premise.conclusion is _flipped(premise.conclusion)
                if is_identity and step.rule in _GENERALISING:
                    needed.add(position)
                elif (
                    premise.rule in _ROUTINE
                    or is_identity
                    or (premise.conclusion.is_term and not about_terms)
                    or (premise.rule == step.rule in _CHAINING and uses[position] == 1)
                ):
                    unwritten.add(position)
        return unwritten - needed

    def _visit(self, position: int, scope: _Scope) -> _Visit:
        step = self.steps[position]
        while scope.parent and not scope.bit & self.rests_on[position]:
            scope = scope.parent
        key = normal(step.conclusion)
        is_unwritten = position in self.unwritten
        if key in scope.cited:
            return scope.cited[key]
        if (flipped := _flipped(key)) and flipped in scope.cited and position not in self.results:
            return scope.cited[flipped]
        if position in self.cited_before and (
            self.written > _MOST_LINES_WITH_REPEATS or scope.parent is None
        ):
            return self.cited_before[position]
        if step.rule == "given" and position < len(self.steps) - 1:
            cited: tuple[OutlineEntry, ...] = (OutlineEntry("given", step.conclusion),)
        elif step.rule in _ELIMINATIONS:
            cited = yield from self._eliminate(step, scope)
        else:
            premises: list[OutlineEntry] = []
            for premise in step.premises:
                premises += yield premise, scope
            cited = tuple(dict.fromkeys(premises))
            if not is_unwritten:
                cited = self._write(
                    scope, OutlineEntry(step.rule, step.conclusion, cited, step.terms)
                )
        self.cited_before[position] = cited
        self.written += 1
        if not is_unwritten:
            scope.cited[key] = cited
        return cited

    def _eliminate(self, step: ProofStep, scope: _Scope) -> _Visit:
        source = yield step.premises[0], scope
        is_split = step.rule == OR_ELIM
        inner_scopes: list[_Scope] = []
        results: list[OutlineEntry] = []
        for assumption, premise in zip(
            discharged(step, self.steps), step.premises[1:], strict=True
        ):
            inner = _Scope(scope, self._bit(assumption), scope.depth + is_split)
            opening = OutlineEntry(CASE if is_split else TAKE, assumption, source, step.terms)
            inner.cited[normal(assumption)] = self._write(inner, opening)
            opening.depth = scope.depth
            results += yield premise, inner
            inner_scopes.append(inner)
        scope.content += inner_scopes
        if not is_split:
            # As in prose, a witness is named and then simply no longer mentioned.
            return tuple(results)
        cited = tuple(dict.fromkeys((*source, *results)))
        return self._write(scope, OutlineEntry(OR_ELIM, step.conclusion, cited))

    def _write(self, scope: _Scope, entry: OutlineEntry) -> tuple[OutlineEntry, ...]:
        entry.depth = scope.depth
        scope.content.append(entry)
        return (entry,)
