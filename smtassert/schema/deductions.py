"""Reading a file's deductions, and refusing those with which deduction could not be exact."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from smtassert.algebra.classification import classified
from smtassert.algebra.rules import BUILT_IN_RULES, DeductionRule, RuleError
from smtassert.algebra.table import STANDARD, Algebra
from smtassert.check.kernel.locality import local_algebra
from smtassert.limits import MAX_DEDUCTION_SYMBOLS, MAX_DEDUCTIONS
from smtassert.schema.context import Context
from smtassert.schema.documents import Path
from smtassert.syntax.names import normalise
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import Symbol, Term, is_basic


def read_algebra(
    context: Context,
    functions: Sequence[Symbol],
    written: Sequence[tuple[str, Path]],
    known: Iterable[Term],
) -> Algebra:
    """The algebra for agents who all have the `known` terms. Each rule comes with its place."""
    if not functions and not written:
        return STANDARD
    if len(written) > MAX_DEDUCTIONS:
        context.fault(("deductions",), f"there are more than the limit of {MAX_DEDUCTIONS} rules")
        context.raise_faults()
    places: dict[DeductionRule, tuple[str, Path]] = {}
    taken = {*context.signature.declared(), *(rule.name for rule in BUILT_IN_RULES)}
    is_whole = True
    for text, path in written:
        if rule := _read_rule(context, text, path, taken):
            places[rule] = text, path
            taken.add(rule.name)
        else:
            is_whole = False
    # One rule may be what makes another acceptable, so a set with a gap is not judged.
    if not is_whole:
        return Algebra(functions)
    parts = walk(*[term for rule in places for term in (*rule.premises, rule.conclusion)])
    named = {part for part in parts if isinstance(part, Term) and is_basic(part)}
    public = [term for term in dict.fromkeys(known) if term in named]
    try:
        return local_algebra(functions, list(places), public)
    except RuleError as error:
        assert error.rule is not None
        _refuse(context, *places[error.rule], error)
        return Algebra(functions)


def _read_rule(context: Context, text: str, path: Path, taken: set[str]) -> DeductionRule | None:
    terms = context.read(path, text, context.reader.deduction)
    if terms is None:
        return None
    try:
        if sum(term.size for term in terms) > MAX_DEDUCTION_SYMBOLS:
            raise RuleError(f"it is longer than the limit of {MAX_DEDUCTION_SYMBOLS} symbols")
        return classified(terms[:-1], terms[-1], taken)
    except RuleError as error:
        _refuse(context, text, path, error)
        return None


def _refuse(context: Context, text: str, path: Path, error: RuleError) -> None:
    context.fault(path, f"this rule is refused: {error}", normalise(text))
