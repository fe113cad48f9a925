"""The rules, one function each: the paper's Tables 1 and 2 over the sealed sequent.

A rule gets the sequent, the step, and the conclusions of the step's premises, and says whether the
step is a use of it. Its docstring is the rule, and is quoted when a step is refused. Assumptions
are the business of `checker`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from smtassert.check.kernel.proof import ProofStep, Sequent
from smtassert.syntax.assertions import And, Assertion, Connective, Eq, Exists, Or, Pred, Says
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import canonical, instantiate, same, substitute
from smtassert.syntax.terms import (
    AGENT,
    SK,
    SUM,
    LogicVar,
    Term,
    apply,
    has_sort,
    is_basic,
    is_buildable,
    is_constructed,
    is_injective,
    is_numeral,
    total,
)

Premises = Sequence[Node]
Check = Callable[[Sequent, ProofStep, Premises], bool]
RULES: dict[str, Check] = {}


def _rule(check: Check) -> Check:
    RULES[check.__name__] = check
    return check


# Terms


@_rule
def held(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """a term of X"""
    return not premises and step.conclusion in sequent.knowledge.held


@_rule
def public(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """a numeral or a variable"""
    return not premises and (is_numeral(step.conclusion) or isinstance(step.conclusion, LogicVar))


@_rule
def build(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from its arguments, a term whose constructor is not private"""
    term = step.conclusion
    return isinstance(term, Term) and is_buildable(term) and term.children == tuple(premises)


@_rule
def add(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from terms, their sum"""
    terms = [premise for premise in premises if isinstance(premise, Term)]
    return 2 <= len(terms) == len(premises) and step.conclusion is total(terms)


@_rule
def split(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from a pair, either half"""
    return _is_in_table(sequent, step, premises)


@_rule
def open(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from a term and its opening key, its content"""
    return _is_in_table(sequent, step, premises)


@_rule
def unblind(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from {blind(m, b)}_sk(A) and b, {m}_sk(A)"""
    return _is_in_table(sequent, step, premises)


@_rule
def deduce(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from an instance of the premises of a declared deduction, that instance of its conclusion"""
    return _is_in_table(sequent, step, premises)


def _is_in_table(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    return sequent.knowledge.algebra.rule_for(premises, step.conclusion, step.rule) is not None


# Where assertions come from


@_rule
def given(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """an assertion of the sealed knowledge"""
    match premises, step.conclusion:
        case [], Assertion() as assertion:
            return canonical(assertion) in sequent.knowledge.given
    return False


@_rule
def granted(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """any instance of a predicate that the knowledge grants"""
    claim = step.conclusion
    return not premises and isinstance(claim, Pred) and claim.head in sequent.knowledge.granted


@_rule
def assume(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """any assertion, for or_elim or exists_elim to discharge"""
    return not premises and isinstance(step.conclusion, Assertion)


@_rule
def theory(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from an instance of the premise of a rule of the theory, that instance of its conclusion"""
    for rule in sequent.knowledge.sealed_theory:
        if len(rule.variables) == len(step.terms):
            instance = dict(zip(rule.variables, step.terms, strict=True))
            sides = [substitute(side, instance) for side in (rule.premise, rule.conclusion)]
            if _are([*premises, step.conclusion], sides):
                return True
    return False


# Equality


@_rule
def reflexivity(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from a basic name or a variable m, m = m"""
    match premises:
        case [Term() as term] if is_basic(term) or isinstance(term, LogicVar):
            return step.conclusion is Eq(term, term)
    return False


@_rule
def compare(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """in confirm and deny only: from any term t, t = t as sealed"""
    # t may have variables: a witness x needs f(a, x) = f(a, x) if only a declared rule builds it.
    match premises:
        case [Term() as term] if sequent.compares_atoms:
            return step.conclusion is sequent.knowledge.sealer.seal(Eq(term, term))
    return False


@_rule
def symmetry(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from s = t, t = s"""
    match premises:
        case [Eq(children=(left, right))]:
            return step.conclusion is Eq(right, left)
    return False


@_rule
def transitivity(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from s = t and t = u, s = u"""
    match premises:
        case [Eq(children=(left, middle)), Eq(children=(same_middle, right))]:
            return middle is same_middle and step.conclusion is Eq(left, right)
    return False


@_rule
def congruence(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from s1 = t1, ..., sn = tn, f(s1, ..., sn) = f(t1, ..., tn) for a constructor f"""
    if not all(isinstance(equality, Eq) for equality in (*premises, step.conclusion)):
        return False
    lefts, rights = (tuple(premise.children[side] for premise in premises) for side in (0, 1))
    if len(premises) >= 2 and step.conclusion is Eq(total(lefts), total(rights)):
        return True
    left, right = step.conclusion.children
    return (
        _alike(left, right)
        and len(premises) == len(left.children)
        and (left.rebuild(lefts), right.rebuild(rights)) == (left, right)
    )


@_rule
def injectivity(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from f(s1, ..., sn) = f(t1, ..., tn), any si = ti, unless f is sum. If f is commutative and \
the sides differ, only (s1 = t1 and s2 = t2) or (s1 = t2 and s2 = t1)"""
    match premises, step.conclusion:
        case [Eq(children=(left, right))], Eq(children=sides) if _alike(left, right):
            pairs = zip(left.children, right.children, strict=True)
            return (is_injective(left) or left is right) and sides in pairs
        case [Eq(children=(left, right))], Or() if _alike(left, right) and left.head.commutative:
            orders = right.children, right.children[::-1]
            cases = [And.of(list(map(Eq, left.children, order))) for order in orders]
            return step.conclusion is Or.of(cases)
    return False


@_rule
def substitution(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from α(s) and s = t, α(t)"""
    match premises, step.terms, step.template:
        case [before, Eq(children=sides)], [LogicVar() as place], Assertion() as template:
            instances = [substitute(template, {place: side}) for side in sides]
            return _are([before, step.conclusion], instances)
    return False


@_rule
def absurd(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from m = n for distinct basic names, any assertion"""
    match premises, step.conclusion:
        case [Eq(children=(left, right))], Assertion():
            return is_basic(left) and is_basic(right) and left is not right
    return False


# Signatures


@_rule
def says_intro(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from α and the term sk(A), A says α"""
    match premises, step.conclusion:
        case [claim, key], Says(children=(agent, body)) if has_sort(agent, AGENT):
            return key is apply(SK, agent) and _are([claim], [body])
    return False


@_rule
def strip(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from A says α, α"""
    match premises:
        case [Says(children=(_, body))]:
            return _are([step.conclusion], [body])
    return False


# Connectives and the quantifier


@_rule
def and_intro(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from α1, ..., αn, their conjunction"""
    parts = [premise for premise in premises if isinstance(premise, Assertion)]
    return 2 <= len(parts) == len(premises) and _are([step.conclusion], [And.of(parts)])


@_rule
def and_elim(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from a conjunction, a part of it"""
    match premises:
        case [And() as conjunction]:
            return _is_part(step.conclusion, conjunction)
    return False


@_rule
def or_intro(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from a part of a disjunction, the disjunction"""
    match premises, step.conclusion:
        case [part], Or() as disjunction:
            return _is_part(part, disjunction)
    return False


@_rule
def or_elim(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from α1 or ... or αn, and δ under each assumption αi in turn, δ"""
    match premises:
        case [Or(children=cases), *results]:
            return _are(results, [step.conclusion] * len(cases))
    return False


@_rule
def exists_intro(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from α(t1, ..., tn), exists x1, ..., xn: α(x1, ..., xn)"""
    match step.conclusion:
        case Exists() as quantified if 1 <= len(step.terms) <= len(quantified.head):
            return _are(premises, [instantiate(quantified, step.terms)])
    return False


@_rule
def exists_elim(sequent: Sequent, step: ProofStep, premises: Premises) -> bool:
    """from exists x: α(x), and δ under the assumption α(y) for a new variable y, δ"""
    match premises:
        case [Exists() as quantified, result]:
            witnesses = {term for term in step.terms if isinstance(term, LogicVar)}
            return (
                len(witnesses) == len(step.terms) == len(quantified.head)
                and witnesses.isdisjoint((*quantified.free, *result.free))
                and _are([result], [step.conclusion])
            )
    return False


def _are(found: Sequence[Node], wanted: Sequence[Node]) -> bool:
    """Whether these are the same assertions in the same order, up to bound names."""
    return len(found) == len(wanted) and all(
        isinstance(first, Assertion) and isinstance(second, Assertion) and same(first, second)
        for first, second in zip(found, wanted, strict=True)
    )


def _alike(left: Term, right: Term) -> bool:
    """Whether both apply the same constructor, and it is not sum."""
    return (
        is_constructed(left)
        and left.head == right.head
        and left.op != SUM
        and len(left.children) == len(right.children)
    )


def _is_part(part: Node, whole: Connective) -> bool:
    """Whether `part` is one link of the chain, or a tail of it, as chains nest to the right."""
    if not isinstance(part, Assertion):
        return False
    links, part = canonical(whole).children, canonical(part)
    is_tail = type(part) is type(whole) and links[1:][-len(part.children) :] == part.children
    return is_tail or part in links
