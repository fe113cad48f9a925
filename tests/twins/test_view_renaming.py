"""The keys of views, held to trying every renaming of small random lists of messages."""

from itertools import permutations

from hypothesis import assume, given
from hypothesis import strategies as st
from pairs import message_lists, sides_of

from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.sealing import Sealer
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.check.runs.states import Event
from smtassert.check.twins import observers
from smtassert.model.actions import SEND
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import walk
from smtassert.syntax.reader import Reader
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import BALLOT, ENCRYPT, INTRUDER, Atom, inverse

PROTOCOL = sides_of(message_lists(["m"], ["m"]))[0]
READER = Reader(PROTOCOL.signature)
SECRETS = ["m", "n", "k", "e", "inv(e)"]
SECRET_NAMES = set(map(READER.expression, SECRETS))
PLACES = "abcd"
TERMS = ["(%s, %s)", "{%s}_{%s}", "sum(%s, %s)", "sum(%s, %s)", "ballot(yes, %s, %s)"]
CLAIMS = ["p(%s) or p(%s)", "exists z: p(sum(z, %s, %s))", "exists y: p(sum(y, h((%s, %s))))"]


def _pattern(random, depth):
    if depth == 0:
        return f"<{random.choice(PLACES)}>"
    return random.choice(TERMS) % tuple(_pattern(random, random.randrange(depth)) for _ in "12")


def _message(random):
    if random.random() < 0.6:
        return _pattern(random, random.randrange(3))
    return random.choice(CLAIMS) % (_pattern(random, 0), _pattern(random, random.randrange(2)))


def _events(random, patterns):
    values = random.sample([*SECRETS, "h(m)", *["yes"] * (random.random() < 0.2)], len(PLACES))
    events = []
    for text in patterns:
        for place, value in zip(PLACES, values, strict=True):
            text = text.replace(f"<{place}>", value)
        part = READER.expression(text)
        message = (None, part) if isinstance(part, Assertion) else (part, None)
        events.append(Event(0, 0, SEND, PROTOCOL.agents[0], *message))
    return events


def _sealed(events):
    held = [*initial_knowledge(PROTOCOL, INTRUDER).terms, *[t for e in events for t in e.carried]]
    sealer = Sealer(Deduction(held))
    return [sealer.seal(event.term or event.assertion) for event in events]


def _leaves(*nodes):
    found = set()
    for node in nodes:
        is_leaf = isinstance(node, Atom) or node in SECRET_NAMES
        found |= {node} if is_leaf else _leaves(*node.children)
    return found


def _spelt(node, renaming):
    """Nested tuples, since a renamed term would be put in normal form again."""
    if node in renaming:
        return repr(renaming[node]), isinstance(renaming[node], Atom)
    parts = [_spelt(child, renaming) for child in node.children]
    is_sum = node.is_term and node.op == "sum"
    return repr(node.head), *(sorted(parts, key=repr) if is_sum else parts)


def _is_allowed(renaming, view):
    asserted = _leaves(*[part for part in view if isinstance(part, Assertion)])
    locks = [n for n in walk(*view) if n.is_term and n.op in (ENCRYPT, BALLOT) and not n.free]
    keys = {lock.children[-1] for lock in locks} & renaming.keys()
    return (
        all(isinstance(leaf, Atom) == isinstance(renaming[leaf], Atom) for leaf in asserted)
        and all((inverse(k) is k) == (inverse(renaming[k]) is renaming[k]) for k in keys)
        and all(
            (inverse(a) is b) == (inverse(renaming[a]) is renaming[b])
            for a, b in permutations(renaming, 2)
        )
    )


def is_renaming_of(ours, theirs):
    ours, theirs = ([p if p.is_term else canonical(p) for p in view] for view in (ours, theirs))
    sources, targets = _leaves(*ours), _leaves(*theirs)
    assume(len(sources) <= 6)
    wanted = [_spelt(part, {leaf: leaf for leaf in targets}) for part in theirs]
    orders = permutations(targets) if len(sources) == len(targets) else ()
    return any(
        [_spelt(part, renaming) for part in ours] == wanted and _is_allowed(renaming, ours)
        for renaming in (dict(zip(sources, order, strict=True)) for order in orders)
    )


@given(st.randoms(use_true_random=True))
def test_keys_are_equal_exactly_when_a_renaming_makes_the_views_equal(random):
    side, _ = observers([PROTOCOL, PROTOCOL])
    patterns = [_message(random) for _ in range(random.randint(1, 4))]
    first = _events(random, patterns)
    for _ in range(8):
        slipped = [p.replace(*[f"<{x}>" for x in random.sample(PLACES, 2)], 1) for p in patterns]
        second = _events(random, random.choice([patterns, patterns, [*patterns[:-1], slipped[-1]]]))
        ours, theirs = ([t.view.key for t in side.prefixes(run)] for run in (first, second))
        assert (ours[-1] == theirs[-1]) == is_renaming_of(_sealed(first), _sealed(second))
        # A view settles those of its prefixes, unless a held sum closes up an earlier open one.
        if not any("exists" in pattern for pattern in patterns[:-1]):
            assert ours[-1] != theirs[-1] or ours == theirs
