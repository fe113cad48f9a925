"""Sequents for the prover's tests, written as text over one signature."""

from smtassert.algebra.rules import BUILDING, OPENING, TEST, DeductionRule
from smtassert.algebra.table import Algebra
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.syntax.reader import Reader, Signature
from smtassert.syntax.terms import AGENT, KEY, NONCE, TERM, Name, Symbol, Var

SORTS = {AGENT: "I A B T", NONCE: "a b c d m n v w r s yes no", KEY: "k k2"}
PUBLIC = ("I", "A", "B", "T", "yes", "no", "sk(I)", "pk(I)", "pk(A)", "pk(B)", "pk(T)")


FUNCTIONS = (
    *(Symbol("h", 1), Symbol("g", 2), Symbol("commit", 2), Symbol("sign", 2), Symbol("pub", 1)),
    Symbol("secret", 1, private=True),
    Symbol("mix", 2, commutative=True),
    Symbol("shared", 2, private=True, commutative=True),
)


def reader(*more_nonces):
    names = {text: Name(text, sort) for sort, texts in SORTS.items() for text in texts.split()}
    names |= {text: Name(text, NONCE) for text in more_nonces}
    predicates = {"p": 1, "q": 1, "t": 1, "valid": 1, "e": 2, "f": 2}
    return Reader(Signature(names, {symbol.name: symbol for symbol in FUNCTIONS}, predicates))


READER = reader()


def deduction(kind, *texts):
    *premises, conclusion = (READER.term(text, {v: Var(v, TERM) for v in "xy"}) for text in texts)
    return DeductionRule(texts[0], tuple(premises), conclusion, kind)


ALGEBRA = Algebra(
    FUNCTIONS,
    [
        deduction(OPENING, "commit(x, y)", "y", "x"),
        deduction(TEST, "sign(x, y)", "pub(y)", "d"),
        deduction(BUILDING, "pub(x)", "y", "shared(x, y)"),
    ],
)


def knowledge(*assertions, terms=(), theory=(), seal=True, granted="", read=READER):
    return Knowledge(
        tuple(map(read.term, (*PUBLIC, *terms))),
        tuple(map(read.assertion, assertions)),
        tuple(map(read.rule, theory)),
        seal,
        ALGEBRA,
        frozenset(granted.split()),
    )


def sequent(text, *, forbidden=(), compares=False, read=READER, **more):
    """`α1; α2 |- goal`."""
    left, goal = text.split("|-")
    assertions = [part for part in left.split(";") if part.strip()]
    known = knowledge(*assertions, read=read, **more)
    return Sequent(known, read.expression(goal), frozenset(forbidden), compares)


def board_reader(size):
    return reader(*[f"{letter}{i}" for letter in "vk" for i in range(size)])


def sealed(i):
    return f"{{v{i}}}_k{i}"


def one_of(i, *values):
    """The certificate that the i-th sealed term holds one of the values."""
    return f"exists x, y: {sealed(i)} = {{x}}_y and ({' or '.join(f'x = {v}' for v in values)})"


def related(i, j, same):
    """That two sealed terms hold the same bit, or different bits."""
    a, b = "01" if same else "10"
    return (
        f"exists x, y, u, z: {sealed(i)} = {{x}}_y and {sealed(j)} = {{u}}_z"
        f" and ((x = 0 and u = {a}) or (x = 1 and u = {b}))"
    )


def board(size, certificates, goal="0 = 1"):
    held = [sealed(i) for i in range(size)]
    return sequent(f"{'; '.join(certificates)} |- {goal}", terms=held, read=board_reader(size))
