"""Where a claim with unknowns could come from, and a ground claim that each instance implies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from smtassert.algebra.unification import Binding, Pair, composed
from smtassert.budget import cached, checkpoint
from smtassert.kernel.sealing import Sealer
from smtassert.symbolic.holdings import topic
from smtassert.symbolic.unknowns import MARK, generic
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Says
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import instantiate, substitute
from smtassert.syntax.terms import NONCE, TERM, Name, Slot, Var, is_basic, is_sum


def sources(
    claim: Assertion,
    facts: Sequence[Assertion],
    free: frozenset[str],
    unifiers: Callable[[Iterable[Pair]], Iterator[Binding]],
    *,
    has_equalities: bool,
) -> Iterator[Binding]:
    """The bindings under which each atomic part that the claim needs is a part of some fact.

    Predicates in `free` need no fact. If no fact and no rule has an equality, only identical terms
    are equal, so the claim can follow under no other binding. Otherwise these are likely guesses.
    """
    atoms: dict[str | None, list[Assertion]] = {}
    for fact in facts:
        for atom in _atoms(fact):
            atoms.setdefault(topic(atom), []).append(atom)
    stack: list[tuple[tuple[Assertion, ...], Binding, int]] = [((claim,), {}, 0)]
    while stack:
        checkpoint()
        needs, binding, opened = stack.pop()
        if not needs:
            yield binding
            continue
        need, rest = needs[0], needs[1:]
        if isinstance(need, And):
            stack.append(((*need.children, *rest), binding, opened))
        elif isinstance(need, Or):
            stack += [((case, *rest), binding, opened) for case in reversed(need.children)]
        elif isinstance(need, Exists):
            witnesses = [Slot(f"{v.head} {opened}", TERM) for v in need.head]
            stack.append(((instantiate(need, witnesses), *rest), binding, opened + 1))
        elif isinstance(need, Says):
            stack.append(((need.children[1], *rest), binding, opened))
        elif topic(need) in free:
            stack.append((rest, binding, opened))
        else:
            pairs = [need.children] if isinstance(need, Eq) else []
            pairs = pairs or [(need, atom) for atom in dict.fromkeys(atoms.get(topic(need), ()))]
            found = [
                composed(binding, more)
                for left, right in pairs
                for more in unifiers([(substitute(left, binding), substitute(right, binding))])
            ]
            found = found or ([binding] if has_equalities and isinstance(need, Eq) else [])
            stack += [(rest, each, opened) for each in reversed(found)]


@cached(2**14)
def _atoms(fact: Assertion) -> list[Assertion]:
    """The atomic parts of a fact, with a name that nobody has for each of its witnesses."""
    atoms = [part for part in walk(fact) if isinstance(part, Assertion) and topic(part)]
    witnesses = [v for atom in atoms for v in atom.free if isinstance(v, Var)]
    names = {v: Name(f"{MARK}witness {v.head}", NONCE) for v in witnesses}
    return [substitute(atom, names) for atom in atoms]


def relaxed(claim: Assertion, sealer: Sealer) -> Assertion | None:
    """A claim without unknowns that follows from each instance of this one, if there is one.

    Each unknown becomes a quantified variable. So does a whole term that may be sealed, for the
    agent may see it as an atom. `sealer` must seal at least what is sealed in every instance.
    """
    hidden: dict[Node, Var] = {}

    def relax(node: Any) -> Any:
        if not node.has_slots:
            return node
        is_closed = node.is_term and not any(isinstance(variable, Var) for variable in node.free)
        if is_closed and (
            is_basic(named := generic(node)) or is_sum(node) or sealer.is_sealed(named)
        ):
            return hidden.setdefault(node, Var(f"{MARK}{len(hidden)}"))
        return node.rebuild([relax(child) for child in node.children])

    # Sealing takes held terms out of a sum that has variables, which no variable can stand for.
    sums = [node for node in walk(claim) if is_sum(node) and node.has_slots]
    if any(isinstance(variable, Var) for node in sums for variable in node.free):
        return None
    body = relax(claim)
    return Exists.of(list(hidden.values()), body)
