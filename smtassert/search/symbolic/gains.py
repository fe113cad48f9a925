"""What an agent may derive in some instances only, and the values that would bring that about."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from smtassert.algebra.table import opening_keys
from smtassert.algebra.unification import Binding, RecipeVar, is_unbounded, unifiers, unknowns_in
from smtassert.check.kernel.deduction import Deduction
from smtassert.search.symbolic import static
from smtassert.search.symbolic.distinctions import Distinctions
from smtassert.search.symbolic.frames import Frames, Terms
from smtassert.search.symbolic.generic import generic
from smtassert.search.symbolic.holdings import Holding
from smtassert.search.symbolic.models import signatures
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax import nodes
from smtassert.syntax.substitution import unquantified
from smtassert.syntax.terms import (
    INTRUDER,
    SK,
    Name,
    Term,
    apply,
    has_sort,
    tuple_of,
)


def relevant_terms(parts: Sequence[nodes.Node], agents: Sequence[Name]) -> list[Term]:
    """The terms whose being derivable can matter to a sequent with these parts."""
    terms = [term for part in parts for term in unquantified(part)]
    terms += [key for term in terms for key in opening_keys(term) or ()]
    return terms + [apply(SK, agent) for agent in agents if any(map(signatures, parts))]


def gains(
    distinctions: Distinctions,
    system: System,
    holding: Holding,
    terms: Iterable[Term],
    level: int | None = None,
) -> Terms:
    """Those of the terms that the agent lacks in the generic instance, and may have in another.

    No unknown of the agent's was chosen from more than `level` terms of the frame.
    """
    is_open = bool(unknowns_in(*holding.terms))
    lacking = [term for term in dict.fromkeys(terms) if is_open or term.has_vars]
    deduction = holding.knowledge.deduction if lacking else None
    lacking = [term for term in lacking if deduction and not deduction.derives(generic(term))]
    if not lacking:
        return ()
    # The intruder chose every unknown, so it and the agent together have all that the agent may.
    frames, frame, solver = distinctions.frames, system.frame, distinctions.solver(system)
    if holding.agent is not INTRUDER:
        frame = tuple(dict.fromkeys((*holding.start.terms, *frame[:level], *holding.terms)))
        unlockings = static.unlockings(solver, frames, frame)
        if frames.base(frame).is_open and next(unlockings, None) is not None:
            return tuple(lacking)
    return tuple(t for t in lacking if next(solver.deriving(frame, [t]), None) is not None)


def namings(holders: Sequence[nodes.Node], parts: Sequence[nodes.Node]) -> Iterator[Binding]:
    """That an unknown name in `holders` is some name in `parts`."""
    names = [term for part in parts for term in unquantified(part) if not term.children]
    for unknown in unknowns_in(*holders):
        for name in () if is_unbounded(unknown) else dict.fromkeys(names):
            if name is not unknown and has_sort(name, unknown.sort):
                yield from unifiers([(unknown, name)])


def held_values(
    frames: Frames,
    node: SearchNode,
    system: System,
    wide: Sequence[RecipeVar],
    parts: Sequence[nodes.Node],
) -> Iterator[Binding]:
    """That an unknown term is one that stands in `parts`, or one that the intruder held."""
    spelt = [term for part in parts for term in unquantified(part)]
    for unknown in wide:
        held = frames.base(system.frame[: node.levels[unknown]]).heard
        for term in dict.fromkeys((*spelt, *held, *frames.names)):
            if unknown not in term.free and has_sort(term, unknown.sort):
                yield {unknown: term}


def teaching_values(
    frames: Frames, node: SearchNode, system: System, holding: Holding, wanted: Terms
) -> Iterator[Binding]:
    """That an unknown term hands the agent just what it needs for one of these terms, or all."""
    own = holding.knowledge.deduction

    def gained(lesson: Sequence[Term]) -> list[Term]:
        deduction = Deduction(map(generic, lesson), own)
        return [term for term in wanted if deduction.derives(generic(term))]

    for unknown in filter(is_unbounded, unknowns_in(*holding.terms)):
        base = frames.base(system.frame[: node.levels[unknown]])
        everything = [*frames.names, *base.basic, *base.rigid]
        everything = [term for term in everything if not own.derives(generic(term))]
        possible = gained(everything)
        for needed in [*[[term] for term in possible], possible] if possible else ():
            lesson = everything
            for term in reversed(everything):
                fewer = [other for other in lesson if other is not term]
                lesson = fewer if set(needed) <= set(gained(fewer)) else lesson
            if lesson and has_sort(value := tuple_of(lesson), unknown.sort):
                yield {unknown: value}
        if possible and has_sort(value := tuple_of(everything), unknown.sort):
            yield {unknown: value}  # a later claim may need more
