"""Assertions as facts.

Each agent has a model, in which `=` is identity and a predicate is true if `holds` says so.
`A says α` is true if α is and the agent holds A's signature on the shape of α. Every rule of the
calculus keeps truth, sealed or not, and the clauses make true all that an agent is given. So what
an agent derives is true in its model, and distinct names are never equal there.

What the intruder can communicate, where that is less than what is true in its model.

Without `strip`, a second model serves, which the clauses call the messenger's. In it `A says α` is
true if that very signature was given, or if α is true and the intruder has A's key. So what was
only signed cannot be said again in another name.

Without `exists_elim` too, and if no equality of composite terms is ever sent unsigned, `s = t` is
true in it only if the intruder derives each basic name of the two terms. Every rule that is left
keeps that so.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import product

from smtassert.bounds import MOST_CASES_IN_CLAUSES
from smtassert.check.clauses.abstraction.vocabulary import Scope, Vocabulary
from smtassert.check.clauses.horn import EQUAL, KNOWS, Fact, Tree
from smtassert.errors import BoundReached
from smtassert.model.actions import Send
from smtassert.model.calculus import EXISTS_ELIM, STRIP
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Pred, Says, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, SK, TERM, LogicVar, Term, Var, is_constructed

SIGNED = "signed"
_ATOMS = {Eq: EQUAL, Says: SIGNED, Sent: "sent"}

# Equalities, predicates, signatures and `sent`, which together make an assertion true.
Case = list[Fact]
# The quantified variables that are in scope.
Bound = Mapping[Term, Tree]
Leaf = Callable[[Scope, Assertion, Bound], list[Case]]


def atom(scope: Scope, claim: Assertion, bound: Bound) -> Fact:
    """An assertion that has no connective or quantifier at its head. Of `says`, the signature."""
    kind = f"predicate {claim.head}" if isinstance(claim, Pred) else _ATOMS[type(claim)]
    return scope.words.node(kind, *[shape(scope, part, bound) for part in claim.children])


def _with_content(scope: Scope, claim: Assertion, bound: Bound) -> list[Case]:
    content = cases(scope, claim.children[1], bound=bound) if isinstance(claim, Says) else [[]]
    return [[atom(scope, claim, bound), *case] for case in content]


def cases(
    scope: Scope, claim: Assertion, leaf: Leaf = _with_content, bound: Bound | None = None
) -> list[Case]:
    """The assertion in disjunctive normal form, with a new variable for each witness."""
    bound = bound or {}
    if isinstance(claim, Exists):
        witnesses: Bound = {variable: scope.words.variable("term") for variable in claim.head}
        return cases(scope, claim.children[0], leaf, {**bound, **witnesses})
    if isinstance(claim, Or):
        return [case for part in claim.children for case in cases(scope, part, leaf, bound)]
    if not isinstance(claim, And):
        return leaf(scope, claim, bound)
    found: list[Case] = [[]]
    for part in claim.children:
        found = both(found, cases(scope, part, leaf, bound))
    return found


def both(first: list[Case], second: list[Case]) -> list[Case]:
    if len(first) * len(second) > MOST_CASES_IN_CLAUSES:
        raise BoundReached(f"an assertion has over {MOST_CASES_IN_CLAUSES} cases")
    return [[*one, *other] for one, other in product(first, second)]


def shape(scope: Scope, node: Node, bound: Bound | None = None, depth: int = 0) -> Tree:
    """A term, or an assertion as a term. Two that differ in bound names only have one shape."""
    words, bound = scope.words, bound or {}
    if isinstance(node, Term):
        return scope.term(node, bound)
    if isinstance(node, Exists):
        numbered = enumerate(node.head, depth)
        bound = {**bound, **{v: words.node(f"bound {n}", sort="compound") for n, v in numbered}}
        depth += len(node.head)
    label = f"predicate {node.head}" if isinstance(node, Pred) else type(node).__name__
    parts = [shape(scope, part, bound, depth) for part in node.children]
    return words.node(f"shape {label} {len(parts)}", *parts)


def message_cases(scope: Scope, claim: Assertion | None) -> list[Case]:
    return cases(scope, claim) if claim is not None and scope.words.has_logic else [[]]


def is_true(scope: Scope, context: Tree, case: Iterable[Fact]) -> list[Fact]:
    """Hypotheses that say that the case is true."""
    return [a if a[0] == EQUAL else scope.words.node("holds", context, a) for a in case]


def is_true_but_for_signatures(scope: Scope, context: Tree, case: Case) -> list[Fact]:
    """The same for an agent whose keys the clauses may not follow."""
    return is_true(scope, context, [atom for atom in case if atom[0] != SIGNED])


def make_true(scope: Scope, context: Tree, case: Case) -> list[Fact]:
    """Conclusions that make the case true, if its equalities are."""
    return is_true(scope, context, [atom for atom in case if atom[0] != EQUAL])


def assume(scope: Scope, context: Tree, claim: Assertion | None) -> list[Fact]:
    """Conclusions that make the assertion true. Any case will do, if it asks for no equality."""
    case = next(c for c in message_cases(scope, claim) if all(atom[0] != EQUAL for atom in c))
    return make_true(scope, context, case)


def observed(scope: Scope, sender: Tree, parts: Iterable[Node]) -> Case:
    """That the sender sent each of these."""
    if not scope.words.mentions_sent:
        return []
    return [scope.words.node("sent", sender, shape(scope, part)) for part in parts]


def has_messenger(words: Vocabulary) -> bool:
    """The intruder's inserts, and a theory that reads signatures, can do the work of `strip`."""
    protocol = words.protocol
    premises = walk(*[rule.premise for rule in protocol.theory])
    return (
        words.has_logic
        and STRIP in protocol.local_rules
        and not protocol.corrupt_inserts
        and all(group.agent is not INTRUDER for group in protocol.session_groups)
        and not any(isinstance(node, Says) for node in premises)
    )


def messenger(words: Vocabulary, times: list[Tree] | None = None) -> Fact:
    return words.context(words.node("the messenger"), times)


def overheard(scope: Scope, times: list[Tree], claim: Assertion | None, seen: Case) -> list[Fact]:
    """Conclusions that make a sent assertion true for the messenger, and what is seen of it."""
    if not has_messenger(scope.words):
        return []
    found = [] if claim is None else cases(scope, claim, lambda *leaf: [[atom(*leaf)]])
    atoms = [each for case in (seen, *found) for each in case]
    return make_true(scope, messenger(scope.words, times), atoms)


def communicable(scope: Scope, times: list[Tree], claim: Assertion | None) -> list[list[Fact]]:
    """Lists of hypotheses, of which one is true whenever the intruder communicates the claim."""
    if claim is None or not has_messenger(scope.words):
        return [[]]
    return cases(scope, claim, partial(_ways, times))


def _ways(times: list[Tree], scope: Scope, claim: Assertion, bound: Bound) -> list[list[Fact]]:
    words = scope.words
    intruder = words.context(words.name(INTRUDER), times)
    given = is_true(scope, messenger(words, times), [atom(scope, claim, bound)])
    if isinstance(claim, Says):
        signer, body = claim.children
        key = (KNOWS, intruder, words.function(SK, scope.term(signer, bound)))
        return [given, *[[key, *way] for way in cases(scope, body, partial(_ways, times), bound)]]
    if isinstance(claim, Eq) and _needs_its_names(words):
        names = [name for side in claim.children for name in _basic_names(side)]
        given += [(KNOWS, intruder, scope.term(name, bound)) for name in names]
    return [given]


def _needs_its_names(words: Vocabulary) -> bool:
    actions = [action for role in words.protocol.roles for action in role.action_at.values()]
    sent = [a.assertion for a in actions if isinstance(a, Send) and a.assertion]
    return EXISTS_ELIM in words.protocol.local_rules and not any(map(_has_unsigned_equality, sent))


def _has_unsigned_equality(claim: Node) -> bool:
    if isinstance(claim, And | Or | Exists):
        return any(map(_has_unsigned_equality, claim.children))
    # A basic name that stands beside `=` travels with the message, so the intruder derives it.
    return isinstance(claim, Eq) and not any(t in _basic_names(t) for t in claim.children)


def _basic_names(term: Term) -> Iterator[Term]:
    """The parts that are basic names, whatever the variables stand for."""
    if is_constructed(term):
        for argument in term.children:
            yield from _basic_names(argument)
    elif not any(
        isinstance(v, LogicVar) or (isinstance(v, Var) and v.sort == TERM) for v in term.free
    ):
        yield term
