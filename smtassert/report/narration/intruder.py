"""How the intruder comes by what it delivers, told from the messages that it has seen."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from smtassert.budget import Budget, spending
from smtassert.errors import UndecidedError
from smtassert.kernel.deduction import Deduction, Origin
from smtassert.kernel.proof import STRIP, Knowledge, Sequent
from smtassert.protocol.messages import made_names
from smtassert.protocol.roles import SEND
from smtassert.protocol.runs import Run
from smtassert.protocol.states import Event
from smtassert.prover import prove
from smtassert.report.spans import Line, Writer, words
from smtassert.syntax.assertions import Assertion, Sent
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import ENCRYPT, INTRUDER, SK, Term

_SECONDS_TO_EXPLAIN = 10


def overheard(event: Event) -> list[Assertion]:
    """The assertions that the intruder gets from a send on the network."""
    claims = [] if event.assertion is None else [event.assertion]
    if event.kind == SEND:
        claims += [Sent(event.agent, part) for part in (event.term, event.assertion) if part]
    return claims


class Intruder:
    """Follows a run, through `see` and `deliver`. Steps are known by the reader's numbers."""

    def __init__(self, run: Run, say: Writer) -> None:
        self._start, self._say = run.states[0], say
        self._initial = self._start.knowledge[INTRUDER]
        self._deduction = Deduction(self._initial.terms)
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
        if recipe and event.term not in (*self._messages, *new):
            yield say("The intruder computes {}.", words(recipe, "code"))
        elif event.term is not None:
            called = "the term" if event.assertion else "the message"
            yield from self.obtain(event.term, "the entry" if event.is_entitlement else called)
        if event.assertion is not None:
            yield self._certify(event.assertion)

    def obtain(self, term: Term, called: str) -> Iterator[Line]:
        """How the intruder has a term, which the sentences refer to as `called`."""
        say = self._say
        if term in self._messages:
            yield say("The intruder takes {} from message {}.", called, self._messages[term])
            return
        parts = self._ingredients(term)
        openings = [*self._openings(parts)]
        yield from openings
        # An opening has just said where its content comes from.
        named = [*map(say.formula if openings and len(parts) <= 2 else self._sourced, parts)]
        actor = "It" if openings else "The intruder"
        if term.op == ENCRYPT and tuple(parts) == term.children:
            yield say(
                "{} {} {} with {}.", actor, "signs" if parts[1].op == SK else "encrypts", *named
            )
        elif parts != [term]:
            yield say("{} builds {} from {}.", actor, called, say.series(named))
        elif (step := self._step_of(term)) and not openings:
            yield say("The intruder got {} out of message {}.", called, step)
        elif not openings and term not in self._made:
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

    def _openings(self, terms: list[Term]) -> Iterator[Line]:
        """Each opening and unblinding that the terms need and that has not been told yet."""
        stack = [(term, False) for term in reversed(terms)]
        while stack:
            term, is_ready = stack.pop()
            origin = self._origin(term)
            if is_ready:
                locked, key = origin.premises
                verb = "opens" if origin.rule == "open" else "unblinds"
                step = self._messages.get(locked)
                what = self._say("message {}", step) if step else self._sourced(locked)
                yield self._say(
                    "The intruder {} {} with {} and gets {}.", verb, what, self._sourced(key), term
                )
            elif term not in self._told:
                if term in self._deduction.pieces:
                    self._told.add(term)
                if origin.rule in ("open", "unblind"):
                    stack.append((term, True))
                stack += [(premise, False) for premise in reversed(origin.premises)]

    def _step_of(self, term: Term) -> int | None:
        """The message that a term is, or was taken out of."""
        while (origin := self._origin(term)).rule in ("split", "open", "unblind"):
            term = origin.premises[0]
        return self._term_steps.get(term)

    def _sourced(self, term: Term) -> Line:
        step = self._step_of(term)
        return self._say("{} (from message {})", term, step) if step else self._say.formula(term)

    def _certify(self, claim: Assertion) -> Line:
        say, initial = self._say, self._initial
        if step := self._claim_steps.get(canonical(claim)):
            return say("The intruder takes the assertion from message {}.", step)
        terms = (*initial.terms, *self._term_steps, *self._made)
        claims = (*initial.assertions, *self._claims)
        knowledge = Knowledge(terms, claims, initial.theory, initial.seal)
        try:
            with spending(Budget(_SECONDS_TO_EXPLAIN)):
                answer = prove(Sequent(knowledge, claim, self._start.protocol.local_rules))
        except UndecidedError:
            answer = None
        if answer is None or answer.proof is None:
            return say("The intruder derives the assertion from what it knows.")
        steps = [self._claim_steps.get(canonical(used), 0) for used in answer.certificates]
        sources = [say.formula(c) for c, n in zip(answer.certificates, steps, strict=True) if not n]
        if seen := sorted(set(steps) - {0}):
            noun = "message" if len(seen) == 1 else "messages"
            sources.insert(0, say("{} {}", noun, say.series(seen)))
        line = say("The intruder derives the assertion")
        if sources:
            line = say("{} from {}", line, say.series(sources))
        else:
            line = say("{} with no certificate", line)
        used = answer.proof.steps
        if any(step.rule == STRIP for step in used):
            line = say("{}, stripping a signature", line)
        keys = [used[step.premises[1]].conclusion for step in used if step.rule == "says_intro"]
        if signing := [
            key for key in dict.fromkeys(keys) if isinstance(key, Term) and key.op == SK
        ]:
            line = say("{}, and signs with {}", line, say.series(signing))
        return say("{}.", line)
