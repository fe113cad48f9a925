"""A schema in the making, and the menus from which its parts are drawn.

A form is text with holes: `$m` a message, `$a` a name or variable, `$k` a key, `$r` randomness,
`$c` a public name and `$A` an agent. Listing a form twice makes it twice as likely.
"""

import re

_HOLE = re.compile(r"\$(\w)")
WORD = re.compile(r"[^\W_]\w*")


def words(text):
    return WORD.findall(str(text))


def every_action(actions):
    for action in actions:
        yield action
        yield from every_action(action.get("else", ()))


class Draft:
    """A and B start with every private name, so that they can send most of what a role says."""

    def __init__(self, random):
        self.random = random
        self.schema = {
            "agents": ["A", "B"],
            "constants": ["a", "b"],
            "nonces": ["s", "t", "prize"],
            "keys": ["k"],
            "predicates": {"p": 1, "q": 1, "rel": 2, "gave": 1, "got": 1},
            "knowledge": {agent: {"terms": ["s", "t", "k", "prize"]} for agent in "AB"},
        }
        self.public, self.private, self.keys = ["a", "b"], ["s", "t"], ["k", "k", "k"]
        self.forms = ["{$m}_$k", "{$m}_$k", "($m, $m)"]
        self.claims, self.sorts = [], ["term", "term", "nonce"]
        self.players, self.peers = ["A", "A", "B"], ["A", "B"]
        # The values of the parameter `v`, on one side and on the other.
        self.choices = [("a", "b"), ("a", "b"), ("s", "t"), ("a", "s")]
        # Functions that add an action to a `Path`, that plan the roles, and that add a goal.
        self.steps, self.plots, self.goals = [], [], []
        # Functions that change each action once it is written, and the sessions once they are.
        self.action_twists, self.session_twists = [], []
        self.favourites, self.choice = [], None

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *options):
        return self.random.choice(options)

    def some(self, options, most):
        return self.random.sample(options, self.random.randint(1, min(most, len(options))))

    def declare(self, **fields):
        for field, new in fields.items():
            old = self.schema.get(field, type(new)())
            self.schema[field] = old | new if isinstance(new, dict) else _joined(old, new)

    def give(self, agents, part, *texts):
        for agent in agents:
            entry = self.schema["knowledge"].setdefault(agent, {})
            entry[part] = _joined(entry.get(part, []), texts)

    def template(self, depth=2):
        """A message with its keys chosen. A few come up again and again, so that messages meet."""
        if len(self.favourites) > 1 and self.chance(0.7):
            return self.pick(*self.favourites)
        self.favourites.append(self._template(depth))
        return self.favourites[-1]

    def _template(self, depth):
        def part(letter):
            if letter == "k":
                return self.pick(*self.keys)
            is_deep = letter == "m" and depth > 1 and self.chance(0.2)
            return self._template(depth - 1) if is_deep else f"${letter}"

        return filled(self.pick(*self.forms), part)

    def ground(self, form):
        pools = {"A": ["A", "B"], "k": self.keys, "c": self.public, "r": self.private}
        names = self.public * 2 + self.private
        text = filled(form, lambda letter: self.pick(*pools.get(letter, names)))
        text = re.sub(r"\bid\b", "A", text)
        return self.ground(text) if "$" in text else text


def filled(form, part):
    return _HOLE.sub(lambda hole: part(hole[1]), form)


def _joined(old, new):
    return list(dict.fromkeys([*old, *new]))
