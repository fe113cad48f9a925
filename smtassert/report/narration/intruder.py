"""How the intruder comes by what it delivers, told from the messages that it has seen."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from smtassert.algebra.rules import DEDUCE, DeductionRule
from smtassert.bounds import SECONDS_TO_EXPLAIN
from smtassert.budget import Budget, spending
from smtassert.check.kernel.deduction import Deduction, Origin
from smtassert.check.runs.corruption import message_sequent
from smtassert.check.runs.messages import made_names
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Event
from smtassert.errors import UndecidedError
from smtassert.model.actions import SEND
from smtassert.model.calculus import STRIP
from smtassert.prover import prove
from smtassert.report.narration.proof_names import deduction_line
from smtassert.report.spans import Line, Writer, words
from smtassert.syntax.assertions import Assertion, Sent
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import ENCRYPT, INTRUDER, SK, Term

_VERBS = {"open": "opens", "unblind": "unblinds"}


def overheard(event: Event) -> list[Assertion]:
    """The assertions that the intruder gets from a send on the network."""
    claims = [] if event.assertion is None else [event.assertion]
    if event.kind == SEND:
        claims += [Sent(event.agent, part) for part in (event.term, event.assertion) if part]
    return claims


class Intruder:
    """The intruder's knowledge along a run, with the reader's number of the step for each part."""

    def __init__(self, run: Run, say: Writer) -> None:
        self._start, self._say = run.states[0], say
        self._initial = self._start.knowledge[INTRUDER]
        self._deduction = self._initial.deduction
        self._made: dict[Term, None] = {}
        self._term_steps: dict[Term, int] = {}
        self._messages: dict[Term, int] = {}
        self._claim_steps: dict[Assertion, int] = {}
        self._sent: dict[tuple[Term | None, Assertion | None], int] = {}
        self._claims: list[Assertion] = []
        self._told: set[Term] = set()

    def see(self, event: Event, number: int) -> None:
        for term in event.carried:
            if term not in self._deduction.pieces:
                self._term_steps[term] = number
        self._deduction = Deduction(event.carried, self._deduction)
        if event.term is not None:
            self._messages.setdefault(event.term, number)
        # A receive may leave the term or the assertion unread.
        for read in product(
            (event.term, None), (event.assertion and canonical(event.assertion), None)
        ):
            self._sent[read] = number
        for claim in overheard(event):
            self._claims.append(claim)
            self._claim_steps.setdefault(canonical(claim), number)

    def forwarded_from(self, event: Event) -> int:
        """The step that sent this very message, or else 0."""
        return self._sent.get((event.term, event.assertion and canonical(event.assertion)), 0)

    def deliver(self, event: Event, recipe: str | None = None) -> Iterator[Line]:
        """How the intruder makes a message that it does not merely forward."""
        say = self._say
        if new := [name for name in made_names(self._start, event) if name not in self._made]:
            self._made.update(dict.fromkeys(new))
            self._deduction = Deduction(new, self._deduction)
            yield say("The intruder makes up {}.", say.series(new))
        if recipe and event.term and event.term.children and event.term not in self._messages:
            yield say("The intruder computes {}.", words(recipe, "code"))
        elif event.term is not None:
            called = "the term" if event.assertion else "the message"
            yield from self.obtain(event.term, "the entry" if event.is_entitlement else called)
        if event.assertion is not None:
            yield from self._certify(event.assertion)

    def obtain(self, term: Term, called: str) -> Iterator[Line]:
        """How the intruder has a term, which the sentences refer to as `called`."""
        say = self._say
        if term in self._messages:
            yield say("The intruder takes {} from message {}.", called, self._messages[term])
            return
        parts = self._ingredients(term)
        deductions = [*self._deductions(parts)]
        yield from deductions
        # A deduction has just said where its result comes from.
        named = [*map(say.formula if deductions and len(parts) <= 2 else self._sourced, parts)]
        actor = "It" if deductions else "The intruder"
        # Encryption is the one constructor that has verbs of its own.
        if term.op == ENCRYPT and tuple(parts) == term.children:
            yield say(
                "{} {} {} with {}.", actor, "signs" if parts[1].op == SK else "encrypts", *named
            )
        elif parts != [term]:
            yield say("{} builds {} from {}.", actor, called, say.series(named))
        elif (step := self._step_of(term)) and not deductions:
            yield say("The intruder got it out of message {}.", step)
        elif not deductions and term not in self._made:
            yield say("The intruder knows {} from the start.", called)

    def _origin(self, term: Term) -> Origin:
        return self._deduction.pieces.get(term) or self._deduction.building(term) or Origin("held")

    def _ingredients(self, term: Term) -> list[Term]:
        """The largest parts of a term that the intruder does not build."""
        found: dict[Term, None] = {}
        stack = [term]
        while stack:
            part = stack.pop()
            origin = self._origin(part)
            if origin.rule in ("build", "add") and origin.premises:
                stack.extend(reversed(origin.premises))
            else:
                found[part] = None
        return list(found)

    def _deductions(self, terms: list[Term]) -> Iterator[Line]:
        """Each use of a rule, splitting aside, that the terms need and that is not told yet."""
        stack = [(term, False) for term in reversed(terms)]
        while stack:
            term, is_ready = stack.pop()
            origin = self._origin(term)
            if is_ready:
                yield self._use(origin, term)
            elif term not in self._told:
                if term in self._deduction.pieces or origin.rule == DEDUCE:
                    self._told.add(term)
                if origin.rule in (*_VERBS, DEDUCE):
                    stack.append((term, True))
                stack += [(premise, False) for premise in reversed(origin.premises)]

    def _use(self, origin: Origin, term: Term) -> Line:
        say, (first, *others) = self._say, origin.premises
        step = self._messages.get(first)
        named = [say("message {}", step) if step else self._sourced(first)]
        named += map(self._sourced, others)
        if origin.rule in _VERBS:
            return say("The intruder {} {} with {} and gets {}.", _VERBS[origin.rule], *named, term)
        rule = self._rule(term)
        assert rule is not None
        sentence = "The intruder gets {} from {}, by the deduction {}."
        return say(sentence, term, say.series(named), deduction_line(rule, say))

    def _rule(self, term: Term) -> DeductionRule | None:
        return self._deduction.algebra.rule_for(self._origin(term).premises, term)

    def _step_of(self, term: Term) -> int | None:
        """The message that a term is, or was taken out of."""
        while (rule := self._rule(term)) and rule.takes_apart:
            term = self._origin(term).premises[0]
        return self._term_steps.get(term)

    def _sourced(self, term: Term) -> Line:
        step = self._step_of(term)
        return self._say("{} (from message {})", term, step) if step else self._say.formula(term)

    def _certify(self, claim: Assertion) -> Iterator[Line]:
        say = self._say
        if step := self._claim_steps.get(canonical(claim)):
            yield say("The intruder takes the assertion from message {}.", step)
            return
        learnt = (*self._term_steps, *self._made)
        knowledge = self._initial.extended(learnt, (*self._initial.assertions, *self._claims))
        try:
            with spending(Budget(SECONDS_TO_EXPLAIN)):
                answer = prove(message_sequent(self._start.protocol, INTRUDER, knowledge, claim))
        except UndecidedError:
            answer = None
        if answer is None or answer.proof is None:
            yield say("The intruder derives the assertion from what it knows.")
            return
        steps = answer.proof.steps
        lies = [step.conclusion for step in steps if step.rule == "granted"]
        if lies:
            what = say.series([*dict.fromkeys(lies)])
            yield say("The intruder lies, on a corrupt agent's word, that {}.", what)
        inserted = [c for c in answer.certificates if c not in knowledge.assertions]
        if inserted:
            yield say("The intruder inserts {} for a corrupt agent.", say.series(inserted))
        own = ["that lie"] * bool(lies) + ["that insert"] * bool(inserted)
        held = [c for c in answer.certificates if c not in inserted]
        line = say("The intruder derives the assertion{}", self._sources(own, held))
        if any(step.rule == STRIP for step in steps):
            line = say("{}, stripping a signature", line)
        keys = [steps[step.premises[1]].conclusion for step in steps if step.rule == "says_intro"]
        if signing := [key for key in dict.fromkeys(keys) if _is_signing_key(key)]:
            line = say("{}, and signs with {}", line, say.series(signing))
        yield say("{}.", line)

    def _sources(self, own: list[str], certificates: list[Assertion]) -> Line:
        say = self._say
        steps = {used: self._claim_steps.get(canonical(used), 0) for used in certificates}
        sources = [*map(words, own)]
        if seen := sorted(set(steps.values()) - {0}):
            sources.append(say("{} {}", "messages" if seen[1:] else "message", say.series(seen)))
        sources += [say.formula(used) for used, step in steps.items() if not step]
        return say(" from {}", say.series(sources)) if sources else say(" with no certificate")


def _is_signing_key(key: Node) -> bool:
    return isinstance(key, Term) and key.op == SK
