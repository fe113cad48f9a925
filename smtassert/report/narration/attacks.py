"""Attacks and stalled runs: what the intruder achieved, the steps, and why the goal breaks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from smtassert.check.kernel.deduction import Deduction
from smtassert.check.runs.runs import Run
from smtassert.check.runs.verifiability import Miscount
from smtassert.model.actions import EVENT, INSERT, RECEIVES, SENDS, Guard, Post, Send
from smtassert.model.goals import Agreement, Goal, NeverDerivable, Secret, Verifiability
from smtassert.model.roles import Role
from smtassert.report.document import Block, Fold, Headline, Item, Listing
from smtassert.report.narration.answers import answer_blocks
from smtassert.report.narration.intruder import overheard
from smtassert.report.narration.miscounts import ballot_blocks, miscount_sentence
from smtassert.report.narration.runs import Narrator
from smtassert.report.narration.sessions import setting
from smtassert.report.spans import Line, Writer, prose, subject
from smtassert.search.evidence import Attack, Stall
from smtassert.syntax.assertions import Assertion, Pred
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import INTRUDER, Name, Term


def attack_blocks(attack: Attack, goal: Goal | None) -> Iterator[Block]:
    narrator = Narrator(attack.run, explain=True)
    say, answer = narrator.say, attack.answer
    yield Headline(achievement(narrator, attack, goal))
    yield from setting(attack.run.protocol, say)
    if attack.breach.miscount:
        yield from ballot_blocks(attack.breach.miscount, say)
    reasons = tuple(map(Item, breach_lines(narrator, attack, goal)))
    yield from narrator.blocks("Attack:", Listing(say("Why the goal breaks:"), reasons))
    if answer and not (answer.sequent.goal.is_term and _knower(attack, goal) is INTRUDER):
        yield Fold(say("The proof that it follows"), tuple(answer_blocks(answer, say)))


def achievement(narrator: Narrator, attack: Attack, goal: Goal | None) -> Line:
    """What the intruder achieved, in one sentence."""
    say, breach = narrator.say, attack.breach
    victims = say.series([narrator.session(index) for index in breach.sessions])
    if breach.miscount:
        return miscount_sentence(breach.miscount, say)
    if breach.wanted and breach.supports:
        sentence = "The intruder brings about {}, with only {} to account for them."
        return say(sentence, _occurrences(breach.events, say), _occurrences(breach.supports, say))
    if breach.wanted:
        events = say.series(breach.events)
        link = " without" if _event_names(breach.wanted) else ", for which the goal wants"
        return say("The intruder brings about {}{} {}.", events, link, breach.wanted)
    if breach.sequent is None:
        partner = f"session of {goal.partner.name}" if isinstance(goal, Agreement) else "partner"
        if breach.partners:
            sentence = "The intruder gets {} to finish, with only {} {} between them."
            noun = partner.replace("session", "sessions") if breach.partners[1:] else partner
            return say(sentence, victims, len(breach.partners), noun)
        return say("The intruder gets {} to finish, though no {} agrees with it.", victims, partner)
    what, agent = breach.sequent.goal, _knower(attack, goal)
    if not attack.run.steps:
        return say("{} derives {} from the start.", subject(agent), what)
    if agent is not INTRUDER:
        return say("The intruder gets {} to derive {}.", agent.text, what)
    if victims and isinstance(what, Name) and attack.run.protocol.is_made(what):
        return say("The intruder gets {} to take {}, which it made up, as a secret.", victims, what)
    if victims:
        return say("The intruder learns {}, which {} takes to be secret.", what, victims)
    return say("The intruder {} {}.", "learns" if what.is_term else "comes to derive", what)


def _event_names(assertion: Assertion) -> set[str]:
    return {node.head for node in walk(assertion) if isinstance(node, Pred)}


def _occurrences(events: Sequence[Assertion], say: Writer) -> Line:
    times = {1: "once", 2: "twice"}
    counts = Counter(events).items()
    return say.series([say("{} {}", e, times.get(n, f"{n} times")) for e, n in counts])


def breach_lines(narrator: Narrator, attack: Attack, goal: Goal | None) -> Iterator[Line]:
    """Why the end of the run breaks the goal. Less can be said of an attack without its goal."""
    say, sequent = narrator.say, attack.breach.sequent
    if miscount := attack.breach.miscount:
        tally = narrator.session(miscount.tally)
        yield say("{} has the result {}.", tally, miscount.result)
        yield from _miscounted(miscount, say)
        if miscount.dropped and isinstance(goal, Verifiability) and _checks_nothing(goal.role):
            yield say(
                "A voter has verified once its session finishes, and this role makes no check. "
                "To have it look for its ballot, end it with a `read`."
            )
        return
    if attack.breach.wanted:
        yield from _unsupported(narrator, attack, attack.breach.wanted)
        return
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
    ending = Listing(narrator.say("There it stops:"), items)
    yield Headline(narrator.say("No run finishes every session."))
    yield from narrator.blocks("In a run that gets as far as any:", ending)


def _checks_nothing(voter: Role) -> bool:
    """Whether the role ends by casting, with no guard before that."""
    has_guard = any(isinstance(action, Guard) for action in voter.actions)
    return isinstance(voter.actions[-1], Send | Post) and not has_guard


def _miscounted(miscount: Miscount, say: Writer) -> Iterator[Line]:
    for voter in miscount.dropped:
        sentence = "{} has verified its vote for {}, and the result has too few of those."
        yield say(sentence, voter.agent.text, voter.votes[0])
    if miscount.added:
        yield say("No voter accounts for a further vote for {}.", say.series(miscount.added))
    cast = {vote for voter in miscount.voters for vote in voter.votes}
    inside = set(walk(*[part for entry in miscount.added for part in entry.children]))
    if cast & inside and cast.isdisjoint(miscount.counted):
        yield say(
            "The goal compares whole entries with the votes. If entries are meant to hold more, "
            "such as a tracker, `collect` the bare votes too, and name those as its `result`."
        )


def _unsupported(narrator: Narrator, attack: Attack, wanted: Assertion) -> Iterator[Line]:
    say, breach = narrator.say, attack.breach
    recorded = [(n, e.assertion) for n, e in enumerate(attack.run.events, 1) if e.kind == EVENT]
    for event in dict.fromkeys(breach.events):
        steps = [number for number, other in recorded if other is event]
        noun = "steps" if steps[1:] else "step"
        yield say("{} is recorded in {} {}.", event, noun, say.series(steps))
    if breach.supports:
        sentence = "Each needs an event of its own for {}, but the run has only {}."
        yield say(sentence, wanted, _occurrences(breach.supports, say))
        return
    yield say("That calls for {}.", wanted)
    names = _event_names(wanted)
    if near := [event for _, event in recorded if event and event.head in names]:
        yield say("But the run records only {}.", say.series([*dict.fromkeys(near)]))
    else:
        yield say("But the run records no such event." if names else "But that is false.")


def _steps_giving(certificates: Sequence[Assertion], run: Run, agent: Name) -> list[int]:
    """The steps after which the agent first has these."""
    first: dict[Assertion, int] = {}
    for number, event in enumerate(run.events, 1):
        if agent is INTRUDER and event.on_network and event.kind in SENDS:
            learnt = overheard(event)
        else:
            is_own = event.agent is agent and event.kind in (*RECEIVES, INSERT)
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
