"""A small signature for the tests of the notation and the kernel, and random expressions in it."""

from hypothesis import strategies as st

from smtassert.syntax.assertions import And, Eq, Exists, Or, Pred, Says, Sent
from smtassert.syntax.names import normalise
from smtassert.syntax.parser import parse
from smtassert.syntax.reader import Definition, Reader, Signature
from smtassert.syntax.terms import (
    AGENT,
    ENCRYPT,
    KEY,
    KEY_PAIR,
    NONCE,
    PAIR,
    LogicVar,
    Name,
    Symbol,
    apply,
)

SORTS = {AGENT: "A B I", NONCE: "a b c m n r s t v w", KEY: "k j", KEY_PAIR: "e"}
NAMES = {text: Name(text, sort) for sort, texts in SORTS.items() for text in texts.split()}
FUNCTIONS = [Symbol("h", 1), Symbol("g", 1), Symbol("f", 2), Symbol("nil", 0)]
FUNCTIONS += [Symbol("dh", 2, private=True, commutative=True)]
VARIABLES = {text: LogicVar(text) for text in "xyz"}


def signature(definitions=(), names=()):
    """`definitions` maps a head such as "d(x, y)" to its body. `names` are further nonces."""
    declared = Signature(
        NAMES | {name: Name(name, NONCE) for name in names},
        {symbol.name: symbol for symbol in FUNCTIONS},
        {"p": 1, "q": 1, "rel": 2, "ok": 0},
    )
    for head, body in dict(definitions).items():
        call = parse(head)
        parameters = tuple(part.names[0] for part in call.parts)
        declared.definitions[call.names[0]] = Definition(parameters, parse(body))
    return declared


def reader(definitions=(), names=(), atoms=False):
    return Reader(signature(definitions, names), atoms=atoms)


def read(text):
    """A term or an assertion, in which x, y and z are variables and `#t` is an atom."""
    return reader(atoms=True).expression(normalise(text), VARIABLES)


def read_all(texts):
    """Expressions separated by semicolons."""
    return tuple(read(text) for text in texts.split(";") if text.strip())


ARITIES = {PAIR: 2, ENCRYPT: 2, "h": 1, "f": 2, "blind": 2, "ballot": 3, "sum": 2}


def terms_over(leaves, depth=2):
    @st.composite
    def terms(draw, depth):
        if not depth or draw(st.integers(0, 2)) == 0:
            return draw(st.sampled_from(leaves))
        op = draw(st.sampled_from(list(ARITIES)))
        return apply(op, *[draw(terms(depth - 1)) for _ in range(ARITIES[op])])

    return terms(depth)


# Some are spelt like a name, a function or each other's primed form, which printing must resolve.
BINDERS = [LogicVar(text) for text in ("x", "y", "x'", "m", "nil", "%0.0")]
GROUND_LEAVES = read_all("A; m; n; k; e; inv(e); 0; 12; pk(A); sk(B); shk(B, A); nil")
open_terms = terms_over([*BINDERS, *GROUND_LEAVES])


def _compounds(smaller):
    speakers = st.sampled_from([NAMES["A"], *BINDERS[:2]])
    chains = st.lists(smaller, min_size=2, max_size=3)
    return st.one_of(
        st.builds(Exists.of, st.lists(st.sampled_from(BINDERS), min_size=1, max_size=2), smaller),
        chains.map(And.of),
        chains.map(Or.of),
        st.builds(Says, speakers, smaller),
        st.builds(Sent, speakers, smaller | open_terms),
    )


open_assertions = st.recursive(
    st.one_of(
        st.builds(Eq, open_terms, open_terms),
        st.builds(Pred, st.just("rel"), open_terms, open_terms),
        st.builds(Pred, st.just("p"), st.sampled_from(BINDERS)),
        st.just(Pred("ok")),
    ),
    _compounds,
    max_leaves=6,
)
closed_assertions = open_assertions.map(lambda body: Exists.of(body.free, body))
