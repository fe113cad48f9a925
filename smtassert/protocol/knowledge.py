"""Adding to what an agent knows.

Knowledge is kept sorted and shared, so that runs which learn the same things in another order
reach the same object, and with it everything that was cached about it.
"""

from __future__ import annotations

from functools import lru_cache

from smtassert.kernel.proof import Knowledge
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.printing import show
from smtassert.syntax.terms import Term, order


@lru_cache(maxsize=2**12)
def learn(
    knowledge: Knowledge, terms: tuple[Term, ...] = (), assertions: tuple[Assertion, ...] = ()
) -> Knowledge:
    all_terms = tuple(sorted(dict.fromkeys((*knowledge.terms, *terms)), key=order))
    all_assertions = tuple(sorted(dict.fromkeys((*knowledge.assertions, *assertions)), key=_text))
    return _shared(Knowledge(all_terms, all_assertions, knowledge.theory, knowledge.seal))


@lru_cache(maxsize=2**12)
def _shared(knowledge: Knowledge) -> Knowledge:
    return knowledge


@lru_cache(maxsize=2**14)
def _text(assertion: Assertion) -> str:
    return show(assertion)
