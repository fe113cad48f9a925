"""Unifiers are sound, and every ground solution over a small universe is an instance of one."""

import random
from itertools import product

import pytest

from smtassert.algebra.unification import RecipeVar, may_unify, unifiers
from smtassert.errors import UndecidedError
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import Name, Symbol, Var, apply, has_sort, inverse, total

A, B = Name("A", "agent"), Name("B", "agent")
M, N, E = Name("m", "nonce"), Name("n", "nonce"), Name("e", "key_pair")
X, Y, V, WHO = Var("x", "term"), Var("y", "term"), Var("v", "nonce"), Var("a", "agent")
BOTH = Symbol("both", 2, commutative=True)
UNIVERSE = [
    *(A, B, M, N, E, inverse(E), apply("pk", A), apply("h", M), total([M, N]), total([M, M])),
    *(apply("ballot", M, N, A), apply("ballot", N, N, A)),
]


def random_term(chance, depth):
    if depth == 0 or chance.random() < 0.25:
        keys = [inverse(X), apply("pk", WHO), apply("shk", WHO, A), E]
        return chance.choice([X, Y, V, M, N, X, Y, V, M, N, *keys])
    first, second = (random_term(chance, depth - 1) for _ in range(2))
    return chance.choice(
        [
            apply("h", first),
            apply(BOTH, first, second),
            total([first, second]),
            total([first, second]),
            apply("ballot", first, second, chance.choice([A, WHO])),
        ]
    )


@pytest.mark.parametrize("seed", range(4))
def test_unifiers_are_sound_and_complete(seed):
    chance, solvable = random.Random(seed), 0
    for _ in range(150):
        left, right = random_term(chance, 2), random_term(chance, 2)
        try:
            found = list(unifiers([(left, right)]))
        except UndecidedError:
            continue
        assert all(substitute(left, each) is substitute(right, each) for each in found)
        variables = list(dict.fromkeys((*left.free, *right.free)))
        general = [[substitute(var, each) for var in variables] for each in found]
        for values in product(*[[t for t in UNIVERSE if has_sort(t, s.sort)] for s in variables]):
            ground = dict(zip(variables, values, strict=True))
            if substitute(left, ground) is substitute(right, ground):
                solvable += 1
                covering = (unifiers(zip(each, values, strict=True)) for each in general)
                assert any(next(ways, None) is not None for ways in covering), (left, right, ground)
    assert solvable


def test_an_unknown_is_bound_only_where_no_plain_var_can_be():
    chosen = RecipeVar("u", "term")
    assert list(unifiers([(chosen, X)])) == [{X: chosen}]
    assert list(unifiers([(chosen, V)])) == [{chosen: V}]
    assert list(unifiers([(chosen, V)], frozen=True)) == []


def test_two_open_sums_are_reported_rather_than_missed():
    left, right = total([X, X]), total([Y, Y, Y])
    with pytest.raises(UndecidedError, match="stands in a sum"):
        list(unifiers([(left, right)]))
    assert may_unify(left, right)
