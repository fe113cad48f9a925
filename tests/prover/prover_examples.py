"""Sequents for the prover's tests, written as text over one signature."""

from smtassert.kernel.proof import Knowledge, Sequent
from smtassert.syntax.reading import Reader, Signature
from smtassert.syntax.terms import AGENT, KEY, NONCE, Name

SORTS = {AGENT: "I A B T", NONCE: "a b c d m n v w r s yes no", KEY: "k k2"}
PUBLIC = ("I", "A", "B", "T", "yes", "no", "sk(I)", "pk(I)", "pk(A)", "pk(B)", "pk(T)")


def reader(*more_nonces):
    names = {text: Name(text, sort) for sort, texts in SORTS.items() for text in texts.split()}
    names |= {text: Name(text, NONCE) for text in more_nonces}
    predicates = {"p": 1, "q": 1, "t": 1, "valid": 1, "e": 2, "f": 2}
    return Reader(Signature(names, {"h": 1, "g": 2}, predicates))


READER = reader()


def knowledge(*assertions, terms=(), theory=(), seal=True, read=READER):
    return Knowledge(
        tuple(map(read.term, (*PUBLIC, *terms))),
        tuple(map(read.assertion, assertions)),
        tuple(map(read.rule, theory)),
        seal,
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
