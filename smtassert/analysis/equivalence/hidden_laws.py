"""Noticing runs in which atoms hide the laws of `sum`, so that equal views prove nothing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache

from smtassert.algebra.sums import cover
from smtassert.analysis.equivalence.sides import Side, Trace
from smtassert.analysis.moves import Move
from smtassert.kernel.sealing import Sealer
from smtassert.protocol.knowledge import learn
from smtassert.protocol.model import Protocol
from smtassert.protocol.views import View, replace_leaves, unsealed
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import BALLOT, SUM, Atom, Term, is_sum


def doubt_about(view: View, protocol: Protocol) -> str:
    """Why an equal view would not settle this one, if there is a reason."""
    terms = _hidden_law(leaf.head for leaf in view.leaves if isinstance(leaf, Atom))
    shown = " and ".join(map(protocol.show, terms))
    if len(terms) == 2:
        return f"the intruder sees the sealed ballots {shown}, and atoms hide their one randomness"
    return shown and f"the intruder sees the sealed sum {shown}, and atoms hide the laws of sum"


def doubt_about_reading(side: Side, trace: Trace) -> str:
    """Why a different view would not settle this one: a sum that the intruder builds in two ways.

    The view shows one of them, and the spelling of the names decides which.
    """
    sealer, derives = trace.terms.sealer, trace.terms.sealer.deduction.derives
    held = list(filter(sealer.is_sealed, sealer.deduction.addends()))
    for term in _in_sight(side, trace) if _hidden_law(held) else ():
        if isinstance(term, Term) and is_sum(term) and not term.free:
            used = [part for part in cover(term, held, derives) or () if part in held]
            if any(cover(term, {*held} - {part}, derives) for part in used):
                return f"the intruder can build the sum {side.protocol.show(term)} in two ways"
    return ""


class LawWatch:
    """Watches a search that tries only some orders of steps.

    `doubt` is a reason found in a run that was tried. `is_unsure` says that there may be one in
    another order, where the intruder sees a sum or a ballot before it can take it apart, or that
    another order shows more: a held term is sealed within a sum that has variables, but lies open
    there until it is held.
    """

    def __init__(self, sides: Sequence[Side]) -> None:
        self.doubt = ""
        self.is_unsure = False
        self._sides = sides
        self._maybe_sealed: list[set[Term]] = [set() for _ in sides]
        self._open_sums: list[set[tuple[Term, frozenset[Term]]]] = [set() for _ in sides]
        for number, side in enumerate(sides):
            self._note(number, _subject_to_laws(*side.viewer.initial), side.start.terms.sealer)

    def watch(self, number: int, trace: Trace, move: Move, view: View) -> None:
        """Take note of a move on side `number`, which led to this trace and view."""
        if self.doubt:
            return
        side, maybe_sealed = self._sides[number], self._maybe_sealed[number]
        self.doubt = doubt_about(view, side.protocol)
        shown = [event for event in move.events if event.on_network]
        if subject := [t for e in shown for t in _subject_to_laws(e.term, e.assertion)]:
            # In any order, the intruder has by now seen all that this session sent and received.
            least = side.start.terms
            for event in trace.seen:
                if event.session == move.step.session:
                    least = learn(least, (*event.carried, *side.viewer.made_names(event)))
            self._note(number, subject, least.sealer)
        if shown and not self.is_unsure and _hidden_law(maybe_sealed):
            self.is_unsure = bool(_hidden_law(maybe_sealed & _in_sight(side, trace).keys()))
        self.is_unsure = self.is_unsure or any(
            _taken_out(term, trace.terms.sealer) - surely
            for term, surely in self._open_sums[number]
        )

    def _note(self, number: int, subject: Sequence[Term], least: Sealer) -> None:
        self._maybe_sealed[number].update(filter(least.is_sealed, subject))
        self._open_sums[number] |= {(t, _taken_out(t, least)) for t in subject if t.free}


def _taken_out(term: Term, sealer: Sealer) -> frozenset[Term]:
    """The held terms that sealing finds merged into a sum."""
    atoms = [node.head for node in walk(sealer.seal(term)) if isinstance(node, Atom)]
    return frozenset(atoms).difference(walk(term))


def _hidden_law(sealed: Iterable[Term]) -> tuple[Term, ...]:
    """A sum, or two ballots with the same randomness, if there are such among these terms."""
    by_randomness: dict[Term, Term] = {}
    for term in sealed:
        if is_sum(term):
            return (term,)
        if term.op == BALLOT and by_randomness.setdefault(term.children[1], term) is not term:
            return by_randomness[term.children[1]], term
    return ()


@lru_cache(maxsize=2**14)
def _subject_to_laws(*parts: Node | None) -> tuple[Term, ...]:
    terms = [node for node in walk(*filter(None, parts)) if isinstance(node, Term)]
    return tuple(term for term in terms if is_sum(term) or term.op == BALLOT)


def _in_sight(side: Side, trace: Trace) -> dict[Node, None]:
    """The nodes that are not inside a sealed term. With less knowledge there are no more."""
    parts = [part for event in trace.seen for part in (event.term, event.assertion) if part]
    nodes, sealer = [*side.viewer.initial, *parts], trace.terms.sealer
    found: dict[Node, None] = {}
    while nodes:
        node = nodes.pop()
        if node in found:
            continue
        found[node] = None
        sealed = sealer.seal(node) if isinstance(node, Term) else node
        if isinstance(sealed, Term) and sealed.op == SUM:
            # A tally lies open as the ballots that it adds up, not as its votes and randomness.
            nodes += [replace_leaves(part, unsealed) for part in sealed.children]
        elif not isinstance(sealed, Atom):
            nodes += node.children
    return found
