"""What is proved for any number of sessions never fails at 1, 2 or 3.

    python tests/unbounded/campaign.py FAMILY FIRST END

Each proved goal goes to the finite search, which shares no code with the clauses. Those of the
`random` family also go to the brute-force oracle, which shares none with the product.
"""

import json
import re
import sys
import time
from collections import Counter
from copy import deepcopy
from pathlib import Path
from random import Random

sys.path.insert(0, str(Path(__file__).parents[1]))

from oracle.random_protocols import single
from oracle.search import Search
from searching import find_attack
from short_schemas import schema as short_schema

from smtassert import schema
from smtassert.budget import Budget, spending
from smtassert.check.clauses.abstraction import ProvableGoal, abstraction
from smtassert.check.clauses.closure import check_closed
from smtassert.check.clauses.horn import ClosedSet
from smtassert.errors import InputError, UndecidedError
from smtassert.search.horn.saturation import saturate
from smtassert.search.horn.simplification import Precision

CLASSICS = sorted((Path(__file__).parents[1] / "classics").glob("*.json"))
PRECISIONS = (Precision(0, 1, 4), Precision(2, 3, 4))


def random_protocol(seed):
    """Branches, links, boards, phases, declared primitives and events."""
    written, random = single(seed), Random(seed)
    for session in written["sessions"]:
        session["count"] = random.choice(("any", "any", "any", 1))
    return written


def mutant(seed):
    """A classic protocol in which one kind of message has lost a field, or has two swapped."""
    random = Random(seed)
    written = json.loads(random.choice(CLASSICS).read_bytes())
    actions = [action for role in written["roles"].values() for action in role["actions"]]
    flat = re.compile(r"\{([\w, ]+)\}")
    size = random.choice([m.count(",") + 1 for a in actions for m in flat.findall(a["term"])])
    first, second, drops = random.randrange(size), random.randrange(size), random.random() < 0.6

    def changed(found):
        fields = found[1].split(", ")
        if len(fields) == size > 1 and drops:
            del fields[first]
        elif len(fields) == size:
            fields[first], fields[second] = fields[second], fields[first]
        return "{" + ", ".join(fields) + "}"

    for action in actions:
        action["term"] = flat.sub(changed, action["term"])
    return written


def certified(seed):
    """Assertions, theories, one-time checks, lies, links and deadlines."""
    random = Random(seed)
    choose = random.choice

    def claim(terms, depth=2):
        kind = (
            choose(("fact", "fact", "says", "says", "and", "or", "exists", "equal"))
            if depth
            else ""
        )
        if kind == "says":
            return f"{choose('ABC')} says ({claim(terms, depth - 1)})"
        if kind == "exists":
            return f"exists z: {choose(('p(z)', 'q(z)', f'r({choose(terms)}, z)'))}"
        if kind == "equal":
            return f"{choose(terms)} = {choose(terms)}"
        if kind in ("and", "or"):
            return f"({claim(terms, depth - 1)}) {kind} ({claim(terms, depth - 1)})"
        return choose((f"p({choose(terms)})", f"q({choose(terms)})", f"r({choose(terms)}, yes)"))

    # Roles draw on a few claims, so that what one sends another often accepts.
    claims = [claim(["yes", "no", "n", "n"]) for _ in range(3)]
    facts = ["p(n)", "q(n)", "r(n, yes)", "r(n, no)"]
    denials = [*facts, "exists z: r(n, z)"]

    def role():
        actions = [choose(("in n", "in {n}_kk", "out {^n}_kk", "out@B ^n", "in@A n", "in@C n"))]
        for _ in range(random.randint(1, 3)):
            said, link = choose(claims), choose(("", "", "", "@A", "@B"))
            actions.append(
                choose(
                    (
                        f"out{link} <{said}>",
                        f"out{link} <{said}>",
                        f"in{link} <{said}>",
                        f"confirm <{said}>{choose(('', '', ' else [out {n}_kk]'))}",
                        f"deny <{said}>{choose(('', ' else [out s]'))}",
                        f"insert <{choose([*facts, said])}>",
                        f"deny <{choose(denials)}>; &insert <{choose(facts)}>",
                        f"{choose(('', '&'))}event <gave(n)>",
                        "out {n}_kk",
                    )
                )
            )
        if random.random() < 0.2:
            actions.insert(random.randint(0, len(actions)), "deadline late")
        return [*actions, choose(("out s", "out {s}_n", "event <got(n)>", "event <got(n)>"))]

    players = [
        choose(("A", "A", "B", "B", "C", "*", "A:1", "new")) for _ in range(choose((2, 2, 3)))
    ]
    ground = [claim(["yes", "no"], choose((0, 0, 1))) for _ in range(3)]
    fields = {"knowledge": {choose(("A", "B", "C", "*")): {"assertions": [c]} for c in ground}}
    if random.random() < 0.3:
        fields[choose(("corrupt", "compromised"))] = ["C"]
    if random.random() < 0.3:
        fields["theory"] = [
            f"forall w: {choose(('p(w)', 'A says q(w)'))} => {claim(['w', 'yes'], 1)}"
        ]
    roles = [(player, "; ".join(role())) for player in players]
    written = short_schema(roles, {"kind": "secret", "term": "s"}, **fields)
    rule = "forall z: got(z) => gave(z)"
    goals = [
        {"kind": "correspondence", "rule": rule, "injective": random.random() < 0.7},
        {"kind": "never_derivable", "assertion": claim(["yes", "no"]), "agent": choose("IIAB")},
        {"kind": "never_derivable", "term": "s", "agent": choose("BC")},
        {"kind": "agreement", "role": "r1", "with": "r0", "on": {"n": "n"}, "injective": True},
    ]
    written["goals"] += [{"name": f"goal {n}", **goal} for n, goal in enumerate(goals)]
    return written


FAMILIES = {"random": random_protocol, "mutants": mutant, "certified": certified}


def is_proved(protocol, goal):
    """The kernel must accept whatever the saturation closes."""
    try:
        clauses = abstraction(protocol, goal)
        for precision in PRECISIONS:
            if isinstance(result := saturate(clauses, precision, 600), ClosedSet):
                check_closed(clauses.system, result)
                return True
    except UndecidedError:
        pass
    return False


def findings(family, seed, counts=(1, 2, 3), seconds=0):
    """For each goal `unproved`, or the largest count without an attack, or `WRONG`."""
    written = FAMILIES[family](seed)
    try:
        protocol = schema.from_dict(written)
    except InputError:
        return
    for index, goal in enumerate(protocol.goals):
        if not isinstance(goal, ProvableGoal):
            continue
        finding = "proved" if is_proved(protocol, goal) else "unproved"
        for count in counts if finding == "proved" else ():
            if family == "random" and count < 3 and _oracle_breaks(written, index, count):
                finding = f"WRONG by the oracle: {family} {seed}, {goal.name}, at {count}"
                break
            try:
                with spending(Budget(seconds)):
                    attack = find_attack(protocol.with_counts(count), goal)
            except UndecidedError:
                break
            finding = f"proved, and safe at {count}"
            if attack is not None:
                finding = f"WRONG: {family} {seed}, {goal.name}, at {count}"
                break
        yield finding


def _oracle_breaks(written, index, count):
    finite = deepcopy(written)
    for session in finite["sessions"]:
        session["count"] = count if session["count"] == "any" else session["count"]
    return Search(finite, finite["goals"][index]).explore(100) is not None


if __name__ == "__main__":
    name, start, end = sys.argv[1:]
    seeds = range(int(start), int(end))
    tally = Counter(finding for n in seeds for finding in findings(name, n, seconds=1))
    print(*(f"{n} {finding}" for finding, n in sorted(tally.items())), sep="\n")
    print(f"{time.process_time():.0f} s")
    sys.exit(any("WRONG" in finding for finding in tally))
