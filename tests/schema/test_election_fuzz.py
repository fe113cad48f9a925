"""A random schema is refused with its place, or else loads into a protocol that can be run."""

import json
import random
from collections import Counter

from jsonschema import Draft202012Validator
from schema_mutations import mutated

from smtassert.check.runs.breaches import breach
from smtassert.check.runs.moves import intruder_moves, moves
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Step
from smtassert.errors import InputError
from smtassert.model.goals import SafetyGoal
from smtassert.model.sides import sides
from smtassert.schema import export_attack, json_schema, loads
from smtassert.schema.exports import verify_text
from smtassert.search.evidence import Attack
from tests.campaign.generator import schema_of
from tests.campaign.rewriting import PRIVACY

FEATURES = [
    ["boards", "branches"],
    ["shuffles", "corrupt"],
    ["boards", "corrupt"],
    ["boards"],
    ["tallies"],
    ["phases"],
]


def possible_moves(state, generator):
    protocol = state.protocol

    def guess(variables):
        public = [*protocol.agents, *protocol.constants]
        public += [protocol.made_name(sort, 1) for sort in ("nonce", "key", "key_pair")]
        return {
            v: generator.choice([n for n in public if v.sort in (n.sort, "term")])
            for v in variables
        }

    found = [
        move
        for session in range(len(protocol.sessions))
        for move in moves(state, session, lambda *_, s=session: [guess(state.role(s).variables)])
    ]
    posts = [
        Step(session, tuple(guess(action.variables).items()), entitlement=position)
        for (session, position), action in protocol.entitlements.items()
    ]
    return [*found, *intruder_moves(state, posts)]


def random_run(protocol, generator, counts):
    run = Run.start(protocol)
    while len(run.steps) < 12 and (options := possible_moves(run.state, generator)):
        move = generator.choice(options)
        run = run.then(move.step)
        assert (run.state.positions, run.blocks[-1]) == (move.state.positions, move.events)
        for event in move.events:
            counts[
                "else" if event.failed else "entitlement" if event.is_entitlement else event.kind
            ] += 1
            assert event.kind == "read" or not any(part.has_vars for part in event[4:6] if part)
    return run


def exercise(data, generator, counts):
    try:
        protocol = loads(json.dumps(data, indent=1), "f.json")
    except InputError as error:
        assert all(problem.line for problem in error.problems)
        counts["refused"] += 1
        return False
    counts["loaded"] += 1
    protocol = protocol.with_counts(generator.randrange(3))
    protocol = protocol.with_corrupt(protocol.agents[: generator.random() < 0.2])
    protocol = protocol.untyped() if generator.random() < 0.3 else protocol
    run = random_run(protocol, generator, counts)
    for goal in protocol.goals:
        if goal.kind in PRIVACY:
            random_run(sides(protocol, goal)[1], generator, counts)
        elif isinstance(goal, SafetyGoal) and (found := breach(run.state, goal)):
            _, attack = verify_text(export_attack(Attack(run, found), goal))
            assert attack.run.events == run.events
            counts["exported"] += 1
    return True


def fuzz(seeds):
    counts, validator = Counter(), Draft202012Validator(json_schema())
    for seed in seeds:
        generator = random.Random(seed)
        data = schema_of(seed, generator.choice(FEATURES))
        if seed % 4 == 0:
            exercise(mutated(data, generator), generator, counts)
        elif exercise(data, generator, counts) and seed % 16 == 1:
            validator.validate(data)
    return counts


def test_random_elections_load_run_and_export_or_are_refused():
    counts = fuzz(range(200))
    assert counts["loaded"] > counts["refused"] > 0
    kinds = ("else", "entitlement", "deadline", "match", "read", "collect", "exported")
    assert [kind for kind in kinds if not counts[kind]] == []
