"""What each agent knows, and adding to it.

Knowledge is kept sorted and shared, so that runs which learn the same things in another order
reach the same object, and with it everything that was cached about it.
"""

from __future__ import annotations

from bisect import insort
from collections.abc import Iterator, Mapping
from dataclasses import replace

from smtassert.budget import cached
from smtassert.kernel.proof import Knowledge
from smtassert.protocol.model import Protocol
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.printer import show
from smtassert.syntax.terms import Name, Term, order


class Knowledges(Mapping[Name, Knowledge]):
    """What each agent knows. Each has a key for every other, so it is worked out when asked for."""

    def __init__(self, protocol: Protocol, learnt: Mapping[Name, Knowledge] = {}) -> None:
        self._protocol = protocol
        self._learnt = learnt

    def __getitem__(self, agent: Name) -> Knowledge:
        return self._learnt.get(agent) or _at_start(self._protocol, agent)

    def __iter__(self) -> Iterator[Name]:
        return iter(self._protocol.agents)

    def __len__(self) -> int:
        return len(self._protocol.agents)

    def __or__(self, learnt: Mapping[Name, Knowledge]) -> Knowledges:
        return Knowledges(self._protocol, {**self._learnt, **learnt})


@cached(2**8)
def _at_start(protocol: Protocol, agent: Name) -> Knowledge:
    if agent not in protocol.agents:
        raise KeyError(agent)
    return learn(protocol.initial_knowledge(agent, parameters=True))


@cached(2**12)
def learn(
    knowledge: Knowledge, terms: tuple[Term, ...] = (), assertions: tuple[Assertion, ...] = ()
) -> Knowledge:
    """With nothing to add, it sorts the knowledge. Otherwise sorted knowledge stays sorted."""
    if not terms and not assertions:
        held = tuple(sorted(knowledge.terms, key=order))
        claims = tuple(sorted(knowledge.assertions, key=_text))
        return _shared(replace(knowledge, terms=held, assertions=claims))
    merged = list(knowledge.assertions)
    for assertion in assertions:
        if assertion not in merged:
            insort(merged, assertion, key=_text)
    return _shared(knowledge.extended(terms, tuple(merged)))


@cached(2**12)
def _shared(knowledge: Knowledge) -> Knowledge:
    return knowledge


@cached(2**14)
def _text(assertion: Assertion) -> str:
    return show(assertion)
