"""What each agent knows, and adding to it.

Knowledge is kept sorted and shared, so that runs which learn the same things in another order
reach the same object, and with it everything that was cached about it.
"""

from __future__ import annotations

from bisect import insort
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.proof import Knowledge
from smtassert.model.protocols import Protocol
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.printer import show
from smtassert.syntax.terms import INTRUDER, PK, SHK, SK, Name, Term, apply, order

# Past this many terms and assertions, copying them at each step of a run would cost too much.
_LARGE = 256


def initial_knowledge(protocol: Protocol, agent: Name, *, parameters: bool = False) -> Knowledge:
    """What the agent knows at the start, with or without its sessions' parameters."""
    terms: list[Term] = [*protocol.agents, *protocol.constants]
    terms += [apply(PK, owner) for owner in protocol.agents]
    assertions: list[Assertion] = []
    for owner in (
        agent,
        *((*protocol.compromised, *protocol.corrupt) if agent is INTRUDER else ()),
    ):
        checkpoint()
        holdings = protocol.holdings.get(owner, protocol.common)
        terms += [apply(SK, owner), *[apply(SHK, owner, other) for other in protocol.agents]]
        terms += holdings.terms
        assertions += holdings.assertions
        if parameters:
            terms += [value for s in protocol.sessions if s.agent is owner for _, value in s.values]
    return Knowledge(
        tuple(dict.fromkeys(terms)),
        tuple(dict.fromkeys(assertions)),
        protocol.theory,
        protocol.seal,
        protocol.algebra,
    )


class Knowledges(Mapping[Name, Knowledge]):
    """What each agent knows. Each has a key for every other, so it is worked out when asked for."""

    def __init__(
        self, protocol: Protocol, learnt: Mapping[Name, Knowledge | _Addition] = {}
    ) -> None:
        self._protocol = protocol
        self._learnt = learnt

    def __getitem__(self, agent: Name) -> Knowledge:
        held = self._held(agent)
        return held if isinstance(held, Knowledge) else held.knowledge

    def __iter__(self) -> Iterator[Name]:
        return iter(self._protocol.agents)

    def __len__(self) -> int:
        return len(self._protocol.agents)

    def __or__(self, learnt: Mapping[Name, Knowledge | _Addition]) -> Knowledges:
        return Knowledges(self._protocol, {**self._learnt, **learnt})

    def derives(self, agent: Name, term: Term) -> bool:
        return self._held(agent).deduction.derives(term)

    def given(
        self, agent: Name, terms: tuple[Term, ...], assertions: tuple[Assertion, ...]
    ) -> Knowledges:
        held = self._held(agent)
        if isinstance(held, Knowledge) and len(held.terms) + len(held.assertions) < _LARGE:
            return self | {agent: learn(held, terms, assertions)}
        return self | {agent: _Addition(held, terms, assertions)}

    def _held(self, agent: Name) -> Knowledge | _Addition:
        return self._learnt.get(agent) or _at_start(self._protocol, agent)


@dataclass(eq=False)
class _Addition:
    """Large knowledge, kept as what one step added to that before it."""

    earlier: Knowledge | _Addition
    terms: tuple[Term, ...]
    assertions: tuple[Assertion, ...]

    @cached_property
    def deduction(self) -> Deduction:
        base, additions = self._since("deduction")
        return Deduction([term for added in additions for term in added.terms], base.deduction)

    @cached_property
    def knowledge(self) -> Knowledge:
        base, additions = self._since("knowledge")
        return learn(
            base if isinstance(base, Knowledge) else base.knowledge,
            tuple(term for added in additions for term in added.terms),
            tuple(assertion for added in additions for assertion in added.assertions),
        )

    def _since(self, worked_out: str) -> tuple[Knowledge | _Addition, list[_Addition]]:
        """The latest stage that has this property at hand, and the additions after it."""
        additions, stage = [self], self.earlier
        while isinstance(stage, _Addition) and worked_out not in vars(stage):
            additions.append(stage)
            stage = stage.earlier
        return stage, additions[::-1]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Addition, (self.earlier, self.terms, self.assertions)


@cached(2**8)
def _at_start(protocol: Protocol, agent: Name) -> Knowledge:
    if agent not in protocol.agents:
        raise KeyError(agent)
    return learn(initial_knowledge(protocol, agent, parameters=True))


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
