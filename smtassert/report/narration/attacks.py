"""Attacks and stalled runs: the steps, and then why the goal breaks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from smtassert.kernel.deduction import Deduction
from smtassert.protocol.evidence import Attack, Stall
from smtassert.protocol.goals import Agreement, Goal, NeverDerivable, Secret
from smtassert.protocol.roles import INSERT, RECEIVE, SENDS
from smtassert.protocol.runs import Run
from smtassert.report.document import Block, Item, Listing, Paragraph
from smtassert.report.narration.answers import answer_blocks
from smtassert.report.narration.intruder import overheard
from smtassert.report.narration.runs import Narrator
from smtassert.report.spans import Line, prose, subject
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import INTRUDER, Name, Term


def attack_blocks(attack: Attack, goal: Goal | None) -> Iterator[Block]:
    narrator = Narrator(attack.run, explain=True)
    yield from narrator.blocks("Attack:")
    reasons = tuple(map(Item, breach_lines(narrator, attack, goal)))
    yield Listing(narrator.say("Why the goal breaks:"), reasons)
    answer = attack.answer
    if answer and not (answer.sequent.goal.is_term and _knower(attack, goal) is INTRUDER):
        yield from answer_blocks(answer, narrator.say)


def breach_lines(narrator: Narrator, attack: Attack, goal: Goal | None) -> Iterator[Line]:
    """Why the end of the run breaks the goal. Less can be said of an attack without its goal."""
    say, sequent = narrator.say, attack.breach.sequent
    if sequent is None:
        yield from _disagreement(narrator, attack, goal)
        return
    for index in attack.breach.sessions:
        line = say("{} has finished among honest agents", narrator.session(index))
        if isinstance(goal, Secret):
            line = say("{}, so its {} should be secret", line, goal.term)
        yield say("{}.", line)
    agent = _knower(attack, goal)
    yield say("{} now derives {}.", subject(agent), sequent.goal)
    if isinstance(sequent.goal, Term) and agent is INTRUDER:
        yield from narrator.intruder.obtain(sequent.goal, "it")
        protocol = attack.run.protocol
        public = Deduction((*protocol.constants, *protocol.agents))
        if isinstance(goal, Secret) and public.derives(sequent.goal):
            yield say(
                "A public value is never secret. To ask whether the intruder can tell which value "
                "was used, use an `anonymity` or `indistinguishable` goal, or `leaks --runs`."
            )
    elif attack.answer and (steps := _steps_giving(attack.answer.certificates, attack.run, agent)):
        noun = "step" if len(steps) == 1 else "steps"
        yield say("That rests on what it learnt in {} {}.", noun, say.series(steps))


def stall_blocks(stall: Stall) -> Iterator[Block]:
    narrator = Narrator(stall.run, explain=False)
    items = tuple(Item(prose(o.describe(stall.run.protocol))) for o in stall.obstacles)
    yield Paragraph(narrator.say("No run finishes every session."))
    yield from narrator.blocks("In a run that gets as far as any:")
    yield Listing(narrator.say("There it stops:"), items)


def _steps_giving(certificates: Sequence[Assertion], run: Run, agent: Name) -> list[int]:
    """The steps after which the agent first has these."""
    first: dict[Assertion, int] = {}
    for number, event in enumerate(run.events, 1):
        if agent is INTRUDER and event.on_network and event.kind in SENDS:
            learnt = overheard(event)
        else:
            is_own = event.agent is agent and event.kind in (RECEIVE, INSERT)
            learnt = [event.assertion] if is_own and event.assertion else []
        for claim in learnt:
            first.setdefault(claim, number)
    return sorted({first[claim] for claim in certificates if claim in first})


def _knower(attack: Attack, goal: Goal | None) -> Name:
    """The agent who derives what it should not."""
    if isinstance(goal, NeverDerivable):
        return goal.agent
    sequent, knowledge = attack.breach.sequent, attack.run.state.knowledge
    knowers = [agent for agent in knowledge if sequent and knowledge[agent] == sequent.knowledge]
    return knowers[-1] if knowers else INTRUDER


def _disagreement(narrator: Narrator, attack: Attack, goal: Goal | None) -> Iterator[Line]:
    say, breach, state = narrator.say, attack.breach, attack.run.state
    finished = say.series([narrator.session(index) for index in breach.sessions])
    verb = "has" if len(breach.sessions) == 1 else "have"
    if not isinstance(goal, Agreement):
        yield say("{} {} finished with {}.", finished, verb, say.series(breach.values))
        yield say(
            "Too few partners have the same values." if breach.partners else "No partner has."
        )
        return
    own = [(variable, value) for (variable, _), value in zip(goal.on, breach.values, strict=True)]
    wanted = [(theirs, value) for (_, theirs), value in zip(goal.on, breach.values, strict=True)]
    yield say(
        "{} {} finished{}.", finished, verb, say(" with {}", say.bindings(own)) if own else ""
    )
    if breach.partners:
        partners = say.series([narrator.session(index) for index in breach.partners])
        yield say("Each needs a partner of its own, but they have to share {}.", partners)
        return
    matching = say(" with {}", say.bindings(wanted)) if wanted else ""
    yield say("That calls for a session of {}{}.", goal.partner.name, matching)
    started = [
        index
        for index, session in enumerate(state.protocol.sessions)
        if session.role is goal.partner and state.positions[index]
    ]
    if not started:
        yield say("But no session of {} has taken a step.", goal.partner.name)
    for index in started:
        values = state.values[index]
        other = [(v, values[v]) for v, value in wanted if values.get(v, value) is not value]
        unbound = [variable for variable, _ in wanted if variable not in values]
        faults = [say("has {}", say.bindings(other))] if other else []
        faults += [say("has no value yet for {}", say.series(unbound))] if unbound else []
        yield say("But {} {}.", narrator.session(index), say.series(faults))
