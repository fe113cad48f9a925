"""Real results for the tests of the report."""

from functools import cache
from pathlib import Path

from smtassert import schema
from smtassert.analysis import questions
from smtassert.budget import Budget
from smtassert.check.kernel.proof import Knowledge, Proof, ProofStep, Sequent
from smtassert.report import as_text, narrate
from smtassert.syntax.assertions import Eq, Pred
from smtassert.syntax.terms import INTRUDER, NONCE, Name

ACCEPTANCE = Path(__file__).parent.parent / "acceptance"
MARKUP = "<script>alert(1)</script>&\"'$x$ \x1b[31m\\input{x}%"


@cache
def protocol(name):
    return schema.load(ACCEPTANCE / f"{name}.json")


@cache
def outcome(name, goal=0):
    return questions.check_goal(protocol(name), protocol(name).goals[goal], Budget())


def check(**fields):
    loaded = schema.from_dict(fields)
    return [questions.check_goal(loaded, goal, Budget()) for goal in loaded.goals]


def ask(loaded, query, **options):
    return questions.ask(loaded, INTRUDER, *schema.read_query(loaded, query), Budget(), **options)


def assuming(*assertions, terms=(), **fields):
    knowledge = {"I": {"terms": list(terms), "assertions": list(assertions)}}
    return schema.from_dict({"knowledge": knowledge, **fields})


def text(thing, **options):
    return as_text(narrate(thing), **options)


def flat(thing):
    """The text on one line, for looking up sentences."""
    return " ".join(text(thing, width=400).split())


def deep_proof(length):
    """Steps that each rest on the one before. Only their shape is that of a proof."""
    a = Name("a", NONCE)
    goal, identity = Pred("p", a), Eq(a, a)
    steps = [ProofStep("given", goal), ProofStep("given", identity)]
    for number in range(length):
        rule = "theory" if number % 2 else "absurd"
        steps.append(ProofStep(rule, Pred("p", Name(str(number), NONCE)), (len(steps) - 1,)))
    steps.append(ProofStep("theory", goal, (len(steps) - 1,)))
    return Proof(Sequent(Knowledge((), (goal, identity)), goal), tuple(steps))
